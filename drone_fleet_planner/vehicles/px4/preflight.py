"""The check of an autopilot's parameters, rally points and geofence, made before every take-off."""

import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.vehicles.mavlink.store import (
    AutopilotStore,
    NoAnswerError,
    UnknownParameterError,
    fence_corners,
)
from drone_fleet_planner.vehicles.px4.bounds import FlightBounds
from drone_fleet_planner.vehicles.px4.control import ControlLostError
from drone_fleet_planner.vehicles.px4.parameters import MAY_BE_ABSENT, Need, Rule, advice, live_rules

_log = logging.getLogger(__name__)


class Preflight:
    """Runs each check on a thread of its own, since its transfers block."""

    def __init__(
        self,
        name: str,
        plan: Plan,
        bounds: FlightBounds,
        store: Callable[[], AutopilotStore],
        simulated: bool,
    ) -> None:
        self._name, self._plan, self._bounds, self._store = name, plan, bounds, store
        self._simulated = simulated
        settings = plan.scenario.px4
        self._may_write = settings.write_parameters or (simulated and not settings.sitl_as_hardware)
        self._warned: set[str] = set()
        self._closing = threading.Event()
        self._worker = ThreadPoolExecutor(1, "px4-preflight")

    def start(self, home: Point) -> "Future[str]":
        """The result says what went unanswered, if anything. What is unsafe raises ControlLostError."""
        return self._worker.submit(self._check, home)

    def close(self) -> None:
        self._closing.set()
        self._worker.shutdown(cancel_futures=True)

    def _check(self, home: Point) -> str:
        try:
            self._check_parameters(live_rules(self._plan, self._bounds, home, self._simulated))
            self._check_rally_points()
            self._set_fence()
        except UnknownParameterError as error:
            return f"{error}. Check that it runs PX4 v1.16 to v1.18"
        except NoAnswerError as error:
            return str(error)
        return ""

    def _warn(self, cause: str, cure: str = "") -> None:
        _log.warning(Finding(Kind.AUTOPILOT, f"{self._name}: {cause}", cure))

    def _open_store(self) -> AutopilotStore:
        if self._closing.is_set():
            raise NoAnswerError("the node is stopping")
        return self._store()

    def _check_parameters(self, rules: Sequence[Rule]) -> None:
        broken = self._broken(rules)
        writable = [(rule, found) for rule, found in broken if rule.need != Need.OWNERS_LIMIT]
        if self._may_write and writable:
            for rule, _ in writable:
                self._open_store().write(rule.name, rule.value)
            changes = (f"{rule.name} from {found:g} to {rule.value:g}" for rule, found in writable)
            self._warn(f"setting {', '.join(changes)}.")
            broken = self._broken(rules)
        if unsafe := [(rule, found) for rule, found in broken if rule.need != Need.ADVISED]:
            offers = not self._may_write and any(rule.need == Need.REQUIRED for rule, _ in unsafe)
            cure = ". With px4.write_parameters=true they are set for you" if offers else ""
            raise ControlLostError(f"unsafe parameters. {advice(broken)}{cure}")
        for rule, found in broken:
            if rule.name not in self._warned:
                self._warned.add(rule.name)
                self._warn(f"{rule.name} is not as advised.", f"{advice([(rule, found)])}.")

    def _broken(self, rules: Sequence[Rule]) -> list[tuple[Rule, float]]:
        """The first rule that each parameter breaks, with the value found."""
        names = {rule.name for rule in rules}
        found = self._open_store().read(names - MAY_BE_ABSENT, names & MAY_BE_ABSENT)
        broken: dict[str, tuple[Rule, float]] = {}
        for rule in rules:
            if rule.name in found and not rule.allows(found[rule.name]):
                broken.setdefault(rule.name, (rule, found[rule.name]))
        return list(broken.values())

    def _check_rally_points(self) -> None:
        if self._open_store().rally_points():
            raise ControlLostError(
                "it holds rally points, and a Return would fly to the nearest, over ground that nobody has "
                "checked. Remove them in QGroundControl's Plan view"
            )

    def _set_fence(self) -> None:
        assert self._plan.ground is not None and self._plan.ground.georeference is not None
        corners = list(fence_corners(self._bounds.fence, self._plan.ground.georeference))
        if (held := self._open_store().fence()) == corners:
            return
        if held:
            self._warn("replacing the geofence that it holds with this plan's.")
        self._open_store().upload_fence(corners)
        if self._open_store().fence() != corners:
            raise NoAnswerError("it does not keep the geofence that it is given")
