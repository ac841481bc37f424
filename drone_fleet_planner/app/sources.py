"""Where a mission's plan comes from: a stored plan, a scenario, a terrain or a list of stations."""

from pathlib import Path

from drone_fleet_planner.app.request import Request, plan_with_overrides, scenario_for
from drone_fleet_planner.errors import InputError
from drone_fleet_planner.planning import plan_fleet, plan_from_stations
from drone_fleet_planner.preparation import ready_to_fly
from drone_fleet_planner.progress import Progress
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.plan_file import load_plan
from drone_fleet_planner.records.station_csv import read_station_list
from drone_fleet_planner.terrain.loading import load_ground

DEMO_SCENARIO = Path(__file__).parents[1] / "scenario" / "demo.yaml"


def plan_for(request: Request, progress: Progress) -> Plan:
    """A plan that is ready to fly."""
    if not request.names_a_source:
        raise InputError("Say what to fly: a PLAN, a SCENARIO.yaml, --terrain FILE or --stations FILE.csv.")
    source = Path(request.source) if request.source else None
    if source and not source.exists():
        raise InputError(
            f"There is no {source}. Give a scenario file, or the folder that `plan --out` wrote."
        )
    if source and request.names_a_plan:
        if request.stations:
            raise InputError("Give a plan or --stations, not both.")
        return ready_to_fly(plan_with_overrides(load_plan(source), request))
    scenario = scenario_for(request)
    if request.stations:
        ground = load_ground(scenario, progress) if scenario.terrain.source else None
        stations, tours = read_station_list(request.stations, ground=ground)
        return ready_to_fly(plan_from_stations(stations, scenario, ground, tours))
    return ready_to_fly(plan_fleet(scenario, progress))
