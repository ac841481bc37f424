"""The area as squares of ground: cells, parts of cells along its edge, and blocks of cells on a fine grid."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import rasterize, shapes
from scipy import ndimage
from shapely.affinity import affine_transform
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.terrain.georeference import Affine, apply_affine
from drone_fleet_planner.terrain.ground import Ground

Indices = NDArray[np.intp]

_EDGE_SPLITS = 3
_MOST_EDGE_PATCHES = 20_000
_MOST_REFINED_CELLS = 4_000_000
_SLIVER = 1e-6


@dataclass(frozen=True, eq=False)
class Patches:
    """Together the squares hold all the known ground of the area, and a thin rim around it."""

    squares: Floats
    """One row of u, v and half the side for each, in grid coordinates. Neighbours are mostly adjacent."""
    area_m2: Floats
    """How much of the area each holds."""


def refined(ground: Ground, greatest_cell_m: float) -> Ground:
    """The same surface on smaller cells: a bilinear cell splits into bilinear cells exactly."""
    most = max(int(math.sqrt(_MOST_REFINED_CELLS / ground.heights_m.size)), 1)
    per_column, per_row = (min(math.ceil(cell_m / greatest_cell_m), most) for cell_m in ground.cell_m)
    if per_column == per_row == 1:
        return ground
    heights = _split_rows(_split_rows(ground.heights_m.T, per_column).T, per_row)
    a, b, c, d, e, f = ground.grid_to_map
    affine = (a / per_column, b / per_row, c, d / per_column, e / per_row, f)
    return replace(ground, heights_m=np.ascontiguousarray(heights), grid_to_map=affine)


def _split_rows(heights: Floats, parts: int) -> Floats:
    split = np.empty(((len(heights) - 1) * parts + 1, heights.shape[1]))
    split[::parts] = heights
    for part in range(1, parts):
        split[part::parts] = heights[:-1] + part / parts * (heights[1:] - heights[:-1])
    return split


def cropped(ground: Ground, beyond_area_m: float) -> Ground:
    """Only the part of the grid that is within some distance of the area."""
    near = _moved(ground.area.envelope.buffer(beyond_area_m, quad_segs=4), ground.map_to_grid)
    first_column, first_row = (max(math.floor(bound), 0) for bound in near.bounds[:2])
    end_column, end_row = (math.ceil(bound) + 1 for bound in near.bounds[2:])
    a, b, _, d, e, _ = ground.grid_to_map
    x, y = apply_affine(ground.grid_to_map, first_column, first_row)
    heights = np.ascontiguousarray(ground.heights_m[first_row:end_row, first_column:end_column])
    return replace(ground, heights_m=heights, grid_to_map=(a, b, float(x), d, e, float(y)))


def unknown_cells(ground: Ground) -> Bools:
    unknown = np.isnan(ground.heights_m)
    return unknown[:-1, :-1] | unknown[1:, :-1] | unknown[:-1, 1:] | unknown[1:, 1:]


def outline_of_cells(ground: Ground, cells: Bools) -> BaseGeometry:
    """The marked cells as polygons in `map`."""
    if not cells.any():
        return shapely.Polygon()
    polygons = [shape(polygon) for polygon, _ in shapes(cells.astype(np.uint8), mask=cells)]
    return _moved(shapely.union_all(shapely.make_valid(polygons)), ground.grid_to_map)


def outline_of_squares(ground: Ground, squares: Floats) -> BaseGeometry:
    """The part of the area that lies in the same cells as the squares."""
    cells = np.zeros(np.subtract(ground.heights_m.shape, 1), dtype=bool)
    cells[squares[:, 1].astype(int), squares[:, 0].astype(int)] = True
    for u, v, half in squares[squares[:, 2] > 0.5].astype(int).tolist():
        cells[v - half : v + half, u - half : u + half] = True
    return polygons_of(outline_of_cells(ground, cells) & ground.area)


def polygons_of(geometry: BaseGeometry) -> BaseGeometry:
    """Without the stray lines and points that an intersection can leave."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.area > 0])


def _moved(geometry: BaseGeometry, affine: Affine) -> BaseGeometry:
    a, b, c, d, e, f = affine
    return affine_transform(geometry, [a, b, d, e, c, f])


def split_area(ground: Ground, levels: int = 0) -> Patches:
    """Whole cells inside the area, in blocks of up to 2^`levels` a side, and smaller squares at its edge."""
    area = _moved(ground.area, ground.map_to_grid)
    shapely.prepare(area)
    known = ~unknown_cells(ground)
    crossed = rasterize([area.boundary], known.shape, all_touched=True, dtype="uint8") > 0
    crossed = ndimage.binary_dilation(crossed)  # a line along a cell's very edge may be drawn on either side
    crossed[[0, -1], :] = crossed[:, [0, -1]] = True
    whole = _joined((rasterize([area], known.shape, dtype="uint8") > 0) & ~crossed & known, levels)
    edge, edge_cells = _edge_squares(area, _cell_squares(crossed & known))
    a, b, _, d, e, _ = ground.grid_to_map
    cells = np.concatenate([4 * whole[:, 2] ** 2, edge_cells])
    return Patches(np.concatenate([whole, edge]), cells * abs(a * e - b * d))


def in_block_order(patches: Patches, level: int) -> Patches:
    """With those of each block of that level together, so that they can share a shortlist of cameras."""
    column, row = patches.squares[:, :2].T.astype(np.int64) >> level
    order = np.lexsort((column, row))
    return Patches(patches.squares[order], patches.area_m2[order])


def _joined(cells: Bools, levels: int) -> Floats:
    """The marked cells as the largest blocks that they fill."""
    if not levels:
        return _cell_squares(cells)
    rows, columns = (size // 2 * 2 for size in cells.shape)
    quarters = [cells[i:rows:2, j:columns:2] for i in (0, 1) for j in (0, 1)]
    filled = np.logical_and.reduce(quarters)
    for quarter in quarters:
        quarter &= ~filled
    return np.concatenate([2 * _joined(filled, levels - 1), _cell_squares(cells)])


def _cell_squares(cells: Bools) -> Floats:
    row, column = np.nonzero(cells)
    return np.column_stack([column + 0.5, row + 0.5, np.full(len(row), 0.5)])


def _boxes(squares: Floats, inset: float = 0.0) -> NDArray[np.object_]:
    u, v, half = squares.T
    return shapely.box(u - half + inset, v - half + inset, u + half - inset, v + half - inset)


def _edge_squares(area: BaseGeometry, squares: Floats) -> tuple[Floats, Floats]:
    """Quarter the squares that the area's edge crosses, and measure in cells what each square holds."""
    inside = []
    for splits in range(_EDGE_SPLITS + 1):
        boxes = _boxes(squares, _SLIVER)
        is_inside = shapely.contains(area, boxes)
        inside.append(squares[is_inside])
        squares = squares[~is_inside & shapely.intersects(area, boxes)]
        if splits == _EDGE_SPLITS or 4 * len(squares) > _MOST_EDGE_PATCHES:
            break
        quarters = np.array([[-1, -1, -1], [1, -1, -1], [-1, 1, -1], [1, 1, -1]]) / 2
        squares = (squares[:, None] + quarters * squares[:, None, 2:]).reshape(-1, 3)
    whole = np.concatenate(inside)
    held = [shapely.clip_by_rect(area, *bounds).area for bounds in shapely.bounds(_boxes(squares))]
    return np.concatenate([whole, squares]), np.concatenate([4 * whole[:, 2] ** 2, held])
