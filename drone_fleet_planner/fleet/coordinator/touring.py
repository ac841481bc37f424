"""Who flies each tour, and each drone's next leg.

A leg is an ordinary order, with its own way home. It is given while the drone is still sweeping.
"""

from drone_fleet_planner.base.geometry import remainder_of
from drone_fleet_planner.energy.power import trip_along
from drone_fleet_planner.fleet.coordinator.drone_status import DroneStatus
from drone_fleet_planner.fleet.coordinator.ledger_builder import RETRY_BEATS, TOO_LITTLE_ENERGY, LedgerBuilder
from drone_fleet_planner.fleet.protocol.ledger import NEVER, NOBODY, MissionStation, MissionTour, Task
from drone_fleet_planner.fleet.protocol.messages import Phase

# A drone leaves a station to a relief that will be later than itself by no more than this share of a lap.
LATE_LAP_SHARE = 0.05
# A lost drone keeps at most two stations reserved, so no more than that are passed over at once.
MOST_SKIPPED = 2


def note_crews(builder: LedgerBuilder) -> None:
    """Take off each tour the drones that have left it, and note where it is to be carried on."""
    for index, tour in enumerate(builder.ledger.tours):
        for drone in (builder.drones[number] for number in reversed(tour.drones)):
            if not _is_on_duty(drone):
                _leave(builder, index, drone, _left_off_at(drone, tour))


def adopt_crews(builder: LedgerBuilder) -> None:
    """After a change of layout, a tour goes to the fullest drone that is at one of its stations."""
    for tour in builder.ledger.tours:
        if tour.drones:
            continue
        there = {
            drone.drone: station
            for drone in builder.drones
            if _is_on_duty(drone) and not builder.is_touring(drone)
            if (station := builder.station(drone.station)) and station.planned in tour.stations
        }
        if there:
            fullest = max(there, key=lambda drone: builder.drones[drone].energy_j(builder.now_s))
            _join(builder, fullest, there[fullest])


def vacancies(builder: LedgerBuilder) -> list[MissionStation]:
    """For each tour that nobody flies, the station from which it is to be carried on."""
    return [
        builder.planned_station(tour.stations[0] if tour.due == NOBODY else tour.due)
        for tour in builder.ledger.tours
        if not tour.drones
    ]


def send_to(
    builder: LedgerBuilder, drone: DroneStatus, station: MissionStation, beside: bool = False
) -> bool:
    """Send a drone to hold a station, or to join a tour there. `beside` leaves the station itself free."""
    tour = builder.ledger.tour_of(station)
    if tour is None:
        return builder.send(drone, Task.TAKE, station)
    if reached := _order_visit(builder, drone, tour, station.planned, beside):
        _join(builder, drone.drone, reached)
    else:
        builder.note_obstacle(drone, station)
    return reached is not None


def order_legs(builder: LedgerBuilder) -> None:
    for index, tour in enumerate(builder.ledger.tours):
        for number in tour.drones:
            if (drone := builder.drones[number]).on_station:
                _order_leg(builder, index, drone)


def time_to_arrive_s(builder: LedgerBuilder, drone: DroneStatus) -> float:
    """What is left of the flight that it has been ordered to make."""
    order, report = drone.order, drone.report
    if order is None or drone.phase not in (None, Phase.FLYING):
        return 0.0
    if report is None or drone.pending:
        return builder.context.trip(order.route).time_s
    return trip_along(builder.scenario, remainder_of(order.route, report.position)).time_s


def _is_on_duty(drone: DroneStatus) -> bool:
    return drone.is_able and drone.station != NOBODY


def _left_off_at(drone: DroneStatus, tour: MissionTour) -> int:
    """The first station that a drone is not known to have finished."""
    order, report = drone.order, drone.report
    if report and report.station.planned in tour.stations:
        finished = report.station.sweeps and not report.views_to_go
        return tour.after(report.station.planned) if finished else report.station.planned
    if order is None or order.station.planned not in tour.stations:
        return NOBODY
    if report and report.order_number == order.number and report.left_station == order.station:
        return order.station.planned if NEVER in report.left_looked_s else tour.after(order.station.planned)
    return order.station.planned


def _join(builder: LedgerBuilder, drone: int, station: MissionStation) -> None:
    tours = builder.ledger.tours
    index, tour = next((k, tour) for k, tour in enumerate(tours) if station.planned in tour.stations)
    joined = tour._replace(drones=(*tour.drones, drone), starts=(*tour.starts, station.planned))
    builder.amend_tour(index, joined if tour.drones else joined._replace(due=NOBODY))


def _leave(builder: LedgerBuilder, index: int, drone: DroneStatus, unvisited: int) -> None:
    """Only the drone that is furthest behind can leave a station out."""
    tour = builder.ledger.tours[index]
    place = tour.drones.index(drone.drone)
    drones, starts = (column[:place] + column[place + 1 :] for column in (tour.drones, tour.starts))
    owes = place == 0 and tour.due == NOBODY and unvisited not in starts[:1]
    builder.amend_tour(index, MissionTour(tour.stations, drones, starts, unvisited if owes else tour.due))


def _order_leg(builder: LedgerBuilder, index: int, drone: DroneStatus) -> None:
    assert drone.report is not None
    tour, here = builder.ledger.tours[index], builder.planned_station(drone.report.station.planned)
    if drone.station == here.id and builder.shift(drone, here):
        return
    is_hindmost = drone.drone == tour.drones[0]
    is_owed = is_hindmost and tour.due not in (NOBODY, here.planned)
    target = tour.due if is_owed else tour.after(here.planned)
    if not _is_relieved(builder, tour, drone, here, target):
        if _order_visit(builder, drone, tour, target):
            builder.amend_tour(index, tour._replace(due=NOBODY) if is_hindmost else tour)
            return
        if builder.obstacle != TOO_LITTLE_ENERGY or not builder.context.has_pads:
            builder.review_by(builder.now_s + RETRY_BEATS * builder.context.beat_s)
            if not drone.report.views_to_go and builder.obstacle != TOO_LITTLE_ENERGY:
                builder.note_obstacle(drone, builder.planned_station(target))
            return
    builder.tell(drone, Task.GO_HOME)
    _leave(builder, index, drone, target)


def _is_relieved(
    builder: LedgerBuilder, tour: MissionTour, drone: DroneStatus, here: MissionStation, target: int
) -> bool:
    """Whether its relief joins at the next station, and in time. A short tour may be lapped first."""
    place = tour.drones.index(drone.drone) + 1
    if tour.starts[place : place + 1] != (target,) or not builder.context.has_pads:
        return False
    relief, context = builder.drones[tour.drones[place]], builder.context
    if relief.order is None or relief.order.fallback:
        return True
    leg = builder.paths.likely_leg(here, builder.planned_station(target))
    own_s = builder.rest_of_visit_s(drone) + context.trip(leg).time_s
    lap_s = builder.ledger.revisit_s or context.plan.revisit_s
    return time_to_arrive_s(builder, relief) <= own_s + LATE_LAP_SHARE * lap_s


def _order_visit(
    builder: LedgerBuilder, drone: DroneStatus, tour: MissionTour, target: int, beside: bool = False
) -> MissionStation | None:
    """Returns where it was sent. A station is passed over only while a lost drone may be in the way."""
    here = drone.report.station.planned if drone.report else NOBODY
    for _ in range(1 + MOST_SKIPPED * bool(builder.ledger.lost)):
        station = builder.planned_station(target)
        task = Task.RELIEVE if station.id in builder.claimed(drone.drone) else Task.TAKE
        point = station.pose.point
        places = [*builder.context.airspace.berths(point), point] if beside else None
        if order := builder.flight_order(drone, task, station, places):
            builder.give(order)
            return station
        target = tour.after(target)
        if builder.obstacle == TOO_LITTLE_ENERGY or target == here:
            break
    return None
