"""When a search ends early: at a deadline, on Ctrl-C, or either (as OMPL's termination conditions)."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from drone_fleet_planner.base.findings import Finding, Kind


class Stop(ABC):
    """A reason to end a search. It says how near it is, so that the search can hurry before it must stop."""

    is_timed = False
    """Whether the search knows in advance that it will be stopped."""

    @abstractmethod
    def share_used(self) -> float:
        """The share of the time allowed that has gone. The search must end at 1."""

    @abstractmethod
    def finding(self) -> Finding:
        """The warning for a plan that this cut short."""

    def __or__(self, other: "Stop") -> "Stop":
        return _Either(self, other)


class Deadline(Stop):
    """So many seconds from now. With infinitely many, the clock decides nothing."""

    def __init__(self, time_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._time_s, self._clock, self._start_s = time_s, clock, clock()
        self.is_timed = time_s < math.inf

    def share_used(self) -> float:
        return (self._clock() - self._start_s) / self._time_s

    def finding(self) -> Finding:
        return Finding(
            Kind.CUT_SHORT,
            "The search was cut short to keep to the time allowed, so this is the best complete plan so far.",
            "More time may give a better one, and the same seed may not give this one again.",
        )


class CtrlC(Stop):
    """A context in which Ctrl-C ends the block and is noted, until the context is entered again.

    Polling would leave the user waiting through a long proof, so this takes Python's `KeyboardInterrupt`.
    """

    _is_pressed = False

    def __enter__(self) -> None:
        self._is_pressed = False

    def __exit__(self, _: object, error: BaseException | None, __: object) -> bool:
        self._is_pressed = isinstance(error, KeyboardInterrupt)
        return self._is_pressed

    def share_used(self) -> float:
        return math.inf if self._is_pressed else 0.0

    def finding(self) -> Finding:
        return Finding(
            Kind.INTERRUPTED,
            "The search was interrupted, so this is the best complete plan so far. "
            "A smaller fleet may exist.",
        )


class _Either(Stop):
    def __init__(self, *stops: Stop) -> None:
        self._stops, self.is_timed = stops, any(stop.is_timed for stop in stops)

    def share_used(self) -> float:
        return max(stop.share_used() for stop in self._stops)

    def finding(self) -> Finding:
        return max(self._stops, key=lambda stop: stop.share_used()).finding()


NEVER = Deadline(math.inf)
