"""Running PX4 SITL without ROS, and giving commands to its shell."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from drone_fleet_planner.vehicles.px4.sitl import SitlProcess

PATIENCE_S = 1800


def wait_until(condition: Callable[[], object]) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline_s:
            raise TimeoutError("The autopilots got no further.")
        time.sleep(0.02)


@contextmanager
def running(processes: Sequence[SitlProcess]) -> Iterator[None]:
    """Each one's output goes to px4.log in its folder."""
    with ExitStack() as stack:
        for process in processes:
            started = subprocess.Popen(
                process.command,
                env=os.environ | process.environment,
                cwd=process.folder,
                stdout=stack.enter_context(open(process.folder / "px4.log", "w")),
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            stack.enter_context(started)
            stack.callback(os.killpg, started.pid, signal.SIGKILL)
        yield


def px4_shell(px4_folder: Path, instance: int, module: str, *words: str) -> str:
    program = px4_folder / f"build/px4_sitl_default/bin/px4-{module}"
    command = [str(program), "--instance", str(instance), *words]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=30).stdout
