"""Three hours on tour: python -m benchmarks.watch [TERRAIN:DRONES | PLAN ...]

The terrains are in the folder named by DRONE_FLEET_DATA. A plan must claim all of its ground.
"""

import sys
from pathlib import Path

import numpy as np
import shapely

from benchmarks.common import print_header, print_row, require_terrains
from benchmarks.endurance import changed
from benchmarks.reference.tracks import longest_wait_anywhere_s
from benchmarks.tours import touring
from drone_fleet_planner import Mission, Plan, load_plan, plan_fleet, simulate, size_fleet
from drone_fleet_planner.simulation.sizing import PLENTY_OF_BATTERIES

DEFAULT_CASE = "tujunga_3km:3"
HOURS, TOLERANCE = 3, 0.1
POINTS, STEPS_ALONG_A_RAY = 20_000, 200


def plan_of(case: str) -> Plan:
    if Path(case).exists():
        return load_plan(case)
    require_terrains()
    name, drones = case.split(":")
    ground, scenario = touring(name, int(drones))
    return plan_fleet(scenario, ground=ground)


def wait_by_tracks_s(plan: Plan, mission: Mission) -> float:
    """From where the cameras were and pointed, by a rule of sight that shares no code with the product."""
    area = plan.ground.area
    x, y = np.random.default_rng(0).uniform(area.bounds[:2], area.bounds[2:], (POINTS, 2)).T
    inside = shapely.contains_xy(area, x, y)
    return longest_wait_anywhere_s(plan, mission, x[inside], y[inside], STEPS_ALONG_A_RAY)


def main() -> int:
    waits = "Planned", "Recorded", "From the tracks", "With no spares"
    print_header("Terrain", "Cameras", "Relays", "Spares", "Batteries", *waits)
    misses = 0
    for case in sys.argv[1:] or [DEFAULT_CASE]:
        plan = plan_of(case)
        sizing = size_fleet(plan, HOURS)
        wait_s = wait_by_tracks_s(sizing.plan, sizing.mission)
        alone = simulate(changed(sizing.plan, {"relief.spares": 0, "relief.batteries": PLENTY_OF_BATTERIES}))
        relays = sum(station.is_relay for station in plan.stations)
        print_row(
            plan.ground.name,
            len(plan.assignments) - relays,
            relays,
            sizing.plan.scenario.relief.spares,
            sizing.batteries,
            f"{plan.revisit_s:,.0f} s",
            f"{sizing.mission.longest_wait_s:,.0f} s",
            f"{wait_s:,.0f} s ({wait_s / plan.revisit_s - 1:+.1%})",
            f"{alone.longest_wait_s:,.0f} s",
        )
        misses += abs(wait_s / plan.revisit_s - 1) > TOLERANCE
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
