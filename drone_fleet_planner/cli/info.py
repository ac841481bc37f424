"""`drone-fleet info`: what is understood of a terrain or an area file."""

import argparse
import sys
from pathlib import Path

from drone_fleet_planner.app.flags import add_setting_arguments, request_from
from drone_fleet_planner.energy.power import holding_power_w
from drone_fleet_planner.errors import InputError
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.areas.description import Lines, describe_area, describe_zones
from drone_fleet_planner.terrain.areas.files import AREA_SUFFIXES
from drone_fleet_planner.terrain.description import describe_terrain

_EITHER = (".zip", ".gpkg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="an elevation file, several tiles, a mesh or a built-in name; an area file; or a scenario",
    )
    add_setting_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    lines = _described(arguments)
    width = max(len(label) for label, _ in lines) + 2
    text = "\n".join(
        f"{label + ':':<{width}}{''.join(filter(str.isprintable, value))}" for label, value in lines
    )
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))
    return 0


def _described(arguments: argparse.Namespace) -> Lines:
    files, overrides = arguments.files, request_from(arguments).overrides
    suffixes = {Path(name).suffix.lower() for name in files}
    if len(files) == 1 and suffixes <= {".yaml", ".yml"}:
        scenario = load_scenario(files[0], profile=arguments.profile, overrides=overrides)
        area = describe_area(scenario.area.file, scenario) if scenario.area.file else []
        zones = [line for name in scenario.area.no_fly for line in describe_zones(name, scenario)]
        return _terrain_lines(scenario) + area + zones
    scenario = load_scenario(profile=arguments.profile, overrides={**overrides, "terrain.source": files})
    if suffixes <= set(AREA_SUFFIXES):
        return [line for name in files for line in describe_area(name, scenario)]
    try:
        return _terrain_lines(scenario)
    except InputError as as_terrain:
        if len(files) > 1 or not suffixes <= set(_EITHER):
            raise
        try:
            return describe_area(files[0], scenario)
        except InputError:
            raise as_terrain from None


def _terrain_lines(scenario: Scenario) -> Lines:
    """With the aircraft and the camera, where figures that were not typed have been filled in."""
    lines, camera = describe_terrain(scenario), scenario.camera
    if scenario.aircraft:
        hover_s = scenario.battery.capacity_j / holding_power_w(scenario, altitude_m=0.0)
        lines.append(
            (
                "Aircraft",
                f"{scenario.aircraft}, {scenario.airframe.mass_kg:g} kg; a full battery hovers "
                f"{hover_s / 60:.0f} min at sea level",
            )
        )
    if scenario.aircraft or camera.task or camera.diagonal_fov_deg:
        purpose = f" ({camera.task})" if camera.task else ""
        lines += [
            (
                "Camera",
                f"{camera.sensor}, {camera.width_px} × {camera.height_px}, {camera.fov_deg:.1f}° across, "
                f"pitch {camera.min_pitch_deg:g}° to {camera.max_pitch_deg:g}°",
            ),
            ("Range", f"{camera.max_height_m:,.0f} m at {camera.px_per_m:g} px/m{purpose}"),
        ]
    return lines
