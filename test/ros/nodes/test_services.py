"""What users and operators see of one fleet. Mission time passes only where a test lets it."""

import math
import os
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.ros_fleet import PATIENCE_S, Observer, environment_for, flying, running, wait_for  # isort: split

from action_msgs.msg import GoalStatus
from rcl_interfaces.srv import DescribeParameters
from rclpy.action import ActionClient
from support.landscapes import FIXED_CAMERA, hills
from support.sample_plans import owning_up
from visualization_msgs.msg import Marker

from drone_fleet_planner import action, msg
from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.fleet.protocol.ledger import SwapStage
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.records.plan_file import save_plan
from drone_fleet_planner.ros.conversions.plan import plan_from_ros
from drone_fleet_planner.ros.conversions.protocol import point_from_ros, to_ros
from drone_fleet_planner.ros.startup.supervisor import process_command
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.names import drone_namespace as of
from drone_fleet_planner.scenario.loading import load_scenario

pytestmark = pytest.mark.slow

ACCEPTED, REFUSED = msg.Outcome.ACCEPTED, msg.Outcome.REFUSED
GROUND = hills(3, nodes=41, relief_m=30)
SETTINGS = {
    **FIXED_CAMERA,
    "radio.range_m": 450,
    "launch.point": [100, 600],
    "mission.switching": "off",
    "mission.routing": "min-energy",
    # The search for the whole ground must last long enough to be cancelled.
    "placement.effort": 3,
}
STATIONS = tuple(Station(index, Pose(150 + 300 * index, 600, 680, 20)) for index in range(4))
"""Each can reach only its neighbours, and the first two the ground station."""


def all_holding(seen):
    return [report.phase for report in seen.reports.values()] == [Phase.HOLDING] * 4


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    save_plan(
        owning_up(ready_to_fly(Plan(load_scenario(profile="field", overrides=SETTINGS), STATIONS, GROUND))),
        folder,
    )
    with flying(folder, folder) as fleet:
        fleet.observer.run_until(lambda: all_holding(fleet.observer), "the launch")
        fleet.observer.run_for(6)
        yield fleet


@pytest.fixture
def seen(fleet):
    return fleet.observer


def first(messages):
    return wait_for(lambda: messages, "a message")[0]


def answer_of(future):
    wait_for(future.done, "an answer")
    return future.result()


def holder_of(seen, station):
    return next(drone for drone, report in seen.reports.items() if report.station.id == station)


def health(seen, name):
    """A drone's or the fleet's latest diagnostics."""
    arrays = seen.listen(names.DIAGNOSTICS)
    entry = next(e for e in wait_for(lambda: arrays, "diagnostics")[-1].status if e.hardware_id == name)
    return {"level": entry.level, "message": entry.message, **{pair.key: pair.value for pair in entry.values}}


def test_a_late_joiner_gets_the_plan_the_ground_and_every_drone(fleet, seen):
    late = Observer(fleet.domain, holds_clock=False)
    try:
        plan = plan_from_ros(first(late.listen(names.PLAN)), first(late.listen(names.TERRAIN)))
        assert plan.stations == STATIONS
        assert np.array_equal(plan.ground.heights_m, GROUND.heights_m)
        assert len(first(late.listen(names.WAYPOINTS)).poses) == 4
        routes = late.listen(names.ROUTES)
        wait_for(lambda: any(len(table.members) == 4 for table in routes), "the routing table")
        for drone, report in seen.reports.items():
            poses, batteries = (late.listen(topic.under(of(drone))) for topic in (names.POSE, names.BATTERY))
            assert point_from_ros(first(poses).pose.position) == report.station.pose.point
            assert first(batteries).percentage == pytest.approx(report.energy_j / 277_200, abs=0.01)
    finally:
        late.close()


def test_tf_leads_from_map_to_each_drone(seen):
    fixed, moving = seen.listen(names.TF_STATIC), seen.listen(names.TF)

    def parents():
        return {t.child_frame_id: t.header.frame_id for m in fixed + moving for t in m.transforms}

    # A step at a time, or the batteries would run down while the listener is being discovered.
    wait_for(
        lambda: seen.run_for(0.2) or {"drone_3/base_link", "drone_3/odom"} <= set(parents()), "the frames"
    )
    assert (parents()["drone_3/base_link"], parents()["drone_3/odom"]) == ("drone_3/odom", "map")


def test_a_plain_subscriber_keeps_hearing_a_hovering_drone(seen):
    plain = names.POSE._replace(qos=names.STREAM)
    poses, odometry = (seen.listen(topic.under(of(2))) for topic in (plain, names.ODOMETRY))
    wait_for(lambda: min(len(poses), len(odometry)) > 3, "poses, with the clock held")
    assert point_from_ros(poses[-1].pose.position) == seen.reports[2].station.pose.point
    assert odometry[-1].pose.pose == poses[-1].pose
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == (
        "drone_2/odom",
        "drone_2/base_link",
    )


def test_parameters_are_described(seen):
    service = names.Service("/fleet/planner/describe_parameters", DescribeParameters)
    (speed,) = seen.call(service, names=["speed"]).descriptors
    assert "seconds" in speed.description


def test_markers_show_the_terrain_and_the_fleet(seen):
    topics = (names.TERRAIN_MARKERS, names.COVERAGE_MARKERS, names.DRONE_MARKERS)
    terrain, coverage, drones = (first(seen.listen(topic)).markers for topic in topics)
    x, y, z = np.array([point_from_ros(point) for point in terrain[0].points]).T
    assert np.nanmax(abs(z - GROUND.height_at(x, y))) < 2
    assert len(terrain[0].colors) == len(z) <= 60_000
    everything = [(marker.ns, marker.id) for marker in (*terrain, *coverage, *drones)]
    assert len(set(everything)) == len(everything)
    kinds = [name for name, _ in everything]
    assert [kinds.count(name) for name in ("seen", "drone", "battery", "camera", "coordinator")] == [
        4,
        4,
        4,
        4,
        1,
    ]
    assert len({m.scale.x for m in drones if m.ns == "links"}) > 1, "links are weighted by their traffic"
    assert all(m.scale.x > 0 and m.color.a > 0 for m in coverage if m.type == Marker.TRIANGLE_LIST)


def test_rviz_is_opened_on_a_view_of_our_markers_that_fits_the_scene(fleet, tmp_path):
    stand_in = tmp_path / "rviz2"
    stand_in.write_text('#!/bin/sh\ncp "$2" "$0.view"\n')
    stand_in.chmod(0o755)
    environment = environment_for(fleet.domain) | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    command = process_command("rviz", ["-p", f"out:={tmp_path}", "--disable-external-lib-logs"])
    with running(command, tmp_path / "log", environment) as starter:
        assert starter.wait(PATIENCE_S) == 0
    view = yaml.safe_load((tmp_path / "rviz2.view").read_text())["Visualization Manager"]
    topics = [display["Topic"] for display in view["Displays"] if "Topic" in display]
    ours = (names.TERRAIN_MARKERS, names.COVERAGE_MARKERS, names.VIEW_MARKERS, names.DRONE_MARKERS)
    assert [(t["Value"], t["Durability Policy"]) for t in topics] == [
        (t.name, "Transient Local") for t in ours
    ]
    assert 1200 < view["Views"]["Current"]["Distance"] < 2400


@pytest.mark.parametrize("to_ground", [False, True])
def test_payloads_arrive_once_by_the_planned_hops(seen, to_ground):
    chain = [holder_of(seen, station) for station in (3, 2, 1, 0)]
    there = names.GROUND_STATION if to_ground else of(chain[-1])
    arrivals = seen.listen(names.RECEIVED.under(there))
    sender = seen.publisher(names.SEND.under(of(chain[0])))
    destination = msg.Payload.GROUND_STATION if to_ground else chain[-1]
    # Until one comes, the way back to this test may not have been discovered.
    wait_for(
        lambda: sender.publish(msg.Payload(destination=destination)) or seen.run_for(1) or arrivals,
        "a payload",
    )
    notes = [bytes([number]) * 20_000 for number in range(10)]
    for note in notes:
        sender.publish(msg.Payload(destination=destination, data=note))
    wait_for(lambda: sum(bool(payload.data) for payload in arrivals) >= 10, "the payloads")
    seen.run_for(8)
    assert sorted(bytes(payload.data) for payload in arrivals if payload.data) == notes
    assert all(list(payload.path)[:3] == chain[:3] for payload in arrivals)


def test_the_example_node_gets_its_note_through(fleet, seen, tmp_path):
    example = Path(__file__).parents[3] / "examples" / "relay_example.py"
    command = [sys.executable, example, holder_of(seen, 0), holder_of(seen, 2)]
    with running(
        command, tmp_path / "log", {**environment_for(fleet.domain), "ROS_LOG_DIR": str(tmp_path)}
    ) as app:
        assert app.wait(PATIENCE_S) == 0
    assert "'smoke to the north' came by way of drones" in (tmp_path / "log").read_text()


def test_bad_messages_are_counted_and_change_nothing(fleet, seen):
    before, mission_id = seen.reports[1], seen.mission_id
    other = seen.reports[2]._replace(sequence=0)
    unknown_phase = to_ros(other, mission_id)
    unknown_phase.phase = 99
    heartbeats = [
        to_ros(other, mission_id),
        to_ros(other._replace(sender=400), mission_id),
        to_ros(other._replace(energy_j=math.nan), mission_id),
        to_ros(other._replace(term=other.term + 5), "another"),
        unknown_phase,
    ]
    traffic = [
        msg.Traffic(mission_id=mission_id, receiver=1, destinations=[2], bits=[math.inf], hops=[1]),
        msg.Traffic(mission_id=mission_id, receiver=1, destinations=[2, 3], bits=[1e9], hops=[1]),
        msg.Traffic(mission_id=mission_id, receiver=2, destinations=[2], bits=[1e15], hops=[1]),
    ]
    ledgers = [to_ros(seen.ledger, "another", 0)]
    packets = [msg.Packet(mission_id=mission_id, receiver=1, destination=77, path=[0])]

    def rejected():
        return seen.reports[1].tally.rejected_messages

    def is_counted(publisher, message, count):
        """One that is sent while discovery is half done is lost, so this is tried again."""
        publisher.publish(message)
        seen.run_for(4)
        return rejected() > count

    for topic, readers, bad in (
        (names.HEARTBEATS, 4, heartbeats),
        (names.LEDGER, 4, ledgers),
        (names.TRAFFIC.under(of(1)), 1, traffic),
        (names.PACKETS.under(of(1)), 1, packets),
    ):
        publisher = seen.publisher(topic, readers)
        for message in bad:
            wait_for(partial(is_counted, publisher, message, rejected()), f"{message} to be counted")
    expected = rejected() + 2
    stale = seen.call(names.CONSENT.under(of(1)), mission_id=mission_id, sender=0, term=0, partner=2)
    assert stale.outcome.code == msg.Outcome.DEPOSED
    assert (
        seen.call(names.HANDOVER.under(of(1)), mission_id="another", term=before.term).outcome.code == REFUSED
    )

    seen.run_until(lambda: rejected() >= expected, "the count")
    wait_for(lambda: int(health(seen, "drone_1")["rejected_messages"]) >= expected, "the diagnostics")
    after = seen.reports[1]
    assert (after.phase, after.station) == (before.phase, before.station)
    assert before.energy_j - after.energy_j < 1.1 * before.power_w * (after.time_s - before.time_s)
    assert fleet.children.reap() == {}


def test_requests_that_make_no_sense_are_refused_with_the_reason(seen):
    for service, fields, reason in (
        (names.FLEET_REQUEST_SWAP, {"first": 1, "second": 1}, "two different drones"),
        (names.FLEET_RECALL, {}, "List drones"),
        (names.FLEET_RECALL, {"drones": [4]}, "0 to 3"),
        (names.FLEET_REPLAN, {}, "x_m and y_m"),
        (names.FLEET_REPLAN, {"x_m": [0.0, 9.0, 0.0, 9.0], "y_m": [0.0, 0.0, 9.0, 9.0]}, "crosses itself"),
        (names.FLEET_REPLAN, {"x_m": [0.0, 9.0, math.nan], "y_m": [0.0, 0.0, 9.0]}, "NaN"),
        (names.FLEET_REPLAN, {"x_m": [0.0, 9e3, 0.0], "y_m": [0.0, 0.0, 9e3]}, "mission's ground"),
        (names.FLEET_REPLAN, {"latitude_deg": [1.0, 2.0, 3.0], "longitude_deg": [1.0, 3.0, 2.0]}, "Earth"),
    ):
        outcome = seen.call(service, **fields).outcome
        assert (outcome.code, reason in outcome.text) == (REFUSED, True), outcome.text


def test_a_busy_drone_swaps_only_when_it_is_free_again(seen):
    pair = [holder_of(seen, station) for station in (2, 3)]
    assert seen.call(names.SET_BUSY.under(of(pair[1])), data=True).success
    assert seen.ask(names.FLEET_REQUEST_SWAP, first=pair[0], second=pair[1]).code == ACCEPTED
    seen.run_for(12)
    assert not seen.ledger.swaps
    assert seen.call(names.SET_BUSY.under(of(pair[1])), data=False).success
    seen.run_until(lambda: seen.ledger.swaps and not seen.ledger.swaps[0].under_way, "the swap")
    seen.run_for(2)
    assert seen.ledger.swaps[0].stage == SwapStage.COMPLETED
    assert [holder_of(seen, station) for station in (3, 2)] == pair


def test_the_fleet_is_replanned_and_then_recalled(fleet, seen):
    """This ends the mission, so it comes last."""
    client = ActionClient(seen.node, action.Replan, names.FLEET_REPLAN.name)
    wait_for(client.server_is_ready, "the action")
    # A goal cannot be sent twice. Once the planner answers a newer client, it has discovered this one.
    assert seen.ask(names.FLEET_REPLAN).code == REFUSED
    leaver = holder_of(seen, 3)
    assert seen.ask(names.FLEET_RECALL, drones=[leaver]).code == ACCEPTED
    seen.run_until(lambda: seen.reports[leaver].phase == Phase.HOMING, "the recalled drone to turn")
    assert sum(report.phase == Phase.HOMING for report in seen.reports.values()) == 1

    area, feedback = {"x_m": [50.0, 400.0, 400.0, 50.0], "y_m": [750.0, 750.0, 950.0, 950.0]}, []
    whole = action.Replan.Goal(x_m=[0.0, 1200.0, 1200.0, 0.0], y_m=[0.0, 0.0, 1200.0, 1200.0])
    goal = answer_of(client.send_goal_async(whole, feedback.append))
    wait_for(lambda: feedback, "feedback")
    goal.cancel_goal_async()
    cancelled = answer_of(goal.get_result_async())
    assert (cancelled.status, cancelled.result.revision) == (GoalStatus.STATUS_CANCELED, 0)
    assert feedback[0].feedback.step

    done = answer_of(answer_of(client.send_goal_async(action.Replan.Goal(**area))).get_result_async())
    assert (done.status, done.result.revision) == (GoalStatus.STATUS_SUCCEEDED, 1), done.result.outcome.text
    revised = first(seen.listen(names.REVISED_PLAN))
    places = {point_from_ros(station.position) for station in revised.stations}
    assert revised.revision == 1
    seen.run_until(
        lambda: places <= {r.station.pose.point for r in seen.reports.values()}, "the new stations"
    )
    status = seen.listen(names.STATUS)
    wait_for(lambda: status and status[-1].coverage_share > 0.99, "the new area to be seen")

    assert seen.ask(names.FLEET_RECALL, all=True).code == ACCEPTED
    assert fleet.finish() == 0
    mission = load_mission(fleet.out)
    assert all(drone.landed for drone in mission.drones)
    assert "replan" in [event.kind for event in mission.events]
    assert "Traceback" not in fleet.log()
