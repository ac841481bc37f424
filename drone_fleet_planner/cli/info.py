"""`drone-fleet info`: what is understood of a terrain, an area or a scenario, and whether it would plan."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

from drone_fleet_planner.app.flags import add_planning_arguments, add_setting_arguments, request_from
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.request import scenario_for
from drone_fleet_planner.base.errors import FleetError, InfeasibleError, InputError
from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.energy.power import holding_power_w
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.refusals import bad_file
from drone_fleet_planner.scenario.spelling import as_flag
from drone_fleet_planner.terrain.areas.description import Lines, describe_area, describe_zones
from drone_fleet_planner.terrain.areas.files import AREA_SUFFIXES
from drone_fleet_planner.terrain.description import describe_terrain
from drone_fleet_planner.terrain.limits import AreaTooLargeError
from drone_fleet_planner.terrain.loading import ground_on, opened_site

_EITHER = (".zip", ".gpkg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="an elevation file, several tiles, a mesh or a terrain's name; an area file; or a scenario",
    )
    add_planning_arguments(parser)
    add_setting_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    """What was understood before a refusal is printed too, since it often shows the cause."""
    lines: Lines = []
    try:
        with progress_bar() as progress:
            _describe(arguments, lines, progress)
    finally:
        _print(lines)
    return 0


def _print(lines: Lines) -> None:
    width = max((len(label) for label, _ in lines), default=0) + 2
    for label, value in lines:
        print(f"{label + ':':<{width}}{''.join(filter(str.isprintable, value))}", flush=True)


def _describe(arguments: argparse.Namespace, lines: Lines, progress: Progress) -> None:
    for name in arguments.files:
        if os.path.isfile(os.path.join(name, "plan.json")):
            cure = "`drone-fleet verify` checks a plan, and its report.html describes it."
            raise bad_file(name, f"{name} is a plan's folder.", cure)
    scenarios, areas, terrains = _sorted_by_kind(arguments.files)
    request = request_from(arguments, scenarios[0] if scenarios else None)
    overrides = dict(request.overrides)
    if terrains:
        overrides["terrain.source"] = [*terrains, *(arguments.terrain or ())]
    scenario = scenario_for(replace(request, overrides=overrides))
    if not (scenario.terrain.source or scenarios):
        if not (areas or scenario.area.file or scenario.area.no_fly):
            raise InputError("Say what to describe: a terrain, an area file or a scenario.")
        lines += [line for name in areas for line in describe_area(name, scenario)] + _shape_lines(scenario)
        return
    if len(scenarios) > 1 or len(areas) + bool(arguments.area) > 1:
        raise InputError(
            "Give one scenario and one area at most.", "Files of no-fly zones go after --no-fly."
        )
    if areas:
        scenario = with_overrides(scenario, {"area.file": areas[0]})
    try:
        _describe_site(scenario, lines, progress)
    except FleetError as error:
        is_alone = not (scenarios or scenario.area.file or scenario.area.centre)
        if is_alone and isinstance(error, AreaTooLargeError | InfeasibleError):
            # People look at a terrain in order to choose an area, so that it needs one is no failure.
            lines.append(("Plan", f"refused for all of it. {error.finding.sentences(as_flag)}"))
        elif lines or len(arguments.files) != 1 or Path(arguments.files[0]).suffix.lower() not in _EITHER:
            raise
        else:
            try:
                lines += describe_area(arguments.files[0], scenario)
            except InputError:
                raise error from None


def _sorted_by_kind(names: list[str]) -> tuple[list[str], list[str], list[str]]:
    """Scenarios, areas and terrains."""
    scenarios = [name for name in names if Path(name).suffix.lower() in (".yaml", ".yml")]
    areas = [name for name in names if Path(name).suffix.lower() in AREA_SUFFIXES]
    return scenarios, areas, [name for name in names if name not in scenarios + areas]


def _describe_site(scenario: Scenario, lines: Lines, progress: Progress) -> None:
    """It takes `plan`'s own steps as far as the search, so that it refuses whatever they would."""
    with opened_site(scenario, progress) as (source, reading):
        try:
            lines += describe_terrain(source, scenario)
            lines += _aircraft_lines(scenario)
            lines += _shape_lines(scenario)
            ground = ground_on(source, reading, scenario)
        finally:
            said = {value for _, value in lines}
            lines += [("Note", note) for note in reading.notes if lines and note not in said]
    # The planner takes a second or two to import, which an area file alone need not wait for.
    from drone_fleet_planner.planning.planner import check_plannable

    check_plannable(ground, scenario, progress)
    lines.append(
        ("Plan", f"{ground.area.area / 1e6:,.3g} km² to watch; every check before the search passed")
    )


def _shape_lines(scenario: Scenario) -> Lines:
    area = describe_area(scenario.area.file, scenario) if scenario.area.file else []
    return area + [line for name in scenario.area.no_fly for line in describe_zones(name, scenario)]


def _aircraft_lines(scenario: Scenario) -> Lines:
    """The aircraft and the camera, where figures that were not typed have been filled in."""
    lines, camera = [], scenario.camera
    if scenario.aircraft:
        hover_s = scenario.battery.capacity_j / holding_power_w(scenario, altitude_m=0.0)
        hovers = f"a full battery hovers {hover_s / 60:.0f} min at sea level"
        lines.append(("Aircraft", f"{scenario.aircraft}, {scenario.airframe.mass_kg:g} kg; {hovers}"))
    if scenario.aircraft or camera.task or camera.diagonal_fov_deg:
        image = f"{camera.width_px} × {camera.height_px}, {camera.fov_deg:.1f}° across"
        pitch = f"pitch {camera.min_pitch_deg:g}° to {camera.max_pitch_deg:g}°"
        purpose = f" ({camera.task})" if camera.task else ""
        lines.append(("Camera", f"{camera.sensor}, {image}, {pitch}"))
        lines.append(("Range", f"{camera.max_height_m:,.0f} m at {camera.px_per_m:g} px/m{purpose}"))
    return lines
