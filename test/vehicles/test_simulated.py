import pytest
from support.jammed_camera import free_camera, jam_camera

from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.scenario.survey import CameraSettings
from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.simulated import SimulatedVehicle

HERE = (0.0, 0.0, 100.0)
# At 30°/s the turns take 2, 1 and 2 s, and the first from straight down 2 s. With dwells, a cycle is 14 s.
VIEWS = (View(330, -30), View(30, -30), View(30, -60))


@pytest.fixture
def vehicle():
    vehicle = SimulatedVehicle(FlightSettings(), Pose(*HERE), True, CameraSettings(dwell_s=3, turn_deg_s=30))
    vehicle.fly(Fly(1, (HERE,), views=VIEWS), 0.0)
    return vehicle


def camera_at(vehicle, time_s):
    state = vehicle.telemetry(time_s)
    return pytest.approx((state.heading_deg, state.pitch_deg, state.view, state.looks, state.looked_s))


def test_it_turns_the_shorter_way_and_counts_only_whole_dwells(vehicle):
    assert camera_at(vehicle, 1) == (345, -60, -1, 0, 0)
    assert camera_at(vehicle, 4.9) == (330, -30, 0, 0, 0)
    assert camera_at(vehicle, 6.5) == (15, -30, -1, 1, 5)
    assert camera_at(vehicle, 10.5) == (30, -45, -1, 2, 10)
    assert camera_at(vehicle, 17 + 1400) == (330, -30, 0, 303, 1414)


def test_no_look_is_made_on_the_way(vehicle):
    vehicle.fly(Fly(2, (HERE, (900.0, 0.0, 100.0)), views=VIEWS), 6.0)
    arrival_s = vehicle.due_s()
    assert camera_at(vehicle, arrival_s - 1) == (330, -30, -1, 0, 0)
    assert vehicle.telemetry(arrival_s + 3.1).looks == 1


def test_a_jammed_camera_stays_put_and_then_takes_the_interrupted_view_again(vehicle):
    jam_camera(vehicle, "jammed", 9.0)
    assert camera_at(vehicle, 99) == (30, -30, -1, 1, 5)
    assert vehicle.telemetry(99).camera_fault == "jammed"
    free_camera(vehicle, VIEWS, 100.0)
    assert camera_at(vehicle, 102) == (30, -30, 1, 1, 5)
    assert camera_at(vehicle, 105) == (30, -60, 2, 2, 103)
