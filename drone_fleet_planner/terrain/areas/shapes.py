"""The shapes of an area file as they are written, before their CRS is settled."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.areas.attributes import Attributes
from drone_fleet_planner.terrain.limits import MAX_AREA_VERTICES, MAX_COORDINATE

Ring = Sequence[Sequence[float]]
CIRCLE_VERTICES = 64
"""What a circle counts for against the limit."""


class UnknownFormatError(ValueError):
    """The file is of no kind that holds areas, as opposed to a damaged one."""


class Holes(Enum):
    """Which of a polygon's rings, lying inside another, are holes in it."""

    ALL = auto()
    WOUND_THE_OTHER_WAY = auto()


class Shape(NamedTuple):
    """A polygon's rings or, with no rule for holes, one line or point."""

    rings: list[Floats]
    attributes: Attributes
    holes: Holes | None = None


@dataclass
class Shapes:
    """Collects what a reader finds in one layer. Methods raise ValueError with what is wrong."""

    format: str
    crs: CRS | None = None
    found: list[Shape] = field(default_factory=list)
    empty: int = 0
    unread: list[str] = field(default_factory=list)
    """What may stand for a zone but has no outline here, each as a noun."""
    links: list[str] = field(default_factory=list)
    """The addresses of other files that this one draws on."""
    icons: set[str] = field(default_factory=set)
    """The names, in lower case, of the pictures that this file shows."""
    zone_notes: set[str] = field(default_factory=set)
    vertices: int = 0

    def add_polygon(self, rings: Any, attributes: Attributes, holes: Holes = Holes.ALL) -> None:
        self._add(Shape([self._flat(ring) for ring in listed(rings) if listed(ring)], attributes, holes))

    def add_line(self, points: Any, attributes: Attributes) -> None:
        """Or a point, if there is only one. With a radius, that is a circle."""
        self._count(CIRCLE_VERTICES * len(listed(points)) if attributes.radius_m else 0)
        self._add(Shape([self._flat(points)] if points else [], attributes))

    @property
    def bounds(self) -> Floats:
        """A row of west, south, east and north for each shape."""
        corners = (np.vstack(shape.rings) for shape in self.found)
        return np.array([(*points.min(axis=0), *points.max(axis=0)) for points in corners]).reshape(-1, 4)

    def _add(self, shape: Shape) -> None:
        if shape.rings:
            self.found.append(shape)
        else:
            self.empty += 1

    def _count(self, more: int) -> None:
        self.vertices += more
        if self.vertices > MAX_AREA_VERTICES:
            raise ValueError(f"it has more vertices than the limit of {MAX_AREA_VERTICES:,}")

    def _flat(self, ring: Ring) -> Floats:
        """Altitudes are dropped."""
        self._count(len(ring))
        try:
            if any(isinstance(point, str) or not 2 <= len(point) <= 4 for point in ring):
                raise ValueError
            points = np.array([point[:2] for point in ring], dtype=float)
        except (ValueError, TypeError, KeyError, OverflowError) as error:
            raise ValueError("a shape's corners are not each an x and a y") from error
        if points.ndim != 2:
            raise ValueError("a shape's corners are not each an x and a y")
        if not (np.abs(points) < MAX_COORDINATE).all():
            raise ValueError("a shape has a corner that is not finite")
        return points


def listed(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        raise ValueError(f"it has {shown(value)} where a list belongs")
    return value


def keyed(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"it has {shown(value)} where a set of keys belongs")
    return value


def polygons_in(geometry: BaseGeometry) -> list[Polygon]:
    """Without the lines and points that clipping and repair leave behind."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, Polygon) and part.area > 0]


def tidy(geometry: BaseGeometry) -> BaseGeometry:
    """A valid polygon or multipolygon."""
    parts = polygons_in(shapely.make_valid(geometry))
    return shapely.union_all(parts) if parts else Polygon()
