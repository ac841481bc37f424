"""How long sweeps take to plan: python -m benchmarks.sweep_speed

The terrains are in the folder named by DRONE_FLEET_DATA.
"""

from benchmarks.common import BENCH, print_header, print_row, require_terrains, spread
from benchmarks.timed_plan import plan_here, timed_plan

TERRAINS = ("mountain", "valley", "complex", "tujunga_3km", "sthelens_3km")
SMALL, LARGE = "tujunga_3km", "tujunga_10km"
SEEDS, LARGE_SEEDS = range(5), range(3)
"""The time for one terrain can differ twofold between seeds, so the medians are compared."""
PARTIAL_GOAL = 0.99


def sweeps(source, overrides):
    return "field", {"terrain.source": str(source), "coverage.revisit_s": 60, **overrides}


def timed_sweeps(source, overrides):
    return timed_plan(*sweeps(source, overrides))


def load_kernels():
    plan_here(*sweeps(BENCH / f"{SMALL}.tif", {"placement.effort": 0.01}))


def main():
    require_terrains()
    load_kernels()
    print_header("Terrain", "Goal", "Drones", "Proved", "Time", "Memory")
    for name, goal in [
        *((name, 1) for name in (*TERRAINS, LARGE)),
        (SMALL, PARTIAL_GOAL),
        (LARGE, PARTIAL_GOAL),
    ]:
        runs = [
            timed_sweeps(BENCH / f"{name}.tif", {"coverage.goal": goal, "placement.seed": seed})
            for seed in (LARGE_SEEDS if name == LARGE else SEEDS)
        ]
        print_row(
            name,
            f"{100 * goal:g} %",
            spread([run.drones for run in runs]),
            f"{100 * min(run.proved for run in runs):.5g} %",
            spread([run.seconds for run in runs], " s"),
            f"{max(run.peak_mb for run in runs):,.0f} MB",
        )


if __name__ == "__main__":
    main()
