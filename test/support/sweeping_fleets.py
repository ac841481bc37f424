"""Sweeping fleets whose stations and views are given, not planned."""

import numpy as np
from support.landscapes import gimbal_settings, hills

from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.planning.planner import plan_from_stations
from drone_fleet_planner.records.plan import Station

FROM_PADS = {"launch__from_ground": True, "flight__separation_m": 10, "battery__reserve_share": 0.1}


def all_round(count, pitch_deg=-30.0):
    return tuple(View((20 + 360 * index / count) % 360, pitch_deg) for index in range(count))


def sweeping_plan(views=None, **overrides):
    """Three stations over 900 m of hills. By default their cycles are 30 s, 24 s and none."""
    views = views or (all_round(6), all_round(4, -40.0), (View(200.0, -35.0),))
    ground, spots = hills(3, nodes=31, relief_m=60), ((250, 300), (650, 350), (450, 750))
    stations = [
        Station(index, Pose(x, y, float(ground.height_at(x, y)) + 100, own[0].heading_deg), views=own)
        for index, ((x, y), own) in enumerate(zip(spots, views, strict=True))
    ]
    quiet = {"radio__rate_bps": 1e4, "mission__switching": "off", "protocol__heartbeat_s": 2}
    scenario = gimbal_settings(**{"coverage__revisit_s": 40, **quiet, **overrides})
    return plan_from_stations(stations, scenario, ground)


def share_at(mission, times_s):
    changes_s, shares = np.array(mission.coverage).T
    return shares[np.searchsorted(changes_s, times_s, side="right") - 1]
