"""A plan's stations as CSV, which `--stations` reads back."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from drone_fleet_planner.export.missions.failsafes import plan_failsafes
from drone_fleet_planner.export.output.folder import Destination, exporting
from drone_fleet_planner.export.places import StationRow, rounded_view, station_rows, tour_stops
from drone_fleet_planner.records.plan import Plan


def write_csv(plan: Plan, folder: Destination) -> Path:
    """Every cell is a number, empty or our own words, so no spreadsheet can take one for a formula."""
    rows, text = list(_rows(plan)), io.StringIO()
    if plan.credit and rows:
        rows[0]["terrain_credit"] = f"Terrain {plan.credit}"
    table = csv.DictWriter(text, rows[0] if rows else StationRow._fields)
    table.writeheader()
    table.writerows(rows)
    with exporting(plan, folder) as export:
        return export.add("stations.csv", text.getvalue())


def _rows(plan: Plan) -> Iterator[dict[str, object]]:
    """One for each view, or for each station that has none. A plan has only the columns that it fills."""
    has_views = any(station.views for station in plan.stations)
    failsafes = plan_failsafes(plan)
    for station, row, stop in zip(plan.stations, station_rows(plan), tour_stops(plan), strict=True):
        flight = (stop._asdict() if plan.tours else {}) | (failsafes[stop.drone].facts if failsafes else {})
        if station.is_relay or not station.views:
            yield row._asdict() | dict.fromkeys(("view", "pitch_deg") if has_views else ()) | flight
            continue
        for order, view in enumerate(map(rounded_view, station.views)):
            yield row._asdict() | {"view": order, **view._asdict()} | flight
