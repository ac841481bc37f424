"""How long the first `scripts/demo` takes from the end of pip to take-off: python -m benchmarks.first_run

It flies the demo from a new copy of the sources, with no ROS interfaces and no compiled kernels, on two
cores. It uses this Python's libraries, so pip has nothing to do. Linux only.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

CHECKOUT = Path(__file__).parents[1]
_OTHER_CACHING = ("NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE", "PYTHONPYCACHEPREFIX")
_TAKE_OFF = "takes off with"


class Start(NamedTuple):
    """What it took to get the first drone off the ground."""

    wall_s: float
    cpu_s: float


def family(pid: int) -> list[int]:
    """A process and all that descend from it."""
    with suppress(OSError):
        lists = [file.read_text() for file in Path(f"/proc/{pid}/task").glob("*/children")]
        return [pid, *(member for child in " ".join(lists).split() for member in family(int(child)))]
    return []


def cpu_s(pid: int) -> float:
    """Of a process and of the children that it has waited for."""
    with suppress(OSError):
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")
    return 0.0


def first_take_off(checkout: Path) -> Start:
    with tempfile.TemporaryDirectory(prefix="first-run-") as name:
        copy = Path(name) / "copy"
        others = shutil.ignore_patterns("__pycache__", ".*", "build", "install", "log", "out", "docs", "test")
        shutil.copytree(checkout, copy, ignore=others)
        environment = {key: value for key, value in os.environ.items() if key not in _OTHER_CACHING} | {
            "PYTHONPATH": str(copy),
            "DRONE_FLEET_CACHE": str(Path(name) / "cache"),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        }
        cores = sorted(os.sched_getaffinity(0))[:2]
        started_s = time.monotonic()
        with subprocess.Popen(
            [sys.executable, "-m", "drone_fleet_planner", "run"],
            cwd=copy,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
        ) as run:
            said = []
            try:
                for line in run.stdout or ():
                    said.append(line)
                    if _TAKE_OFF in line:
                        return Start(time.monotonic() - started_s, sum(map(cpu_s, family(run.pid))))
            finally:
                # Stopped gently, the run would go on to write its report.
                for pid in family(run.pid):
                    with suppress(ProcessLookupError):
                        os.kill(pid, signal.SIGKILL)
    raise SystemExit(f"The demo of {checkout} ended before any drone took off:\n{''.join(said)}")


if __name__ == "__main__":
    print("{:.0f} s on the clock, and {:.0f} s of CPU time".format(*first_take_off(CHECKOUT)))
