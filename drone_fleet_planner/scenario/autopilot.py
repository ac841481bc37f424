"""Settings for flying PX4 autopilots."""

from dataclasses import dataclass

from drone_fleet_planner.scenario.fields import setting


@dataclass(frozen=True)
class Px4Settings:
    allow_arming: bool = setting(False, "Nothing is armed unless this is true.")
    battery: str = setting("model", "Where a drone's energy comes from.", choices=("model", "telemetry"))
