"""How long reports take to write, and how large they are: python -m benchmarks.report FOLDER..."""

import argparse
import tempfile
import time
from pathlib import Path

from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.plan_file import load_plan
from drone_fleet_planner.report import write_report

REPEATS = 3


def measure(folder: Path) -> str:
    plan = load_plan(folder)
    mission = load_mission(folder) if (folder / "mission.json").is_file() else None
    times_s = []
    with tempfile.TemporaryDirectory() as scratch:
        for _ in range(REPEATS):
            start_s = time.process_time()
            size = write_report(plan, mission, scratch).stat().st_size
            times_s.append(time.process_time() - start_s)
    watch = f"{mission.lifetime_s / 60:.0f} min" if mission else "not flown"
    return f"| {plan.title} | {len(plan.stations)} | {watch} | {min(times_s):.2f} | {size / 1000:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="written by `drone-fleet plan` or `simulate`")
    folders = parser.parse_args().folders
    print("| Terrain | Stations | Watch | CPU time, s | Size, kB |\n|---|---|---|---|---|")
    for folder in folders:
        print(measure(folder))


if __name__ == "__main__":
    main()
