"""Seeded missions through bad links, partitions and crashes: python test/fault_soak.py [SEEDS] [SET]"""

import argparse
import gc
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from support.fault_trials import run_fault_trial
from support.invariants import InvariantError

SHARED_COLUMNS = {
    "coordinator": "Elections",
    "lost": "Drones lost",
    "rejoined": "Rejoined",
    "relief": "Reliefs",
    "pairs": "Fleets of two",
    "wind": "In wind",
    "weak": "With weak batteries",
    "disk full": "With a full disk",
    "brought home": "Drones on their pads at the end",
}
COLUMNS = {
    "general": {"swaps completed": "Swaps completed", "swaps undone": "Undone", **SHARED_COLUMNS},
    "tours": {"legs": "Visits", "revisit": "Tours shared or restored", **SHARED_COLUMNS},
}


def judged(touring: bool, seed: int) -> Counter[str]:
    started_s = time.process_time()
    try:
        counts: Counter[str] = run_fault_trial(seed, touring=touring)
    except InvariantError as error:
        print(f"seed {seed}: {error}", flush=True)
        counts = Counter(violations=1)
    counts["cpu_ms"] = round(1000 * (time.process_time() - started_s))
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=10_000)
    parser.add_argument("set", nargs="?", choices=list(COLUMNS), default="general")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    gc.freeze()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        total = sum(pool.map(partial(judged, arguments.set == "tours"), seeds, chunksize=50), Counter())
    columns = {"violations": "Violations", **COLUMNS[arguments.set]}
    print(f"| Missions | {' | '.join(columns.values())} |")
    print("|---" * (len(columns) + 1) + "|")
    print(f"| {len(seeds):,} | " + " | ".join(f"{total[column]:,}" for column in columns) + " |")
    print(f"\n{total['cpu_ms'] / 1000:.0f} s of CPU time")
    return int(total["violations"] > 0)


if __name__ == "__main__":
    sys.exit(main())
