"""A scenario: every setting, resolved. The defaults are the paper's Table 1."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

from drone_fleet_planner.base.plain_numbers import finite, whole
from drone_fleet_planner.scenario.aircraft import (
    AirframeSettings,
    BatterySettings,
    FlightSettings,
    RadioSettings,
)
from drone_fleet_planner.scenario.autopilot import Px4Settings
from drone_fleet_planner.scenario.fields import AIRCRAFT, setting
from drone_fleet_planner.scenario.operation import (
    LaunchSettings,
    MissionSettings,
    ProtocolSettings,
    ReliefSettings,
    WindSettings,
)
from drone_fleet_planner.scenario.places import LatLon
from drone_fleet_planner.scenario.site import AreaSettings, TerrainSettings
from drone_fleet_planner.scenario.survey import CameraSettings, CoverageSettings, PlacementSettings


@dataclass(frozen=True)
class Scenario:
    """Every setting of a watch, by section. `load_scenario` makes and checks one."""

    name: str = setting("", "A title for reports and files. Default: the terrain's name.")
    profile: str = setting("paper", "The defaults for every other key.", choices=("field", "paper"))
    terrain: TerrainSettings = field(default_factory=TerrainSettings)
    area: AreaSettings = field(default_factory=AreaSettings)
    camera: CameraSettings = field(default_factory=CameraSettings)
    coverage: CoverageSettings = field(default_factory=CoverageSettings)
    placement: PlacementSettings = field(default_factory=PlacementSettings)
    airframe: AirframeSettings = field(default_factory=AirframeSettings)
    battery: BatterySettings = field(default_factory=BatterySettings)
    flight: FlightSettings = field(default_factory=FlightSettings)
    radio: RadioSettings = field(default_factory=RadioSettings)
    launch: LaunchSettings = field(default_factory=LaunchSettings)
    relief: ReliefSettings = field(default_factory=ReliefSettings)
    mission: MissionSettings = field(default_factory=MissionSettings)
    protocol: ProtocolSettings = field(default_factory=ProtocolSettings)
    px4: Px4Settings = field(default_factory=Px4Settings)
    aircraft: str | None = setting(
        None, "A real aircraft, whose figures replace the profile's.", choices=AIRCRAFT
    )
    wind: WindSettings = field(default_factory=WindSettings)

    def __post_init__(self) -> None:
        for part in fields(self):
            if is_dataclass(section := getattr(self, part.name)):
                object.__setattr__(self, part.name, _with_plain_numbers(section, part.name))


def _with_plain_numbers(section: Any, name: str) -> Any:
    """Settings that were given to the dataclass itself have not been through `load_scenario`."""
    changes: dict[str, Any] = {}
    for key in fields(section):
        value, where = getattr(section, key.name), f"{name}.{key.name}"
        if value is None or (key.metadata["rule"].unlimited and value == math.inf):
            continue
        if key.type in (float, float | None):
            changes[key.name] = finite(value, where)
        elif key.type in (int, int | None):
            changes[key.name] = whole(value, where)
        elif key.type == tuple[float, ...] and not isinstance(value, LatLon):
            changes[key.name] = tuple(
                finite(item, where) for item in (value if isinstance(value, Iterable) else [value])
            )
    return replace(section, **changes)
