"""Starting programs, and seeing that none outlives us without being told."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

GRACE_S = 30.0
"""Long enough for the monitor to write its report."""
_PR_SET_PDEATHSIG = 1


def module_command(module: str) -> list[str]:
    """Calls its `main` with our import path, so the working folder cannot lend another copy of it."""
    start = (
        f"import sys; sys.path[:] = {[os.path.abspath(folder) for folder in sys.path]!r}; "
        f"from {module} import main; main()"
    )
    return [sys.executable, "-c", start]


def process_command(role: str, ros_arguments: Sequence[str]) -> list[str]:
    return [*module_command("drone_fleet_planner.ros.__main__"), role, "--ros-args", *ros_arguments]


class Children:
    """The child processes that are running, by name."""

    def __init__(self) -> None:
        self.running: dict[str, subprocess.Popen[bytes]] = {}

    def start(
        self, name: str, command: Sequence[str], when_orphaned: int = signal.SIGTERM, **options: Any
    ) -> None:
        """Each has a session of its own, so that Ctrl-C reaches it once, through us."""
        if sys.platform == "linux":
            options["preexec_fn"] = partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, int(when_orphaned))
        self.running[name] = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, start_new_session=True, **options
        )

    def reap(self) -> dict[str, int]:
        """The exit status of each that has ended since the last call."""
        ended = {name: child.returncode for name, child in self.running.items() if child.poll() is not None}
        for name in ended:
            del self.running[name]
        return ended

    def stop(self, grace_s: float) -> None:
        """A second Ctrl-C cuts the grace short."""
        try:
            self.send(signal.SIGTERM)
            deadline_s = time.monotonic() + grace_s
            while time.monotonic() < deadline_s and any(c.poll() is None for c in self.running.values()):
                time.sleep(0.02)
        finally:
            self.send(signal.SIGKILL)
            for child in self.running.values():
                child.wait()

    def send(self, number: int) -> None:
        for child in self.running.values():
            if child.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(child.pid, number)


@contextmanager
def supervised(grace_s: float = GRACE_S) -> Iterator[Children]:
    children = Children()
    try:
        yield children
    finally:
        children.stop(grace_s)
