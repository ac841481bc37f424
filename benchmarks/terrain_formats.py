"""Plans on real elevation files.

Run `python -m benchmarks.terrain_formats`, with the terrains in the folder named by DRONE_FLEET_DATA.
"""

import time
from pathlib import Path

from benchmarks.common import DATA, FIXED_CAMERA, require_terrains
from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.planning.planner import plan_fleet
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.description import describe_terrain
from drone_fleet_planner.terrain.loading import opened_site

ANSWERS = {
    "sthelens_stateplane_ftUS.tif": {"terrain.z_unit": "ft"},
    "apollo15_heightmap.png": {"terrain.size_m": (514, 514, 49)},
}
WINDOW_M = 2000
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


def main() -> None:
    require_terrains()
    print(
        "| File | Size | Heights | Survey, CPU s | Stations | Seen | Unseen |\n|---|---|---|---|---|---|---|"
    )
    for path in sorted((DATA / "terrain" / "formats").iterdir()):
        print(real_file_row(path), flush=True)


if __name__ == "__main__":
    main()
