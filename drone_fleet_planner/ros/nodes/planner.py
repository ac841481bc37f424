"""The planner's process: computes the plan, publishes it for late joiners, replans, and hosts the clock."""

import secrets
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from geometry_msgs.msg import PoseArray
from rclpy.node import Node

from drone_fleet_planner import msg, srv
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.results import check_writable, keep_plan
from drone_fleet_planner.app.sources import DEMO_SCENARIO, plan_for
from drone_fleet_planner.app.summary import print_plan
from drone_fleet_planner.errors import FleetError, InputError
from drone_fleet_planner.fleet.protocol.messages import Answer, Outcome
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.planning import replan
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.conversions.geometry import header, pose_to_ros
from drone_fleet_planner.ros.conversions.plan import plan_to_ros, terrain_to_ros
from drone_fleet_planner.ros.conversions.protocol import outcome_to_ros, routes_to_ros
from drone_fleet_planner.ros.nodes.clock_node import ClockNode
from drone_fleet_planner.ros.operating.homecoming import stay_for_the_landings
from drone_fleet_planner.ros.operating.other_fleets import check_no_other_fleet
from drone_fleet_planner.ros.startup.parameters import PlannerParameters
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.runtime import Runtime, declared
from drone_fleet_planner.ros.transport.timekeeping import default_speed
from drone_fleet_planner.simulation.rehearsal import rehearse


def main(runtime: Runtime) -> None:
    node = runtime.node("planner", names.FLEET, spun=False)
    parameters = declared(node, PlannerParameters)
    mission_id = parameters.mission_id or secrets.token_hex(4)
    if not (mission_id.isalnum() and parameters.speed >= 0):
        raise InputError("mission_id may have only letters and digits, and speed cannot be negative.")
    check_writable(Path(parameters.out))
    is_real = parameters.backend == "px4"
    if is_real:
        check_no_other_fleet(runtime, mission_id)
    planner = PlannerNode(node, mission_id, is_real)
    asked, flown = _plans(parameters, runtime)
    context = MissionContext(flown)
    keep_plan(asked, Path(parameters.out), parameters.source)
    # Another mission's record beside this plan would be taken for its own.
    for outdated in ("mission.json", "report.html"):
        (Path(parameters.out) / outdated).unlink(missing_ok=True)
    print_plan(asked)
    planner.publish(context, asked.scenario.mission.switching)

    lockstep = parameters.lockstep and not is_real
    easy = default_speed(context.beat_s, min(context.limit_s, context.duration_s))
    speed = parameters.speed or (easy if lockstep else 1.0 if is_real else min(easy, 1.0))
    wait_s = parameters.start_wait_s + is_real * flown.scenario.px4.connect_wait_s
    planner.clock = clock = ClockNode(
        node=runtime.node("clock", names.FLEET),
        mission_id=mission_id,
        context=context,
        speed=speed,
        lockstep=lockstep,
        wait_s=wait_s,
        is_real=is_real,
    )
    runtime.serve_aside(node)
    if is_real:
        stay_for_the_landings(runtime, "planner", mission_id)
    runtime.spin_until(lambda: clock.refusal is not None)
    assert clock.refusal is not None
    raise clock.refusal


def _plans(parameters: PlannerParameters, runtime: Runtime) -> tuple[Plan, Plan]:
    """The plan as it was asked for, and as the rehearsal says that it should be flown."""
    request = parameters.request()
    if not request.names_a_source:
        request = replace(request, source=str(DEMO_SCENARIO))
    with progress_bar() as progress:
        plan = plan_for(request, progress)
        # The search answers Ctrl-C with its best plan so far, but nobody wants that flown.
        if runtime.interrupted:
            raise KeyboardInterrupt
        if parameters.backend == "px4":
            from drone_fleet_planner.vehicles.px4 import check_can_fly

            check_can_fly(plan)
        return plan, rehearse(plan, progress)


class PlannerNode:
    """Publishes the plan, and serves requests to plan for another area."""

    def __init__(self, node: Node, mission_id: str, is_real: bool = False) -> None:
        self.clock: ClockNode | None = None
        self._is_real = is_real
        self._node, self._mission_id, self._revision = node, mission_id, 0
        self._plan_topic = names.PLAN.publisher(node)
        self._revisions, self._waypoints = names.REVISED_PLAN.publisher(node), names.WAYPOINTS.publisher(node)

    def publish(self, context: MissionContext, asked_switching: str) -> None:
        node, mission_id = self._node, self._mission_id
        self._plan = plan = context.plan
        if plan.ground is not None:
            names.TERRAIN.publisher(node).publish(terrain_to_ros(plan.ground, mission_id))
        names.ROUTES.publisher(node).publish(
            routes_to_ros(context.first_routes, mission_id, msg.Routes.PLANNER)
        )
        self._plan_topic.publish(plan_to_ros(plan, mission_id, 0, asked_switching))
        self._publish_waypoints(plan)
        names.FLEET_REPLAN.serve(node, self._on_replan)

    def _publish_waypoints(self, plan: Plan) -> None:
        poses = [pose_to_ros(station.pose) for station in plan.stations]
        self._waypoints.publish(PoseArray(header=header(0.0), poses=poses))

    def _on_replan(self, request: srv.Replan.Request) -> srv.Replan.Response:
        master = self.clock.master if self.clock else None
        if master is None:
            outcome = Outcome(Answer.BUSY, "The mission has not started.")
        else:
            master.held = True
            try:
                outcome = self._replan(area_of(request, self._plan))
            except FleetError as error:
                outcome = Outcome(Answer.REFUSED, str(error))
            except Exception as error:
                # The old plan is still being flown, and the next request may succeed.
                outcome = Outcome(Answer.REFUSED, f"Planning failed: {error!r}")
            master.held = False
        return srv.Replan.Response(outcome=outcome_to_ros(outcome))

    def _replan(self, area: shapely.Polygon) -> Outcome:
        plan = replan(self._plan, area)
        if self._is_real:
            from drone_fleet_planner.vehicles.px4 import check_can_fly_revision

            check_can_fly_revision(self._plan, plan)
        self._revision += 1
        self._revisions.publish(plan_to_ros(plan, self._mission_id, self._revision))
        self._publish_waypoints(plan)
        text = f"Revision {self._revision}: {len(plan.stations)} stations see {plan.coverage_share or 0:.1%}."
        return Outcome(Answer.ACCEPTED, " ".join((text, *plan.warnings)))


def area_of(request: srv.Replan.Request, plan: Plan) -> shapely.Polygon:
    in_degrees = bool(request.latitude_deg or request.longitude_deg)
    if in_degrees == bool(request.x_m or request.y_m):
        raise InputError("Give the area's corners as x_m and y_m, or else as latitude_deg and longitude_deg.")
    first, second = (
        (request.latitude_deg, request.longitude_deg) if in_degrees else (request.x_m, request.y_m)
    )
    if len(first) != len(second) or len(first) < 3:
        raise InputError("An area needs three corners or more, and both coordinates of each.")
    if in_degrees:
        if plan.ground is None or plan.ground.georeference is None:
            raise InputError("This terrain has no place on the Earth. Give the corners as x_m and y_m.")
        first, second = plan.ground.georeference.to_map(first, second)
    corners = np.column_stack([first, second])
    if not np.isfinite(corners).all():
        raise InputError("A corner is nowhere. Check for NaN, and for swapped latitude and longitude.")
    area = shapely.Polygon(corners)
    if not area.is_valid:
        raise InputError("The area's edge crosses itself. List the corners in order around it.")
    return area
