"""Every topic and service: its name, its type and its quality of service.

Names are written as they are with no namespace. The fleet's own is put before them as endpoints are made.
"""

from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, PoseStamped, QuaternionStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, CameraInfo, NavSatFix
from std_srvs.srv import SetBool, Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from drone_fleet_planner import msg, srv
from drone_fleet_planner.ros.namespace import own_namespace

FLEET = "/fleet"
GROUND_STATION = "/ground_station"

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RELIABLE = QoSProfile(depth=1000)
# What is repeated anyway must not queue behind a lost copy of itself.
REPEATED = QoSProfile(depth=5000, reliability=ReliabilityPolicy.BEST_EFFORT)
# Several nodes write these, and a reader with a depth of 1 could lose the newest to a late old one.
LATCHED_FROM_MANY = QoSProfile(depth=32, durability=DurabilityPolicy.TRANSIENT_LOCAL)
STREAM = QoSProfile(depth=10)
# This hears a reliable writer as well, and only the newest reading matters.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def resolved(name: str) -> str:
    """A name that begins with a slash goes under the fleet's namespace. The others follow their node."""
    return own_namespace() + name if name.startswith("/") else name


def drone_namespace(drone: int) -> str:
    return f"/drone_{drone}"


class Topic(NamedTuple):
    """A topic's name, message type and quality of service."""

    name: str
    kind: Any
    qos: QoSProfile
    is_shared: bool = False
    """ROS's own tools expect it at this name, so it stays outside the fleet's namespace."""

    @property
    def path(self) -> str:
        return self.name if self.is_shared else resolved(self.name)

    def under(self, namespace: str) -> "Topic":
        return self._replace(name=f"{namespace}/{self.name}")

    def publisher(self, node: Node) -> Any:
        return node.create_publisher(self.kind, self.path, self.qos)

    def subscribe(self, node: Node, callback: Any) -> Any:
        qos = LATCHED_FROM_MANY if self.qos is LATCHED else self.qos
        return node.create_subscription(self.kind, self.path, callback, qos)


class Service(NamedTuple):
    """A service's name and type."""

    name: str
    kind: Any

    def under(self, namespace: str) -> "Service":
        return self._replace(name=f"{namespace}/{self.name}")

    def serve(self, node: Node, answer: Any) -> Any:
        """`answer` takes the request and returns the response."""
        return node.create_service(self.kind, resolved(self.name), lambda request, _: answer(request))

    def client(self, node: Node) -> Any:
        return node.create_client(self.kind, resolved(self.name))


PLAN = Topic("/fleet/plan", msg.Plan, LATCHED)
REVISED_PLAN = Topic("/fleet/revised_plan", msg.Plan, LATCHED)
TERRAIN = Topic("/fleet/terrain", msg.Terrain, LATCHED)
WAYPOINTS = Topic("/fleet/waypoints", PoseArray, LATCHED)
TIME = Topic("/fleet/time", msg.MissionTime, REPEATED)
CHECK_INS = Topic("/fleet/check_ins", msg.CheckIn, REPEATED)
HEARTBEATS = Topic("/fleet/heartbeats", msg.Heartbeat, REPEATED)
VOTES = Topic("/fleet/votes", msg.Vote, REPEATED)
LEDGER = Topic("/fleet/ledger", msg.Ledger, LATCHED)
ROUTES = Topic("/fleet/routes", msg.Routes, LATCHED)
STATUS = Topic("/fleet/status", msg.Status, LATCHED)
TERRAIN_MARKERS = Topic("/fleet/markers/terrain", MarkerArray, LATCHED)
COVERAGE_MARKERS = Topic("/fleet/markers/coverage", MarkerArray, LATCHED)
VIEW_MARKERS = Topic("/fleet/markers/views", MarkerArray, LATCHED)
DRONE_MARKERS = Topic("/fleet/markers/drones", MarkerArray, LATCHED)
CLOCK = Topic("/clock", Clock, QoSProfile(depth=1))
OUTSIDE_CLOCK = Topic("/clock", Clock, NEWEST, is_shared=True)
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray, STREAM, is_shared=True)
TF = Topic("/tf", TFMessage, QoSProfile(depth=100), is_shared=True)
TF_STATIC = Topic("/tf_static", TFMessage, LATCHED, is_shared=True)

FLEET_REQUEST_SWAP = Service("/fleet/request_swap", srv.RequestSwap)
FLEET_RECALL = Service("/fleet/recall", srv.Recall)
FLEET_GO_AHEAD = Service("/fleet/go_ahead", srv.GoAhead)
FLEET_REPLAN = Service("/fleet/replan", srv.Replan)
"""An action has this name too."""

# These are in a drone's namespace. The ground station has TRAFFIC, PACKETS and RECEIVED.
POSE = Topic("pose", PoseStamped, LATCHED)
BATTERY = Topic("battery", BatteryState, LATCHED)
ODOMETRY = Topic("odom", Odometry, STREAM)
FIX = Topic("fix", NavSatFix, STREAM)
CAMERA_INFO = Topic("camera/camera_info", CameraInfo, STREAM)
SEND = Topic("send", msg.Payload, RELIABLE)
RECEIVED = Topic("received", msg.Payload, RELIABLE)
TRAFFIC = Topic("traffic", msg.Traffic, RELIABLE)
PACKETS = Topic("packets", msg.Packet, RELIABLE)
RECEIPTS = Topic("receipts", msg.Receipt, RELIABLE)
SET_BUSY = Service("set_busy", SetBool)
RECALL = Service("recall", Trigger)
GO_AHEAD = Service("go_ahead", Trigger)
CONSENT = Service("consent", srv.Consent)
HANDOVER = Service("coordinator/handover", srv.Handover)
REQUEST_SWAP = Service("coordinator/request_swap", srv.RequestSwap)
RECALL_ALL = Service("coordinator/recall_all", Trigger)

# So are these, between a drone and a vehicle of the user's. No order is latched: it could launch a vehicle
# that is switched on later.
VEHICLE_PAD = Topic("vehicle/pad", PoseStamped, LATCHED)
VEHICLE_GOAL = Topic("vehicle/goal", PoseStamped, QoSProfile(depth=1))
VEHICLE_LAND = Topic("vehicle/land", PoseStamped, QoSProfile(depth=1))
VEHICLE_GIMBAL_GOAL = Topic("vehicle/gimbal_goal", QuaternionStamped, QoSProfile(depth=1))
VEHICLE_ODOMETRY = Topic("vehicle/odom", Odometry, NEWEST)
VEHICLE_BATTERY = Topic("vehicle/battery", BatteryState, NEWEST)
VEHICLE_GIMBAL = Topic("vehicle/gimbal", QuaternionStamped, NEWEST)
