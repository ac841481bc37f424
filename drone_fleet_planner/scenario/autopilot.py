"""Settings for flying PX4 autopilots."""

from dataclasses import dataclass

from drone_fleet_planner.scenario.fields import setting


@dataclass(frozen=True)
class Px4Settings:
    """How PX4 autopilots are reached, and what they may be told to do."""

    allow_arming: bool = setting(False, "Nothing is armed unless this is true. A plan never stores it.")
    battery: str = setting("model", "Where a drone's energy comes from.", choices=("model", "telemetry"))
    urls: tuple[str, ...] = setting(
        (),
        "Each drone's MAVSDK connection; the last serves all further drones. Default: SITL on the loopback.",
    )
    system_ids: tuple[int, ...] = setting((), "Each drone's MAV_SYS_ID. Default: its id plus one.", 1, 254)
    connect_wait_s: float = setting(
        60.0, "How long an autopilot may take to be heard and healthy.", 0.1, 3600
    )
    link_timeout_s: float = setting(
        5.0, "Silence after which a drone is out of touch. In flight, six times this gives it up.", 0.1, 600
    )
    step_timeout_s: float = setting(
        30.0, "Time with no progress on a step of a flight after which a drone is lost.", 3, 600
    )
    arrival_m: float = setting(1.5, "How near a point of its path a drone comes before it goes on.", 0.1, 50)
    ground_error_m: float = setting(
        10.0, "How far a drone on the ground may report itself above or below the terrain.", 0.1, 1000
    )
    gimbal: str = setting(
        "auto",
        "With auto, a camera that does not tilt is aimed if it has a gimbal, and taken as fixed if not.",
        choices=("auto", "required", "none"),
    )
    heading_error_deg: float = setting(
        2.0, "How far a camera's measured heading may be off a view while its dwell counts.", 0.1, 45
    )
    pitch_error_deg: float = setting(1.0, "The same for its measured pitch.", 0.1, 20)
    record_video: bool = setting(
        False, "Have each camera record from its arrival on station until it leaves."
    )
    write_parameters: bool = setting(
        False, "Set each autopilot's failsafe, Return and speed parameters, instead of only checking them."
    )
    failsafe: str = setting(
        "return",
        "What an autopilot must do when it loses its link or its battery runs low: fly home, or land there.",
        choices=("return", "land"),
    )
    sitl_as_hardware: bool = setting(
        False, "Start simulated autopilots with PX4's hardware defaults, and treat them as real aircraft."
    )
