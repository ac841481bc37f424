"""One seeded mission through bad links, partitions and crashes, for the tests and the benchmark."""

from collections import Counter
from copy import copy
from dataclasses import replace
from functools import cache, lru_cache, partial
from random import Random

from support.faulty_simulation import LinkFaults
from support.fleets import ask_for_swap, context_at, coordinators, over, pilot_state
from support.flight_rules import SLACK_M, heights_above
from support.invariants import InvariantError
from support.landscapes import hills
from support.real_vehicles import RealFleet
from support.sweeping_fleets import all_round
from support.touring_fleets import touring_plan

from benchmarks.reference.random_fleets import scattered
from drone_fleet_planner.fleet.protocol.ledger import NOBODY, Task
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.phases import ON_PAD
from drone_fleet_planner.fleet.recording.recorder import OUTCOMES
from drone_fleet_planner.scenario.loading import with_overrides

FAULT_BEATS, TOURING_FAULT_BEATS = 70, 50
RECOVERY_BEATS = 150
LANDING_BEATS = 100
# While a drone cannot be commanded it hovers or flies on, and may have that much further to come back.
OVERSTAY_POWERS = 3
KINDS = 18
# Two drones: aloft with no ground station, aloft with one, from pads, and one with a spare.
PAIRS = {12: 0, 13: 1, 14: 5, 15: 9, 16: 6, 17: 10}
TOURS = (
    ([(0, 1, 2), (3, 4, 5)], 0),
    ([(0, 1, 2), (3, 4, 5)], 2),
    ([(0, 1, 2, 3, 4, 5)], 0),
    ([(0, 1, 2, 3, 4, 5)], 1),
    ([(0, 1), (2, 3), (4, 5)], 0),
    ([(0, 1, 2), (4, 5)], 1),
    ([(0, 1, 2, 3)], 0),
)
"""Each fleet's tours, and its spares. A station on no tour has its own drone."""
TOUR_SPOTS = ((90, 110), (250, 80), (210, 240), (480, 150), (470, 430), (200, 470))
TOURING_KINDS = 3 * len(TOURS)


def _wind(kind):
    return {"wind__speed_m_s": 12 * (kind % 2), "wind__from_deg": 67 * kind % 360}


@cache
def fleet(kind):
    """Two to seven drones: aloft over nothing, or launched from pads on hills, some with spares or wind."""
    is_pair, kind = kind in PAIRS, PAIRS.get(kind, kind)
    count = 2 if is_pair else 3 + kind % 4
    quiet = {
        "radio__rate_bps": 2e5 * (kind % 3 == 0),
        "mission__routing": "min-energy",
        "protocol__heartbeat_s": 2,
        **_wind(kind),
    }
    if kind < 4:
        quiet.update({"radio__traffic": "ground"} if is_pair and kind else {})
        return context_at(scattered(kind, count, 500), mission__instant_swaps=kind == 3, **quiet)
    ground = hills(kind, nodes=21, relief_m=60)
    relief = (
        {"relief__spares": 2 - is_pair, "relief__batteries": 3, "relief__battery_change_s": 20}
        if kind >= 8
        else {}
    )
    return context_at(
        over(ground, kind, count - bool(relief)),
        ground,
        launch__from_ground=True,
        battery__capacity_j=7000 if relief else 20_000,
        battery__reserve_share=0.1,
        camera__px_per_m=4,
        placement__effort=0.01,
        **quiet,
        **relief,
    )


@cache
def sweeping_fleet(kind):
    """The same fleet, with one to three views at each station."""
    plan = fleet(kind).plan
    stations = tuple(replace(s, views=all_round(1 + (s.id + 2) % 3, -50.0)) for s in plan.stations)
    gimbal = {
        "camera.max_pitch_deg": 0,
        "camera.turn_deg_s": 90,
        "camera.dwell_s": 1,
        "coverage.revisit_s": 10,
    }
    return MissionContext(replace(plan, stations=stations, scenario=with_overrides(plan.scenario, gimbal)))


@cache
def touring_fleet(kind):
    """One to four drones, from pads with and without batteries to change, or aloft."""
    (orders, spares), style = TOURS[kind % len(TOURS)], kind // len(TOURS)
    if style == 2 and not spares:
        supplies = {"launch__from_ground": False, "battery__capacity_j": 20_000}
    else:
        batteries = {"relief__batteries": 6 * (style > 0), "relief__battery_change_s": 20}
        supplies = {"relief__spares": spares, "battery__capacity_j": 8000 if style else 12_000, **batteries}
        # The first batteries run out while the faults last.
        supplies["battery__charge_shares"] = [0.6] * len(orders) if style else []
    quick = {"camera__turn_deg_s": 90, "camera__dwell_s": 1, "mission__routing": "min-energy"}
    margin = {"coverage__position_margin_m": 15 * (kind % 3 > 0)}
    ground = hills(kind % len(TOURS), nodes=21, relief_m=60)
    return MissionContext(
        touring_plan(orders, ground, TOUR_SPOTS, **supplies, **quick, **margin, **_wind(kind))
    )


def run_fault_trial(seed, sweeping=False, touring=False):
    """Raises `InvariantError` on any violation. Returns counts of what the fleet went through."""
    context = (
        touring_fleet(seed % TOURING_KINDS)
        if touring
        else (sweeping_fleet if sweeping else fleet)(seed % KINDS)
    )
    simulation = _Trial(context, seed)
    faults_s = (TOURING_FAULT_BEATS if touring else FAULT_BEATS) * context.beat_s
    _schedule_faults(simulation, faults_s)
    simulation.advance(until_s=faults_s)
    simulation.link_faults = LinkFaults()
    simulation.call_off_crashes()
    simulation.advance(until_s=max(faults_s, simulation.mended_s) + 2 * context.beat_s)
    simulation.visited.clear()
    simulation.advance(lambda: _has_recovered(simulation), faults_s + RECOVERY_BEATS * context.beat_s)
    if not simulation.recorder.finished and not _has_recovered(simulation):
        raise InvariantError(f"the fleet did not mend: {simulation.notices}")
    _check_ending(simulation)
    if sweeping:
        _check_sweeps(simulation)
    happenings = [event.kind for event in simulation.recorder.events]
    happenings += [f"swaps {OUTCOMES.get(swap.stage)}" for swap in simulation.recorder.ledger.swaps]
    if context.has_pads:
        happenings += ["brought home"] * _check_landings(simulation)
    if seed % 10 == 0:
        simulation.run(until_s=0)
    cases = {
        "pairs": context.drone_count == 2,
        "wind": context.plan.scenario.wind.speed_m_s > 0,
        "weak": simulation.weak,
        "disk full": any("cannot save" in notice.cause for notice in simulation.notices),
    }
    return Counter(happenings + [case for case, is_so in cases.items() if is_so], legs=simulation.legs)


class _Trial(RealFleet):
    """Where there are pads, a third of the missions have batteries that drain up to twice as fast."""

    def __init__(self, context, seed):
        chance = Random(-seed)
        self.weak = int(context.has_pads and chance.random() < 1 / 3)
        factors = [chance.uniform(1, 2) for _ in range(context.drone_count * self.weak)]
        self.visited, self.full_disks, self.legs, self.ground_forgot = set(), set(), 0, False
        self.away_s = Counter()
        """By drone, for how long it was without its node or its link."""
        self.mended_s = 0.0
        """When the last node or link that is to come back does so."""
        self._steps = {}
        super().__init__(context, seed, factors, has_gauge=context.has_pads)

    def fly_on(self, until, until_s):
        """Past the end of the record too, which does not wait for a vehicle that is out of touch."""
        self.advance(until, until_s)
        while self.now_s < until_s and not until():
            self._step(until_s)

    def crash(self, drone, down_s):
        super().crash(drone, down_s)
        self.away_s[drone] += down_s or 0
        self.mended_s = max(self.mended_s, self.now_s + (down_s or 0))

    def _save_state(self, drone, saved):
        state, old = saved.pilot, self.saved_states.get(drone)
        super()._save_state(drone, saved)
        if state.order and self.context.plan.ground:
            _check_heights(self.context, state.order.route)
            _check_heights(self.context, state.order.home)
        if state.station.id != NOBODY:
            self.visited.add(state.station.planned)
            if self._steps.get(drone) != state.step and saved.ledger.tour_of(state.station):
                self._steps[drone], self.legs = state.step, self.legs + 1
        if old and drone in self.full_disks:
            # Only its part in the election is forgotten: a node that forgets its flight gives the drone up.
            self.saved_states[drone] = replace(old, boots=saved.boots, pilot=state, charge=saved.charge)
            raise OSError("No space left on device")


@lru_cache(maxsize=16_384)
def _check_heights(context, path):
    """Apart from the column over a pad, a path stays between the least height and the ceiling."""
    ground, flight = context.plan.ground, context.plan.scenario.flight
    heights_m = heights_above(ground, [p for p in path if p[2] > ground.height_at(*p[:2]) + 1], step_m=3)
    if heights_m.min() < flight.min_agl_m - SLACK_M or heights_m.max() > (flight.max_agl_m or 1e9) + SLACK_M:
        raise InvariantError(
            f"a path is from {heights_m.min():.1f} to {heights_m.max():.1f} m above the ground"
        )


def _schedule_faults(simulation, faults_s):
    random, drones = simulation.random, range(simulation.context.drone_count)
    beat_s, nodes = simulation.context.beat_s, range(len(drones) + 1)
    simulation.link_faults = link_faults = LinkFaults(
        loss=random.choice([0, 0.1, 0.2, 0.4]),
        duplication=random.choice([0, 0.3]),
        delay_beats=random.choice([0, 0.3, 1.5]),
        straggling=random.choice([0, 0.05]),
    )

    def down_s():
        return random.choice([None, 0, 0.5 * beat_s, 6 * beat_s, 15 * beat_s])

    def swap_and_crash():
        pair = random.sample(drones, 2) if len(drones) > 1 else [0, 0]
        ask_for_swap(simulation, *pair)
        if random.random() < 0.3:
            victim = random.choice(pair + [drone.id for drone in coordinators(simulation)])
            simulation.crash_at_step(victim, random.randint(1, 12), down_s())

    def split(size):
        # The coordinator is cut off more often than chance would have it: that is the hard case.
        leaders = [drone.id for drone in coordinators(simulation) if random.random() < 0.6]
        link_faults.cut_off = frozenset((leaders + random.sample(nodes, size))[:size])

    def deafen(drone):
        link_faults.deaf = frozenset({drone} - {None})

    def recall(drone):
        if drone in simulation.hosts:
            simulation.hosts[drone].drone.recall(simulation.now_s)

    def set_in_touch(drone, in_touch):
        simulation.vehicles[drone].in_touch = in_touch

    def crash_ground(forget):
        simulation.ground_forgot |= forget
        simulation.crash_tie_breaker(down_s(), forget)

    if random.random() < 0.15 and simulation.context.has_pads:
        start_s, drone = random.uniform(0, faults_s), random.choice(drones)
        simulation.at(start_s, partial(set_in_touch, drone, False))
        simulation.mended_s = start_s + random.uniform(1, 20) * beat_s
        simulation.at(simulation.mended_s, partial(set_in_touch, drone, True))
        simulation.away_s[drone] += simulation.mended_s - start_s
    if random.random() < 0.15:
        (start_s, end_s), drone = sorted(random.uniform(0, faults_s) for _ in range(2)), random.choice(drones)
        simulation.at(start_s, partial(simulation.full_disks.add, drone))
        simulation.at(end_s, simulation.full_disks.clear)
    for _ in range(random.choice([0, 0, 1, 3])):
        simulation.at(random.uniform(0, faults_s), partial(crash_ground, random.random() < 0.3))
    if random.random() < 0.2:
        start_s = random.uniform(0, faults_s)
        simulation.at(start_s, partial(deafen, random.choice(nodes)))
        simulation.at(start_s + random.uniform(2, 30) * beat_s, partial(deafen, None))
    if random.random() < 0.15:
        simulation.at(random.uniform(0, faults_s), partial(recall, random.choice(drones)))
    for _ in range(3 if simulation.context.has_tours else 8):
        simulation.at(random.uniform(0, faults_s), swap_and_crash)
    for _ in range(random.randint(0, 2)):
        start_s = random.uniform(0, faults_s)
        simulation.at(start_s, partial(split, random.randint(1, len(nodes) // 2)))
        simulation.at(start_s + random.uniform(2, 30) * beat_s, partial(split, 0))
    if random.random() < 0.3:
        simulation.at(random.uniform(0, faults_s), partial(simulation.crash, random.choice(drones), down_s()))


def _has_recovered(simulation):
    """One coordinator, no swap half done, and each station held or visited, unless most voters are dead."""
    leaders, running = coordinators(simulation), set(simulation.hosts)
    if not leaders:
        voting = running | (
            {simulation.ground.address} if simulation.tie_breaker and not simulation.ground_forgot else set()
        )
        return all(
            2 * len(voting.intersection(host.drone.election.stored.voters))
            <= len(host.drone.election.stored.voters)
            for host in simulation.hosts.values()
            if host.drone.election.stored.version == _newest(simulation)
        )
    ledger, states = leaders[0].election.binding, [pilot_state(simulation, drone) for drone in running]
    held = {each.station.id for each in states} - {NOBODY}
    between = any(each.phase == Phase.HOLDING and each.order.task == Task.CROSS for each in states)
    toured = {station.id: station.planned for station in ledger.stations if ledger.tour_of(station)}
    assigned = (
        held - set(toured) == {station.id for station in ledger.stations} - set(toured)
        and simulation.visited.issuperset(toured.values())
        and all(tour.drones for tour in ledger.tours)
        and not between
    )
    known = (
        set(ledger.lost).isdisjoint(running)
        and len(ledger.lost) + len(running) == simulation.context.drone_count
    )
    return len(leaders) == 1 and (
        ledger.ended or (known and assigned and not any(s.under_way for s in ledger.swaps))
    )


def _newest(simulation):
    return max(host.drone.election.stored.version for host in simulation.hosts.values())


def _check_landings(simulation):
    """Recall the fleet. Every drone whose node runs must land, and above its reserve by its true charge.

    One that was without its node or its link may be short by what it could spend in that time.
    """

    def all_down():
        return all(pilot_state(simulation, drone).phase in ON_PAD for drone in simulation.hosts)

    context = simulation.context
    for drone in coordinators(simulation):
        drone.coordinator.recall_all(simulation.now_s)
    for host in () if coordinators(simulation) else simulation.hosts.values():
        host.drone.recall(simulation.now_s)
    simulation.fly_on(all_down, simulation.now_s + LANDING_BEATS * context.beat_s)
    for drone in simulation.hosts:
        vehicle = simulation.vehicles[drone]
        if vehicle.telemetry(simulation.now_s).airborne:
            raise InvariantError(f"drone {drone} has not landed")
        excused_j = OVERSTAY_POWERS * simulation.away_s[drone] * vehicle.factor * context.holding_w.max()
        if vehicle.lowest_share * context.plan.scenario.battery.capacity_j < context.reserve_j - excused_j:
            raise InvariantError(f"drone {drone} went below its reserve, to {vehicle.lowest_share:.1%}")
    return len(simulation.hosts)


def _check_sweeps(simulation):
    """Whatever it has been through, a drone that stays on station goes on taking every view there."""
    start_s, before = simulation.now_s, {d: copy(pilot_state(simulation, d)) for d in simulation.hosts}
    simulation.advance(until_s=start_s + 2 * simulation.context.fresh_s)
    for drone, then in before.items():
        report = simulation.recorder.histories[drone].last
        stayed = then.phase == Phase.HOLDING and report.step == then.step and drone in simulation.hosts
        if (
            stayed
            and then.station.sweeps
            and not simulation.recorder.finished
            and min(report.looked_s) < start_s
        ):
            raise InvariantError(f"drone {drone} has stopped sweeping")


def _check_ending(simulation):
    """A watch may end only for want of batteries, or with hardly a drone left to fly."""
    ledger = simulation.recorder.ledger
    willing = [
        drone
        for drone in simulation.hosts
        if not pilot_state(simulation, drone).recalled and drone not in ledger.lost
    ]
    low = "had to turn" in ledger.end_reason or "ran out" in ledger.end_reason
    if ledger.ended and len(willing) > 1 and not (low and ledger.batteries_left < len(willing)):
        raise InvariantError(f"the watch ended too soon: {ledger.end_reason}")
