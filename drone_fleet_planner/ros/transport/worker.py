"""The thread on which a coordinator's slow work runs, so that heartbeats go on meanwhile."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from drone_fleet_planner.fleet.protocol.messages import Job

LONGEST_HOLD_S = 120.0
"""A lockstep clock does not wait longer for one job."""


class Worker:
    """Runs slow jobs in order on one thread, and hands each result to the main thread."""

    def __init__(self, on_main_thread: Callable[[Callable[[], None]], None]) -> None:
        self.on_done: Callable[[], None] = lambda: None
        self._on_main_thread = on_main_thread
        self._thread = ThreadPoolExecutor(1, "jobs")
        self._open: deque[tuple[float, Future[Any], Callable[[Any], None]]] = deque()

    @property
    def busy(self) -> bool:
        return bool(self._open) and time.monotonic() < self._open[0][0] + LONGEST_HOLD_S

    def submit(self, job: Job, finish: Callable[[Any], None]) -> None:
        """`finish` is called on the main thread, with the result or the exception."""
        done = self._thread.submit(job.work)
        self._open.append((time.monotonic(), done, finish))
        done.add_done_callback(lambda _: self._on_main_thread(self._finish))

    def _finish(self) -> None:
        _, done, finish = self._open.popleft()
        finish(done.exception() or done.result())
        self.on_done()
