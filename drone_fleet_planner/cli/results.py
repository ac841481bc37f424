"""The folder that a command writes its plan, record and report to."""

import argparse
import tempfile
from pathlib import Path

from drone_fleet_planner.cli.summary import print_row
from drone_fleet_planner.errors import InputError
from drone_fleet_planner.export.report import write_report
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.mission_file import save_mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.plan_file import save_plan


def add_out_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("out"), metavar="DIR", help="where to write (default: out)"
    )


def check_writable(folder: Path) -> None:
    """Before the long work, not after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Give --out a writable folder."
        ) from error


def write_results(plan: Plan, mission: Mission | None, folder: Path) -> None:
    files = [save_plan(plan, folder)]
    if mission is not None:
        files.append(save_mission(mission, folder))
    files.append(write_report(plan, mission, folder))
    print_row("Wrote", ", ".join(map(str, files)))
