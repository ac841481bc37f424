"""Between the `map` frame and latitude and longitude."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Transformer

from drone_fleet_planner.geometry import Floats

Affine = tuple[float, float, float, float, float, float]
"""(a, b, c, d, e, f) takes (u, v) to (a·u + b·v + c, d·u + e·v + f)."""


def apply_affine(affine: Affine, u: ArrayLike, v: ArrayLike) -> tuple[Floats, Floats]:
    a, b, c, d, e, f = affine
    first, second = np.asarray(u, dtype=float), np.asarray(v, dtype=float)
    return a * first + b * second + c, d * first + e * second + f


def invert_affine(affine: Affine) -> Affine:
    a, b, c, d, e, f = affine
    det = a * e - b * d
    return (e / det, -b / det, (b * f - e * c) / det, -d / det, a / det, (d * c - a * f) / det)


@dataclass(frozen=True)
class Georeference:
    """`map` is an affine image of a CRS, so a file's samples keep their places without resampling."""

    crs_wkt: str
    map_to_crs: Affine

    @cached_property
    def _to_wgs84(self) -> Transformer:
        return Transformer.from_crs(self.crs_wkt, "EPSG:4326", always_xy=True)

    def to_lat_lon(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        lon, lat = self._to_wgs84.transform(*apply_affine(self.map_to_crs, x, y))
        return np.asarray(lat), np.asarray(lon)

    def to_map(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        east, north = self._to_wgs84.transform(lon, lat, direction="INVERSE")
        return apply_affine(invert_affine(self.map_to_crs), east, north)
