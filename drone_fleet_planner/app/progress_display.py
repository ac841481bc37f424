"""Progress on standard error: a bar on a terminal, a few plain lines anywhere else."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drone_fleet_planner.base.progress import Progress

FIRST_LINE_AFTER_S = 1.0
LINE_EVERY_S = 5.0


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Yield a progress callback. On a terminal the bar is gone once the block ends."""
    if not sys.stderr.isatty():
        yield PlainProgress()
        return

    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.SpinnerColumn("line"),  # The usual one is not ASCII.
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    # Redirecting would send a piped standard output to the terminal.
    with bars.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as display:
        # A task that reaches its total stops its clock, though further steps may follow.
        task = display.add_task("Starting", total=1.001)
        yield lambda step, share_done: display.update(task, description=step, completed=_clamped(share_done))


class PlainProgress:
    """A progress callback for logs and pipes: nothing for quick work, then a line every few seconds."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._next_line_s = clock() + FIRST_LINE_AFTER_S

    def __call__(self, step: str, share_done: float) -> None:
        if self._clock() >= self._next_line_s:
            self._next_line_s = self._clock() + LINE_EVERY_S
            print(f"{step}: {_clamped(share_done):.0%}", file=sys.stderr, flush=True)


def _clamped(share: float) -> float:
    return 0.0 if math.isnan(share) else min(max(share, 0.0), 1.0)
