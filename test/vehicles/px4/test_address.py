"""Finding each autopilot of a fleet, and refusing a fleet that cannot be flown."""

import math
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")

from support.fake_px4 import Airfield, FakePx4, free_ports
from support.px4_site import row_plan, wait_for_fault, wait_for_telemetry

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.scenario.autopilot import Px4Settings
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.px4 import address as px4_address
from drone_fleet_planner.vehicles.px4.address import address_of
from drone_fleet_planner.vehicles.px4.plans import check_can_fly
from drone_fleet_planner.vehicles.px4.vehicle import connect_vehicle

FLEET = 12
FLY_ONE_DRONE = """
import sys
sys.path[:0] = {path}
from support.px4_site import fly_through, row_plan
from drone_fleet_planner.vehicles import interface
from drone_fleet_planner.vehicles.px4 import vehicle as px4
from drone_fleet_planner.vehicles.px4 import address as px4_address
px4_address.SITL_PORT = {port}
plan = row_plan(12)
vehicle = px4.connect_vehicle({drone}, plan)
fly_through(vehicle, interface.Fly(1, plan.lanes[{drone}][:2]))
vehicle.close()
"""


@pytest.fixture
def sitl_port(monkeypatch):
    port = free_ports([start + index for start in (0, 40, 1000) for index in range(FLEET)])
    monkeypatch.setattr(px4_address, "SITL_PORT", port)
    return port


def numbered_as_sitl(plan, port, instances):
    georeference = plan.ground.georeference
    return [
        FakePx4(i + 1, plan.lanes[i][0], georeference, port + min(i, 9), port + 40 + i) for i in instances
    ]


def fly_everyone_out(plan, autopilots):
    with Airfield(autopilots, speed=15), ExitStack() as stack:
        vehicles = [stack.enter_context(closing(connect_vehicle(i, plan))) for i in range(len(plan.lanes))]
        for vehicle, lane in zip(vehicles, plan.lanes, strict=True):
            vehicle.fly(Fly(1, lane[:2]), 0.0)
        for vehicle in vehicles:
            wait_for_telemetry(vehicle, lambda telemetry: telemetry.finished == 1)
    for autopilot, lane in zip(autopilots, plan.lanes, strict=True):
        assert math.dist(autopilot.position, lane[1]) < 0.05


def test_the_first_instances_are_heard_on_their_usual_ports():
    assert address_of(0, Px4Settings()) == ("udpin://127.0.0.1:14540", 1, None)
    assert address_of(0, Px4Settings(system_ids=(9,))) == ("udpin://127.0.0.1:14548", 9, None)


@pytest.mark.slow
def test_twelve_instances_fly_with_no_settings(sitl_port):
    plan = row_plan(FLEET)
    fly_everyone_out(plan, numbered_as_sitl(plan, sitl_port, range(FLEET)))


@pytest.mark.slow
def test_twelve_vehicles_on_one_url_are_told_apart_by_their_ids():
    port, ids = free_ports([0]), [200 - 7 * index for index in range(FLEET)]
    plan = row_plan(FLEET, urls=[f"udpin://127.0.0.1:{port}"], system_ids=ids)
    georeference = plan.ground.georeference
    fly_everyone_out(plan, [FakePx4(ids[i], plan.lanes[i][0], georeference, port) for i in range(FLEET)])


@pytest.mark.slow
def test_instances_that_share_a_port_fly_from_separate_processes(sitl_port):
    plan, drones = row_plan(FLEET), (9, 11)
    autopilots = numbered_as_sitl(plan, sitl_port, drones)
    with Airfield(autopilots, speed=15), ExitStack() as stack:
        scripts = [FLY_ONE_DRONE.format(path=sys.path, port=sitl_port, drone=drone) for drone in drones]
        processes = [stack.enter_context(subprocess.Popen([sys.executable, "-c", text])) for text in scripts]
        assert [process.wait() for process in processes] == [0, 0]
    for autopilot, drone in zip(autopilots, drones, strict=True):
        assert math.dist(autopilot.position, plan.lanes[drone][1]) < 0.05


@pytest.mark.parametrize(("drone", "offset"), [(0, 0), (10, 1010)])
def test_a_port_in_use_is_named(sitl_port, drone, offset):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # as MAVSDK does
        other.bind(("127.0.0.1", sitl_port + offset))
        with closing(connect_vehicle(drone, row_plan(FLEET))) as vehicle:
            fault = wait_for_fault(vehicle)
    assert "cannot open" in fault and str(sitl_port + offset) in fault


def test_a_malformed_url_is_named():
    with closing(connect_vehicle(0, row_plan(urls=["radio one"]))) as vehicle:
        assert "cannot open radio one" in wait_for_fault(vehicle)


def with_instant_swaps(plan):
    return replace(plan, scenario=with_overrides(plan.scenario, {"mission.instant_swaps": True}))


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (row_plan(allow_arming=False), "px4.allow_arming=true"),
        (replace(row_plan(), ground=None), "georeferenced terrain"),
        (replace(row_plan(), ground=replace(row_plan().ground, georeference=None)), "georeferenced terrain"),
        (replace(row_plan(), lanes=()), "start in the air"),
        (with_instant_swaps(row_plan()), "mission.instant_swaps"),
        (row_plan(3, system_ids=[4, 5]), "no entry for drone 2"),
        (row_plan(2, system_ids=[4, 4]), "twice"),
        (row_plan(255), "254 drones"),
    ],
)
def test_a_plan_that_cannot_be_flown_is_refused(plan, message):
    with pytest.raises(InputError, match=message):
        check_can_fly(plan)


def test_a_missing_mavsdk_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "mavsdk.plugins.mavlink_direct", None)
    with pytest.raises(InfeasibleError, match="pip install"):
        check_can_fly(row_plan())
