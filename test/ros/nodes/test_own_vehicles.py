"""`--backend topics`: the example vehicles, on a simulator's clock, in a namespace."""

import math
import signal
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import pytest
from support.ros_fleet import (  # isort: split
    PATIENCE_S,
    Observer,
    environment_for,
    own_domain,
    run_command,
    running,
    wait_for,
)

from pyproj import Geod
from rosgraph_msgs.msg import Clock
from support.px4_site import GROUND_M, LAT, LON, three_drone_plan
from support.sample_plans import owning_up

from drone_fleet_planner import msg
from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.plan_file import save_plan
from drone_fleet_planner.ros.conversions.geometry import seconds_of, stamp
from drone_fleet_planner.ros.conversions.protocol import point_from_ros
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.clock_follower import MONITOR
from drone_fleet_planner.ros.transport.names import drone_namespace as of
from drone_fleet_planner.scenario.loading import with_overrides

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[3] / "examples"
FIRST_STAMP_S, PITCH_DEG = 5000.0, -50.0
LONGEST_PAUSE_S = 20
GEOID_M = -33.5
"""Sea level at the site, above the ellipsoid."""


def two_drone_plan():
    plan = three_drone_plan()
    scenario = with_overrides(plan.scenario, {"camera.max_pitch_deg": 30, "camera.px_per_m": 6})
    stations = [replace(one, views=(View(one.pose.heading_deg, PITCH_DEG),)) for one in plan.stations[:2]]
    return ready_to_fly(Plan(scenario, tuple(stations), plan.ground, launch_point=plan.launch_point))


def all_grounded(seen):
    return [report.phase for report in seen.reports.copy().values()] == [Phase.GROUNDED] * 2


@contextmanager
def simulator_clock(seen, odometry):
    """Up to 20 times real time, but never far ahead of the vehicles or the fleet on a busy machine."""
    publisher, closing, reached_s = names.CLOCK.publisher(seen.node), threading.Event(), {}
    seen.placed(names.CHECK_INS).subscribe(
        seen.node, lambda one: reached_s.update({one.process: one.reached_s})
    )
    times = seen.listen(names.TIME)

    def fleet_s():
        """The slowest process's stamp, from the start of the mission until its processes may end."""
        is_recalled = any(report.recalled for report in seen.reports.copy().values())
        if not times or (is_recalled and all_grounded(seen)):
            return math.inf
        # The monitor ends on the first word of the last landing, which we may have missed.
        awaited_s = [s for name, s in reached_s.copy().items() if not (is_recalled and name == MONITOR)]
        return times[-1].start_stamp_s + max(min(awaited_s, default=0), 0)

    def tick():
        now_s, due_s = FIRST_STAMP_S, time.monotonic() + LONGEST_PAUSE_S
        while not closing.wait(0.005):
            publisher.publish(Clock(clock=stamp(now_s)))
            vehicles_s = min(seconds_of(heard[-1].header.stamp) if heard else now_s for heard in odometry)
            if vehicles_s > now_s - 0.35 and fleet_s() > now_s - 5:
                now_s, due_s = now_s + 0.1, time.monotonic() + LONGEST_PAUSE_S
            elif time.monotonic() > due_s:
                # They may be waiting for the clock themselves, so it goes on in real time.
                now_s, due_s = now_s + 0.1, due_s + 0.1

    thread = threading.Thread(target=tick)
    thread.start()
    try:
        yield
    finally:
        closing.set()
        thread.join()


def test_they_fly_a_swap_put_a_pixel_on_the_map_and_land_on_ctrl_c(tmp_path):
    plan, log = two_drone_plan(), tmp_path / "log"
    save_plan(owning_up(plan), tmp_path / "plan")
    words = ("--backend", "topics", "--clock", "outside", "--namespace", "west", "--processes", 1)
    words += ("--set", "px4.allow_arming=true")
    command = run_command(tmp_path / "plan", *words, "--out", tmp_path, "--start-wait", PATIENCE_S)
    with ExitStack() as stack:
        domain = stack.enter_context(own_domain())
        environment = environment_for(domain) | {"ROS_LOG_DIR": str(tmp_path)}
        seen = Observer(domain, holds_clock=False, namespace="/west")
        stack.callback(seen.close)
        stack.callback(lambda: print(log.read_text()))
        # The clock waits for each reading, and a vehicle sends no other until the clock moves.
        reliably = names.VEHICLE_ODOMETRY._replace(qos=names.STREAM)
        odometry = [seen.listen(reliably.under(of(drone))) for drone in (0, 1)]
        stack.enter_context(simulator_clock(seen, odometry))
        for drone in (0, 1):
            vehicle = [
                sys.executable,
                EXAMPLES / "vehicle_example.py",
                "--ros-args",
                "-p",
                "use_sim_time:=true",
            ]
            placed = ["-r", f"__ns:=/west/drone_{drone}"]
            stack.enter_context(running(vehicle + placed, tmp_path / f"vehicle_{drone}.log", environment))
        run = stack.enter_context(running(command, log, environment))
        stack.callback(run.send_signal, signal.SIGQUIT)

        def held():
            assert run.poll() is None and not any(report.fault for report in seen.reports.values())
            return [seen.reports[drone].station.id if drone in seen.reports else -1 for drone in (0, 1)]

        wait_for(lambda: -1 not in held(), "the stations")
        before, station = held(), plan.stations[held()[0]].pose
        fixes, cameras = (seen.listen(topic.under(of(0))) for topic in (names.FIX, names.CAMERA_INFO))
        fix, camera = (wait_for(lambda heard=heard: heard, "a message")[-1] for heard in (fixes, cameras))
        geod = Geod(ellps="WGS84")

        def place_of(latitude, longitude):
            bearing, _, distance_m = geod.inv(LON, LAT, longitude, latitude)
            return distance_m * math.sin(math.radians(bearing)), distance_m * math.cos(math.radians(bearing))

        assert place_of(fix.latitude, fix.longitude) == pytest.approx(station[:2], abs=1.5)
        assert fix.altitude == pytest.approx(station.z + GEOID_M, abs=1.5)
        assert seconds_of(fix.header.stamp) == pytest.approx(seconds_of(odometry[0][-1].header.stamp), abs=60)

        # The middle of the image's right edge.
        pixel = [camera.width - 0.5, (camera.height - 1) / 2]
        locate = [
            sys.executable,
            EXAMPLES / "locate_example.py",
            0,
            *pixel,
            "--ros-args",
            "-r",
            "__ns:=/west",
        ]
        with running(locate, tmp_path / "place", environment) as locator:
            assert locator.wait(PATIENCE_S) == 0, (tmp_path / "place").read_text()
        depth_m = (station.z - GROUND_M) / math.sin(math.radians(-PITCH_DEG))
        ahead_m = depth_m * math.cos(math.radians(PITCH_DEG))
        right_m = depth_m * math.tan(math.radians(plan.scenario.camera.fov_deg / 2))
        sin, cos = math.sin(math.radians(station.heading_deg)), math.cos(math.radians(station.heading_deg))
        # Fast DDS prints a line of its own on meeting shared memory that a killed process left behind.
        (answer,) = (line for line in (tmp_path / "place").read_text().splitlines() if "RTPS_" not in line)
        assert place_of(*map(float, answer.split(","))) == pytest.approx(
            (station.x + ahead_m * sin + right_m * cos, station.y + ahead_m * cos - right_m * sin), abs=0.5
        )

        assert seen.ask(names.FLEET_REQUEST_SWAP, first=0, second=1).code == msg.Outcome.ACCEPTED
        status = seen.listen(names.STATUS)
        wait_for(lambda: held() == before[::-1] and status and status[-1].swaps_completed, "the swap")
        for heard, own in zip(odometry, held(), strict=True):
            assert (
                math.dist(point_from_ros(heard[-1].pose.pose.position), plan.stations[own].pose.point) < 1.5
            )

        run.send_signal(signal.SIGINT)
        assert run.wait(PATIENCE_S) in (0, 130)
        assert [heard[-1].pose.pose.position.z for heard in odometry] == pytest.approx([GROUND_M] * 2)
        wait_for(lambda: all_grounded(seen), "the last heartbeats")
    mission = load_mission(tmp_path)
    assert [swap.outcome for swap in mission.swaps] == ["completed"] and not mission.warnings
    assert "Traceback" not in log.read_text()
