"""The shapes of an area file as they are written, before their CRS is settled."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.findings import Fact, Kind
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.refusals import refusal
from drone_fleet_planner.scenario.text import reason, shown
from drone_fleet_planner.terrain.areas.attributes import Attributes
from drone_fleet_planner.terrain.limits import MAX_AREA_VERTICES, MAX_COORDINATE

CIRCLE_VERTICES = 64
"""What a circle counts for against the limit."""


class ContentError(ValueError):
    """What is wrong in a file, where there is a kind or a fact to add to the words."""

    def __init__(self, what: str, kind: Kind = Kind.BAD_FILE, **facts: Fact) -> None:
        super().__init__(what)
        self.kind, self.facts = kind, facts


@contextmanager
def explaining(path: Path | str) -> Iterator[None]:
    """Turns a ValueError, which says what is wrong in the file, into a refusal that names the file."""
    try:
        yield
    except (ValueError, shapely.errors.ShapelyError) as error:
        kind, facts = (error.kind, error.facts) if isinstance(error, ContentError) else (Kind.BAD_FILE, {})
        cause = f"Cannot read the area in {path}: {reason(error)}."
        raise refusal(kind, path, cause, "Correct it, or export it again.", **facts) from error


def require_few_vertices(count: int, subject: str = "it") -> None:
    if count > MAX_AREA_VERTICES:
        raise ContentError(
            f"{subject} has more vertices than the limit of {MAX_AREA_VERTICES:,}", Kind.PAST_LIMIT
        )


class Holes(Enum):
    """Which of a polygon's rings, lying inside another, are holes in it."""

    ALL = auto()
    WOUND_THE_OTHER_WAY = auto()


class Shape(NamedTuple):
    """A polygon's rings or, with no rule for holes, one line or point."""

    rings: list[Floats]
    attributes: Attributes
    holes: Holes | None = None

    @property
    def is_polygon(self) -> bool:
        return self.holes is not None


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
    lacks_table: bool = False
    """It is a Shapefile with no .dbf, so any floors and sizes are lost."""
    vertices: int = 0

    def add_polygon(self, rings: Any, attributes: Attributes, holes: Holes = Holes.ALL) -> None:
        self._add(Shape([self._flat(ring) for ring in listed(rings) if listed(ring)], attributes, holes))

    def add_line(self, points: Any, attributes: Attributes) -> None:
        """Or a point, if there is only one. With a radius, that is a circle."""
        self.vertices += len(listed(points)) * (CIRCLE_VERTICES if attributes.radius_m else 0)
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

    def _flat(self, ring: Any) -> Floats:
        """Altitudes are dropped."""
        self.vertices += len(ring)
        require_few_vertices(self.vertices)
        try:
            if any(isinstance(point, str) or not 2 <= len(point) <= 4 for point in ring):
                raise ValueError
            points = np.array([point[:2] for point in ring], dtype=float)
            if points.ndim != 2:
                raise ValueError
        except (ValueError, TypeError, KeyError, OverflowError) as error:
            raise ValueError("a shape's corners are not each an x and a y") from error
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
    parts = [geometry] if isinstance(geometry, Polygon) else shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, Polygon) and part.area > 0]


def tidy(geometry: BaseGeometry) -> BaseGeometry:
    """A valid polygon or multipolygon."""
    if geometry.geom_type == "MultiPolygon" and geometry.area and geometry.is_valid:
        return geometry
    parts = polygons_in(shapely.make_valid(geometry))
    return shapely.union_all(parts) if parts else Polygon()
