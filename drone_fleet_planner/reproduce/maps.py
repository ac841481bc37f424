"""Figures 4 to 7: the terrains, their meshes, their sub-areas and the stations over them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import LightSource
from matplotlib.figure import Figure

from drone_fleet_planner.base.geometry import Floats, Pose
from drone_fleet_planner.coverage.visibility import Viewer
from drone_fleet_planner.reproduce.results import Results, TerrainResult

INK = "#1c2430"
RELIEF = colormaps["gist_earth"]
SUN = LightSource(315, 45)
PANEL_INCHES = 4.4


def terrains(results: Results) -> Figure:
    figure = _figure(results, 1, "Figure 4. Our three terrains, after the paper's descriptions")
    for column, terrain in enumerate(results.terrains):
        heights = terrain.ground.heights_m
        title = f"{terrain.name.capitalize()}: {heights.min():.0f} to {heights.max():.0f} m"
        _surface(_aerial(figure, results, 1, column, title), terrain, _by_height(heights))
    return figure


def meshes(results: Results) -> Figure:
    figure = _figure(results, 1, "Figure 5. Terrain simplification (Algorithm 1)")
    for column, terrain in enumerate(results.terrains):
        mesh = terrain.mesh
        title = (
            f"{terrain.name.capitalize()}: {len(mesh.vertices):,} vertices, within {mesh.max_error_m:.1f} m"
        )
        axes = _aerial(figure, results, 1, column, title)
        x, y, z = mesh.vertices.T
        style = {"cmap": RELIEF, "edgecolor": INK, "linewidth": 0.15}
        axes.plot_trisurf(x / 1000, y / 1000, z, triangles=mesh.faces, **style, **_colour_limits(z))
    return figure


def divisions(results: Results) -> Figure:
    figure = _figure(results, 2, "Figure 6. Area division (Algorithm 2)")
    for column, terrain in enumerate(results.terrains):
        colours = _by_owner(_sub_area_of_each_sample(terrain))
        title = f"{terrain.name.capitalize()}: {len(terrain.sub_areas)} sub-areas"
        _surface(_aerial(figure, results, 2, column, title), terrain, colours)
        axes = _top_down(figure, results, 2, 1, column, terrain, colours)
        for ring in shapely.get_rings(shapely.get_parts(terrain.sub_areas)):
            axes.plot(*shapely.get_coordinates(ring).T / 1000, color=INK, lw=0.7, scalex=False, scaley=False)
    return figure


def placements(results: Results) -> Figure:
    title = (
        "Figure 7. Placement (Algorithm 3), and below it our search. Ground has its nearest watcher's colour"
    )
    figure = _figure(results, 3, title)
    for column, terrain in enumerate(results.terrains):
        title = f"{terrain.name.capitalize()}, the paper's method: {len(terrain.poses)} drones"
        axes = _aerial(figure, results, 3, column, title)
        _surface(axes, terrain, _by_height(terrain.ground.heights_m))
        for x, y, z, _ in terrain.poses:
            stalk = ([x / 1000] * 2, [y / 1000] * 2, [float(terrain.ground.height_at(x, y)), z])
            axes.plot(*stalk, color=INK, lw=0.7, marker="o", markevery=[1], ms=5, zorder=5)
        axes.set_zlim(0, max(1400, *(pose.z for pose in terrain.poses)))
        for row, poses in ((1, terrain.poses), (2, terrain.searched_poses)):
            axes = _top_down(figure, results, 3, row, column, terrain, _by_owner(_watchers(terrain, poses)))
            axes.scatter(*(np.array(poses)[:, :2].T / 1000), color=INK, ec="white", zorder=3, clip_on=False)
        axes.set_title(f"Search: {len(terrain.searched_poses)} drones")
    return figure


def _figure(results: Results, rows: int, title: str) -> Figure:
    size = (PANEL_INCHES * max(len(results.terrains), 2.3), 0.88 * PANEL_INCHES * rows + 0.4)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, fontweight="bold")
    return figure


def _aerial(figure: Figure, results: Results, rows: int, column: int, title: str) -> Any:
    axes: Any = figure.add_subplot(rows, len(results.terrains), column + 1, projection="3d")
    axes.computed_zorder = False
    axes.set(title=title, xlabel="East, km", ylabel="North, km", zlabel="Altitude, m", zlim=(0, 1000))
    axes.set_box_aspect((1, 1, 0.5), zoom=0.92)
    axes.view_init(32, -125)
    axes.locator_params(nbins=4)
    return axes


def _top_down(
    figure: Figure,
    results: Results,
    rows: int,
    row: int,
    column: int,
    terrain: TerrainResult,
    colours: Floats,
) -> Any:
    columns = len(results.terrains)
    axes = figure.add_subplot(rows, columns, row * columns + column + 1)
    x, y = (metres / 1000 for metres in terrain.ground.node_xy())
    axes.imshow(_lit(terrain, colours), origin="lower", extent=(x.min(), x.max(), y.min(), y.max()))
    axes.contour(x, y, terrain.ground.heights_m, 8, colors=INK, linewidths=0.4, alpha=0.35)
    axes.set(xlabel="East, km", ylabel="North, km")
    axes.locator_params(nbins=4)
    return axes


def _surface(axes: Any, terrain: TerrainResult, colours: Floats) -> None:
    x, y = terrain.ground.node_xy()
    style = {"rcount": 100, "ccount": 100, "linewidth": 0, "antialiased": False, "shade": False}
    axes.plot_surface(
        x / 1000, y / 1000, terrain.ground.heights_m, facecolors=_lit(terrain, colours), **style
    )


def _lit(terrain: TerrainResult, colours: Floats) -> Floats:
    cell_m = terrain.ground.cell_m[0]
    light = SUN.hillshade(terrain.ground.heights_m[::-1], dx=cell_m, dy=cell_m)[::-1]
    return np.clip(colours[..., :3] * (0.72 + 0.36 * light[..., None]), 0, 1)


def _colour_limits(heights_m: Floats) -> dict[str, float]:
    """Leaves out the colour map's deep sea and snow."""
    span_m = float(np.ptp(heights_m))
    return {"vmin": heights_m.min() - 0.6 * span_m, "vmax": heights_m.max() + 0.1 * span_m}


def _by_height(heights_m: Floats) -> Floats:
    low_m, high_m = _colour_limits(heights_m).values()
    return np.asarray(RELIEF((heights_m - low_m) / (high_m - low_m)))


def _by_owner(owner: Floats) -> Floats:
    """A pale colour for each owner, and black where there is none."""
    palette = colormaps["tab20"](np.r_[0:20:2, 1:20:2])
    return np.where(owner[..., None] < 0, 0.0, 0.35 + 0.65 * palette[owner.astype(int) % len(palette)])


def _sub_area_of_each_sample(terrain: TerrainResult) -> Floats:
    x, y = terrain.ground.node_xy()
    owner = np.full(x.shape, -1.0)
    for index, outline in enumerate(terrain.sub_areas):
        owner[shapely.intersects_xy(outline.buffer(0.01), x, y)] = index
    return owner


def _watchers(terrain: TerrainResult, poses: Sequence[Pose]) -> Floats:
    viewer, (x, y) = Viewer(terrain.ground, terrain.scenario), terrain.ground.node_xy()
    gaps_m = np.array([np.where(viewer.footprint(p), np.hypot(x - p.x, y - p.y), np.inf) for p in poses])
    return np.where(np.isfinite(gaps_m.min(axis=0)), gaps_m.argmin(axis=0), -1.0)
