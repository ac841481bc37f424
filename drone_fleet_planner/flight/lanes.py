"""A pad for every station, and a lane between them that no other drone comes near."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.pads import free_pads
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.terrain.clearance import as_point
from drone_fleet_planner.terrain.ground import Ground

FRESH_STARTS = 4

MORE_ROOM = (
    "Lower <flight.separation_m>, widen the band between <flight.min_agl_m> and <flight.max_agl_m>, "
    "or move <launch.point> to more open ground."
)


def launch_lanes(
    ground: Ground | None, flight: FlightSettings, launch_point: Point, stations: Sequence[Point]
) -> tuple[Path3D, ...]:
    """For each station, a lane from its own pad that keeps clear of every other lane and column."""
    if not len(stations):
        return ()
    airspace = Airspace(ground, flight)
    goals = [as_point(station) for station in stations]
    # Lanes also leave the next best pads free, or they would push the spare drones' pads far out.
    every_pad = free_pads(airspace, launch_point, len(goals), [(goal,) for goal in goals], extra=len(goals))
    pads, kept_free = every_pad[: len(goals)], every_pad[len(goals) :]
    # Least summed squares sends each pad's lane outwards, so that few lanes cross.
    _, chosen = linear_sum_assignment(cdist(np.array(goals)[:, :2], np.array(pads)[:, :2], "sqeuclidean"))
    pads = tuple(pads[index] for index in chosen)
    order = np.argsort(chosen).tolist()  # inner pads have the fewest ways out, so they choose first
    for _ in range(FRESH_STARTS):
        lanes = _lanes_in_order(airspace, pads + kept_free, goals, order)
        if len(lanes) == len(goals):
            return tuple(lanes[station] for station in range(len(goals)))
        stuck = order.pop(len(lanes))
        refuse_if_hopeless(airspace, pads[stuck], goals, stuck)
        order.insert(0, stuck)
        kept_free = kept_free[: len(kept_free) // 2]
    raise InfeasibleError(
        f"No lane to {station_name(goals, order[0])} keeps {flight.separation_m:g} m from the lanes of the "
        f"other {len(goals) - 1} drones.",
        MORE_ROOM,
        Kind.PATH,
        station=int(order[0]),
    )


def _lanes_in_order(
    airspace: Airspace, pads: Sequence[Point], goals: Sequence[Point], order: Sequence[int]
) -> dict[int, Path3D]:
    """Lanes by station, up to the first that cannot be found."""
    lanes: dict[int, Path3D] = {}
    columns = [airspace.pad_column(pad) for pad in pads]
    for station in order:
        others = [lanes.get(other, (goals[other],)) for other in order if other != station]
        reserved = columns[:station] + columns[station + 1 :] + others
        lane = airspace.lane(pads[station], goals[station], reserved)
        if lane is None:
            break
        lanes[station] = lane
    return lanes


def refuse_if_hopeless(airspace: Airspace, pad: Point, goals: Sequence[Point], station: int) -> None:
    name, flight = station_name(goals, station), airspace.flight
    if not airspace.allows(goals[station]):
        raise InfeasibleError(
            f"No drone may hover at {name}: it is outside the heights from flight.min_agl_m to "
            "flight.max_agl_m, over a no-fly zone or unknown ground, or too high in or beside a zone with a "
            "floor.",
            "Move it or change those limits.",
            Kind.AIRSPACE,
            station=int(station),
        )
    for other, goal in enumerate(goals):
        if other != station and not airspace.is_clear((goal,), [(goals[station],)]):
            raise InfeasibleError(
                f"Station {other} is within {flight.separation_m:g} m of {name}.",
                "Move them apart or lower <flight.separation_m>.",
                Kind.SEPARATION,
                stations=(int(station), int(other)),
            )
    if airspace.lane(pad, goals[station], ()) is None:
        raise InfeasibleError(
            f"No-fly zones or unknown ground cut {name} off from the launch point.",
            "Move <launch.point> to its side, leave that part out of the area, or use a terrain that "
            "covers a way round.",
            Kind.PATH,
            station=int(station),
        )


def station_name(goals: Sequence[Point], station: int) -> str:
    return f"station {station} (x {goals[station][0]:.0f} m, y {goals[station][1]:.0f} m)"
