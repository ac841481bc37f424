"""What map.html draws. Paths are in `map` metres, and the places of marks have y pointing south."""

import base64
import math
from collections.abc import Iterator
from itertools import compress
from typing import Any

from drone_fleet_planner.base.geometry import Point, ViewPose
from drone_fleet_planner.export.gis.shading import as_jpeg, resampled, terrain_colours
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.drawing.svg_paths import (
    contour_interval_m,
    contour_path,
    line_path,
    ring_path,
)
from drone_fleet_planner.report.drawing.tours import arrows_of, flown_tours, unheard_legs
from drone_fleet_planner.report.scene import Scene
from drone_fleet_planner.terrain.ground import Ground

IMAGE_PX = 800
NOMINAL_WIDTH_PX = 560
"""Sizes the marks until the page's script has measured the map."""


def map_drawing(scene: Scene) -> dict[str, Any]:
    plan, (west, south, _, north), width_m = scene.plan, scene.bounds, scene.width_m
    widest_bps = max([8 * plan.scenario.radio.rate_bps, *(link.rate_bps for link in scene.links)])
    bar_m = wording.round_step(width_m / 4)
    return {
        "view_box": f"{west:.2f} {-north:.2f} {width_m:.2f} {north - south:.2f}",
        "pixel_m": f"{width_m / NOMINAL_WIDTH_PX:.4f}",
        "ground": _terrain_image(scene.ground) | _outlines(scene, scene.ground) if scene.ground else None,
        "links": [
            (f"{0.8 + 3.2 * (link.rate_bps / widest_bps) ** 0.8:.1f}", line_path([link.path], 0.1))
            for link in scene.links
        ],
        "lanes": [(station, line_path([lane], 0.1)) for station, lane in enumerate(plan.lanes)],
        "tours": list(_tour_lines(scene)),
        "arrows": [
            (drone, colour, _place(at), round(math.degrees(math.atan2(to[0] - at[0], to[1] - at[1]))))
            for drone, tour, colour in flown_tours(scene)
            for at, to in arrows_of(scene, tour)
        ],
        "pins": [_pin(scene, station) for station in plan.stations],
        "launch": _place(plan.launch_point) if plan.launch_point else None,
        "bar_percent": f"{100 * bar_m / width_m:.3f}",
        "bar_length": wording.length(bar_m),
    }


def _place(point: Point) -> str:
    return f"{point[0]:.1f} {-point[1]:.1f}"


def _terrain_image(ground: Ground) -> dict[str, Any]:
    """Laid on the ground's own grid, which may be turned against north."""
    fine = resampled(ground, IMAGE_PX)
    a, b, c, d, e, f = fine.grid_to_map
    rows, columns = fine.heights_m.shape
    return {
        "picture": base64.b64encode(as_jpeg(terrain_colours(fine), quality=78)).decode(),
        "rows": rows,
        "columns": columns,
        "matrix": f"{a:.7f} {d:.7f} {b:.7f} {e:.7f} {c:.2f} {f:.2f}",
    }


def _outlines(scene: Scene, ground: Ground) -> dict[str, Any]:
    fine_m = scene.width_m / 2500
    seen_m = scene.width_m / 900 if scene.has_views else fine_m
    return {
        "contours": contour_path(ground, contour_interval_m(ground)),
        "footprints": [
            (station, scene.colours[station], ring_path(shape, seen_m))
            for station, shape in enumerate(scene.footprints)
        ],
        "views": [
            (station, order, scene.colours[station], ring_path(shape, seen_m))
            for station, shapes in enumerate(scene.view_footprints if scene.plan.revisit_s else ())
            for order, shape in enumerate(shapes)
        ],
        "area": ring_path(ground.area, fine_m),
        "unseen": [
            (wording.area(part.area_m2), part.cause, ring_path(part.outline, fine_m)) for part in scene.unseen
        ],
        "ceilings": [(ceiling.in_words, ring_path(ceiling.outline, fine_m)) for ceiling in ground.ceilings],
        "no_fly": ring_path(ground.no_fly, fine_m),
    }


def _tour_lines(scene: Scene) -> Iterator[tuple[int, int, str, str]]:
    for drone, tour, colour in flown_tours(scene):
        path = line_path(tour.legs, 0.1)
        yield drone, colour, "tour-halo", path
        yield drone, colour, "tour", path
        if unheard := line_path(compress(tour.legs, unheard_legs(scene, tour)), 0.1):
            yield drone, colour, "unheard-leg", unheard


def _pin(scene: Scene, station: Station) -> dict[str, Any]:
    views = station.view_poses
    return {
        "station": station.id,
        "at": _place(station.pose.point),
        "look": scene.look_of(station.id) + " toured" * (station.id in scene.plan.toured),
        "heading": round(views[0].heading_deg) if views else None,
        "rays": "".join(map(_ray, views)) if len(views) > 1 else "",
        "is_relay": station.is_relay,
        "is_unheard": station.id in scene.unheard.stations,
        "starts_tour": any(station.id == tour.stations[0] for tour in scene.plan.tours),
    }


def _ray(view: ViewPose) -> str:
    """In pixels. The nearer to level that a view is, the longer its ray."""
    length = 14 + 9 * math.cos(math.radians(view.pitch_deg)) ** 2
    heading = math.radians(view.heading_deg)
    return f"M0 0L{length * math.sin(heading):.1f} {-length * math.cos(heading):.1f}"
