"""The viewer node, in a real fleet that sweeps."""

import numpy as np
import pytest
from support.ros_fleet import flying, wait_for  # isort: split

from support.landscapes import flat, gimbal_settings
from support.sample_plans import owning_up
from visualization_msgs.msg import Marker

from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.planning.planner import plan_from_stations
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.records.plan_file import save_plan
from drone_fleet_planner.ros.nodes.viewer_node import NEW_SWEEPS_A_DRAW
from drone_fleet_planner.ros.transport import names

pytestmark = pytest.mark.slow

COUNT = NEW_SWEEPS_A_DRAW + 1


def latest(messages, name):
    markers = messages[-1].markers if messages else ()
    return [marker for marker in markers if marker.ns == name and marker.action == Marker.ADD]


def test_every_sweep_is_drawn_and_the_highlight_follows_the_camera(tmp_path):
    views = (View(0, -45), View(180, -45))
    stations = [Station(k, Pose(300 + 200 * k, 500, 200), views=views) for k in range(COUNT)]
    scenario = gimbal_settings(coverage__revisit_s=60, camera__dwell_s=10, radio__rate_bps=1000)
    save_plan(owning_up(plan_from_stations(stations, scenario, flat(1200, 1000))), tmp_path)
    with flying(tmp_path, tmp_path) as fleet:
        seen = fleet.observer
        taken = seen.listen(names.VIEW_MARKERS)

        def sides():
            return [np.sign(np.mean([p.y for p in patch.points]) - 500) for patch in latest(taken, "view")]

        for view, side in ((0, 1), (1, -1)):
            seen.run_until(lambda v=view: [r.view for r in seen.reports.values()] == [v] * COUNT, "a view")
            wait_for(lambda side=side: sides() == [side] * COUNT, "the highlights")
        coverage = seen.listen(names.COVERAGE_MARKERS)
        wait_for(lambda: len(latest(coverage, "seen")) == COUNT, "every station's ground")
