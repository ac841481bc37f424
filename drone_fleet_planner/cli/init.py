"""`drone-fleet init`: write a commented scenario."""

import argparse
import os
import shlex
from pathlib import Path
from typing import Any

from drone_fleet_planner.app.flags import add_planning_arguments, add_setting_arguments, request_from
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.files import write_text
from drone_fleet_planner.scenario.fields import BUILTIN_TERRAINS
from drone_fleet_planner.scenario.keys import KEYS, settings_of
from drone_fleet_planner.scenario.loading import load_scenario, with_overrides
from drone_fleet_planner.scenario.site import names_copernicus
from drone_fleet_planner.scenario.template import commented_yaml

DEFAULT_NAME = "scenario.yaml"
_EXAMPLE_SITE = {"terrain.source": "jacksboro", "area.centre": (36.6, -84.25), "area.size_m": 2000}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help=f"where to write it (default: {DEFAULT_NAME})"
    )
    parser.add_argument("--out", metavar="DIR", help="the folder to write it in")
    parser.add_argument("--force", action="store_true", help="replace a file that is there")
    add_planning_arguments(parser)
    add_setting_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    path = Path(arguments.out or ".") / (arguments.file or DEFAULT_NAME)
    if os.path.isdir(path):
        path /= DEFAULT_NAME
    if os.path.lexists(path) and not arguments.force:
        raise InputError(f"{path} is there already.", "Name another file, or give --force to replace it.")
    given = dict(request_from(arguments).overrides)
    # With no site of the user's own, the file still plans as it stands.
    if not any(key.startswith(("terrain.", "area.")) for key in given):
        given.update(_EXAMPLE_SITE)
    scenario = load_scenario(profile=arguments.profile, overrides=given)
    paths = {
        key: _from_folder(value, path.parent)
        for key, value in settings_of(scenario).items()
        if KEYS[key].rule.is_path
    }
    write_text(path, commented_yaml(with_overrides(scenario, paths), {"profile", *given}))
    print(f"Wrote {path}. Edit it, then: drone-fleet plan {shlex.quote(str(path))} --out out")
    return 0


def _from_folder(value: Any, folder: Path) -> Any:
    """Paths on the command line count from here, but those in a scenario from its folder."""
    if isinstance(value, tuple):
        return tuple(_from_folder(item, folder) for item in value)
    if (
        value is None
        or value in BUILTIN_TERRAINS
        or os.path.isabs(value)
        or value.startswith("~")
        or names_copernicus(value)
    ):
        return value
    try:
        return Path(os.path.relpath(value, os.path.realpath(folder))).as_posix()
    except ValueError:  # On another Windows drive.
        return os.path.abspath(value)
