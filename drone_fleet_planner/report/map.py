"""The map, as SVG in `map` metres. It is whole without scripts, as mail previews and printers need."""

import base64
import io
import math
from html import escape

import numpy as np
import shapely
from contourpy import contour_generator
from PIL import Image

from drone_fleet_planner.base.geometry import ViewPose
from drone_fleet_planner.export.gis.shading import resampled, terrain_colours
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.scene import Scene
from drone_fleet_planner.report.svg_paths import line_path, ring_path
from drone_fleet_planner.report.tours import tour_arrows, tour_lines
from drone_fleet_planner.terrain.ground import Ground

IMAGE_PX = 800
CONTOUR_SAMPLES = 200
NOMINAL_WIDTH_PX = 560
"""Sizes the marks until the page's script has measured the map."""
_UNHEARD_BADGE = (
    '<g class="unheard" transform="translate(12 -12)"><title>Out of radio reach</title>'
    '<path d="M0-7a7 7 0 1 0 .1 0z"/><path d="M-3-3l6 6m0-6l-6 6"/></g>'
)


def map_svg(scene: Scene) -> str:
    west, south, _, north = scene.bounds
    width, height = scene.width_m, north - south
    metres_a_pixel = width / NOMINAL_WIDTH_PX
    bar_m = wording.round_step(width / 4)
    pins = "".join(_station_pin(scene, station) for station in scene.plan.stations)
    return (
        f'<svg id="map" tabindex="0" role="img" aria-label="Map of the stations and the ground they see" '
        f'viewBox="{west:.2f} {-north:.2f} {width:.2f} {height:.2f}" style="--px:{metres_a_pixel:.4f}">'
        f'{_patterns(metres_a_pixel)}<g transform="scale(1 -1)">{_ground_layers(scene)}{_air_layers(scene)}'
        f'</g>{tour_arrows(scene)}{pins}{_launch_pin(scene)}<g id="flying"></g></svg>'
        f'<div id="scale" style="width:{100 * bar_m / width:.3f}%">{wording.length(bar_m)}</div>'
    )


def _patterns(metres_a_pixel: float) -> str:
    start = (
        f'width="7" height="7" patternUnits="userSpaceOnUse" patternTransform="scale({metres_a_pixel:.4f})"'
    )
    return (
        f'<defs><pattern id="hatch" {start}><path d="M-1-1l9 9M-1 8l9-9"/></pattern>'
        f'<pattern id="stripes" {start}><rect width="7" height="7"/><path d="M-1-1l9 9"/></pattern></defs>'
    )


def _ground_layers(scene: Scene) -> str:
    if scene.ground is None:
        return ""
    tolerance_m = scene.width_m / 2500
    contours = contour_path(scene.ground, contour_interval_m(scene.ground))
    layers = [_terrain_image(scene.ground), f'<path class="contours" d="{contours}"/>']
    layers += _seen_layers(scene, scene.width_m / 900 if scene.has_views else tolerance_m)
    layers.append(f'<path class="area" d="{ring_path(scene.ground.area, tolerance_m)}"/>')
    layers += [
        f'<path class="unseen" d="{ring_path(part.outline, tolerance_m)}">'
        f"<title>Unseen, {wording.area(part.area_m2)}: {escape(part.cause)}</title></path>"
        for part in scene.unseen
    ]
    layers += [
        f'<path class="ceiling" d="{ring_path(ceiling.outline, tolerance_m)}">'
        f"<title>No flight over {ceiling.in_words}</title></path>"
        for ceiling in scene.ground.ceilings
    ]
    layers.append(
        f'<path class="no-fly" d="{ring_path(scene.ground.no_fly, tolerance_m)}">'
        "<title>No-fly zone</title></path>"
    )
    return "".join(layers)


def _seen_layers(scene: Scene, tolerance_m: float) -> list[str]:
    """Each station's ground and, above them all, that of each view of a sweep."""
    stations, views = [], []
    for station, colour in enumerate(scene.colours):
        rings = ring_path(scene.footprints[station], tolerance_m)
        stations.append(f'<path class="footprint c{colour}" data-station="{station}" d="{rings}"/>')
        shapes = scene.view_footprints[station] if scene.plan.revisit_s else ()
        views += [
            f'<path class="view c{colour}" data-station="{station}" data-view="{order}" '
            f'd="{ring_path(shape, tolerance_m)}"/>'
            for order, shape in enumerate(shapes)
        ]
    return stations + views


def _terrain_image(ground: Ground) -> str:
    """Laid on the ground's own grid, which may be turned against north."""
    fine = resampled(ground, IMAGE_PX)
    picture = io.BytesIO()
    Image.fromarray(terrain_colours(fine)).save(picture, "JPEG", quality=78)
    a, b, c, d, e, f = fine.grid_to_map
    rows, columns = fine.heights_m.shape
    return (
        f'<image id="terrain" x="-.5" y="-.5" width="{columns}" height="{rows}" '
        f'transform="matrix({a:.7f} {d:.7f} {b:.7f} {e:.7f} {c:.2f} {f:.2f})" '
        f'href="data:image/jpeg;base64,{base64.b64encode(picture.getvalue()).decode()}"/>'
    )


def contour_interval_m(ground: Ground, least_count: int = 6) -> float:
    relief_m = float(np.nanmax(ground.heights_m) - np.nanmin(ground.heights_m))
    return wording.round_step(max(relief_m / least_count, 1.0))


def contour_path(ground: Ground, step: float) -> str:
    coarse = resampled(ground, CONTOUR_SAMPLES)
    tracer = contour_generator(
        *coarse.node_xy(), np.ma.masked_invalid(coarse.heights_m), line_type="Separate"
    )
    levels = np.arange(np.nanmin(ground.heights_m) // step + 1, np.nanmax(ground.heights_m) / step) * step
    lines = [shapely.LineString(line) for level in levels for line in tracer.lines(level)]
    tolerance_m = coarse.cell_m[0] / 8
    return line_path((line.simplify(tolerance_m).coords for line in lines), tolerance_m)


def _air_layers(scene: Scene) -> str:
    widest_bps = max([8 * scene.plan.scenario.radio.rate_bps, *(link.rate_bps for link in scene.links)])
    lanes = [
        f'<path class="lane" data-station="{station}" d="{line_path([lane], 0.1)}"/>'
        for station, lane in enumerate(scene.plan.lanes)
    ]
    links = [
        f'<path class="link" style="stroke-width:{0.8 + 3.2 * (link.rate_bps / widest_bps) ** 0.8:.1f}" '
        f'd="{line_path([link.path], 0.1)}"/>'
        for link in scene.links
    ]
    return "".join(links + lanes) + tour_lines(scene)


def _station_pin(scene: Scene, station: Station) -> str:
    x, y, _ = station.pose.point
    if station.is_relay:
        kind, shape = "relay", '<rect x="-9.5" y="-9.5" width="19" height="19" rx="3"/>'
    else:
        views = station.view_poses
        nose = f'<path class="nose" d="M-7-8L0-20L7-8z" transform="rotate({views[0].heading_deg:.0f})"/>'
        if len(views) > 1:
            rays = "".join(map(_ray, views))
            nose = f'<path class="rays halo" d="{rays}"/><path class="rays" d="{rays}"/>{nose}'
        kind, shape = f"c{scene.colours[station.id]}", f'{nose}<circle r="11"/>'
        for tour in scene.plan.tours:
            kind += " toured" * (station.id in tour.stations)
            shape = (
                '<path class="start" d="M0-15a15 15 0 1 0 .1 0z"/>' * (station.id == tour.stations[0]) + shape
            )
    if station.id in scene.unheard.stations:
        shape += _UNHEARD_BADGE
    return (
        f'<g class="pin {kind}" data-station="{station.id}" transform="translate({x:.1f} {-y:.1f})">'
        f'<g class="mark">{shape}<text y="4">{station.id}</text></g></g>'
    )


def _ray(view: ViewPose) -> str:
    """In pixels. The nearer to level that a view is, the longer its ray."""
    length = 14 + 9 * math.cos(math.radians(view.pitch_deg)) ** 2
    heading = math.radians(view.heading_deg)
    return f"M0 0L{length * math.sin(heading):.1f} {-length * math.cos(heading):.1f}"


def _launch_pin(scene: Scene) -> str:
    """Its letter stands aside, since a station often hovers right over the launch point."""
    if scene.plan.launch_point is None:
        return ""
    x, y, _ = scene.plan.launch_point
    return (
        f'<g class="launch" transform="translate({x:.1f} {-y:.1f})"><g class="mark">'
        '<title>Launch point</title><path d="M0 0L-20 18L-24 14L-37 27L-24 40L-11 27L-15 23z"/>'
        '<text x="-24" y="31">H</text></g></g>'
    )
