"""Meshes: which way is up, what the unit is, and where they lie."""

from pathlib import Path

import numpy as np
from pyproj import CRS

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.refusals import ambiguous, bad_file
from drone_fleet_planner.scenario.site import METRES_IN
from drone_fleet_planner.terrain.frame import frame_at
from drone_fleet_planner.terrain.georeference import IDENTITY, Affine, apply_affine, compose, invert_affine
from drone_fleet_planner.terrain.readers.coordinates import placed, under_settings, unit_across_m
from drone_fleet_planner.terrain.readers.heights import HIGHEST_GROUND_M
from drone_fleet_planner.terrain.readers.mesh_file import declared_axis_and_unit, read_triangles
from drone_fleet_planner.terrain.readers.mesh_surface import GOAL_ERROR_M, MeshGrid, upper_surface
from drone_fleet_planner.terrain.readers.sidecars import sidecar_statements
from drone_fleet_planner.terrain.readers.statements import Statement, unit_of, with_name
from drone_fleet_planner.terrain.readers.vertical import above_sea_level, height_unit
from drone_fleet_planner.terrain.source import Reading, Source, array_reader

_CLEARLY_FLATTER = 1.5
_OVERRULES_THE_FORMAT = 3.0
_LIKELY_WIDTH_M = (5.0, 200_000.0)


def open_mesh(path: Path, reading: Reading) -> Source:
    triangles = read_triangles(path)
    declared_up, declared_unit_m = declared_axis_and_unit(path)
    if (reading.settings.up_axis or _up_axis(path, triangles, declared_up, reading)) == "y":
        triangles = triangles[..., [0, 2, 1]] * (1, -1, 1)
    if min(np.ptp(triangles[..., :2], axis=(0, 1))) <= 0:
        raise bad_file(path, f"Seen from above, {path} has no area.", "Check <terrain.up_axis>.")
    statements = with_name(
        path, under_settings(_statements(path, triangles, declared_unit_m, reading), reading)
    )
    if any(statement.crs for statement in statements):
        crs, metres_to_crs = _frame(path, triangles, statements, reading)
        z_scale, z_unit, _ = height_unit(path, statements, unit_across_m(crs), reading)
        file_to_metres = invert_affine(metres_to_crs)
    else:
        scales, z_unit = _scales(path, triangles, declared_unit_m, reading)
        file_to_metres = (scales[0], 0.0, 0.0, 0.0, scales[1], 0.0)
        crs, metres_to_crs, z_scale = None, IDENTITY, scales[2]
        if z_scale != 1:
            reading.note(f"The mesh's heights were converted to metres: {z_unit}.")
    x, y = apply_affine(file_to_metres, triangles[..., 0], triangles[..., 1])
    surface = _surface(np.stack([x, y, triangles[..., 2] * z_scale], axis=-1), reading)
    reading.note(
        f"The mesh's upper surface was sampled every {surface.cell_m:.3g} m. "
        f"The greatest difference found between the two is {surface.error_m:.2f} m."
    )
    source = Source(
        name=path.stem,
        format=f"{path.suffix[1:].upper()} mesh of {len(triangles):,} triangles",
        shape=(surface.heights_m.shape[0], surface.heights_m.shape[1]),
        grid_to_crs=compose(metres_to_crs, surface.grid_to_xy),
        crs=crs,
        read=array_reader(surface.heights_m),
        z_unit=z_unit,
        file_to_crs=file_to_metres,
    )
    return above_sea_level(path, source, statements, reading)


def _statements(path: Path, triangles: Floats, unit_m: float | None, reading: Reading) -> list[Statement]:
    """A `.prj` places the mesh, unless the settings do. Programs write a unit of 1 m whatever it is."""
    settings = reading.settings
    declared = [Statement("its unit element", z_unit=unit_of(unit_m))] if unit_m and unit_m != 1 else []
    if settings.origin or settings.xy_unit or settings.size_m:
        return declared
    statements = list(sidecar_statements(path, reading))
    flat = triangles[..., :2]
    is_shifted = np.abs(flat).max() < 2 * np.ptp(flat, axis=(0, 1)).max()
    if is_shifted and not settings.crs and any(statement.crs for statement in statements):
        raise ambiguous(
            path,
            f"{path} has a .prj beside it, but lies around x = y = 0, as a mesh does that was saved with an "
            "offset.",
            "Export it in full coordinates, or place its south-west corner with <terrain.origin>.",
        )
    return declared + statements


def _surface(triangles: Floats, reading: Reading) -> MeshGrid:
    """The relief in `terrain.size_m` is that of the upper surface, without the base under a solid model."""
    settings = reading.settings
    surface, z = upper_surface(triangles, settings.cell_m), triangles[..., 2]
    lowest_m = float(np.fmin.reduce(surface.heights_m, axis=None))
    base_m, relief_m = lowest_m - z.min(), z.max() - lowest_m
    if len(settings.size_m) < 3 or not min(base_m, relief_m) > max(surface.error_m, GOAL_ERROR_M):
        return surface
    reading.note(f"The model's base, {base_m / np.ptp(z):.0%} of its height, was not counted as relief.")
    stretched = z.min() + (z - lowest_m) * settings.size_m[2] / relief_m
    return upper_surface(np.dstack([triangles[..., :2], stretched]), settings.cell_m)


def _up_axis(path: Path, triangles: Floats, declared: str | None, reading: Reading) -> str:
    """Ground shows most of itself from above. Many programs write z-up meshes into y-up formats."""
    width, height, relief = np.ptp(triangles, axis=(0, 1))
    # Degrees across and metres up make a needle, whose sides show more than its top.
    if max(width, height) < relief / 100:
        return "z"
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    _, seen_along_y, seen_along_z = np.abs(normals).sum(axis=0)
    needed = _OVERRULES_THE_FORMAT if declared else _CLEARLY_FLATTER
    up = declared
    if max(seen_along_y, seen_along_z) > needed * min(seen_along_y, seen_along_z):
        up = "y" if seen_along_y > seen_along_z else "z"
    if up is None:
        raise ambiguous(
            path, f"The shape of {path} does not show which way is up.", "Set <terrain.up_axis> to z or y."
        )
    if up != (declared or "z"):
        reading.note(f"By its shape the mesh has {up} up. Set terrain.up_axis if it has not.")
    return up


def _scales(
    path: Path, triangles: Floats, declared_unit_m: float | None, reading: Reading
) -> tuple[tuple[float, float, float], str]:
    """Metres in a unit of x, y and z, and the last in words."""
    settings = reading.settings
    width, height, relief = map(float, np.ptp(triangles, axis=(0, 1)))
    if settings.size_m:
        east = settings.size_m[0] / width
        north = settings.size_m[1] / height if len(settings.size_m) > 1 else east
        up = METRES_IN[settings.z_unit] if settings.z_unit else east
        if len(settings.size_m) > 2 and relief > 0:
            up = settings.size_m[2] / relief
        return (east, north, up), "scaled by terrain.size_m"
    # A mesh has one unit for all three axes, so either key gives it.
    unit = settings.xy_unit or (None if declared_unit_m not in (None, 1) else settings.z_unit)
    across = METRES_IN[unit] if unit else declared_unit_m or 1.0
    up = METRES_IN[settings.z_unit] if settings.z_unit else across
    is_likely = _LIKELY_WIDTH_M[0] <= max(width, height) * across <= _LIKELY_WIDTH_M[1]
    if not settings.xy_unit and not (is_likely and relief * up <= HIGHEST_GROUND_M):
        raise ambiguous(
            path,
            f"{path} is {width:,.6g} × {height:,.6g} units across and {relief:,.6g} high, which is unlikely "
            "in metres.",
            "Set <terrain.xy_unit> (such as mm), <terrain.size_m> for a scale model, or <terrain.crs>.",
        )
    if unit and not settings.xy_unit and unit != "m":
        reading.note(f"The mesh was taken as {unit} across too. Set terrain.xy_unit if it is not.")
    if unit or settings.z_unit:
        return (across, across, up), f"{settings.z_unit or unit} (from the settings)"
    if declared_unit_m:
        return (across, across, up), f"{declared_unit_m:g} m (declared in the file)"
    reading.note(
        f"The mesh was taken as metres: {width:,.0f} × {height:,.0f} m. terrain.xy_unit changes that."
    )
    return (across, across, up), "m (assumed; terrain.xy_unit changes it)"


def _frame(
    path: Path, triangles: Floats, statements: list[Statement], reading: Reading
) -> tuple[CRS, Affine]:
    """The horizontal CRS, and the way to it from metres along its own axes."""
    (west, south, _), (east, north, _) = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    flat_crs, _ = placed(path, statements, (west, south, east, north), 1.0, reading)
    if flat_crs is not None and flat_crs.is_geographic:
        return flat_crs, frame_at(flat_crs, (west + east) / 2, (south + north) / 2).map_to_crs
    if flat_crs is None:
        raise ambiguous(
            path, f"The CRS of {path} is no map of the Earth.", "Set <terrain.xy_unit> in its place."
        )
    per_metre = 1 / unit_across_m(flat_crs)
    return flat_crs, (per_metre, 0.0, 0.0, 0.0, per_metre, 0.0)
