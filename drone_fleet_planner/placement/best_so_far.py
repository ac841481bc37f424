"""Saying what a search has found so far, and ending it at a deadline."""

import math
import time
from collections.abc import Callable

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.progress import Progress

INTERRUPTED = Finding(
    Kind.INTERRUPTED,
    "The search was interrupted, so this is the best complete plan so far. A smaller fleet may exist.",
)
OUT_OF_TIME = Finding(
    Kind.CUT_SHORT,
    "The search was cut short to keep to the time allowed, so this is the best complete plan so far.",
    "More time may give a better one, and the same seed may not give this one again.",
)
_SEARCH_SHARE = 0.85
"""The share of the time allowed that is for searching. The rest is for completing and checking the plan."""


class OutOfTimeError(Exception):
    """Raised from a progress call, as Ctrl-C would be, once time is up and there is a plan to return."""


class BestSoFar:
    """A progress callback that adds the best complete plan to each step's name, and keeps the deadline."""

    def __init__(self, progress: Progress, time_s: float = math.inf) -> None:
        self._progress, self._time_s, self._start_s = progress, time_s, time.monotonic()
        self.describe: Callable[[], str | None] = lambda: None
        """The best complete plan in a few words, or None if there is none."""
        self.stop_share = _SEARCH_SHARE
        """The share of the time at which the present work is ended."""
        self.was_hurried = False
        """Whether the deadline has changed what the search did."""

    @property
    def has_deadline(self) -> bool:
        return self._time_s < math.inf

    @property
    def share_used(self) -> float:
        """Of the time allowed. With no deadline it stays 0, so that the clock decides nothing."""
        return (time.monotonic() - self._start_s) / self._time_s

    def is_past(self, share: float) -> bool:
        """Whether that share of the time is used. The caller then cuts its work short."""
        is_past = self.share_used > share
        self.was_hurried |= is_past
        return is_past

    def __call__(self, step: str, share_done: float) -> None:
        best = self.describe()
        if best and self.is_past(self.stop_share):
            raise OutOfTimeError
        self._progress(
            f"{step} (best so far: {best})" if best else step, max(share_done, min(self.share_used, 1))
        )


def described(drones: int, revisit_s: float = 0.0, share: float = 1.0) -> str:
    parts = [f"{drones} drone{'s' * (drones != 1)}"]
    if revisit_s:
        parts.append(f"every {revisit_s:.0f} s")
    if share < 1:
        parts.append(f"{math.floor(1000 * share) / 10} % seen")
    return ", ".join(parts)
