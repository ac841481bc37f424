"""Compiling kernels before they are needed, by giving them small problems.

One process compiles one kernel at a time. These steps share few kernels, so each can have its own process.
"""

import gc
import os
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.coverage.visibility import Viewer
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.network.objectives import LayoutCosts
from drone_fleet_planner.placement.place import place_stations
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.simulation.run import rehearse
from drone_fleet_planner.terrain.ground import Ground

_EFFORT = 0.01
_LOWEST_PRIORITY = 19


def _hill(width_m: float) -> Ground:
    across = np.sin(np.linspace(0, np.pi, 13))
    return Ground.from_heights(20 * np.outer(across, across), width_m / 12)


def _settings(profile: str, overrides: dict[str, object]) -> Scenario:
    return load_scenario(profile=profile, overrides={"placement.effort": _EFFORT, **overrides})


def search() -> None:
    """The search for straight-down stations, the proof and the bound. One station would skip much."""
    ground, scenario = _hill(2000), _settings("paper", {})
    Viewer(ground, scenario).sees(Pose(0.0, 0.0, 100.0), 0.0, 0.0)  # first, so that `flight` finds it on disk
    place_stations(ground, scenario)


def views() -> None:
    """The search for tilted views and tours."""
    tours = {"camera.max_pitch_deg": 30, "coverage.revisit_s": "least", "placement.drones": 1}
    place_stations(_hill(200), _settings("field", tours))


def flight() -> None:
    """Paths, radio routes and swaps."""
    swaps = {"radio.traffic": "ground", "radio.rate_bps": 6e5, "mission.routing": "min-energy"}
    ground, scenario = _hill(1800), _settings("paper", {"launch.from_ground": True, **swaps})
    stations = tuple(Station(index, Pose(300.0 + 500 * index, 300.0, 200.0)) for index in range(3))
    first, middle, last = (station.pose.point for station in stations)
    Airspace(ground, scenario.flight).route(first, last, reserved=[(middle,)])
    plan = ready_to_fly(Plan(scenario, stations, ground, coverage_share=0.0))
    LayoutCosts(scenario, ground, plan.launch_point).lifetime_cost(plan.positions)
    rehearse(plan)


STEPS = {step.__name__: step for step in (search, views, flight)}


def _yield_to_others() -> None:
    """The build of the ROS interfaces has long stretches on one core, so all ends sooner if it goes first."""
    os.nice(_LOWEST_PRIORITY)
    if os.getsid(0) == os.getpid():  # Linux may share the cores among sessions first
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_LOWEST_PRIORITY))


def main() -> None:
    _yield_to_others()
    gc.disable()  # It takes a twelfth of the time, in a process that is about to end.
    STEPS[sys.argv[1]]()
