"""Runs the manual's commands, and draws docs/images from their results."""

import argparse
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from docs.pictures import concepts, reports
from drone_fleet_planner import load_plan

ROOT = Path(__file__).parents[2]
IMAGES, RESULTS = ROOT / "docs/images", ROOT / "out/pictures"
AREA = "--terrain jacksboro --area examples/area.kml --aircraft mavic-3t"
SQUARE = "--terrain jacksboro --set area.centre=36.6,-84.25 --set area.size_m=2000 --aircraft mavic-3t"
# Each writes the folder of its name. {name} stands for an earlier one.
COMMANDS = {
    "team": f"plan {AREA} --drones 3",
    "missions": "export {team} --format dji",
    "demo": "simulate drone_fleet_planner/scenario/demo.yaml",
    "sweep": f"plan {SQUARE}",
    "tours": f"plan {SQUARE} --drones 2",
    "tours_flown": "simulate {tours} --spares 2 --set relief.batteries=30 --hours 3",
    "tradeoff": f"tradeoff {AREA} --hours 3",
}


def run_commands(reuse: bool) -> None:
    folders = {name: RESULTS / name for name in COMMANDS}
    for name, command in COMMANDS.items():
        if not (reuse and folders[name].exists()):
            words = [word.format(**folders) for word in command.split()] + ["--out", str(folders[name])]
            print(f"$ drone-fleet {shlex.join(words)}", flush=True)
            subprocess.run([sys.executable, "-m", "drone_fleet_planner", *words], cwd=ROOT, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reuse", action="store_true", help=f"keep the results that are in {RESULTS}")
    reuse = parser.parse_args().reuse
    if reason := reports.missing_software():
        sys.exit(f"{reason}, and the pictures of the reports need it. Install it, and run this again.")
    run_commands(reuse)
    shutil.copyfile(RESULTS / "tradeoff/tradeoff.png", IMAGES / "tradeoff.png")
    tours, sweep = load_plan(RESULTS / "team"), load_plan(RESULTS / "sweep")
    figures = {
        "views": concepts.views(sweep),
        "tours": concepts.tours(tours),
        "lane": concepts.lane(tours),
        "relay": concepts.relay(),
        "relief": concepts.relief(sweep),
    }
    for name, figure in figures.items():
        figure.savefig(IMAGES / f"concept_{name}.png", dpi=100)
    shots = {
        "team": reports.Shot(RESULTS / "team"),
        "demo": reports.Shot(RESULTS / "demo"),
        "tours": reports.Shot(RESULTS / "tours_flown", time_s=1420),
    }
    reports.photograph(shots, RESULTS / "missions/pilots.html", IMAGES)


if __name__ == "__main__":
    main()
