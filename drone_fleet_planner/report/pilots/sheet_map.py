"""The map on a pilot's sheet, in black and white."""

import math
from itertools import pairwise
from typing import Any

import shapely

from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.export.gis.shading import Bounds, cropped
from drone_fleet_planner.export.missions.sorties import Sortie
from drone_fleet_planner.flight.returns import paths_of
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.drawing.svg_paths import (
    contour_interval_m,
    contour_path,
    line_path,
    ring_path,
)
from drone_fleet_planner.terrain.ground import Ground

SIDE = 400
"""Of the drawing in sheets.html, in its own units."""
_MARGIN_SHARE, _LEAST_SIDE_M = 0.12, 300.0


class SheetMaps:
    """The layers that all the sheets share, and each pilot's own part of them."""

    def __init__(self, plan: Plan, ground: Ground) -> None:
        self._plan = plan
        self._bounds = [_square_about(paths_of(plan, tour)) for tour in plan.assignments]
        self._ground = cropped(ground, shapely.union_all([shapely.box(*own) for own in self._bounds]).bounds)
        self._contour_m = contour_interval_m(self._ground, least_count=12)

    def layers(self) -> dict[str, str]:
        ground, lanes = self._ground, self._plan.lanes
        routes = (path for tour in self._plan.assignments for path in (lanes[tour.stations[0]], *tour.legs))
        return {
            "contour": contour_path(ground, self._contour_m),
            "floor": "".join(ring_path(ceiling.outline, 1) for ceiling in ground.ceilings),
            "zone": ring_path(ground.no_fly, 1),
            "outline": ring_path(ground.area, 1),
            "others": line_path(routes, 1),
        }

    def key(self) -> str:
        ground = self._ground
        parts = ["Heavy line: your tour"] if self._plan.tours else []
        parts += [
            "Dashes: your way out and home",
            "H: your pad",
            "Wide grey lines: other drones",
            "Dots: the area",
        ]
        parts += ["Dark grey: no-fly zone"] * (not ground.no_fly.is_empty)
        parts += ["Pale grey: zone with a floor"] * bool(ground.ceilings)
        return ". ".join([*parts, f"Contours every {self._contour_m:g} m."])

    def of(self, sorties: tuple[Sortie, ...]) -> dict[str, Any]:
        plan, tour = self._plan, sorties[0].tour
        west, _, east, north = self._bounds[sorties[0].drone]
        scale = SIDE / (east - west)

        def at(point: Point) -> str:
            return f"{(point[0] - west) * scale:.1f} {(north - point[1]) * scale:.1f}"

        ends = sorted({sortie.stations[end] for sortie in sorties for end in (0, -1)})
        bar_m = wording.round_step((east - west) / 4)
        return {
            "scale": f"{scale:.6f} {-scale:.6f}",
            "origin": f"{-west:.1f} {-north:.1f}",
            "lanes": line_path((plan.lanes[end] for end in ends), 1),
            "tour": line_path(tour.legs, 1),
            "pad": at(plan.lanes[ends[0]][0]),
            "arrows": [(at(middle), round(angle_deg)) for middle, angle_deg in map(_arrow, tour.legs)],
            "stations": [(station, at(plan.stations[station].pose.point)) for station in tour.stations],
            "bar": bar_m * scale,
            "bar_length": wording.length(bar_m),
        }


def _square_about(paths: tuple[Path3D, ...]) -> Bounds:
    west, south, east, north = shapely.multipoints([point[:2] for path in paths for point in path]).bounds
    half_m = max(east - west, north - south, _LEAST_SIDE_M) * (0.5 + _MARGIN_SHARE)
    x, y = (west + east) / 2, (south + north) / 2
    return (x - half_m, y - half_m, x + half_m, y + half_m)


def _arrow(leg: Path3D) -> tuple[Point, float]:
    """The middle of a leg's longest straight, and its direction on the page."""
    start, end = max(pairwise(leg), key=lambda ends: math.dist(ends[0][:2], ends[1][:2]))
    middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2, 0.0)
    return middle, math.degrees(math.atan2(start[1] - end[1], end[0] - start[0]))
