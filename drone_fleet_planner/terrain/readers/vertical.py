"""The unit and the datum of a file's heights, from all that is stated about them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import CRS
from scipy.interpolate import RectBivariateSpline

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.refusals import ambiguous, off_terrain
from drone_fleet_planner.scenario.site import ELLIPSOID, METRES_IN, SEA_LEVEL
from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.geoid import geoid_height_m
from drone_fleet_planner.terrain.georeference import WGS84, apply_affine
from drone_fleet_planner.terrain.readers.statements import Statement, unit_of
from drone_fleet_planner.terrain.resampling import mover
from drone_fleet_planner.terrain.source import Reading, Source

_GEOID_NODES = 65
"""Along each side of a window. The geoid is smooth, so placing every sample on the Earth would be waste."""
_SAME_AS_GEOID_M = 10.0
_WGS84_RADIUS_M = 6_378_137
_ASK_DATUM = f"<terrain.z_datum={ELLIPSOID}> or <terrain.z_datum={SEA_LEVEL}>"


class HeightUnit(NamedTuple):
    """The unit of a file's heights, and whether it had to be assumed."""

    metres: float
    """Negative for depths."""
    label: str
    is_assumed: bool = False


def height_unit(path: Path, statements: Sequence[Statement], across_m: float, reading: Reading) -> HeightUnit:
    """Metres are assumed only beside metres or degrees. `across_m` is the unit of x and y."""
    if name := reading.settings.z_unit:
        unit = HeightUnit(METRES_IN[name], f"{name} (terrain.z_unit)")
        if name != "m":
            reading.note(f"Heights were converted from {name} to metres, as terrain.z_unit says.")
    elif stated := _stated_unit(path, statements):
        name = str(stated.z_unit)
        unit = HeightUnit(METRES_IN[name], f"{name} (declared by {stated.place})")
        if name != "m":
            doubt = (
                " It does not measure across in feet, and such a label is often wrong: compare the heights "
                "with a map, and set terrain.z_unit=m if they are metres."
            )
            is_odd = "ft" in name and "ft" not in unit_of(across_m)
            reading.note(f"Heights were taken as {_in_words(name)}, as the file says.{doubt * is_odd}")
    else:
        _refuse_to_assume(path, [unit_of(across_m), *(s.likely_z_unit or "m" for s in statements)])
        unit = HeightUnit(1.0, "m (assumed; terrain.z_unit changes it)", is_assumed=True)
    if not _are_depths(path, statements):
        return unit
    reading.note("The file says that its values are depths, so they were counted downwards.")
    return HeightUnit(-unit.metres, f"{unit.label}, downwards", unit.is_assumed)


def _in_words(unit: str) -> str:
    return "feet" if "ft" in unit else "metres" if unit == "m" else unit


def _stated_unit(path: Path, statements: Sequence[Statement]) -> Statement | None:
    stated = [statement for statement in statements if statement.z_unit]
    for other in stated:
        if other.z_unit not in METRES_IN:
            raise ambiguous(
                path,
                f"In {path}, {other.place} says that the values are in {shown(other.z_unit)}, which is no "
                "known unit of height.",
                "If it does hold elevations, set <terrain.z_unit>.",
            )
        first, second = str(stated[0].z_unit), str(other.z_unit)
        if _in_words(first) != _in_words(second):
            raise ambiguous(
                path,
                f"The heights of {path} are in {_in_words(first)} by {stated[0].place}, but in "
                f"{_in_words(second)} by {other.place}.",
                f"Compare them with a map, then give <terrain.z_unit={first}> or <terrain.z_unit={second}>.",
            )
    return stated[0] if stated else None


def _refuse_to_assume(path: Path, likely_units: Sequence[str]) -> None:
    if other := next((unit for unit in likely_units if unit != "m"), None):
        choice = f"<terrain.z_unit={other}> or " if other in METRES_IN else ""
        raise ambiguous(
            path,
            f"{path} measures across in {_in_words(other)} and does not say what its heights are in.",
            f"Look in the data's description, then give {choice}<terrain.z_unit=m>.",
        )


def _are_depths(path: Path, statements: Sequence[Statement]) -> bool:
    places = {s.is_depth: s.place for s in statements if s.is_depth is not None}
    if len(places) > 1:
        raise ambiguous(
            path,
            f"{path} holds depths by {places[True]}, but heights by {places[False]}.",
            "Correct one of them.",
        )
    return True in places


def above_sea_level(path: Path, source: Source, statements: Sequence[Statement], reading: Reading) -> Source:
    """The source, less the geoid's height where its own heights count from the ellipsoid."""
    settings = reading.settings
    datum, basis = _datum(path, statements, reading)
    if datum is None:
        return replace(source, assumed=source.assumed | {"z_datum"})
    if datum == SEA_LEVEL:
        return replace(source, z_datum=f"sea level ({basis})")
    last_row, last_column = np.array(source.shape) - 1
    middle_m = float(_geoid_under(path, source, np.array(last_column / 2), np.array(last_row / 2), reading))
    if settings.z_offset_m and not settings.z_datum:
        # The offset is there to reach sea level, so the geoid on top of it would count twice.
        if abs(settings.z_offset_m + middle_m) > _SAME_AS_GEOID_M:
            raise ambiguous(
                path,
                f"The heights of {path} count from the ellipsoid, and adding {-middle_m:.1f} m brings them "
                f"to sea level, but terrain.z_offset_m is {settings.z_offset_m:g}.",
                f"Remove it, or say what the heights count from before it is added: {_ASK_DATUM}.",
            )
        return replace(source, z_datum="the ellipsoid, brought to sea level by terrain.z_offset_m")
    reading.note(
        f"Heights above the ellipsoid were converted to sea level with the EGM96 geoid: about "
        f"{-middle_m:+.0f} m here. Their datum is known from {basis}.",
        topic="geoid",
    )

    def read(rows: slice, columns: slice) -> Floats:
        down, across = (np.linspace(s.start - 0.5, s.stop - 0.5, _GEOID_NODES) for s in (rows, columns))
        nodes_m = _geoid_under(path, source, *np.meshgrid(across, down), reading)
        geoid = RectBivariateSpline(down, across, nodes_m, kx=1, ky=1)
        return np.asarray(source.read(rows, columns) - geoid(np.r_[rows], np.r_[columns]))

    label = f"the ellipsoid ({basis}), converted to sea level"
    return replace(source, read=read, z_datum=label, converted=source.converted | {"z_datum"})


def _datum(path: Path, statements: Sequence[Statement], reading: Reading) -> tuple[str | None, str]:
    """With what says so."""
    if reading.settings.z_datum:
        return reading.settings.z_datum, "terrain.z_datum"
    places = {s.z_datum: s.place for s in reversed(statements) if s.z_datum}
    if len(places) > 1:
        raise ambiguous(
            path,
            f"The heights of {path} count from the ellipsoid by {places[ELLIPSOID]}, but from sea level by "
            f"{places[SEA_LEVEL]}. The two are up to 107 m apart.",
            f"Look in the data's description, then give {_ASK_DATUM}.",
        )
    doubt = next((statement.place for statement in statements if statement.may_be_ellipsoidal), None)
    if doubt and not places and not reading.settings.z_offset_m:
        raise ambiguous(
            path,
            f"{path} does not say what its heights count from. By {doubt} it may be the ellipsoid, as in "
            "ArcticDEM, REMA and TanDEM-X, which is up to 107 m from sea level.",
            f"Look in the data's description, then give {_ASK_DATUM}.",
        )
    return next(iter(places.items()), (None, ""))


def _geoid_under(path: Path, source: Source, column: Floats, row: Floats, reading: Reading) -> Floats:
    ellipsoid = source.crs.ellipsoid if source.crs else None
    if ellipsoid and math.isclose(ellipsoid.semi_major_metre, _WGS84_RADIUS_M, abs_tol=3):
        lon, lat = mover(source.crs, CRS(WGS84))(*apply_affine(source.grid_to_crs, column, row))
        heights_m = geoid_height_m(np.clip(lat, -90, 90), lon)
    else:
        heights_m = np.full(column.shape, geoid_height_m(*reading.settings.origin or (np.nan, np.nan)))
    if np.isnan(heights_m).any():
        raise off_terrain(
            path,
            f"The heights of {path} count from an ellipsoid, but it is not placed on that of WGS 84, so sea "
            "level cannot be found.",
            "Set <terrain.crs> or <terrain.origin>; or give <terrain.z_offset_m>, with "
            f"<terrain.z_datum={SEA_LEVEL}>.",
        )
    return heights_m
