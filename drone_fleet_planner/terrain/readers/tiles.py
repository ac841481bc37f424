"""Several tiles as one source. rasterio.merge would not give each tile its own CRS, unit and datum."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.frame import cell_size_m
from drone_fleet_planner.terrain.georeference import apply_affine, compose, invert_affine, translation
from drone_fleet_planner.terrain.resampling import moved, mover, resampled, under_affine
from drone_fleet_planner.terrain.source import Reading, Source

_ALIGNED_CELLS = 0.01
_GREATEST_MISMATCH_M = 30.0
"""Surveys of the same ground differ by trees and datums; more than this is a wrong unit or a wrong file."""
_LEAST_SHARED_SAMPLES = 10


class _Placed(NamedTuple):
    tile: Source
    row: int
    column: int


def joined(tiles: Sequence[Source], reading: Reading) -> Source:
    """On the finest tile's grid, where tiles that share it keep their samples. The finer tile wins."""
    if len(tiles) == 1:
        return tiles[0]
    if len({tile.crs is None for tile in tiles}) > 1:
        bare = next(tile.name for tile in tiles if tile.crs is None)
        raise InputError(
            f"The tile {bare} has no CRS, but others have.",
            "Set <terrain.crs> if they share one.",
            Kind.AMBIGUOUS,
        )
    _refuse_silent_tiles(tiles)
    ordered = sorted(tiles, key=lambda tile: float(f"{cell_size_m(tile)[1]:.2g}"))
    parts = [_placed(tile, ordered[0], reading) for tile in ordered]
    top, left = min(part.row for part in parts), min(part.column for part in parts)
    parts = [_Placed(part.tile, part.row - top, part.column - left) for part in parts]
    return replace(
        ordered[0],
        name=f"{tiles[0].name} and {len(tiles) - 1} more",
        format=f"{len(tiles)} tiles: {', '.join(sorted({tile.format for tile in tiles}))}",
        shape=(
            max(part.row + part.tile.shape[0] for part in parts),
            max(part.column + part.tile.shape[1] for part in parts),
        ),
        grid_to_crs=compose(ordered[0].grid_to_crs, translation(left, top)),
        read=lambda rows, columns: _pasted(parts, rows, columns),
        z_unit="; ".join(sorted({tile.z_unit for tile in tiles})),
        credit=" ".join(sorted({tile.credit for tile in tiles} - {""})),
        z_datum="; ".join(sorted({tile.z_datum for tile in tiles})),
    )


def _refuse_silent_tiles(tiles: Sequence[Source]) -> None:
    """Tiles in one CRS are likely of one survey, so what some of them state may hold for the rest."""
    for key, usual in (("z_unit", "in metres"), ("z_datum", "above sea level")):
        converted = next((tile for tile in tiles if key in tile.converted), None)
        for tile in tiles:
            if converted and key in tile.assumed and tile.crs == converted.crs:
                raise InputError(
                    f"The heights of the tile {converted.name} are not {usual}, and {tile.name} does not "
                    "say what its own are.",
                    f"Set <terrain.{key}> if they are alike, or else convert one of them.",
                    Kind.AMBIGUOUS,
                )


def _placed(tile: Source, model: Source, reading: Reading) -> _Placed:
    """The tile on the model's grid, and where its first sample is on that."""
    move, to_model = mover(tile.crs, model.crs, model.grid_to_crs[2]), invert_affine(model.grid_to_crs)
    row, column = np.meshgrid([0, tile.shape[0] - 1], [0, tile.shape[1] - 1])
    u, v = apply_affine(to_model, *move(*apply_affine(tile.grid_to_crs, column, row)))
    if not np.isfinite([u, v]).all():
        raise InputError(
            f"The tiles {tile.name} and {model.name} are far apart.",
            "Name tiles of one place.",
            Kind.BAD_FILE,
        )
    first_row, first_column = round(v[0, 0]), round(u[0, 0])
    if max(np.abs(u - column - first_column).max(), np.abs(v - row - first_row).max()) <= _ALIGNED_CELLS:
        return _Placed(tile, first_row, first_column)
    reading.note(f"The tiles are on different grids, so some were resampled to that of {model.name}.")
    pixels = tile.outline.buffer(math.hypot(*tile.grid_to_crs[:2]) / 2, join_style="mitre")
    left, top, right, bottom = under_affine(moved(pixels, move, pieces=16), to_model).bounds
    first_row, first_column = math.ceil(top - 1e-6), math.ceil(left - 1e-6)
    shape = (math.floor(bottom + 1e-6) - first_row + 1, math.floor(right + 1e-6) - first_column + 1)
    grid_to_crs = compose(model.grid_to_crs, translation(first_column, first_row))
    return _Placed(resampled(tile, model.crs, grid_to_crs, shape), first_row, first_column)


def _pasted(parts: Sequence[_Placed], rows: slice, columns: slice) -> Floats:
    heights = np.full((rows.stop - rows.start, columns.stop - columns.start), np.nan)
    for tile, row, column in parts:
        top, bottom = max(rows.start, row), min(rows.stop, row + tile.shape[0])
        left, right = max(columns.start, column), min(columns.stop, column + tile.shape[1])
        if top < bottom and left < right:
            new = tile.read(slice(top - row, bottom - row), slice(left - column, right - column))
            old = heights[
                top - rows.start : bottom - rows.start, left - columns.start : right - columns.start
            ]
            _check_overlap(tile.name, np.abs(new - old))
            np.copyto(old, new, where=np.isnan(old))
    return heights


def _check_overlap(name: str, differences_m: Floats) -> None:
    shared = differences_m[~np.isnan(differences_m)]
    if (
        shared.size >= _LEAST_SHARED_SAMPLES
        and (typical_m := float(np.median(shared))) > _GREATEST_MISMATCH_M
    ):
        raise InputError(
            f"The tile {name} differs by about {typical_m:,.0f} m from another where they overlap.",
            "Name only tiles of elevations, and check that they share a unit and a datum.",
            Kind.AMBIGUOUS,
        )
