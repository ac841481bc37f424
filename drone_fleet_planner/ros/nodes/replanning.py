"""Planning for another area while the fleet flies, as a service and as an action."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import numpy as np
import shapely
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from drone_fleet_planner import action, srv
from drone_fleet_planner.base.errors import FleetError, InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.progress import Progress, silent
from drone_fleet_planner.fleet.protocol.messages import Answer, Outcome
from drone_fleet_planner.placement.stopping import Stop
from drone_fleet_planner.planning.planner import replan
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.conversions.protocol import outcome_to_ros
from drone_fleet_planner.ros.findings import respelled
from drone_fleet_planner.ros.nodes.clock_node import ClockNode
from drone_fleet_planner.ros.transport import names

FEEDBACK_STEP = 0.02
CANCELLED = Outcome(Answer.REFUSED, "The replan was cancelled. The fleet keeps to its plan.")


class Cancel(Stop):
    """A deadline waits for a first complete plan. A caller who cancels wants none, so this raises at once."""

    def __init__(self, is_requested: Callable[[], bool] = lambda: False) -> None:
        self.is_requested = is_requested

    def share_used(self) -> float:
        if self.is_requested():
            raise CancelledError
        return 0.0

    def finding(self) -> Finding:
        return Finding(Kind.INTERRUPTED, CANCELLED.text)


class Replanner:
    """Plans on a thread of its own, one request at a time, so that its node can hear a cancel meanwhile.

    `publish` is given each new plan and its revision, and may refuse it by raising FleetError.
    """

    def __init__(
        self, node: Node, plan: Plan, clock: ClockNode, publish: Callable[[Plan, int], None]
    ) -> None:
        self._node, self._plan, self._clock, self._publish = node, plan, clock, publish
        self._revision, self._is_planning = 0, False
        name, group = names.resolved(names.FLEET_REPLAN.name), ReentrantCallbackGroup()
        node.create_service(srv.Replan, name, self._on_request, callback_group=group)
        self._server = ActionServer(
            node,
            action.Replan,
            name,
            self._on_goal,
            callback_group=group,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    async def _on_request(self, request: srv.Replan.Request, _: Any) -> srv.Replan.Response:
        return srv.Replan.Response(outcome=outcome_to_ros(await self._replan(request, silent, Cancel())))

    async def _on_goal(self, goal: ServerGoalHandle) -> action.Replan.Result:
        told = action.Replan.Feedback()

        def progress(step: str, share_done: float) -> None:
            if step != told.step or abs(share_done - told.share_done) >= FEEDBACK_STEP:
                told.step, told.share_done = step, float(share_done)
                goal.publish_feedback(told)

        outcome = await self._replan(goal.request, progress, Cancel(lambda: goal.is_cancel_requested))
        if outcome.answer == Answer.ACCEPTED:
            goal.succeed()
        elif outcome is CANCELLED:
            goal.canceled()
        else:
            goal.abort()
        return action.Replan.Result(outcome=outcome_to_ros(outcome), revision=self._revision)

    async def _replan(self, request: Any, progress: Progress, cancel: Cancel) -> Outcome:
        if (master := self._clock.master) is None:
            return Outcome(Answer.BUSY, "The mission has not started.")
        if self._is_planning:
            return Outcome(Answer.BUSY, "Another replan is under way. Wait for it, or cancel it.")
        executor = self._node.executor
        assert executor is not None
        done: Any = Future(executor=executor)

        def work() -> None:
            done.set_result(self._outcome(request, progress, cancel))
            executor.wake()

        self._is_planning = master.held = True
        threading.Thread(target=work, name="replan", daemon=True).start()
        outcome: Outcome = await done
        self._is_planning = master.held = False
        return outcome

    def _outcome(self, request: Any, progress: Progress, cancel: Cancel) -> Outcome:
        try:
            plan = replan(self._plan, area_of(request, self._plan), progress, cancel)
            if cancel.is_requested():
                return CANCELLED
            progress("Publishing the plan", 1.0)
            self._publish(plan, self._revision + 1)
        except CancelledError:
            return CANCELLED
        except FleetError as error:
            return Outcome(Answer.REFUSED, str(respelled(error.finding)))
        except Exception as error:
            # The old plan is still being flown, and the next request may succeed.
            return Outcome(Answer.REFUSED, f"Planning failed: {error!r}")
        self._revision += 1
        text = f"Revision {self._revision}: {len(plan.stations)} stations see {plan.coverage_share or 0:.1%}."
        return Outcome(Answer.ACCEPTED, " ".join((text, *(str(respelled(one)) for one in plan.findings))))


def area_of(request: srv.Replan.Request | action.Replan.Goal, plan: Plan) -> shapely.Polygon:
    in_degrees = bool(request.latitude_deg or request.longitude_deg)
    if in_degrees == bool(request.x_m or request.y_m):
        cure = "Give its corners as x_m and y_m, or else as latitude_deg and longitude_deg."
        raise InputError("The area is given in both ways, or in neither.", cure)
    first, second = (
        (request.latitude_deg, request.longitude_deg) if in_degrees else (request.x_m, request.y_m)
    )
    if len(first) != len(second) or len(first) < 3:
        raise InputError("An area needs three corners or more, and both coordinates of each.")
    if in_degrees:
        if plan.ground is None or plan.ground.georeference is None:
            cure = "Give the corners as x_m and y_m."
            raise InputError("This terrain has no place on the Earth.", cure, Kind.OFF_TERRAIN)
        first, second = plan.ground.georeference.to_map(first, second)
    corners = np.column_stack([first, second])
    if not np.isfinite(corners).all():
        raise InputError("A corner is nowhere.", "Check for NaN, and for swapped latitude and longitude.")
    area = shapely.Polygon(corners)
    if not area.is_valid:
        raise InputError("The area's edge crosses itself.", "List the corners in order around it.")
    return area
