"""The planner's process: computes the plan, publishes it for late joiners, replans, and hosts the clock."""

import secrets
from dataclasses import replace

from geometry_msgs.msg import PoseArray
from rclpy.node import Node

from drone_fleet_planner import msg
from drone_fleet_planner.app.folder_lock import claimed
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.results import check_mission_id, keep_mission_plan
from drone_fleet_planner.app.sources import DEMO_SCENARIO, verified_plan_for
from drone_fleet_planner.app.summary import print_plan
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.backends import BACKENDS
from drone_fleet_planner.ros.conversions.geometry import header, pose_to_ros
from drone_fleet_planner.ros.conversions.plan import plan_to_ros, terrain_to_ros
from drone_fleet_planner.ros.conversions.protocol import to_ros
from drone_fleet_planner.ros.findings import respelled
from drone_fleet_planner.ros.namespace import own_namespace
from drone_fleet_planner.ros.nodes.clock_node import ClockNode
from drone_fleet_planner.ros.nodes.replanning import Replanner
from drone_fleet_planner.ros.operating.homecoming import Homecoming
from drone_fleet_planner.ros.operating.other_fleets import check_no_other_fleet
from drone_fleet_planner.ros.startup.parameters import PlannerParameters, out_folder
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.runtime import Runtime
from drone_fleet_planner.simulation.run import rehearse


def main(runtime: Runtime, parameters: PlannerParameters) -> None:
    node = runtime.main_node("planner", parameters, spun=False)
    mission_id = parameters.mission_id or secrets.token_hex(4)
    out, backend = out_folder(parameters.out, own_namespace()), BACKENDS[parameters.backend]
    if not (mission_id.isalnum() and min(parameters.speed, parameters.start_wait_s) >= 0):
        raise InputError("mission_id may have only letters and digits, and no speed or wait can be negative.")
    keeps_own_pace = parameters.clock == "outside" or (backend.is_real and not backend.simulators)
    if keeps_own_pace and parameters.speed not in (0, 1):
        cause = "An outside clock, or your own vehicles, set the pace."
        raise InputError(cause, "Leave out <speed>.", key="speed")
    if backend.is_real:
        check_no_other_fleet(runtime, mission_id)
    with claimed(out, mission_id):
        topics = PlanTopics(node, mission_id, parameters.backend)
        asked, flown = _plans(parameters, runtime)
        context = MissionContext(flown)
        check_mission_id(out, mission_id, asked)
        keep_mission_plan(asked, out, mission_id, parameters.source)
        print_plan(replace(asked, findings=tuple(map(respelled, asked.findings))))
        topics.publish(context, asked.scenario.mission.switching)

        clock = ClockNode(
            runtime.node("clock", names.FLEET), mission_id, context, parameters, runtime.joined_s
        )
        Replanner(node, flown, clock, topics.publish_revision)
        runtime.serve_aside(node)
        if backend.is_real:
            runtime.duty = Homecoming(runtime, "planner", mission_id)
        runtime.spin_until(lambda: clock.refusal is not None)
        assert clock.refusal is not None
        raise clock.refusal


def _plans(parameters: PlannerParameters, runtime: Runtime) -> tuple[Plan, Plan]:
    """The plan as it was asked for, and as the rehearsal says that it should be flown."""
    request = parameters.request()
    if not request.names_a_source:
        request = replace(request, source=str(DEMO_SCENARIO))
    with progress_bar() as progress:
        plan = verified_plan_for(request, progress)
        # The search answers Ctrl-C with its best plan so far, but nobody wants that flown.
        if runtime.interrupted:
            raise KeyboardInterrupt
        BACKENDS[parameters.backend].check_plan(plan)
        return plan, rehearse(plan, progress)


class PlanTopics:
    """Publishes the plan and its revisions."""

    def __init__(self, node: Node, mission_id: str, backend: str) -> None:
        self._node, self._mission_id, self._backend = node, mission_id, backend
        self._plan_topic = names.PLAN.publisher(node)
        self._revisions, self._waypoints = names.REVISED_PLAN.publisher(node), names.WAYPOINTS.publisher(node)

    def publish(self, context: MissionContext, asked_switching: str) -> None:
        node, mission_id = self._node, self._mission_id
        self._plan = plan = context.plan
        if plan.ground is not None:
            names.TERRAIN.publisher(node).publish(terrain_to_ros(plan.ground, mission_id))
        names.ROUTES.publisher(node).publish(to_ros(context.first_routes, mission_id, msg.Routes.PLANNER))
        self._plan_topic.publish(plan_to_ros(plan, mission_id, 0, asked_switching, self._backend))
        self._publish_waypoints(plan)

    def publish_revision(self, plan: Plan, revision: int) -> None:
        BACKENDS[self._backend].check_revision(self._plan, plan)
        self._revisions.publish(plan_to_ros(plan, self._mission_id, revision, backend=self._backend))
        self._publish_waypoints(plan)

    def _publish_waypoints(self, plan: Plan) -> None:
        poses = [pose_to_ros(station.pose) for station in plan.stations]
        self._waypoints.publish(PoseArray(header=header(0.0), poses=poses))
