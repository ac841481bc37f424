"""How a fleet on ROS 2 grows from 10 drones to 100: python -m benchmarks.ros_scale [SIZE ...] [--speed X]

Each fleet stands on a jittered grid, with the paper's radio at 498 kbit/s, and is flown by `drone-fleet run`
and by `simulate`. Linux only: CPU and memory are read from /proc.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np

from drone_fleet_planner.fleet.onboard.drone import Effect
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.plan_file import load_plan
from drone_fleet_planner.simulation.event_loop import Simulation

SPACING_M = 300
SETTINGS = ("--set", "radio.rate_bps=498e3", "--set", "protocol.heartbeat_s=2", "--switching", "off")


class CountingSimulation(Simulation):
    """Counting on DDS would add a reader, and so work, to what is being measured."""

    def __init__(self, context: MissionContext) -> None:
        self.sent: Counter[str] = Counter()
        super().__init__(context)

    def post(self, sender: int, effects: list[Effect]) -> None:
        self.sent.update(type(effect).__name__ for effect in effects)
        super().post(sender, effects)


def write_stations(count: int, file: Path) -> None:
    side, jitter = math.ceil(math.sqrt(count)), np.random.default_rng(count).uniform(-80, 80, (count, 3))
    points = jitter + [
        (SPACING_M * (index % side), SPACING_M * (index // side), 900) for index in range(count)
    ]
    np.savetxt(file, points, delimiter=",", header="x,y,z", comments="")


class Usage:
    """Of a process and its children. Pages that they share are counted once."""

    def __init__(self, parent: int) -> None:
        self.most_megabytes = 0.0
        self._parent = parent
        self._ticks: dict[str, int] = {}

    def sample(self) -> float:
        """The CPU seconds so far. A process that has ended counts as it was last seen."""
        kilobytes, pids = 0, [str(self._parent)]
        with suppress(OSError, IndexError):
            pids += Path(f"/proc/{self._parent}/task/{self._parent}/children").read_text().split()
        for pid in pids:
            with suppress(OSError, IndexError):
                fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
                self._ticks[pid] = int(fields[11]) + int(fields[12])
                kilobytes += int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0])
        self.most_megabytes = max(self.most_megabytes, kilobytes / 1024)
        return sum(list(self._ticks.values())) / os.sysconf("SC_CLK_TCK")


def fly(folder: Path, words: list[str]) -> tuple[float, float, float, float]:
    """Seconds until the start, seconds of flight, the flight's CPU seconds, and the most megabytes."""
    command = [sys.executable, "-m", "drone_fleet_planner", "run", "--out", str(folder), *words]
    marks = [(time.monotonic(), 0.0)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
        usage = Usage(run.pid)

        def read() -> None:
            for line in run.stdout or ():
                print(line, end="", file=sys.stderr)
                if line.startswith(("The mission starts", "Lifetime")):
                    marks.append((time.monotonic(), usage.sample()))

        reader = threading.Thread(target=read)
        reader.start()
        while len(marks) < 3 and run.poll() is None:
            usage.sample()
            time.sleep(0.5)
        reader.join()
    if run.returncode:
        sys.exit("The run failed.")
    (begun_s, _), (start_s, start_cpu_s), (end_s, end_cpu_s) = marks
    return start_s - begun_s, end_s - start_s, end_cpu_s - start_cpu_s, usage.most_megabytes


def measure(count: int, speed: float, routing: str) -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_stations(count, folder / "stations.csv")
        words = ["--stations", str(folder / "stations.csv"), *SETTINGS, "--routing", routing]
        start_s, flight_s, cpu_s, megabytes = fly(
            folder, [*words, "--speed", str(speed), "--start-wait", "600"]
        )
        flown_s = load_mission(folder).lifetime_s
        simulation = CountingSimulation(MissionContext(load_plan(folder)))
    simulated_s = simulation.run().lifetime_s
    heartbeats, traffic = (simulation.sent[kind] / simulated_s for kind in ("Heartbeat", "Traffic"))
    return (
        f"| {count} | {flown_s:.1f} | {simulated_s:.1f} | {flown_s / simulated_s - 1:+.2%} "
        f"| {heartbeats:.0f} | {traffic:.0f} | {cpu_s / flown_s:.3f} | {flown_s / flight_s:.1f} "
        f"| {start_s:.0f} | {megabytes:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[10, 25, 50, 100])
    parser.add_argument("--speed", type=float, default=1000.0, help="the default is as fast as it will go")
    parser.add_argument("--routing", default="balanced")
    arguments = parser.parse_args()
    print(
        "| Drones | Lifetime on ROS 2, s | In `simulate`, s | Difference | Heartbeats a second "
        "| Traffic messages a second | Cores at real time | Times real time | Start-up, s | Memory, MB |"
    )
    print("|---" * 10 + "|")
    for count in arguments.sizes:
        print(measure(count, arguments.speed, arguments.routing), flush=True)


if __name__ == "__main__":
    main()
