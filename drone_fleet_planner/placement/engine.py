"""What the driver asks of an engine, and what it gives one to report to."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from drone_fleet_planner.base.findings import counted
from drone_fleet_planner.base.progress import Progress, silent
from drone_fleet_planner.placement.results import Solution
from drone_fleet_planner.placement.stopping import NEVER, Stop

_SEARCH_SHARE = 0.85
"""Of a deadline. The rest is for completing and checking the plan."""


class Best(NamedTuple):
    """The best complete plan so far, in brief."""

    drones: int
    revisit_s: float = 0.0
    share: float = 1.0

    def __str__(self) -> str:
        parts = [counted(self.drones, "drone")]
        if self.revisit_s:
            parts.append(f"every {self.revisit_s:.0f} s")
        if self.share < 1:
            parts.append(f"{math.floor(1000 * self.share) / 10} % seen")
        return ", ".join(parts)


class Engine(Protocol):
    """An anytime algorithm: wherever it is stopped, `best` and `solution` give its last complete plan."""

    def search(self) -> None:
        """Meet the scenario's request as well as it can, calling `Run.checkpoint` often."""

    def wrap_up(self) -> None:
        """After an early stop, make what plan it quickly can of the unfinished work."""

    def best(self) -> Best | None:
        """None before the first complete plan."""

    def solution(self) -> Solution: ...

    def lower_bound(self, solution: Solution, share: float) -> int:
        """No fewer stations could see this share of the area."""


class StoppedError(Exception):
    """Unwinds an engine from a checkpoint to the driver."""


class Run:
    """One search as its engine sees it: where to report progress, and when to stop."""

    def __init__(self, progress: Progress = silent, stop: Stop = NEVER) -> None:
        self.stop, self._progress, self._stop_share = stop, progress, _SEARCH_SHARE
        self.best: Callable[[], Best | None] = lambda: None
        self._step, self._share_done, self._last_step = "", 0.0, ""
        self.was_hurried = False
        """Whether `stop` has changed what the search did."""

    def report(self, step: str = "", share_done: float = 0.0) -> None:
        """Show progress, with the best plan so far. With no `step`, the last one is shown again."""
        if step:
            self._step, self._share_done = step, share_done
        step, best = self._last_step or self._step, self.best()
        share = max(self._share_done, min(self.stop.share_used(), 1))
        self._progress(f"{step} (best so far: {best})" if best else step, share)

    def checkpoint(self, step: str = "", share_done: float = 0.0) -> None:
        """End the search here if `stop` says so and there is a plan to return. Otherwise `report`."""
        if self.best() and self.is_past(self._stop_share):
            raise StoppedError
        self.report(step, share_done)

    def is_past(self, share: float) -> bool:
        """Whether that share of what `stop` allows is used. The caller then cuts its work short."""
        is_past = self.stop.share_used() > share
        self.was_hurried |= is_past
        return is_past

    def begin_last_step(self, step: str) -> None:
        """From now on the search may use all the time that is left, and only this step's name is shown."""
        self._stop_share, self._last_step = 1.0, step
        self.checkpoint()
