"""Between the `map` frame and latitude and longitude."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.network import set_network_enabled

from drone_fleet_planner.base.geometry import Floats

Affine = tuple[float, float, float, float, float, float]
"""(a, b, c, d, e, f) takes (u, v) to (a·u + b·v + c, d·u + e·v + f)."""

IDENTITY: Affine = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0)
WGS84 = "EPSG:4326"


def apply_affine(affine: Affine, u: ArrayLike, v: ArrayLike) -> tuple[Floats, Floats]:
    a, b, c, d, e, f = affine
    first, second = np.asarray(u, dtype=float), np.asarray(v, dtype=float)
    return a * first + b * second + c, d * first + e * second + f


def invert_affine(affine: Affine) -> Affine:
    a, b, c, d, e, f = affine
    det = a * e - b * d
    return (e / det, -b / det, (b * f - e * c) / det, -d / det, a / det, (d * c - a * f) / det)


def compose(outer: Affine, inner: Affine) -> Affine:
    """The affine that applies `inner`, then `outer`."""
    a, b, c, d, e, f = outer
    g, h, i, j, k, m = inner
    return (a * g + b * j, a * h + b * k, a * i + b * m + c, d * g + e * j, d * h + e * k, d * i + e * m + f)


def translation(u: float, v: float) -> Affine:
    return (1.0, 0.0, float(u), 0.0, 1.0, float(v))


def scaling(factor: float) -> Affine:
    return (float(factor), 0.0, 0.0, 0.0, float(factor), 0.0)


def offline_transformer(source: CRS | str, target: CRS | str) -> Transformer:
    """East or longitude first, and with no datum grid downloaded, whatever PROJ_NETWORK says."""
    set_network_enabled(False)
    return _transformer(*(crs if isinstance(crs, str) else crs.to_wkt() for crs in (source, target)))


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer:
    """Finding one can take a quarter of a second, and every tile of a terrain asks for the same."""
    return Transformer.from_crs(source, target, always_xy=True)


def nearest_turn(longitude: ArrayLike, near: float) -> Floats:
    """The same meridian, written within half a turn of `near`: grids run past 180°, and some to 360°."""
    degrees = np.asarray(longitude, dtype=float)
    return degrees - 360 * np.round(np.nan_to_num(degrees - near, posinf=0, neginf=0) / 360)


@dataclass(frozen=True)
class Georeference:
    """`map` is an affine image of a CRS, so a file's samples keep their places without resampling."""

    crs_wkt: str
    map_to_crs: Affine

    @cached_property
    def _to_wgs84(self) -> Transformer:
        return offline_transformer(self.crs_wkt, WGS84)

    @cached_property
    def _is_geographic(self) -> bool:
        return bool(CRS(self.crs_wkt).is_geographic)

    def to_lat_lon(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        lon, lat = transform_points(self._to_wgs84, *apply_affine(self.map_to_crs, x, y))
        return lat, np.asarray(nearest_turn(lon, 0.0))

    def to_map(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        east, north = transform_points(self._to_wgs84, lon, lat, direction="INVERSE")
        if self._is_geographic:
            east = nearest_turn(east, self.map_to_crs[2])
        return apply_affine(invert_affine(self.map_to_crs), east, north)


def transform_points(
    transformer: Transformer, u: ArrayLike, v: ArrayLike, direction: str = "FORWARD"
) -> tuple[Floats, Floats]:
    """Arrays of the shape that came in, with NaN where a point has no image."""
    first, second = np.broadcast_arrays(np.asarray(u, dtype=float), np.asarray(v, dtype=float))
    # pyproj takes an array of one element for a scalar, which NumPy deprecates.
    xs, ys = (first.item(), second.item()) if first.size == 1 else (first.ravel(), second.ravel())
    moved = np.array(transformer.transform(xs, ys, direction=direction), dtype=float)
    moved[~np.isfinite(moved)] = np.nan
    return np.reshape(moved[0], first.shape), np.reshape(moved[1], first.shape)
