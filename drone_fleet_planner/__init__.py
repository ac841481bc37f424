"""Plan and fly the fewest hovering drones that see all of a piece of ground.

The names in `__all__` are the public API. Each is imported on first use, which keeps the command quick.
"""

# ruff: noqa: F401

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from drone_fleet_planner.base.errors import FleetError, InfeasibleError, InputError
    from drone_fleet_planner.base.findings import Finding, Kind
    from drone_fleet_planner.base.geometry import Pose, View
    from drone_fleet_planner.network.graph import radio_network
    from drone_fleet_planner.planning.planner import plan_fleet, plan_from_stations
    from drone_fleet_planner.planning.verification import verify_plan
    from drone_fleet_planner.records.mission import Mission
    from drone_fleet_planner.records.mission_file import load_mission, save_mission
    from drone_fleet_planner.records.plan import Plan, Station
    from drone_fleet_planner.records.plan_file import load_plan, save_plan
    from drone_fleet_planner.report import write_report
    from drone_fleet_planner.scenario.loading import load_scenario, with_overrides
    from drone_fleet_planner.scenario.model import Scenario
    from drone_fleet_planner.simulation.run import simulate
    from drone_fleet_planner.simulation.sizing import size_fleet
    from drone_fleet_planner.simulation.tradeoff import fleet_options
    from drone_fleet_planner.terrain.ground import Ground
    from drone_fleet_planner.terrain.loading import load_ground

__version__ = "0.2.0"

_HOMES = {
    "Finding": "base.findings",
    "FleetError": "base.errors",
    "Ground": "terrain.ground",
    "InfeasibleError": "base.errors",
    "InputError": "base.errors",
    "Kind": "base.findings",
    "Mission": "records.mission",
    "Plan": "records.plan",
    "Pose": "base.geometry",
    "Scenario": "scenario.model",
    "Station": "records.plan",
    "View": "base.geometry",
    "fleet_options": "simulation.tradeoff",
    "load_ground": "terrain.loading",
    "load_mission": "records.mission_file",
    "load_plan": "records.plan_file",
    "load_scenario": "scenario.loading",
    "plan_fleet": "planning.planner",
    "plan_from_stations": "planning.planner",
    "radio_network": "network.graph",
    "save_mission": "records.mission_file",
    "save_plan": "records.plan_file",
    "simulate": "simulation.run",
    "size_fleet": "simulation.sizing",
    "verify_plan": "planning.verification",
    "with_overrides": "scenario.loading",
    "write_report": "report",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
