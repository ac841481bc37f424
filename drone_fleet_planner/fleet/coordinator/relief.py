"""Sending spare drones to relieve tired ones, and giving those that land a fresh battery."""

from drone_fleet_planner.energy.relief import Launch, Need, Spare, last_launches, rotation_launches
from drone_fleet_planner.fleet.coordinator.availability import can_fly
from drone_fleet_planner.fleet.coordinator.drone_status import DroneStatus
from drone_fleet_planner.fleet.coordinator.ledger_builder import LedgerBuilder
from drone_fleet_planner.fleet.coordinator.tour_relief import TourForecast
from drone_fleet_planner.fleet.protocol.ledger import MissionStation, Task
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.fleet.protocol.mission_context import DETOUR_ALLOWANCE

# A relief is launched this much early, for the take-off and for its order to bind.
RELIEF_SLACK_S, RELIEF_SLACK_BEATS = 20.0, 4
# A relief's path is tried out once its holder has less than this many lead times left.
TRIAL_LEADS = 1.6


def ready_spares(builder: LedgerBuilder) -> list[DroneStatus]:
    """Fullest first; among equals, the one that has waited longest."""
    ready = [drone for drone in builder.drones if drone.is_free(Phase.GROUNDED) and can_fly(builder, drone)]
    return sorted(
        ready, key=lambda drone: (-drone.energy_j(builder.now_s), drone.order.number if drone.order else 0)
    )


def release_relieved(builder: LedgerBuilder) -> None:
    """A tired drone goes home once a fresher one is beside it, and has taken each of its views."""
    for assignees in builder.assignees().values():
        arrived = [drone for drone in assignees if drone.on_station]
        if len(arrived) < 2:
            continue
        *tired, fresh = sorted(arrived, key=lambda drone: drone.energy_j(builder.now_s))
        report = fresh.report
        assert report is not None
        if report.camera_fault and not all(drone.report and drone.report.camera_fault for drone in tired):
            continue
        if report.views_to_go and not report.camera_fault:
            rest_s = (report.views_to_go - 1) * builder.scenario.camera.dwell_s
            builder.review_by(builder.now_s + max(rest_s, builder.context.beat_s))
            continue
        for drone in tired:
            builder.tell(drone, Task.GO_HOME)


def change_batteries(builder: LedgerBuilder) -> None:
    for drone in builder.drones:
        is_waiting = drone.is_at_rest(Phase.GROUNDED) and drone.task != Task.CHANGE_BATTERY
        has_flown = drone.task is not None or (drone.order is not None and bool(drone.order.fallback))
        if builder.ledger.batteries_left and is_waiting and (has_flown or not can_fly(builder, drone)):
            builder.tell(drone, Task.CHANGE_BATTERY)
            builder.amend(batteries_left=builder.ledger.batteries_left - 1)


def relieve(builder: LedgerBuilder, spare_count: int) -> None:
    if spare_count <= 0 or not (spares := ready_spares(builder)):
        return
    assignees, slack_s = builder.assignees(), RELIEF_SLACK_S + RELIEF_SLACK_BEATS * builder.context.beat_s
    forecasts = [
        TourForecast(builder, tour, spares[0], slack_s) for tour in builder.ledger.tours if tour.drones
    ]
    needs = [(need, forecast) for forecast in forecasts if (need := forecast.need)]
    tours = {need.station: forecast for need, forecast in needs}
    for launch in _launches(builder, assignees, [need for need, _ in needs], spare_count, slack_s):
        if launch.time_s > builder.now_s or not spares:
            builder.review_by(launch.time_s if spares else builder.review_s)
            return
        spare = next((spare for spare in spares if spare.drone == launch.drone), spares[0])
        if launch.station in assignees:
            sent = _relieve_station(builder, launch.station, assignees[launch.station], spare)
        else:
            sent = launch.station in tours and tours.pop(launch.station).send(spare)
        if sent:
            spares.remove(spare)


def _relieve_station(
    builder: LedgerBuilder, station_id: int, holders: list[DroneStatus], spare: DroneStatus
) -> bool:
    station = builder.station(station_id)
    fresher = spare.energy_j(builder.now_s) > holders[0].energy_j(builder.now_s)
    if station is None or len(holders) != 1 or not holders[0].on_station or not fresher:
        return False
    if sent := builder.send(spare, Task.RELIEVE, station):
        holders.append(spare)
    return sent


def _launches(
    builder: LedgerBuilder,
    assignees: dict[int, list[DroneStatus]],
    tours: list[Need],
    spare_count: int,
    slack_s: float,
) -> list[Launch]:
    context, now_s = builder.context, builder.now_s
    end_s = context.duration_s + slack_s
    assigned = [
        (station, assignees[station.id]) for station in builder.fixed_stations() if assignees[station.id]
    ]
    if builder.ledger.batteries_left:
        needs = [
            _need(builder, station, drones[0], slack_s) for station, drones in assigned if len(drones) == 1
        ]
        due = [need for need in needs + tours if need.leave_s <= end_s]
        return rotation_launches(due, spare_count, builder.scenario.relief.battery_change_s)
    stayers = [
        (station, max(drones, key=lambda drone: drone.energy_j(now_s))) for station, drones in assigned
    ]
    staying = {drone.drone for _, drone in stayers}.union(
        *(tour.drones[-1:] for tour in builder.ledger.tours)
    )
    spares = [
        _spare(builder, drone) for drone in builder.drones if drone.drone not in staying and drone.is_able
    ]
    needs = [_need(builder, station, drone, slack_s) for station, drone in stayers]
    return last_launches(needs + tours, spares, context.worthwhile_j - context.reserve_j, now_s, end_s)


def _need(builder: LedgerBuilder, station: MissionStation, holder: DroneStatus, slack_s: float) -> Need:
    context, report = builder.context, holder.report
    power_w = max(report.power_w if report else 0.0, float(context.station_power_w[station.planned]))
    home, out = context.trip(holder.home), context.trips_out[station.planned]
    leave_s = builder.now_s + (holder.energy_j(builder.now_s) - context.needed_j(home, 0.0)) / power_w
    # A relief takes over only when it has been once round its views.
    overlap_s = context.cycle_s(station)
    round_trip_j = context.sortie_j(station.planned) - context.reserve_j + overlap_s * power_w
    lead_s = DETOUR_ALLOWANCE * out.time_s + overlap_s + slack_s
    if station.views and leave_s - builder.now_s < TRIAL_LEADS * lead_s:
        lead_s = max(lead_s, _trial_flight_s(builder, station) + overlap_s + slack_s)
    return Need(
        leave_s=leave_s,
        station=station.id,
        out_s=out.time_s + overlap_s,
        lead_s=lead_s,
        home_s=home.time_s + builder.scenario.flight.landing_s,
        round_trip_j=round_trip_j,
        power_w=power_w,
    )


def _trial_flight_s(builder: LedgerBuilder, station: MissionStation) -> float:
    """How long the next spare would take to get there now, or 0 if it cannot.

    Tilted cameras fly low, where going round the other lanes can take twice as long as the planned lane.
    """
    spares = ready_spares(builder)
    order = builder.flight_order(spares[0], Task.RELIEVE, station) if spares else None
    return builder.context.trip(order.route).time_s if order else 0.0


def _spare(builder: LedgerBuilder, drone: DroneStatus) -> Spare:
    """What a drone that is off station, or about to be, will have once it is ready on its pad."""
    context, now_s = builder.context, builder.now_s
    if drone.phase == Phase.CHANGING_BATTERY or (drone.pending and drone.task == Task.CHANGE_BATTERY):
        ready_s = now_s + builder.scenario.relief.battery_change_s
        return Spare(builder.scenario.battery.capacity_j - context.reserve_j, ready_s, drone.drone)
    home = context.trip(drone.way_down)
    return Spare(drone.energy_j(now_s) - home.energy_j - context.reserve_j, now_s + home.time_s, drone.drone)
