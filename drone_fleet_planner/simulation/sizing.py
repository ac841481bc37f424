"""How many drones and batteries keep every station held, or visited on time, for some hours."""

import math
from dataclasses import dataclass, replace

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.progress import Progress, silent
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.simulation.run import fly

PLENTY_OF_BATTERIES = 100_000
MOST_SPARES_A_STATION = 6


@dataclass(frozen=True)
class Sizing:
    """The drones and batteries that a watch needs, with the plan and mission that show it."""

    plan: Plan
    """With its relief settings and duration filled in."""
    mission: Mission
    """The simulated watch that shows them to be enough."""

    @property
    def drones(self) -> int:
        return self.plan.drone_count

    @property
    def batteries(self) -> int:
        """Those in the drones included. None is recharged."""
        return self.drones + self.plan.scenario.relief.batteries


def size_fleet(plan: Plan, hours: float, progress: Progress = silent) -> Sizing:
    """The fewest spare drones, and then batteries, with which a simulated watch has no gap."""
    if not plan.scenario.launch.from_ground:
        raise InputError("Relief needs a launch point.", "Use <profile=field> or <launch.from_ground=true>.")
    plan = ready_to_fly(plan)

    def attempt(spares: int, batteries: int) -> Sizing | None:
        relief = {"relief.spares": spares, "relief.batteries": batteries}
        watch = {"mission.duration_s": hours * 3600, "mission.switching": "off"}
        trial = replace(plan, scenario=with_overrides(plan.scenario, relief | watch))
        context = MissionContext(trial)
        mission = fly(context, progress, f"Trying {spares} spare drones", stop_at_gap=True)
        is_enough = mission.lifetime_s >= context.duration_s and not mission.gap_s
        return Sizing(trial, mission) if is_enough else None

    if unaided := attempt(0, 0):
        return unaided
    spares = _estimate_spares(MissionContext(plan), hours * 3600)
    best = attempt(spares, PLENTY_OF_BATTERIES)
    # A tour with time in hand may bear the wait for a battery change.
    while best and spares > (0 if plan.tours else 1) and (fewer := attempt(spares - 1, PLENTY_OF_BATTERIES)):
        best, spares = fewer, spares - 1
    while best is None:
        spares += max(1, spares // 8)
        if spares > MOST_SPARES_A_STATION * len(plan.assignments):
            raise InfeasibleError(
                "No number of spare drones closes the gaps: the flight to the furthest station leaves too "
                "little time there.",
                "Move <launch.point> nearer, watch less ground, or raise <battery.capacity_j>.",
                Kind.BATTERY,
            )
        best = attempt(spares, PLENTY_OF_BATTERIES)
    batteries = max(best.mission.batteries_used - best.drones, 0)
    # A short stock changes the last reliefs, so the count is flown too.
    while not (stocked := attempt(spares, batteries)):
        batteries += max(1, batteries // 50)
    return stocked


def _estimate_spares(context: MissionContext, duration_s: float) -> int:
    """Each station or tour ties up a spare for the share of each turn that a drone is away from it."""
    scenario, share = context.plan.scenario, 0.0
    for tour in context.plan.assignments:
        shares = []
        for station in (context.stations[index] for index in tour.stations):
            spare_j = scenario.battery.capacity_j - context.sortie_j(station.id)
            turn_s = spare_j / context.station_power_w[station.id]
            away_s = context.trips_out[station.id].time_s + context.trips_home[station.id].time_s
            away_s += context.cycle_s(station) + scenario.relief.battery_change_s
            shares.append((turn_s < duration_s) * min(away_s / turn_s, MOST_SPARES_A_STATION))
        share += sum(shares) / len(shares)
    return max(math.ceil(share), 1)
