"""Which CRS and which unit a file's coordinates are in, where it says and where it does not."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.refusals import ambiguous, bad_file, bad_request
from drone_fleet_planner.scenario.site import METRES_IN
from drone_fleet_planner.scenario.text import MEGABYTE, read_text, shown
from drone_fleet_planner.terrain.georeference import WGS84
from drone_fleet_planner.terrain.readers.statements import DEGREES, Statement, of_crs, unit_of
from drone_fleet_planner.terrain.resampling import mover
from drone_fleet_planner.terrain.source import Reading

Bounds = tuple[float, float, float, float]
_SURELY_DEGREES_CELL = 0.02
"""Elevation grids in degrees have cells of a minute or less; grids in metres have none so small."""
_SURELY_METRES_CELL = 0.5
_EARTH_RADIUS_M = 6_378_000
_DEGREE_LIKE_SPAN = 5
_SAME_PLACE_DEG = 5e-5
"""About 5 m: modern datums differ by less, and files often name one for another."""


def parse_crs(text: str, subject: str, path: Path | None = None) -> CRS:
    """`path` is the file that names it, if no setting does."""
    try:
        return CRS.from_user_input(text.strip())
    except (ProjError, ValueError, RecursionError) as error:
        cause = f"{subject} is not a known CRS: {shown(text)}."
        cure = "Give a code such as EPSG:4326 or EPSG:32611."
        raise (bad_file(path, cause, cure) if path else InputError(cause, cure)) from error


def beside(path: Path, suffix: str) -> Path | None:
    """The file, not empty, with this suffix in place of the path's or after it, in any letter case."""
    exact = (path.stem + suffix, path.name + suffix)
    wanted = {name.lower() for name in exact} - {path.name.lower()}
    with suppress(OSError):
        found = [name for name in os.listdir(path.parent) if name.lower() in wanted]
        for name in sorted(found, key=lambda name: (name not in exact, name)):
            if (file := path.with_name(name)).is_file() and file.stat().st_size:
                return file
    return None


def sidecar_crs(path: Path, key: str) -> CRS | None:
    prj = beside(path, ".prj")
    text = read_text(prj, "projection file", MEGABYTE).strip() if prj else ""
    if text.lower().startswith("projection"):
        text = _arcinfo_wkt(text) or text
    subject = f"{prj}, which {key} would stand in for,"
    return parse_crs(text, subject, prj) if text else None


def _arcinfo_wkt(text: str) -> str:
    """Only GDAL reads ArcInfo's `.prj` from before WKT, and only beside a grid."""
    grid = b"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n0 0\n0 0\n"
    folder = f"prj{id(text)}"
    try:
        with (
            MemoryFile(text.encode(), dirname=folder, filename="grid.prj"),
            MemoryFile(grid, dirname=folder, filename="grid.asc") as file,
            file.open() as dataset,
        ):
            return str(dataset.crs.to_wkt()) if dataset.crs else ""
    except (RasterioError, ValueError):
        return ""


def horizontal(crs: CRS) -> CRS:
    return crs.sub_crs_list[0] if crs.is_compound else crs.to_2d() if len(crs.axis_info) > 2 else crs


def is_on_earth(crs: CRS) -> bool:
    ellipsoid = crs.ellipsoid if crs.is_geographic or crs.is_projected else None
    return ellipsoid is not None and math.isclose(ellipsoid.semi_major_metre, _EARTH_RADIUS_M, rel_tol=0.01)


def unit_across_m(crs: CRS | None) -> float:
    """Metres in the CRS's unit of length; 1 for degrees, which say nothing about heights."""
    has_length = crs is not None and not crs.is_geographic and crs.axis_info
    return float(crs.axis_info[0].unit_conversion_factor) if crs and has_length else 1.0


def crs_title(crs: CRS) -> str:
    code = crs.to_authority(min_confidence=70)
    return f"{CRS.from_authority(*code).name} ({':'.join(code)})" if code else str(crs.name)


def under_settings(statements: Sequence[Statement], reading: Reading) -> list[Statement]:
    """`terrain.crs` replaces every CRS that is stated, but their heights only if it has a vertical part."""
    if not reading.settings.crs:
        return list(statements)
    own = of_crs("terrain.crs", parse_crs(reading.settings.crs, "terrain.crs"))
    return [own, *(replace(s, crs=None) for s in statements if not (s.crs and own.z_unit))]


class Placing(NamedTuple):
    """How a file's x and y are to be read."""

    crs: CRS | None
    """Horizontal."""
    factor: float
    """Takes the file's coordinates to the CRS's unit, or to metres if there is no CRS."""

    @property
    def across_m(self) -> float:
        return self.factor * unit_across_m(self.crs)


def placed(
    path: Path, statements: Sequence[Statement], bounds: Bounds, cell: float, reading: Reading
) -> Placing:
    settings, crs = reading.settings, _stated_crs(path, statements, bounds)
    units = {s.xy_unit: s.place for s in statements if s.xy_unit}
    if crs is not None and is_on_earth(crs):
        return Placing(horizontal(crs), _factor_in(path, horizontal(crs), units, bounds, reading))
    if settings.xy_unit:
        return Placing(None, METRES_IN[settings.xy_unit])
    if crs is not None:
        if crs.is_geographic or crs.is_geocentric:
            raise ambiguous(
                path, f"{path} is in {crs.name}, which is no map of the Earth.", "Set <terrain.crs>."
            )
        units.setdefault(unit_of(unit_across_m(crs)), "its CRS")
    if len(set(map(_family, units))) > 1 or not set(units) <= {*METRES_IN, DEGREES}:
        stated = " and in ".join(f"{unit} by {place}" for unit, place in units.items())
        raise ambiguous(
            path, f"{path} measures across in {stated}.", "Set <terrain.xy_unit> or <terrain.crs>."
        )
    unit = next(iter(units), None)
    if unit == DEGREES and not fits_degrees(bounds):
        raise ambiguous(
            path,
            f"{path} is in latitude and longitude by {units[DEGREES]}, but has {_span(bounds)}.",
            "Check which column is which, or set <terrain.crs>.",
        )
    return _guessed(path, unit, bounds, cell, reading)


def _family(unit: str) -> str:
    """The two feet differ by 2 parts in a million, and few headers say which they mean."""
    return unit.removeprefix("us-")


def _stated_crs(path: Path, statements: Sequence[Statement], bounds: Bounds) -> CRS | None:
    """Two spellings of one CRS seldom compare equal, so they are compared by where they put the grid."""
    stated = {s.crs.to_wkt(): (s.crs, s.place) for s in statements if s.crs and not _is_only_vertical(s.crs)}
    on_earth = [(horizontal(crs), place) for crs, place in stated.values() if is_on_earth(crs)]
    places = [_corners_in_degrees(path, crs, place, bounds) for crs, place in on_earth]
    for (crs, place), there in zip(on_earth, places, strict=True):
        (first, first_place), here = on_earth[0], places[0]
        if not np.allclose(here, there, rtol=0, atol=_SAME_PLACE_DEG, equal_nan=True):
            raise ambiguous(
                path,
                f"{path} is in {crs_title(first)} by {first_place}, but in {crs_title(crs)} by {place}.",
                "Set <terrain.crs> to the true one.",
            )
    return next((crs for crs, _ in (*on_earth, *stated.values())), None)


def _corners_in_degrees(path: Path, crs: CRS, place: str, bounds: Bounds) -> Floats:
    try:
        return np.array(mover(crs, CRS(WGS84))(np.array(bounds[::2]), np.array(bounds[1::2])))
    except ProjError as error:
        raise bad_file(
            path,
            f"The CRS that {place} gives {path} cannot be related to WGS 84.",
            "Set <terrain.crs> to its true one.",
        ) from error


def _is_only_vertical(crs: CRS) -> bool:
    return crs.is_vertical and not crs.is_compound


def _factor_in(path: Path, crs: CRS, units: dict[str, str], bounds: Bounds, reading: Reading) -> float:
    settings, own = reading.settings, DEGREES if crs.is_geographic else unit_of(unit_across_m(crs))
    # Latitude and longitude are common titles for any coordinates, and the CRS's range is checked below.
    other = next((unit for unit in units if _family(unit) not in (_family(own), DEGREES)), None)
    if settings.origin or (settings.xy_unit and (other is None or crs.is_geographic)):
        raise bad_request(
            path,
            f"terrain.origin and terrain.xy_unit are for files with no CRS, but {path} is in "
            f"{crs_title(crs)}.",
            "Remove them; if that CRS is wrong, set <terrain.crs>.",
        )
    if other and not settings.xy_unit:
        raise ambiguous(
            path,
            f"{path} measures across in {other} by {units[other]}, but {crs_title(crs)} is in {own}.",
            "Set <terrain.crs> to its true CRS"
            + ("." if crs.is_geographic else ", or <terrain.xy_unit> to its unit."),
        )
    _check_within(path, crs, bounds)
    is_own = _family(settings.xy_unit or own) == _family(own)
    return 1.0 if is_own else METRES_IN[str(settings.xy_unit)] / unit_across_m(crs)


def fits_degrees(bounds: Bounds, slack: float = 0.0) -> bool:
    west, south, east, north = bounds
    return west >= -360 - slack and east <= 360 + slack and south >= -90 - slack and north <= 90 + slack


def _guessed(path: Path, unit: str | None, bounds: Bounds, cell: float, reading: Reading) -> Placing:
    looks_like_degrees = cell <= _SURELY_DEGREES_CELL and fits_degrees(bounds) and not reading.settings.origin
    if unit == DEGREES or (unit is None and looks_like_degrees):
        reading.note(
            "The terrain has no CRS, and its coordinates look like degrees: taken as WGS 84. "
            "Set terrain.crs for another datum."
        )
        return Placing(CRS(WGS84), 1.0)
    if unit is None and cell < _SURELY_METRES_CELL and max(map(abs, bounds)) <= 360:
        raise ambiguous(
            path,
            f"{path} has no CRS, and with cells of {cell:.6g} it could be in degrees or in metres.",
            "Give <terrain.crs=EPSG:4326> for degrees (longitude is x), or <terrain.xy_unit=m>.",
        )
    if not reading.settings.origin:
        reading.note(
            f"The terrain has no CRS: taken as {'metres' if unit in (None, 'm') else unit} across, with no "
            "latitudes or longitudes. Set terrain.crs or terrain.origin to place it."
        )
    return Placing(None, METRES_IN[unit or "m"])


def _span(bounds: Bounds) -> str:
    west, south, east, north = bounds
    return f"x from {west:,.6g} to {east:,.6g} and y from {south:,.6g} to {north:,.6g}"


def _check_within(path: Path, crs: CRS, bounds: Bounds) -> None:
    west, south, east, north = bounds
    span = _span(bounds)
    if crs.is_geographic and not fits_degrees(bounds, slack=1):
        raise ambiguous(
            path,
            f"{path} is said to be in degrees ({crs_title(crs)}), but has {span}.",
            "Set <terrain.crs> to its true CRS, and check that x is the longitude.",
        )
    if crs.is_projected and fits_degrees(bounds) and max(east - west, north - south) < _DEGREE_LIKE_SPAN:
        raise ambiguous(
            path,
            f"{path} is said to be in {crs_title(crs)}, but has {span}, which look like degrees.",
            "Give <terrain.crs=EPSG:4326> if they are.",
        )
