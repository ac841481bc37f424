import math
from dataclasses import fields, replace

import numpy as np
import pytest
import shapely
from support import ros_fleet  # isort: split

from rclpy.serialization import deserialize_message, serialize_message
from support.landscapes import hills, settings, with_void

from drone_fleet_planner import msg
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.fleet.protocol import messages
from drone_fleet_planner.fleet.protocol.ledger import (
    Ledger,
    MissionStation,
    MissionTour,
    Order,
    PlannedSwap,
    SwapEntry,
    SwapStage,
    Task,
    Version,
)
from drone_fleet_planner.fleet.protocol.messages import Answer, Heartbeat, Phase, Role, Tally
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.records.plan import Plan, Station, UnseenGround
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.ros.conversions import protocol as convert
from drone_fleet_planner.ros.conversions.geometry import battery_to_ros, orientation, stamp
from drone_fleet_planner.ros.conversions.plan import plan_from_ros, plan_to_ros, terrain_to_ros
from drone_fleet_planner.ros.conversions.sensors import odometry_to_ros
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.terrain.ground import Ceiling, Reference

STATION = MissionStation(7, 3, Pose(1, 2.5, 3, 45), True, (View(10, -20.5), View(200, -90)))
TALLY = Tally(1.5, 2, 3, 4e12, 5, 6, 7)
REPORT = Heartbeat(
    2, (3 << 32) + 1, 12.5, Phase.HOMING, 4, 9, STATION, (1, 2, 3), 270, (4, 5, 6.5), 500, 33.3, 11.0,
    True, True, "taken", 8, Role.CANDIDATE, 2, Version(8, 3), Version(7, 2), Version(6, 1), TALLY,
    -20.5, 1, "jammed", (11.5, -1.0), True, 40.0, 60.5, 10.0, "disk full", STATION._replace(id=6), (8.0, 9.5),
)  # fmt: skip
LEDGER = Ledger(
    Version(2, 9), (0, 1, 2), (STATION, STATION._replace(id=8)), 9,
    (Order(5, 1, 4, Task.CROSS, STATION, 2, ((0, 0, 1), (1, 2, 3.5)), ((1, 2, 3),), ((9, 9, 9),), True),),
    (SwapEntry((1, 2), (7, 8), SwapStage.UNDONE, 3.0, 4.5, 6.0),), (PlannedSwap(20.0, (8, 7), 1.5),),
    (1,), (2,), (0,), 4, 3, 99.0, "recalled", (MissionTour((3, 1, 2), (0, 2), (3, 2), 1),), 412.5,
)  # fmt: skip


def over_the_wire(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.mark.parametrize(
    ("original", "read"),
    [
        (REPORT, convert.heartbeat_from_ros),
        (REPORT._replace(pitch_deg=None), convert.heartbeat_from_ros),
        (messages.Vote(2, 3.5, 4, 1, Version(4, 6)), convert.vote_from_ros),
        (LEDGER, convert.ledger_from_ros),
        (messages.Traffic(1, 2, 1 << 40, (3, 4), (5.5, 6), (1, 2)), convert.traffic_from_ros),
        (messages.Payload(1, 2, 1 << 40, 3.5, (0, 4), bytes(range(256))), convert.packet_from_ros),
        (messages.Receipt(1, 2, 1 << 40), convert.receipt_from_ros),
        (messages.SwapRequest(1, 2, 3, 4), lambda request: convert.consent_from_ros(request, 2)),
        (messages.Handover(1, 2, 3), lambda request: convert.handover_from_ros(request, 2)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_message_survives_the_wire(original, read):
    arrived = over_the_wire(convert.to_ros(original, "m1", sender=9, sent_s=2))
    assert arrived.mission_id == "m1"
    assert read(arrived) == original


def test_a_routing_table_survives_the_wire():
    stations = tuple(Station(index, Pose(*point)) for index, point in enumerate(ros_fleet.LINE))
    routes = MissionContext(Plan(settings(), stations)).first_routes
    arrived = convert.routes_from_ros(over_the_wire(convert.to_ros(routes, "m1")))
    assert len(routes.share) >= 20
    for field in fields(routes):
        assert np.array_equal(getattr(arrived, field.name), getattr(routes, field.name)), field.name


@pytest.mark.parametrize(
    ("values", "message", "prefix"),
    [
        (Phase, msg.Heartbeat, "PHASE_"),
        (Role, msg.Heartbeat, "ROLE_"),
        (Task, msg.Order, "TASK_"),
        (SwapStage, msg.Swap, "STAGE_"),
        (Answer, msg.Outcome, ""),
    ],
)
def test_the_interfaces_constants_are_the_protocols(values, message, prefix):
    assert [getattr(message, prefix + value.name) for value in values] == list(values)


def test_an_unknown_constant_is_an_error():
    with pytest.raises(ValueError, match="Phase"):
        convert.heartbeat_from_ros(msg.Heartbeat(phase=200))


def test_a_plan_and_its_ground_survive_the_wire():
    ground = replace(
        with_void(hills(1, nodes=21), 3, 4),
        area=shapely.box(0, 0, 600, 500).difference(shapely.box(100, 100, 200, 200)),
        no_fly=shapely.box(300, 300, 350, 350),
        ceilings=(
            Ceiling(shapely.box(0, 0, 90, 90), 60.0),
            Ceiling(shapely.box(9, 9, 50, 50), 900.0, Reference.AMSL),
        ),
        georeference=Georeference("EPSG:32611", (1.0, 0.01, 4e5, -0.01, 1.0, 3.8e6)),
        distortion=1e-4,
        name="Río",
        notes=("a void was filled",),
        credit="a surveyor",
    )
    plan = Plan(
        settings(flight__max_agl_m=120, battery__charge_shares=[1, 0.5], px4__system_ids=[3, 4], name="yes",
                 aircraft="mavic-3t", camera__task="detect-person", coverage__revisit_s="least"),
        (Station(0, Pose(1, 2, 900, 30)), Station(1, Pose(300, 2, 950), is_relay=True)),
        ground, 0.995, 1, (UnseenGround("a cliff", 25.0, shapely.box(0, 0, 5, 5)),), (5.0, 6.0, 700.0),
        (((5, 6, 700), (5, 6, 900), (1, 2, 900)), ((15, 6, 700), (300, 2, 950))),
        (Finding(Kind.RETURN, "High.", "Set <a.b=1>.", {"drones": (0, 2), "m": 1.5, "n": 3, "key": "k"}),),
        (Tour((1, 0), (((300, 2, 950), (9, 9, 960), (1, 2, 900)), ((1, 2, 900), (300, 2, 950)))),),
        (210.0, 260.5),
    )  # fmt: skip
    arrived = plan_from_ros(
        over_the_wire(plan_to_ros(plan, "m1")), over_the_wire(terrain_to_ros(ground, "m1"))
    )
    for before, after, apart in ((plan, arrived, "ground"), (ground, arrived.ground, "heights_m")):
        for field in fields(before):
            assert getattr(before, field.name) is not field.default, f"{field.name} is not tested"
            assert field.name == apart or getattr(after, field.name) == getattr(before, field.name), (
                field.name
            )
    assert np.array_equal(arrived.ground.heights_m, ground.heights_m, equal_nan=True)


def test_bare_stations_survive_the_wire():
    plan = Plan(settings(), (Station(0, Pose(1, 2, 3)),))
    assert vars(plan_from_ros(over_the_wire(plan_to_ros(plan, "m1")), None)) == vars(plan)


@pytest.mark.parametrize(
    ("heading_deg", "nose"), [(0, (0, 1)), (90, (1, 0)), (225, (-(0.5**0.5), -(0.5**0.5)))]
)
def test_a_heading_turns_the_x_axis_to_the_nose(heading_deg, nose):
    turn = orientation(heading_deg)
    assert (1 - 2 * turn.z**2, 2 * turn.z * turn.w) == pytest.approx(nose)


def test_a_battery_is_a_share_with_what_is_unknown_left_nan():
    battery = battery_to_ros(REPORT, capacity_j=2000)
    assert (battery.percentage, battery.header.stamp) == (0.25, stamp(12.5))
    assert battery.power_supply_status == battery.POWER_SUPPLY_STATUS_DISCHARGING
    assert math.isnan(battery.voltage) and math.isnan(battery.current)


def test_odometry_gives_the_velocity_in_the_drones_own_axes():
    facing_north = odometry_to_ros(0.0, 1, Pose(0.0, 0.0, 9.0, 0.0), (3.0, 4.0, -1.0), 10.0).twist.twist
    assert (facing_north.linear.x, facing_north.linear.y, facing_north.linear.z) == pytest.approx((4, -3, -1))
    assert facing_north.angular.z == pytest.approx(-0.17453, abs=1e-5)
