"""What signals ask of a process of the fleet, and output that outlives its terminal."""

import os
import signal
import sys
import time
from collections.abc import Callable
from typing import Any, TextIO

# Windows lacks both, and must get as far as being told that it has no ROS.
ORPHANED = getattr(signal, "SIGUSR1", signal.SIGTERM)
"""The kernel sends this when `drone-fleet run` has died."""
LEAVE_QUIETLY = getattr(signal, "SIGUSR2", signal.SIGTERM)
"""`drone-fleet run` passes on a second Ctrl-C as this, having given the warning itself."""
ECHO_S = 0.5
"""One Ctrl-C may come twice within this time: from the terminal, and from `ros2 launch`."""
LONGEST_LANDING_S = 3600.0
"""A process that is told to stop waits no longer than this for real vehicles to land."""
CRASHED = 70
"""The exit status of a process that met a bug while real vehicles may have been flying."""


class StopSignals:
    """Notes the signals that end a process. `on_signal` is called after each."""

    def __init__(self, on_signal: Callable[[], None]) -> None:
        self.stop = False
        """Stop once it is safe."""
        self.leave = False
        """Stop now, whatever is in the air. Only a person at the keyboard asks for this."""
        self.warned = False
        """Whoever said to leave has already said what follows."""
        self._on_signal, self._parent, self._orphaned = on_signal, os.getppid(), False
        self._first_ctrl_c_s: float | None = None
        numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, ORPHANED, LEAVE_QUIETLY]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As under nohup.
            numbers.append(signal.SIGHUP)
        for number in numbers:
            signal.signal(number, self._note)

    @property
    def orphaned(self) -> bool:
        """Nobody is left to stop this process at the end of the mission."""
        return self._orphaned or os.getppid() != self._parent

    def _note(self, number: int, frame: Any) -> None:
        if number == ORPHANED:
            self._orphaned = True
        else:
            self.stop = True
        if number == signal.SIGINT:
            self._first_ctrl_c_s = self._first_ctrl_c_s or time.monotonic()
            self.leave |= time.monotonic() > self._first_ctrl_c_s + ECHO_S
        self.leave |= number in (signal.SIGQUIT, LEAVE_QUIETLY)
        self.warned |= number == LEAVE_QUIETLY
        self._on_signal()


class _ForgivingStream:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except OSError:
            self._discard()
            return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError:
            self._discard()

    def _discard(self) -> None:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())


def forgive_closed_output() -> None:
    """From now on, what is printed to a closed terminal or pipe is dropped, and raises nothing."""
    sys.stdout, sys.stderr = _ForgivingStream(sys.stdout), _ForgivingStream(sys.stderr)
