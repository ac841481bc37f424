"""A plan's stations as CSV, which `--stations` reads back."""

import csv
import io
from pathlib import Path

from drone_fleet_planner.export.places import StationRow, station_rows
from drone_fleet_planner.files import write_text
from drone_fleet_planner.records.plan import Plan


def write_csv(plan: Plan, folder: str | Path) -> Path:
    """Every cell is a number, empty or a role, so no spreadsheet can take one for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows([StationRow._fields, *station_rows(plan)])
    path = Path(folder) / "stations.csv"
    write_text(path, text.getvalue())
    return path
