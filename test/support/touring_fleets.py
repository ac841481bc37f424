"""Hand-made touring fleets over small hills, which take no search."""

from support.landscapes import gimbal_settings, hills
from support.sweeping_fleets import FROM_PADS, all_round

from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.records.tour import Tour

SPOTS = ((150, 200), (400, 150), (300, 400), (750, 250), (750, 700), (500, 750), (200, 700))


def touring_plan(orders=((0, 1, 2), (3, 4, 5, 6)), ground=None, spots=SPOTS, **overrides):
    """Stations over 900 m of hills, with one to four views each. A station in no order has its own drone."""
    ground = ground or hills(3, nodes=31, relief_m=60)
    views = [all_round(4 - index % 4) for index in range(len(spots))]
    stations = tuple(
        Station(index, Pose(x, y, float(ground.height_at(x, y)) + 100, own[0].heading_deg), views=own)
        for index, ((x, y), own) in enumerate(zip(spots, views, strict=True))
    )
    quiet = {"radio__rate_bps": 1e4, "radio__traffic": "ground", "protocol__heartbeat_s": 2}
    scenario = gimbal_settings(**{"coverage__revisit_s": "least", **FROM_PADS, **quiet, **overrides})
    return ready_to_fly(Plan(scenario, stations, ground, tours=tuple(Tour(tuple(order)) for order in orders)))
