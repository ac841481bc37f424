"""Closing the gap that a lost drone leaves. An engine proposes moves, and those that pay are kept."""

from collections.abc import Sequence

import numpy as np

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.coverage.share import CoverageMeter
from drone_fleet_planner.placement.nadir import recover as nadir
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.params import DEFAULTS, Params
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.views import recover as views
from drone_fleet_planner.placement.views.site import ViewSite
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground


def recover_stations(
    ground: Ground, scenario: Scenario, stations: Sequence[Station], params: Params = DEFAULTS
) -> tuple[Station, ...]:
    """The same camera stations in the same order, with those around the largest gaps moved to see more.

    They move a little way, and only to allowed poses. They never see less than before, and the same input
    gives the same answer.
    """
    if not stations:
        return ()
    has_views = any(station.views for station in stations)
    try:
        site = (ViewSite if has_views else NadirSite)(ground, scenario, params)
    except InfeasibleError:
        return tuple(stations)
    meter = CoverageMeter(ground, scenario)
    if isinstance(site, ViewSite):  # these gain mostly by turning, which costs no flight
        return _worthwhile(site, meter, stations, views.propose(site, stations), least_gain=0.0)
    least_gain = params.recovery.nadir_gain_footprints * min(site.footprint_m**2 / ground.area.area, 1)
    return _worthwhile(site, meter, stations, nadir.propose(site, stations), least_gain)


def _worthwhile(
    site: Site,
    meter: CoverageMeter,
    stations: Sequence[Station],
    moves: dict[int, Station],
    least_gain: float,
) -> tuple[Station, ...]:
    """The stations after the moves, less those that gain too small a share or crowd another station."""

    def applied(chosen: dict[int, Station]) -> tuple[Station, ...]:
        return tuple(chosen.get(index, station) for index, station in enumerate(stations))

    def share(chosen: dict[int, Station]) -> float:
        return meter.share(view for station in applied(chosen) for view in station.view_poses)

    def crowding(chosen: dict[int, Station]) -> list[int]:
        rows = np.array([station.pose.point for station in applied(chosen)])
        return [k for k in chosen if not site.airspace.has_room(rows[[k]], np.delete(rows, k, axis=0))[0]]

    for index in list(moves):
        without = {k: station for k, station in moves.items() if k != index}
        if share(moves) - share(without) < least_gain:
            moves = without
    while crowded := crowding(moves):
        del moves[crowded[0]]
    return applied(moves if share(moves) > share({}) else {})
