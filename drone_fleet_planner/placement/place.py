"""From ground and settings to stations: the driver that every engine runs under.

Placing cameras is a set cover with infinitely many constraints, one for each point of ground. The searches
solve it by constraint generation:

1. Optimise a fleet of fixed size against some sample points. This is the part in which engines differ.
2. Ask the proof what the fleet still misses, and add those spots to the samples (`gaps`).
3. Add stations until the goal is proved, and then take them away for as long as it can be proved again
   (`search.grow` and `search.shrink`). `search.solve` chooses the goal.

| Engine | For | Step 1 |
|---|---|---|
| `nadir/` | Cameras that look straight down | Basin hopping with L-BFGS, under simulated annealing |
| `views/` | Cameras that tilt or sweep | Weighted set cover for places, and local search for views |
| `tours/` | Drones that fly between stations | `views/`, with a price on flying time |
| `paper` | Comparison with Luo & Chen | None: it cuts the area greedily into rectangles |

Whatever an engine returns is proved once more here, and the ground that it leaves unseen is explained.
"""

from contextlib import suppress

from drone_fleet_planner.base.compiled import saying_when_compiling
from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.base.progress import Progress, silent
from drone_fleet_planner.placement.engine import Engine, Run, StoppedError
from drone_fleet_planner.placement.nadir.engine import NadirEngine
from drone_fleet_planner.placement.nadir.polish import Cost, summed_path_cost
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.paper import PaperEngine
from drone_fleet_planner.placement.params import DEFAULTS, Params
from drone_fleet_planner.placement.refusals import check_request, has_views, refuse_if_too_many
from drone_fleet_planner.placement.results import Placement
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.stopping import NEVER, CtrlC, Stop
from drone_fleet_planner.placement.tours.engine import TourEngine
from drone_fleet_planner.placement.tours.search import Completion
from drone_fleet_planner.placement.unseen import coverage_findings, explain_unseen
from drone_fleet_planner.placement.views.site import ViewSite
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground


def place_stations(
    ground: Ground,
    scenario: Scenario,
    progress: Progress = silent,
    cost: Cost | None = None,
    launch_point: Point | None = None,
    complete: Completion | None = None,
    stop: Stop = NEVER,
    params: Params = DEFAULTS,
) -> Placement:
    """The fewest stations that meet `coverage.goal`, or the most coverage from `placement.drones`.

    Stations that see everything then move to lower `cost` (default: the paper's summed path cost).
    Tours start near `launch_point`, and are judged with the relays and paths that `complete` gives them.
    `stop` and Ctrl-C give the best complete plan so far, with a finding. Until there is one, `stop` waits,
    and Ctrl-C raises as usual unless the engine can make one quickly.
    """
    ctrl_c = CtrlC()
    run = Run(progress, stop | ctrl_c)
    with saying_when_compiling(progress):
        site = checked_site(ground, scenario, progress, params)
        engine: Engine
        if isinstance(site, ViewSite):
            engine = TourEngine(site, run, launch_point, complete)
        elif scenario.placement.method == "paper":
            engine = PaperEngine(site, run)
        else:
            engine = NadirEngine(site, run, cost or summed_path_cost)
        run.best = engine.best
        with ctrl_c, suppress(StoppedError):
            engine.search()
            if not run.was_hurried:
                return _proved(site, engine, progress)
        cut_short, run.was_hurried = run.stop.finding(), True
        with ctrl_c, suppress(StoppedError):
            engine.wrap_up()
        if engine.best() is None:
            raise KeyboardInterrupt
        return _proved(site, engine, progress, cut_short)


def checked_site(
    ground: Ground, scenario: Scenario, progress: Progress = silent, params: Params = DEFAULTS
) -> NadirSite | ViewSite:
    """Refuses a request that no search could meet."""
    check_request(ground, scenario)
    progress("Preparing the ground", 0.0)
    return (ViewSite if has_views(scenario) else NadirSite)(ground, scenario, params)


def _proved(site: Site, engine: Engine, progress: Progress, *findings: Finding) -> Placement:
    progress("Checking the plan", 0.0)
    found = engine.solution()
    refuse_if_too_many(len(found.poses), site)
    unseen_m2 = site.certifier.unseen_m2(found.cameras)
    share, unseen = site.certifier.share(unseen_m2), explain_unseen(site, found, unseen_m2)
    if not found.poses:
        raise InfeasibleError(
            f"None of the area can be seen: {unseen[0].cause}.",
            "Change the area or the limits.",
            Kind.COVERAGE,
        )
    bound = max(engine.lower_bound(found, share), 1)
    findings += tuple(coverage_findings(site, found, unseen))
    return Placement(found.poses, share, bound, unseen, findings, found.division, found.views, found.tours)
