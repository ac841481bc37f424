"""Real PX4 autopilots on their own simulator, SIH, and where that simulator really has them."""

import math
import os
import signal
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")

from support.px4_site import pads_of
from support.px4_truth import Truth

from drone_fleet_planner.vehicles.px4.sitl import sitl_processes

SITL_SPEED = 2.0
POSITION_ERROR_M = 3.0
FLIGHT_PATIENCE_S = 1800
"""Only a failing test waits this long for a flight in real time."""
LINK_PORT, TRUTH_LINK_PORT = 14580, 19450
"""Instance i listens on these plus i."""


def px4_folder_or_skip():
    if not os.environ.get("DRONE_FLEET_PX4"):
        pytest.skip("no real PX4: set DRONE_FLEET_PX4 to a PX4-Autopilot folder built with `make px4_sitl`")
    return Path(os.environ["DRONE_FLEET_PX4"])


class SitlFleet:
    """One autopilot on each pad, switched off. Times are by the simulators' own clocks.

    `reads_high_m` gives, by drone, how far its altitude reads above the truth.
    """

    position_error_m = POSITION_ERROR_M
    heading_error_deg = 10.0

    def __init__(self, stack, plan, folder, pads=None, speed=SITL_SPEED, reads_high_m=()):
        self._px4_folder = px4_folder_or_skip()
        self.plan, self.pads = plan, pads or pads_of(plan)
        self.drones = range(len(self.pads))
        self._errors_m = [dict(reads_high_m).get(drone, 0.0) for drone in self.drones]
        read = [(x, y, z + error_m) for (x, y, z), error_m in zip(self.pads, self._errors_m, strict=True)]
        self.programs = sitl_processes(plan, read, self._px4_folder, folder / "px4", speed=speed)
        self.truth = stack.enter_context(Truth(len(read), plan.ground.georeference))
        self._power = [stack.enter_context(ExitStack()) for _ in self.drones]

    def switch_on(self, drone):
        """Its output goes to px4.log in its folder."""
        program, power = self.programs[drone], self._power[drone]
        with (program.folder / "px4.log").open("w") as log:
            started = subprocess.Popen(
                program.command,
                env=os.environ | program.environment,
                cwd=program.folder,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        power.enter_context(started)
        power.callback(os.killpg, started.pid, signal.SIGKILL)

    def switch_off(self, drone):
        self._power[drone].close()

    def shell(self, drone, module, *words):
        """The output of a command to PX4's own shell."""
        program = self._px4_folder / f"build/px4_sitl_default/bin/px4-{module}"
        command = list(map(str, (program, "--instance", drone, *words)))
        return subprocess.run(command, check=True, capture_output=True, text=True, timeout=30).stdout

    def clock_s(self, drone=0):
        return self.truth.tracks[drone][-1].clock_s

    def after(self, seconds, drone=0):
        """A condition that holds once that time has passed."""
        until_s = self.clock_s(drone) + seconds
        return lambda: self.clock_s(drone) >= until_s

    def pose(self, drone):
        return self.position(drone), self.truth.tracks[drone][-1].heading_deg

    def position(self, drone):
        return np.subtract(self.truth.tracks[drone][-1].position, (0, 0, self._errors_m[drone]))

    def track(self, drone, since_s=0.0):
        """Rows of time, x, y and z."""
        rows = np.array([(sample.clock_s, *sample.position) for sample in self.truth.tracks[drone]])
        return rows[rows[:, 0] >= since_s] - (0, 0, 0, self._errors_m[drone])

    def off_pad_m(self, drone):
        return math.dist(self.position(drone)[:2], self.pads[drone][:2])

    def least_separation_m(self):
        return self.truth.least_separation_m

    def refuse_arming(self, drone):
        """An authoriser that never answers: the preflight checks still pass."""
        self.shell(drone, "param", "set", "COM_ARM_AUTH_REQ", 1)

    def lose_link(self, drone):
        self.shell(drone, "mavlink", "stop", "-u", LINK_PORT + drone)

    def start_failsafe(self, drone):
        self.shell(drone, "sensor_gps_sim", "stop")

    def take_over(self, drone):
        self.shell(drone, "commander", "mode", "auto:land")

    def lose_gimbal(self, drone):
        self.shell(drone, "gimbal", "stop")


@contextmanager
def sitl_fleet(plan, folder, **options):
    with ExitStack() as stack:
        fleet = SitlFleet(stack, plan, folder, **options)
        for drone in fleet.drones:
            fleet.switch_on(drone)
        yield fleet


def print_errors(figures):
    """A Markdown table of the samples under each name, which `pytest -s` shows."""
    print("\n| | RMS | 95 % | Worst |\n|---|---|---|---|")
    for name, values in figures.items():
        sizes = np.abs(values)
        cells = (np.sqrt(np.mean(sizes**2)), np.percentile(sizes, 95), sizes.max())
        print(f"| {name} | {' | '.join(f'{cell:.2f}' for cell in cells)} |")
