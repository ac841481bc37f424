"""Getting the plan and its ground from the planner's latched topics."""

from collections.abc import Callable

from rclpy.node import Node
from shapely.errors import ShapelyError

from drone_fleet_planner import msg
from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.conversions.plan import plan_from_ros
from drone_fleet_planner.ros.findings import warn
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.runtime import Runtime

SAY_WAITING_S = 30.0
_NO_PLANNER = Finding(
    Kind.FLEET,
    "No planner is heard.",
    "Check that the fleet is started, with the same ROS_DOMAIN_ID and namespace, and with --network "
    "(network:=true) if it is on another computer.",
)


class PlanFeed:
    """Receives a mission's plan. With no mission id, it takes the first mission whose plan it hears."""

    def __init__(self, node: Node, mission_id: str) -> None:
        self.mission_id = mission_id
        self.plan: Plan | None = None
        self.message: msg.Plan | None = None
        self.terrain: msg.Terrain | None = None
        self._node, self._revision = node, 0
        self._terrains: dict[str, msg.Terrain] = {}
        self._awaiting_terrain: dict[str, msg.Plan] = {}
        names.TERRAIN.subscribe(node, self.hear_terrain)
        names.PLAN.subscribe(node, self.hear_plan)

    def wait(self, runtime: Runtime) -> Plan:
        """Planning may take any time, and a drone may be switched on first, so this has no time-out."""
        while not runtime.spin_until(lambda: self.plan is not None, SAY_WAITING_S):
            if not self._node.count_publishers(self._node.resolve_topic_name(names.PLAN.path)):
                warn(_NO_PLANNER)
        assert self.plan is not None
        return self.plan

    def follow_revisions(self, adopt: Callable[[Plan, int], None], after: int = 0) -> None:
        self._revision = after

        def hear(message: msg.Plan) -> None:
            is_new = message.mission_id == self.mission_id and message.revision > self._revision
            if is_new and (plan := self._read(message, self.terrain)):
                self._revision = message.revision
                adopt(plan, message.revision)

        names.REVISED_PLAN.subscribe(self._node, hear)

    def hear_terrain(self, terrain: msg.Terrain) -> None:
        if self._is_wanted(terrain.mission_id):
            self._terrains[terrain.mission_id] = terrain
            if message := self._awaiting_terrain.pop(terrain.mission_id, None):
                self.hear_plan(message)

    def hear_plan(self, message: msg.Plan) -> None:
        if not self._is_wanted(message.mission_id):
            return
        terrain = self._terrains.get(message.mission_id)
        if message.has_terrain and terrain is None:
            self._awaiting_terrain[message.mission_id] = message
        elif plan := self._read(message, terrain):
            self.mission_id, self.message, self.terrain = message.mission_id, message, terrain
            self.plan = plan
            self._terrains.clear()

    def _is_wanted(self, mission_id: str) -> bool:
        # The id names a folder, so it may not be a path.
        return self.plan is None and mission_id.isalnum() and self.mission_id in ("", mission_id)

    def _read(self, message: msg.Plan, terrain: msg.Terrain | None) -> Plan | None:
        try:
            return plan_from_ros(message, terrain)
        except (FleetError, ShapelyError, ValueError) as error:
            why = error.finding.cause if isinstance(error, FleetError) else error
            warn(Finding(Kind.FLEET, f"Dropped a plan that cannot be read: {why}"), is_error=True)
            return None
