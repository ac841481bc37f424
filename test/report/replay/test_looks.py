"""The looks that the report reads from the tracks, against the recorder's own account of a flight."""

import numpy as np
import pytest
from support.faulty_simulation import FaultySimulation
from support.sweeping_fleets import share_at
from support.touring_fleets import touring_plan

from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.fleet.protocol.ledger import MissionStation
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.records.mission import fresh_for_s
from drone_fleet_planner.report.replay.looks import recorded_looks

pytestmark = pytest.mark.slow


def test_they_give_the_recorded_fresh_share_of_tours_through_a_loss():
    plan = touring_plan(((0, 1), (2, 6), (3, 4, 5)), mission__duration_s=600, battery__capacity_j=200_000)
    context = MissionContext(plan)
    simulation = FaultySimulation(context, seed=0)
    simulation.at(200, lambda: simulation.crash(2, None))
    mission = simulation.run(until=lambda: simulation.recorder.finished, until_s=1500)
    looks, window_s = recorded_looks(plan, mission), fresh_for_s(plan)

    def fresh_share(time_s):
        fresh = np.zeros(context.point_count, dtype=bool)
        for view, spans in looks.items():
            if any(start_s <= time_s < end_s + window_s for start_s, end_s in spans):
                station = MissionStation(0, 0, Pose(*view[:4]), views=(View(*view[3:]),))
                fresh[context.points_seen(station, 0)] = True
        return fresh.mean()

    times_s = np.arange(5.1, mission.lifetime_s, 7)
    shares = [fresh_share(time_s) for time_s in times_s]
    errors = np.abs(shares - share_at(mission, times_s))
    assert errors[times_s < 200].max() < 1e-4
    # A station beside the lost drone moves within its margin, and is still drawn with the plan's footprints.
    assert errors.max() < 0.01
    assert np.ptp(shares[28:]) > 0.03, "the loss leaves some ground overdue"
