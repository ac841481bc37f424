"""`drone-fleet export`: a plan in the formats that other programs read."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from drone_fleet_planner.app.flags import add_setting_arguments, request_from
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.sources import checked, stored_plan
from drone_fleet_planner.app.terminal import print_findings, showing_logged_findings
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind, counted
from drone_fleet_planner.export.dji import missions as dji
from drone_fleet_planner.export.gazebo import write_world
from drone_fleet_planner.export.geojson import write_geojson
from drone_fleet_planner.export.geotiff import write_geotiff
from drone_fleet_planner.export.kml import write_kml
from drone_fleet_planner.export.missions.clearance import check_clearance
from drone_fleet_planner.export.missions.failsafes import plan_failsafes, setup_notes, shared_parameters
from drone_fleet_planner.export.missions.sorties import Sortie
from drone_fleet_planner.export.output.folder import Export, exporting
from drone_fleet_planner.export.qgc import missions as qgc
from drone_fleet_planner.export.spreadsheet import write_csv
from drone_fleet_planner.flight.returns import return_findings
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report.pilots.briefing import Briefing, dji_briefing, px4_briefing
from drone_fleet_planner.report.pilots.sheets import write_pilot_sheets
from drone_fleet_planner.vehicles.px4.parameters import RETURN_HEIGHT

MOST_FLIGHTS = 100


def _export_qgc(plan: Plan, export: Export, flights: int) -> Iterator[str]:
    missions = qgc.plan_missions(plan, flights)
    files = qgc.add_files(missions, export)
    for drone, failsafe in enumerate(missions.failsafes):
        yield from _file_lines(files, drone)
        hazards = f" Its Return {failsafe.hazards}." if failsafe.hazards else ""
        lands = " Its failsafes must land where it is." if failsafe.action == "land" else ""
        yield f"  On drone {drone}, set {RETURN_HEIGHT}={failsafe.own_return.height_m:g}.{hazards}{lands}"
    for drones, values in shared_parameters(missions.failsafes):
        yield f"On {drones}, also set {values}"
    yield f"The files do not set these parameters. {setup_notes(missions.failsafes)}"
    yield "Each drone must start on its own pad, the planned home position in its file."
    yield _export_sheets(px4_briefing(missions), export)


def _export_dji(plan: Plan, export: Export, flights: int) -> Iterator[str]:
    missions = dji.plan_missions(plan, flights)
    files, briefing = dji.add_files(missions, export), dji_briefing(missions)
    for pilot in briefing.pilots:
        yield from _file_lines(files, pilot.drone)
        yield f"  Set {'; '.join(f'{name}: {value}' for name, value in pilot.settings.items())}."
        yield f"  {' '.join(pilot.failures)}"
    yield "Each drone must take off from its own pad, since every height in its file counts from there."
    yield dji.UNTRIED
    yield _export_sheets(briefing, export)


def _export_sheets(briefing: Briefing, export: Export) -> str:
    return f"{write_pilot_sheets(briefing, export)}: a sheet to print for each pilot."


def _file_lines(files: Mapping[Path, Sortie], drone: int) -> Iterator[str]:
    own = {path: sortie for path, sortie in files.items() if sortie.drone == drone}
    for path, sortie in own.items():
        yield f"{path}: {_work(sortie)}; {sortie.flight.time_s / 60:.0f} min in the air."
    if sortie.tour.legs:
        yield (
            f"  Drone {drone}'s next battery should begin at station {sortie.next_station}, which will "
            f"have waited longest. --flights {sortie.battery + 2} writes that mission too."
        )


def _work(sortie: Sortie) -> str:
    first, last = sortie.stations[0], sortie.stations[-1]
    if not sortie.tour.legs:
        return f"station {first} for {sortie.watch_s / 60:.0f} min"
    count = len(sortie.tour.stations)
    laps, rest = divmod(sortie.visits, count)
    parts = [f"{counted(laps, 'lap')} of {sortie.lap_s:.0f} s"] if laps else []
    parts += [f"{rest} of its {count} stations"] if rest else []
    return f"{' and '.join(parts)}, from station {first} to station {last}"


def _export_gazebo(plan: Plan, export: Export, flights: int) -> Iterator[str]:
    world = write_world(plan, export)
    yield str(world.file)
    yield f"The mesh is within {world.mesh_error_m:.2f} m of every terrain sample away from the pads."
    yield f"PX4_GZ_WORLD={world.name}"
    for drone, pose in enumerate(world.spawn_poses):
        yield f"drone {drone}: PX4_GZ_MODEL_POSE={','.join(f'{metres:.2f}' for metres in pose)}"


class Format(NamedTuple):
    write: Callable[[Plan, Export, int], Iterable[str]]
    """Adds its files to an export, given `--flights`, and yields the lines to print."""
    is_flown: bool = False
    """If so, it needs a plan that passes its checks, and it writes `pilots.html`."""


def _one_file(write: Callable[[Plan, Export], Path]) -> Format:
    return Format(lambda plan, export, _: [str(write(plan, export))])


FORMATS = {
    "geojson": _one_file(write_geojson),
    "kml": _one_file(write_kml),
    "csv": _one_file(write_csv),
    "qgc": Format(_export_qgc, is_flown=True),
    "dji": Format(_export_dji, is_flown=True),
    "gazebo": Format(_export_gazebo),
    "geotiff": _one_file(write_geotiff),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", help="a plan's folder, or its plan.json")
    parser.add_argument(
        "--format", required=True, action="append", choices=FORMATS, help="what to write; may be repeated"
    )
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder to write into")
    parser.add_argument(
        "--flights",
        type=int,
        default=1,
        metavar="N",
        help="write missions for at least N batteries of each touring drone, each carrying on from the last",
    )
    add_setting_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    if not 1 <= arguments.flights <= MOST_FLIGHTS:
        raise InputError(f"--flights takes a number from 1 to {MOST_FLIGHTS}, not {arguments.flights}.")
    formats = {name: FORMATS[name] for name in arguments.format}
    flown = sorted(name for name, chosen in formats.items() if chosen.is_flown)
    if len(flown) > 1:
        raise InputError(
            f"{' and '.join(flown)} each write their own pilots.html.", "Export them into two folders."
        )
    with progress_bar() as progress:
        plan = stored_plan(request_from(arguments, arguments.plan))
        verdict = checked(plan, progress)
    if flown:
        check_clearance(plan, verdict)
    # The plan may be older than return heights, or its settings may have changed.
    returns = return_findings([failsafe.own_return for failsafe in plan_failsafes(plan)])
    print_findings((*plan.without(Kind.RETURN).findings, *returns), sys.stderr)
    with showing_logged_findings(), exporting(plan, arguments.out) as export:
        lines = [
            line for chosen in formats.values() for line in chosen.write(plan, export, arguments.flights)
        ]
    print(*lines, sep="\n")
    # Maps of a plan that fails are still written, since they show why.
    verdict.require_pass()
    return 0
