"""Maps, side views and labels, which the figures of concepts.md share."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely import MultiPoint
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from drone_fleet_planner import Ground, Plan
from drone_fleet_planner.base.geometry import Floats, Path3D
from drone_fleet_planner.export.gis.footprints import polygons_of
from drone_fleet_planner.export.gis.shading import cropped, resampled, terrain_colours
from drone_fleet_planner.terrain.georeference import apply_affine

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#665522")
BLUE, RED, GREEN = COLOURS[:3]
INK, EARTH = "#14202e", "#cfc4ab"
MAP_MARGIN_M, SCALE_BAR_M = 200, 500


def panels(count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure((width, height), layout="constrained")
    row = list(figure.subplots(1, count, squeeze=False)[0])
    for axes in row:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, row


def label(axes: Axes, text: str, at: tuple[float, float], offset: tuple[float, float]) -> None:
    """`offset` is in points, from the thing that is named to the middle of its name."""
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "none", "alpha": 0.9}
    line = {"arrowstyle": "-", "color": INK, "shrinkB": 4}
    axes.annotate(
        text, at, offset, textcoords="offset points", ha="center", va="center", bbox=box, arrowprops=line
    ).set_zorder(10)


def dot(axes: Axes, x: float, y: float, colour: str, marker: str = "o") -> None:
    axes.plot(x, y, marker, color=colour, markersize=10, markeredgecolor="white", zorder=5)


def draw_map(axes: Axes, plan: Plan) -> None:
    ground = plan.ground
    everything = ground.area | MultiPoint(plan.positions[:, :2])
    west, south, east, north = bounds = everything.buffer(MAP_MARGIN_M).bounds
    shown = resampled(cropped(ground, bounds), 300)
    row, column = np.indices(shown.heights_m.shape)
    axes.pcolormesh(*apply_affine(shown.grid_to_map, column, row), terrain_colours(shown))
    for polygon in polygons_of(ground.area):
        axes.plot(*polygon.exterior.xy, color=INK, linestyle="-.", linewidth=1)
    axes.plot([west + 80, west + 80 + SCALE_BAR_M], [south + 40] * 2, color=INK, linewidth=3)
    axes.text(west + 80 + SCALE_BAR_M / 2, south + 70, f"{SCALE_BAR_M} m", ha="center")
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.set_axis_off()


def shade(axes: Axes, shape: BaseGeometry, colour: str) -> None:
    for polygon in map(orient, polygons_of(shape)):
        rings = (Path(np.array(ring.coords), closed=True) for ring in (polygon.exterior, *polygon.interiors))
        outline = Path.make_compound_path(*rings)
        axes.add_patch(PathPatch(outline, facecolor=colour + "55", edgecolor=colour, linewidth=0.7))


def distances_m(path: Path3D) -> Floats:
    """How far each corner is along the path, measured on the map."""
    return np.cumsum([0.0, *(np.hypot(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(path))])


def draw_side(axes: Axes, ground: Ground, path: Path3D) -> tuple[Floats, Floats]:
    """Draw the ground under a path, and return its distances and heights."""
    corners_m, (x, y, _) = distances_m(path), np.transpose(path)
    along_m = np.linspace(0, corners_m[-1], 400)
    heights_m = ground.height_at(np.interp(along_m, corners_m, x), np.interp(along_m, corners_m, y))
    axes.fill_between(along_m, heights_m, color=EARTH, linewidth=0)
    axes.set(xlabel="Distance from the start, m", ylabel="Altitude, m")
    return along_m, heights_m
