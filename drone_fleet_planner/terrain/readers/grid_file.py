"""What a grid file says about itself, and the `Source` that this makes together with the settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.refusals import bad_file, bad_request, past_limit
from drone_fleet_planner.scenario.site import METRES_IN
from drone_fleet_planner.terrain.georeference import Affine, compose, scaling
from drone_fleet_planner.terrain.ground import grid_outline
from drone_fleet_planner.terrain.limits import MAX_COORDINATE, MAX_SAMPLES
from drone_fleet_planner.terrain.readers.coordinates import Placing, placed, under_settings, unit_across_m
from drone_fleet_planner.terrain.readers.heights import SEAM_SAMPLES, HeightRule, is_value
from drone_fleet_planner.terrain.readers.statements import Statement, credit_for, with_name
from drone_fleet_planner.terrain.readers.vertical import above_sea_level, height_unit
from drone_fleet_planner.terrain.source import Reader, Reading, Source, array_reader

_METRES_PER_DEGREE = 111_000.0
_USUAL_VOIDS = (-9999, -32767, -32768)
_HUGE_VOID = 1e30


@dataclass(frozen=True)
class GridFile:
    """A grid as its file describes it, before the settings are applied."""

    path: Path
    format: str
    shape: tuple[int, int]
    read: Reader
    """Stored values, with NaN in the declared voids."""
    grid_to_file: Affine | None = None
    """None where the file does not say where its samples are."""
    statements: Sequence[Statement] = ()
    scale: float = 1.0
    offset: float = 0.0
    declares_voids: bool = False
    is_image: bool = False
    """Its values are shades of grey, not heights."""


def source_from(file: GridFile, reading: Reading) -> Source:
    if min(file.shape) < 2:
        raise bad_file(
            file.path,
            f"{file.path} has {file.shape[1]} × {file.shape[0]} samples, and ground needs at least 2 × 2.",
        )
    settings, statements = reading.settings, with_name(file.path, under_settings(file.statements, reading))
    if settings.size_m or file.grid_to_file is None:
        grid_to_crs, placing = _sized(file, reading), Placing(None, 1.0)
    else:
        _check_placement(file.path, file.grid_to_file)
        bounds = grid_outline(file.shape, file.grid_to_file).bounds
        placing = placed(file.path, statements, bounds, _cell(file.grid_to_file), reading)
        grid_to_crs = compose(scaling(placing.factor), file.grid_to_file)
    source = Source(
        name=file.path.stem,
        format=file.format,
        shape=file.shape,
        grid_to_crs=grid_to_crs,
        crs=placing.crs,
        read=file.read,
        file_to_crs=scaling(placing.factor),
        credit=credit_for(file.path.name),
    )
    if len(settings.size_m) == 3:
        reading.note(f"Heights were scaled to run from 0 to {settings.size_m[2]:g} m, by terrain.size_m.")
        stretched = array_reader(_stretched(file, reading))
        return replace(source, read=stretched, z_unit="scaled to the relief in terrain.size_m")
    across_m = METRES_IN[settings.xy_unit] if settings.xy_unit else placing.across_m
    return above_sea_level(
        file.path, _in_metres(source, file, statements, across_m, reading), statements, reading
    )


def _cell(affine: Affine) -> float:
    a, b, _, d, e, _ = affine
    return max(math.hypot(a, d), math.hypot(b, e))


def _check_placement(path: Path, affine: Affine) -> None:
    a, b, _, d, e, _ = affine
    if (
        not all(abs(term) < MAX_COORDINATE for term in affine)
        or not abs(a * e - b * d) > 1e-6 * _cell(affine) ** 2 > 1e-24
    ):
        raise bad_file(path, f"{path} gives its cells no sensible size or place.", "Export it again.")


def _sized(file: GridFile, reading: Reading) -> Affine:
    """The size runs between the outermost samples, and the first row is the north edge, as in a picture."""
    size_m, (rows, columns) = reading.settings.size_m, file.shape
    if not size_m:
        example = "WIDTH,HEIGHT,RELIEF" if file.is_image else "WIDTH,HEIGHT"
        raise bad_request(
            file.path,
            f"{file.path} does not say how large its ground is.",
            f"Give that in metres: <terrain.size_m={example}>.",
        )
    if any(statement.crs for statement in file.statements) or reading.settings.crs:
        raise bad_request(
            file.path,
            f"terrain.size_m and a CRS cannot both say how large {file.path} is.",
            "Remove <terrain.size_m>, or place a file that has no CRS with <terrain.origin>.",
        )
    east_m = size_m[0] / (columns - 1)
    north_m = size_m[1] / (rows - 1) if len(size_m) > 1 else east_m
    return (east_m, 0.0, 0.0, 0.0, -north_m, north_m * (rows - 1))


def _in_metres(
    source: Source, file: GridFile, statements: Sequence[Statement], across_m: float, reading: Reading
) -> Source:
    settings, crs = reading.settings, source.crs
    if file.is_image and not settings.z_unit:
        raise bad_request(
            file.path,
            f"{file.path} holds shades of grey, not heights.",
            "Give the height from its lowest ground to its highest as well: "
            "<terrain.size_m=WIDTH,HEIGHT,RELIEF>. If one shade is one unit of height, set "
            "<terrain.z_unit> instead.",
        )
    unit = height_unit(file.path, statements, across_m, reading)
    if (file.scale, file.offset) != (1, 0):
        reading.note(f"Heights are the stored values × {file.scale:g} + {file.offset:g}, as the file says.")
        unit = unit._replace(label=f"{unit.label}, stored × {file.scale:g} + {file.offset:g}")
    if file.is_image:
        reading = replace(reading, settings=replace(settings, guess_voids=False))
    unit_m = _METRES_PER_DEGREE if crs and crs.is_geographic else unit_across_m(crs)
    cell_m = _cell(source.grid_to_crs) * unit_m
    rule = HeightRule(file.path, unit, file.scale, file.offset, cell_m, file.declares_voids, reading)
    return replace(
        source,
        read=lambda rows, columns: _window_m(file, rule, rows, columns),
        z_unit=unit.label,
        assumed=frozenset(["z_unit"] * unit.is_assumed),
        converted=frozenset(["z_unit"] * (unit.metres != 1)),
    )


def _window_m(file: GridFile, rule: HeightRule, rows: slice, columns: slice) -> Floats:
    """A missing tile's edge, or a marker that has smeared the ground, may lie just outside the window."""
    wide = [
        slice(max(part.start - 2 * SEAM_SAMPLES, 0), min(part.stop + 2 * SEAM_SAMPLES, size))
        for part, size in zip((rows, columns), file.shape, strict=True)
    ]
    stored = file.read(*wide)
    window = tuple(
        slice(part.start - whole.start, part.stop - whole.start)
        for part, whole in zip((rows, columns), wide, strict=True)
    )
    if (rule.reading.settings.guess_voids and not stored[window].all()) or rule.has_markers(stored):
        return rule.metres(stored)[window]
    return rule.metres(stored[window])


def _stretched(file: GridFile, reading: Reading) -> Floats:
    rows, columns = file.shape
    if rows * columns > 4 * MAX_SAMPLES:
        raise past_limit(
            file.path,
            f"{file.path} has {rows * columns:,} samples, and the limit for scaling to a relief is "
            f"{4 * MAX_SAMPLES:,}.",
            "Shrink it, or save it as a GeoTIFF in metres.",
        )
    values = file.read(slice(0, rows), slice(0, columns))
    void = ~np.isfinite(values) | np.isin(values, _USUAL_VOIDS) | (np.abs(values) > _HUGE_VOID)
    if reading.settings.nodata is not None:
        void |= is_value(values, reading.settings.nodata)
    values[void] = np.nan
    low, high = np.min(values, initial=np.inf, where=~void), np.max(values, initial=-np.inf, where=~void)
    return (values - low) * (reading.settings.size_m[2] / (high - low) if high > low else 0.0)
