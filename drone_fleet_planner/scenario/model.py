"""A scenario: every setting, resolved. The defaults are the paper's Table 1."""

from dataclasses import dataclass, field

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
