"""The flags that the commands and the launch files share, and the request that they make."""

import argparse
from pathlib import Path
from typing import Any

from drone_fleet_planner.app.request import Request, parse_assignments
from drone_fleet_planner.scenario.fields import BUILTIN_TERRAINS, COPERNICUS
from drone_fleet_planner.scenario.keys import KEYS
from drone_fleet_planner.scenario.loading import given_once
from drone_fleet_planner.scenario.spelling import FLAG_OF_KEY
from drone_fleet_planner.scenario.text import parse_number, shown

SECONDS_AN_HOUR = 3600


def add_setting_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--profile",
        choices=KEYS["profile"].rule.choices,
        help="the defaults: paper for the paper's terrains and bare station lists, otherwise field",
    )
    # These have no `choices`, since the scenario's own check suggests the nearest name.
    parser.add_argument("--aircraft", metavar="NAME", help=f"a real aircraft: {_choices('aircraft')}")
    parser.add_argument("--camera", metavar="NAME", help=f"its camera: {_choices('camera.sensor')}")
    parser.add_argument("--task", metavar="NAME", help=f"sets the resolution: {_choices('camera.task')}")
    parser.add_argument(
        "--revisit",
        metavar="SECONDS|least",
        help="see each point this often; 0: all the time; least: as often as --drones can "
        "(default with a gimbal: 60, or least with --drones)",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change one setting, such as flight.max_agl_m=100; repeatable (`init` lists the keys)",
    )


def add_scenario_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        metavar="SCENARIO.yaml|PLAN",
        help="settings, as `init` writes them; or a stored plan, to plan again over its ground",
    )


def add_planning_arguments(
    parser: argparse.ArgumentParser,
    drones_help: str = "use this many camera drones, and see the most possible as often as possible",
) -> None:
    parser.add_argument(
        "--terrain",
        action="append",
        metavar="FILE|NAME",
        help=f"{COPERNICUS}, to download it for the area; an elevation file, a folder of tiles or a mesh "
        f"(repeatable); or {', '.join(BUILTIN_TERRAINS)}",
    )
    parser.add_argument(
        "--area", metavar="FILE", help="polygons to watch: GeoJSON, KML, KMZ, Shapefile or GeoPackage"
    )
    parser.add_argument(
        "--no-fly", action="append", metavar="FILE", help="polygons that no drone may be over; repeatable"
    )
    parser.add_argument(
        "--method", choices=KEYS["placement.method"].rule.choices, help="how stations are found"
    )
    parser.add_argument("--seed", metavar="N", help="the same seed gives the same plan")
    parser.add_argument("--drones", metavar="N", help=drones_help)
    parser.add_argument("--effort", metavar="X", help="search time, relative to 1; more may save drones")


def add_mission_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--routing", choices=KEYS["mission.routing"].rule.choices, help="how traffic is routed"
    )
    parser.add_argument(
        "--switching", choices=KEYS["mission.switching"].rule.choices, help="when drones swap stations"
    )
    parser.add_argument(
        "--instant-swaps", action="store_true", default=None, help="swaps take no time or energy"
    )
    add_watch_arguments(parser)


def add_watch_arguments(
    parser: argparse.ArgumentParser, hours_help: str = "end the watch after this long"
) -> None:
    parser.add_argument("--spares", metavar="N", help="drones beyond those that the plan needs")
    parser.add_argument("--hours", type=_hours, metavar="H", help=hours_help)


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """The source, and every planning, mission and setting flag."""
    parser.add_argument(
        "source", nargs="?", metavar="SCENARIO.yaml|PLAN", help="a scenario, or a plan's folder or plan.json"
    )
    parser.add_argument(
        "--stations", metavar="FILE.csv", help="fly these stations: columns x, y, z in metres"
    )
    add_planning_arguments(parser)
    add_mission_arguments(parser)
    add_setting_arguments(parser)


def add_out_argument(parser: argparse.ArgumentParser) -> None:
    """Each command has its own default, so that trying a mission never overwrites a plan."""
    default = Path("out") / parser.prog.split()[-1]
    parser.add_argument(
        "--out", type=Path, default=default, metavar="DIR", help=f"where to write (default: {default})"
    )


def request_from(arguments: argparse.Namespace, source: str | None = None) -> Request:
    """The request that parsed flags make. `source` is for a command that has its own name for it."""
    return Request(
        source=source or getattr(arguments, "source", None),
        stations=getattr(arguments, "stations", None),
        profile=getattr(arguments, "profile", None),
        overrides=_overrides_from(arguments),
    )


def _overrides_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The settings that `--set` and the other flags give, by dotted key."""
    flagged = {key: getattr(arguments, flag, None) for key, flag in FLAG_OF_KEY.items() if key != "profile"}
    if getattr(arguments, "hours", None) is not None:
        flagged["mission.duration_s"] = arguments.hours * SECONDS_AN_HOUR
    assigned = parse_assignments(getattr(arguments, "set", None) or ()).items()
    return given_once([*assigned, *((key, value) for key, value in flagged.items() if value is not None)])


def _choices(key: str) -> str:
    return ", ".join(KEYS[key].rule.choices)


def _hours(text: str) -> float:
    try:
        hours = parse_number(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{shown(text)} {error}") from error
    most = (KEYS["mission.duration_s"].rule.high or float("inf")) / SECONDS_AN_HOUR
    if not 0 < hours <= most:
        raise argparse.ArgumentTypeError(f"must be more than 0 and at most {most:.1f}, not {text}")
    return hours
