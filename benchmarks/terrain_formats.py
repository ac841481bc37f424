"""Plans on real elevation files, and on one piece of ground saved five ways.

Run `python -m benchmarks.terrain_formats`, with the terrains in the folder named by DRONE_FLEET_DATA.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import FIXED_CAMERA
from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.planning.planner import plan_fleet
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.description import describe_terrain
from drone_fleet_planner.terrain.loading import opened_site

ROOT = Path(__file__).resolve().parents[1]
ANSWERS = {
    "sthelens_stateplane_ftUS.tif": {"terrain.z_unit": "ft"},
    "apollo15_heightmap.png": {"terrain.size_m": (514, 514, 49)},
}
WINDOW_M = 2000
POINTS = 50_000
QUICK = {"placement.effort": 0.1, **FIXED_CAMERA}


def real_file_row(path: Path) -> str:
    settings = {"terrain.source": path, **ANSWERS.get(path.name, {})}
    started_s = time.process_time()
    scenario = load_scenario(overrides=settings)
    with opened_site(scenario) as (source, _):
        facts = dict(describe_terrain(source, scenario))
    row = f"| `{path.name}` | {facts['Size']} | {facts['Heights']} | {time.process_time() - started_s:.1f} |"
    window = {"area.centre": facts["Centre"], "area.size_m": WINDOW_M}
    try:
        plan = plan_fleet(load_scenario(overrides={**settings, **window, **QUICK}))
    except FleetError as error:
        return f"{row} {error} | | |"
    causes = ", ".join(sorted({part.cause for part in plan.unseen}))
    return f"{row} {len(plan.camera_poses)} | {plan.coverage_share:.2%} | {causes} |"


def print_conversions(original: Path) -> None:
    sys.path.insert(0, str(ROOT / "test"))
    from support.conversions import plan_and_judge, saved_five_ways

    print(f"| `{original.name}` saved as | Stations | Original seen |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for form, path in saved_five_ways(original, Path(folder)).items():
            plan, share = plan_and_judge(path, original, QUICK, POINTS)
            print(f"| {form} | {len(plan.camera_poses)} | {share:.3%} |", flush=True)


def main() -> None:
    terrain = Path(os.environ.get("DRONE_FLEET_DATA", ROOT.parent / "shared")) / "terrain"
    if not terrain.is_dir():
        sys.exit("Set DRONE_FLEET_DATA to a folder with terrain/formats and terrain/bench.")
    print(
        "| File | Size | Heights | Survey, CPU s | Stations | Seen | Unseen |\n|---|---|---|---|---|---|---|"
    )
    for path in sorted((terrain / "formats").iterdir()):
        print(real_file_row(path), flush=True)
    print()
    print_conversions(terrain / "bench" / "tujunga_3km.tif")


if __name__ == "__main__":
    main()
