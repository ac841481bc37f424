"""How long sweeps take to plan, beside their targets: python -m benchmarks.sweep_speed

The terrains are in the folder named by DRONE_FLEET_DATA. `python -m benchmarks.placement` prints the same
table with the first release's times, which are the targets for the 3 km terrains.
"""

from statistics import median

from benchmarks.common import BENCH, print_header, print_row, require_terrains, spread
from benchmarks.timed_plan import plan_here, timed_plan

TERRAINS = ("mountain", "valley", "complex", "tujunga_3km", "sthelens_3km")
SMALL, LARGE = "tujunga_3km", "tujunga_10km"
SEEDS, LARGE_SEEDS = range(5), range(3)
"""The time for one terrain can differ twofold between seeds, so the medians are compared."""
PARTIAL_GOAL = 0.99
MOST_TIMES_SMALL = 12
MOST_MB = 2000


def sweeps(source, overrides):
    return "field", {"terrain.source": str(source), "coverage.revisit_s": 60, **overrides}


def timed_sweeps(source, overrides):
    return timed_plan(*sweeps(source, overrides))


def load_kernels():
    plan_here(*sweeps(BENCH / f"{SMALL}.tif", {"placement.effort": 0.01}))


def _seeded_runs(name, goal):
    return [
        timed_sweeps(BENCH / f"{name}.tif", {"coverage.goal": goal, "placement.seed": seed})
        for seed in (LARGE_SEEDS if name == LARGE else SEEDS)
    ]


def _median_s(runs):
    return median(run.seconds for run in runs)


def _print_runs(label, goal, runs, against="–", most_s=None, most_mb=None):
    peak_mb, proved = max(run.peak_mb for run in runs), min(run.proved for run in runs)
    limits = [(most_s, "s", _median_s(runs)), (most_mb, "MB", peak_mb)]
    limits = [limit for limit in limits if limit[0] is not None]
    target = " and ".join(f"{most:,.0f} {unit}" for most, unit, _ in limits) or "–"
    is_met = all(found <= most for most, _, found in limits)
    drones, seconds = spread([run.drones for run in runs]), spread([run.seconds for run in runs], " s")
    cells = drones, f"{100 * proved:.5g} %", seconds, f"{peak_mb:,.0f} MB"
    print_row(
        label, f"{100 * goal:g} %", *cells, against, target, ("yes" if is_met else "NO") if limits else "–"
    )


def print_sweep_speed(first_release_s):
    """`first_release_s` has the seconds of each terrain's default plan in the first release, where known."""
    load_kernels()
    print_header("Terrain", "Goal", "Drones", "Proved", "Time", "Memory", "Compared", "At most", "Met")
    small_s = {}
    for name, goal in [*((name, 1) for name in TERRAINS), (SMALL, PARTIAL_GOAL)]:
        runs, first_s = _seeded_runs(name, goal), first_release_s.get(name)
        against = f"{_median_s(runs) / first_s:.2f} of the first release's plan" if first_s else "–"
        _print_runs(name, goal, runs, against, first_s)
        if name == SMALL:
            small_s[goal] = _median_s(runs)
    for goal, seconds in small_s.items():
        runs = _seeded_runs(LARGE, goal)
        against = f"{_median_s(runs) / seconds:.1f} times {SMALL}"
        _print_runs(LARGE, goal, runs, against, MOST_TIMES_SMALL * seconds, MOST_MB)


if __name__ == "__main__":
    require_terrains()
    print_sweep_speed({})
