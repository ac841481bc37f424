"""Relay drones for a network that range or terrain has split."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.tubes import BERTH_OFFSET
from drone_fleet_planner.network.firm_links import FirmLinks
from drone_fleet_planner.network.joining import MOST_RELAYS, Joiner
from drone_fleet_planner.network.relay_sites import relay_sites
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.clearance import as_point
from drone_fleet_planner.terrain.ground import Ground

SITE_DENSITIES = (1, 4)
"""The second is tried only where the first fails."""
GREEDY_STARTS = 4


def add_relays(
    ground: Ground | None,
    scenario: Scenario,
    camera_positions: Floats,
    ground_station: Point | None,
    toured: Sequence[int] = (),
) -> tuple[Point, ...]:
    """The fewest relays found that join all the cameras, and the ground station if traffic goes there.

    Every link that is relied on still holds with its drones on berths beside their stations,
    unless no such network is found. The `toured` cameras are mostly empty, so no link passes through them.
    """
    cameras = np.array(camera_positions, dtype=float).reshape(-1, 3)
    mast = ground_station if scenario.radio.traffic == "ground" else None
    terminals = cameras if mast is None else np.vstack([cameras, mast])
    airspace = Airspace(ground, scenario.flight)
    try:
        firm = FirmLinks(ground, scenario, mast, BERTH_OFFSET * scenario.flight.separation_m)
        return _relays(airspace, firm, terminals, len(cameras), toured)
    except InfeasibleError:
        bare = FirmLinks(ground, scenario, mast, 0.0)
        return _relays(airspace, bare, terminals, len(cameras), toured)


def _relays(
    airspace: Airspace, links: FirmLinks, terminals: Floats, cameras: int, toured: Sequence[int]
) -> tuple[Point, ...]:
    spacing_m = airspace.flight.least_station_distance_m
    if len(terminals) < 2 or Joiner(links, terminals, np.empty((0, 3)), spacing_m, toured).is_whole([]):
        return ()
    _refuse_hopeless_range(links.reach_m, spacing_m, terminals)
    for density in SITE_DENSITIES:
        sites = relay_sites(airspace, links, terminals, cameras, density)
        joiner = Joiner(links, terminals, sites, spacing_m, toured)
        first = joiner.join(0.0)
        if joiner.is_whole(first):
            attempts = [first, *(joiner.join(start / GREEDY_STARTS) for start in range(1, GREEDY_STARTS))]
            best = min((joiner.thin(relays) for relays in attempts if joiner.is_whole(relays)), key=len)
            return tuple(as_point(joiner.nodes[relay]) for relay in joiner.settle(best))
    raise _split_refusal(terminals, joiner.cut_off(first), cameras)


def _refuse_hopeless_range(range_m: float, spacing_m: float, terminals: Floats) -> None:
    longest_m = cdist(terminals, terminals).max()
    if range_m < spacing_m or longest_m > MOST_RELAYS * range_m:
        raise InfeasibleError(
            f"A radio range of {range_m:g} m is too short for relays {spacing_m:g} m or more "
            f"apart to join stations up to {longest_m:.0f} m apart.",
            "Raise <radio.range_m>.",
            Kind.RADIO,
        )


def _split_refusal(terminals: Floats, cut_off: int, cameras: int) -> InfeasibleError:
    name = f"station {cut_off}" if cut_off < cameras else "the ground station"
    x, y, _ = terminals[cut_off]
    return InfeasibleError(
        f"No chain of relays joins {name} (x {x:.0f} m, y {y:.0f} m) to the rest: ridges, no-fly zones or "
        "voids in the terrain are in the way.",
        "Raise <radio.range_m>, <radio.mast_m> or <flight.max_agl_m>, move <launch.point>, or leave that "
        "part out of the area.",
        Kind.RADIO,
    )
