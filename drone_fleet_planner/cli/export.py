"""`drone-fleet export`: a plan in the formats that other programs read."""

import argparse
import logging
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from drone_fleet_planner.app.flags import add_setting_arguments, request_from
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.sources import checked, stored_plan
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.export.dji.missions import add_kmz_files, plan_missions
from drone_fleet_planner.export.gazebo.world import write_world
from drone_fleet_planner.export.geojson import write_geojson
from drone_fleet_planner.export.geotiff import write_geotiff
from drone_fleet_planner.export.kml import write_kml
from drone_fleet_planner.export.links import unheard_places
from drone_fleet_planner.export.missions.clearance import check_clearance
from drone_fleet_planner.export.missions.failsafes import plan_failsafes
from drone_fleet_planner.export.output.folder import Export, exporting
from drone_fleet_planner.export.places import from_the_ground, placed_ground
from drone_fleet_planner.export.qgc.missions import PRODUCT, write_sorties
from drone_fleet_planner.export.spreadsheet import write_csv
from drone_fleet_planner.flight.geofence import tight_lanes
from drone_fleet_planner.flight.returns import return_findings
from drone_fleet_planner.network.touring import out_of_reach
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report.page import write_pilot_sheets
from drone_fleet_planner.report.pilots.briefing import Briefing, dji_briefing, px4_briefing
from drone_fleet_planner.report.pilots.flight_sheet import dji_flight_sheet, flight_sheet
from drone_fleet_planner.scenario.spelling import as_flag

MOST_FLIGHTS = 100
_MISSIONS = {"dji", "qgc"}


def _export_qgc(plan: Plan, folder: Export, flights: int = 1) -> str:
    ground, _ = placed_ground(plan, PRODUCT)
    plan = from_the_ground(plan)
    sorties = write_sorties(plan, folder, flights)
    paths, routes = list(sorties), tuple(sortie.route(plan.lanes) for sortie in sorties.values())
    if tight := tight_lanes(routes, ground.no_fly):
        _warn(
            f"In {', '.join(paths[route].name for route in tight)} the route skirts a no-fly zone, so "
            "positioning error alone may trigger the fence's action (GF_ACTION). Review before flying."
        )
    if places := unheard_places(out_of_reach(plan)):
        _warn(
            f"The launch point cannot reach {places}. A drone that loses its radio control there leaves its "
            "mission for its failsafe (NAV_RCL_ACT), unless COM_RCL_EXCEPT lets it fly on."
        )
    sheets = _write_sheets(px4_briefing(plan, list(sorties.values())), folder)
    return f"{flight_sheet(sorties, plan_failsafes(plan))}\n{sheets}"


def _export_dji(plan: Plan, folder: Export, flights: int = 1) -> str:
    missions = plan_missions(plan, flights)
    sorties, briefing = add_kmz_files(missions, folder), dji_briefing(missions)
    if len(plan.assignments) > plan.camera_drones:
        _warn("The plan's relays get no mission, since a DJI aircraft talks only to its own remote control.")
    return f"{dji_flight_sheet(sorties, briefing)}\n{_write_sheets(briefing, folder)}"


def _write_sheets(briefing: Briefing, folder: Export) -> str:
    return f"{write_pilot_sheets(briefing, folder)}: a sheet to print for each pilot."


def _export_gazebo(plan: Plan, folder: Export) -> str:
    world = write_world(plan, folder)
    poses = (",".join(f"{metres:.2f}" for metres in pose) for pose in world.spawn_poses)
    return "\n".join(
        [
            str(world.file),
            f"The mesh is within {world.mesh_error_m:.2f} m of every terrain sample away from the pads.",
            f"PX4_GZ_WORLD={world.name}",
            *(f"drone {drone}: PX4_GZ_MODEL_POSE={pose}" for drone, pose in enumerate(poses)),
        ]
    )


# Each adds its files to an export, and returns what to tell the user.
FORMATS: dict[str, Callable[[Plan, Export], object]] = {
    "geojson": write_geojson,
    "kml": write_kml,
    "csv": write_csv,
    "qgc": _export_qgc,
    "dji": _export_dji,
    "gazebo": _export_gazebo,
    "geotiff": write_geotiff,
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
    if set(arguments.format) >= _MISSIONS:
        raise InputError("dji and qgc each write their own pilots.html. Export them into two folders.")
    logging.basicConfig(format="Warning: %(message)s")
    writers = FORMATS.copy()
    writers["qgc"] = partial(_export_qgc, flights=arguments.flights)
    writers["dji"] = partial(_export_dji, flights=arguments.flights)
    with progress_bar() as progress:
        plan = stored_plan(request_from(arguments, arguments.plan))
        verdict = checked(plan, progress)
    if _MISSIONS & set(arguments.format):
        check_clearance(plan, verdict)
    # The plan may be older than return heights, or its settings may have changed.
    returns = return_findings([failsafe.own_return for failsafe in plan_failsafes(plan)])
    for warning in (*plan.without(Kind.RETURN).findings, *returns):
        _warn(warning.sentences(as_flag))
    with exporting(plan, arguments.out) as folder:
        reports = [writers[name](plan, folder) for name in dict.fromkeys(arguments.format)]
    print(*reports, sep="\n")
    # Maps of a plan that fails are still written, since they show why.
    verdict.require_pass()
    return 0


def _warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr)
