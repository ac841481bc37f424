"""What RViz is told of tours, and of the drones that fly them in the simulator."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from support import ros_fleet  # noqa: F401  # isort: split
from support.touring_fleets import touring_plan

from drone_fleet_planner.fleet.protocol.ledger import NOBODY, MissionTour
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.ros.markers.drones import ORANGE, DroneMarkers
from drone_fleet_planner.ros.markers.ground import GroundMarkers
from drone_fleet_planner.simulation.event_loop import Simulation

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def context():
    return MissionContext(touring_plan(((0, 2, 1), (3, 4, 5))))


def drawn(context, ledger, reports=None):
    return {(m.ns, m.id): m for m in DroneMarkers(context).draw(reports or {}, ledger, {}, -1, set())}


def points_of(marker):
    return np.array([(point.x, point.y, point.z) for point in marker.points])


def colour_of(marker):
    return pytest.approx((marker.color.r, marker.color.g, marker.color.b))


def test_each_tour_has_its_legs_its_direction_and_a_colour_that_its_ground_shares(context):
    markers = drawn(context, context.first_ledger)
    for number, tour in enumerate(context.plan.tours):
        ends = [end for leg in tour.legs for stretch in pairwise(leg) for end in stretch]
        assert points_of(markers["tour", number]) == pytest.approx(np.array(ends))
    left, tip, _, right = points_of(markers["tour_arrows", 0])[:4]
    ahead, wanted = (tip - (left + right) / 2)[:2], np.array([300 - 150, 400 - 200])
    assert ahead / np.linalg.norm(ahead) == pytest.approx(wanted / np.linalg.norm(wanted), abs=0.05)
    seen = [m.color for m in GroundMarkers(context.plan).coverage(context.stations) if m.ns == "seen"]
    colours = [(colour.r, colour.g, colour.b) for colour in seen]
    assert colours[:6] == [colour_of(markers["tour", station // 3]) for station in range(6)]
    assert len(set(colours)) == 3


def test_shared_stations_replace_the_plans_tours(context):
    markers = drawn(context, replace(context.first_ledger, tours=(MissionTour((0, 2, 6, 5)),)))
    at = context.plan.positions
    assert ("tour", 1) not in markers
    assert points_of(markers["tour", 0])[[0, -1]] == pytest.approx(at[[0, 2]])
    assert points_of(markers["tour_unplanned", 0]) == pytest.approx(at[[2, 6, 6, 5, 5, 0]])


def test_a_drone_is_orange_on_its_lane_and_keeps_its_tours_colour_on_a_leg(context):
    simulation, drone = Simulation(context), context.first_drones[0]
    recorder = simulation.recorder

    def markers_when(phase):
        def has_come():
            report = recorder.histories[drone].last
            return (
                report and report.phase == phase and (report.station.id == NOBODY) == (phase == Phase.FLYING)
            )

        simulation.advance(has_come, until_s=300)
        assert has_come()
        return drawn(context, recorder.ledger, {drone: recorder.histories[drone].last})

    assert colour_of(markers_when(Phase.FLYING)["body", drone]) == ORANGE
    for phase in (Phase.HOLDING, Phase.FLYING):
        markers = markers_when(phase)
        assert markers["body", drone].color == markers["tour", 0].color
    assert points_of(markers["path", drone])[-1] == pytest.approx(context.plan.positions[2])
