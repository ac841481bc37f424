"""Where a command's plan comes from: a stored plan, a scenario, a terrain or a list of stations."""

import math
from contextlib import suppress
from pathlib import Path

from drone_fleet_planner.app.request import Request, plan_with_overrides, refuse_another_site, scenario_for
from drone_fleet_planner.app.terminal import print_row
from drone_fleet_planner.base.compiled import saying_when_compiling
from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.planning.planner import plan_fleet, plan_from_stations
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.planning.verification import Verdict, verify_plan
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.plan_file import load_plan
from drone_fleet_planner.records.station_csv import read_station_list
from drone_fleet_planner.scenario.loading import asked_again
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.refusals import bad_file
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.terrain.loading import load_ground

DEMO_SCENARIO = Path(__file__).parents[1] / "scenario" / "demo.yaml"


def plan_for(request: Request, progress: Progress) -> Plan:
    """A plan that is ready to be simulated, whether or not it passes its checks."""
    return ready_to_fly(_requested(request, progress))


def verified_plan_for(request: Request, progress: Progress) -> Plan:
    """A plan that is ready to fly, and that `verify` passes."""
    plan = _requested(request, progress)
    flown = ready_to_fly(plan)
    checked(plan, progress).require_pass()
    return flown


def checked(plan: Plan, progress: Progress) -> Verdict:
    with saying_when_compiling(progress):
        progress("Checking the plan", 0.0)
        return verify_plan(plan)


def stored_plan(request: Request) -> Plan:
    """Under the request's settings. If they or the stations have changed, it gets the paths that it needs."""
    stored = load_plan(request.source or "")
    plan = plan_with_overrides(stored, request)
    if plan.scenario == stored.scenario and not stored.findings_of(Kind.EDITED):
        return plan
    plan = plan.without(Kind.CANNOT_FLY)
    # What stands in the way is also among the failures of the plan as it is.
    with suppress(InfeasibleError):
        return ready_to_fly(plan)
    return plan


def site_for(request: Request) -> tuple[Scenario, Ground | None]:
    """What to plan for. A stored plan gives its own ground."""
    if not request.names_a_plan:
        return scenario_for(request), None
    stored, settings = load_plan(request.source or ""), request.settings
    refuse_another_site(settings)
    scenario = asked_again(stored.scenario, settings)
    before_s, after_s = stored.scenario.coverage.revisit_s, scenario.coverage.revisit_s
    if before_s != after_s and "coverage.revisit_s" not in settings:
        before, after = ("least" if math.isinf(time_s) else f"{time_s:g}" for time_s in (before_s, after_s))
        print_row("Revisit", f"now {after}, the default for these flags; --revisit {before} keeps the plan's")
    return scenario, stored.ground


def _requested(request: Request, progress: Progress) -> Plan:
    if not request.names_a_source:
        raise InputError(
            "Nothing is named to fly.",
            "Say what to fly: a PLAN, a SCENARIO.yaml, <terrain.source=FILE> or <stations=FILE.csv>.",
        )
    source = Path(request.source) if request.source else None
    if source and not source.exists():
        raise bad_file(
            source, f"There is no {source}.", "Give a scenario file, or the folder that `plan --out` wrote."
        )
    if request.names_a_plan:
        if request.stations:
            raise InputError("A plan and a station list are both named.", "Leave out the plan or <stations>.")
        return stored_plan(request)
    scenario = scenario_for(request)
    if request.stations:
        ground = load_ground(scenario, progress) if scenario.terrain.source else None
        stations, tours = read_station_list(request.stations, ground=ground)
        return plan_from_stations(stations, scenario, ground, tours)
    return plan_fleet(scenario, progress)
