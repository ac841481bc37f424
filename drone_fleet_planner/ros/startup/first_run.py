"""The first run after installing: building the ROS interfaces while other processes compile kernels."""

import subprocess
import sys
import time
from collections.abc import Sequence

from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.ros.interfaces import load_interfaces
from drone_fleet_planner.ros.startup.supervisor import module_command, supervised


def build_and_compile(steps: Sequence[str], progress: Progress) -> None:
    """`steps` are those of `app.warm_up`. One may fail: a kernel is also compiled when first called."""
    with supervised(grace_s=0) as children:
        for step in steps:
            command = [*module_command("drone_fleet_planner.app.warm_up"), step]
            children.start(step, command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        load_interfaces(progress)
        while children.running:
            progress("Compiling the kernels (first run only)", 1 - len(children.running) / len(steps))
            time.sleep(0.1)
            children.reap()


if __name__ == "__main__":
    with progress_bar() as shown:
        build_and_compile(sys.argv[1:], shown)
