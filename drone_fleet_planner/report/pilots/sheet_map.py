"""The map on a pilot's sheet, in black and white."""

import math
from itertools import pairwise

import shapely

from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.export.gis.shading import Bounds, cropped
from drone_fleet_planner.export.missions.sorties import Sortie
from drone_fleet_planner.flight.returns import paths_of
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.map import contour_interval_m, contour_path
from drone_fleet_planner.report.svg_paths import line_path, ring_path
from drone_fleet_planner.terrain.ground import Ground

SIDE = 400
"""Of the drawing, in its own units. Marks and words are sized in these."""
_MARGIN_SHARE, _LEAST_SIDE_M = 0.12, 300.0


class SheetMaps:
    """The ground and the fleet's routes are written once, and each pilot's map shows its own part of them."""

    def __init__(self, plan: Plan, ground: Ground) -> None:
        self._plan = plan
        self._bounds = [_square_about(paths_of(plan, tour)) for tour in plan.assignments]
        self._ground = cropped(ground, shapely.union_all([shapely.box(*own) for own in self._bounds]).bounds)
        self._contour_m = contour_interval_m(self._ground, least_count=12)

    def definitions(self) -> str:
        ground, lanes = self._ground, self._plan.lanes
        routes = (path for tour in self._plan.assignments for path in (lanes[tour.stations[0]], *tour.legs))
        layers = {
            "contour": contour_path(ground, self._contour_m),
            "floor": "".join(ring_path(ceiling.outline, 1) for ceiling in ground.ceilings),
            "zone": ring_path(ground.no_fly, 1),
            "outline": ring_path(ground.area, 1),
            "others": line_path(routes, 1),
        }
        paths = "".join(f'<path class="on-sheet {name}" d="{data}"/>' for name, data in layers.items())
        return f'<svg class="sheet-parts"><defs><g id="sheet-ground">{paths}</g></defs></svg>'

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

    def of(self, sorties: tuple[Sortie, ...]) -> str:
        plan, tour = self._plan, sorties[0].tour
        west, _, east, north = self._bounds[sorties[0].drone]
        scale = SIDE / (east - west)

        def at(point: Point) -> str:
            return f"translate({(point[0] - west) * scale:.1f} {(north - point[1]) * scale:.1f})"

        ends = sorted({sortie.stations[end] for sortie in sorties for end in (0, -1)})
        lanes = line_path((plan.lanes[end] for end in ends), 1)
        marks = [
            f'<path class="arrow" d="M-6-6L8 0L-6 6z" transform="{at(middle)} rotate({angle_deg:.0f})"/>'
            for middle, angle_deg in map(_arrow, tour.legs)
        ]
        marks += [
            f'<g transform="{at(plan.stations[station].pose.point)}">'
            f'<circle r="10"/><text y="4">{station}</text></g>'
            for station in tour.stations
        ]
        bar_m = wording.round_step((east - west) / 4)
        return (
            f'<svg viewBox="0 0 {SIDE} {SIDE}" role="img" aria-label="The route of drone {sorties[0].drone}">'
            f'<g transform="scale({scale:.6f} {-scale:.6f}) translate({-west:.1f} {-north:.1f})">'
            '<use href="#sheet-ground"/>'
            f'<path class="on-sheet under-lane" d="{lanes}"/><path class="on-sheet own-lane" d="{lanes}"/>'
            f'<path class="on-sheet own-tour" d="{line_path(tour.legs, 1)}"/></g>'
            f'<g class="pad" transform="{at(plan.lanes[ends[0]][0])}"><path d="M0 0L-9 12H9z"/>'
            '<rect x="-9" y="11" width="18" height="17"/><text y="24">H</text></g>'
            f'{"".join(marks)}<text class="word" x="{SIDE - 18}" y="20">N ↑</text>'
            f'<path class="bar" d="M12 {SIDE - 16}v6h{bar_m * scale:.1f}v-6"/>'
            f'<text class="word" x="{12 + bar_m * scale / 2:.0f}" y="{SIDE - 16}">'
            f"{wording.length(bar_m)}</text></svg>"
        )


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
