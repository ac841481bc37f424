"""Revisit time against the number of drones, with the batteries that each number takes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.progress import Progress, silent
from drone_fleet_planner.planning.planner import plan_fleet
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.simulation.run import simulate
from drone_fleet_planner.simulation.sizing import PLENTY_OF_BATTERIES
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.terrain.loading import load_ground


@dataclass(frozen=True, eq=False)
class FleetOption:
    """The plan for one number of camera drones, and a simulated watch of it."""

    drones: int
    """As asked for. The plan uses fewer where more would not help."""
    plan: Plan
    mission: Mission | None
    """With as many batteries as it took. None where the plan cannot be flown."""
    obstacle: Finding | None = None
    """Why it cannot."""

    @property
    def relays(self) -> int:
        return len(self.plan.assignments) - self.plan.camera_drones


def fleet_options(
    scenario: Scenario,
    most_drones: int,
    hours: float,
    progress: Progress = silent,
    ground: Ground | None = None,
) -> Iterator[FleetOption]:
    """One option for each number of drones from one up, as each is found.

    They end early where more drones cannot help: once all the ground is seen all the time.
    """
    if not scenario.launch.from_ground:
        raise InputError(
            "Batteries need a launch point.", "Use <profile=field> or <launch.from_ground=true>."
        )
    if not scenario.placement.tours:
        raise InputError("The trade-off compares tours of the whole area.", "Leave <placement.tours> true.")
    ground = ground or load_ground(scenario, progress)
    for drones in range(1, most_drones + 1):

        def report(step: str, share: float, drones: int = drones) -> None:
            progress(f"{drones} of {most_drones}: {step}", share)

        asked = {
            "placement.drones": drones,
            "coverage.revisit_s": "least",
            "mission.duration_s": hours * 3600,
        }
        plan = plan_fleet(with_overrides(scenario, asked), report, ground)
        if plan.findings_of(Kind.INTERRUPTED):
            raise KeyboardInterrupt
        yield _flown(drones, plan, report)
        if not plan.revisit_s:
            return


def _flown(drones: int, plan: Plan, progress: Progress) -> FleetOption:
    try:
        mission = simulate(_stocked(plan, PLENTY_OF_BATTERIES), progress)
    except InfeasibleError as error:
        return FleetOption(drones, plan, None, error.finding)
    return FleetOption(drones, _stocked(plan, max(mission.batteries_used - plan.drone_count, 0)), mission)


def _stocked(plan: Plan, batteries: int) -> Plan:
    return replace(plan, scenario=with_overrides(plan.scenario, {"relief.batteries": batteries}))
