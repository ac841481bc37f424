"""From a scenario's terrain and area settings to `Ground`."""

import math
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.progress import Progress, silent
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.site import names_copernicus
from drone_fleet_planner.terrain.areas.projection import area_on, point_on
from drone_fleet_planner.terrain.areas.zones import Zones, no_fly_on, with_zones
from drone_fleet_planner.terrain.copernicus.opening import open_copernicus
from drone_fleet_planner.terrain.frame import (
    cell_size_m,
    datum_error_m,
    distortion_over,
    frame_at,
    local_crs,
    moved_to,
)
from drone_fleet_planner.terrain.georeference import IDENTITY, Affine, Georeference, invert_affine
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.terrain.limits import require_plannable
from drone_fleet_planner.terrain.readers.heights import LOWEST_LAND_M
from drone_fleet_planner.terrain.readers.opening import opened_terrain
from drone_fleet_planner.terrain.resampling import index_range, moved, mover, resampled, under_affine
from drone_fleet_planner.terrain.source import Reading, Source
from drone_fleet_planner.terrain.voids import fill_small_voids
from drone_fleet_planner.terrain.window import read_window

GREATEST_DISTORTION = 0.002
_LEAST_AREA_M2 = 1.0
_NOTABLE_DATUM_ERROR_M = 5.0
_BELOW_SEA_M = -10.0
_PROBED_SAMPLES = 4000


class _Site(NamedTuple):
    """A source, and what lies on it in its own coordinates."""

    source: Source
    area: BaseGeometry
    no_fly: Zones
    launch: BaseGeometry

    def frame(self) -> Georeference | None:
        """True at the area's middle, with its origin at the south-west corner of the area's bounds."""
        if self.source.crs is None:
            return None
        centred = frame_at(self.source.crs, *self.area.envelope.centroid.coords[0])
        return moved_to(centred, *under_affine(self.area, _to_map(centred)).bounds[:2])


def load_ground(scenario: Scenario, progress: Progress = silent) -> Ground:
    """The scenario's area with a margin of ground around it, out to the launch point."""
    with opened_site(scenario, progress) as (source, reading):
        return ground_on(source, reading, scenario)


def opened_site(
    scenario: Scenario, progress: Progress = silent
) -> AbstractContextManager[tuple[Source, Reading]]:
    """The scenario's terrain files, or what is downloaded for its area."""
    settings = scenario.terrain
    if len(settings.source) != 1 or not names_copernicus(settings.source[0]):
        return opened_terrain(settings)
    # These tiles have no gaps, and their sea is at 0 m.
    return opened_terrain(replace(settings, guess_voids=False), partial(open_copernicus, scenario, progress))


def ground_on(source: Source, reading: Reading, scenario: Scenario) -> Ground:
    launch = point_on(source, scenario.launch.point, "launch.point") if scenario.launch.point else None
    area, no_fly = area_on(source, scenario.area, reading), no_fly_on(source, scenario.area, reading)
    site = _Site(source, area, no_fly, shapely.Point() if launch is None else launch)
    _check_size(under_affine(area, _to_map(site.frame())), scenario)
    margin_m = SightRule.exact(scenario).reach_m  # no station further out sees any of the area
    site = _straightened(site, margin_m, reading)
    ground, to_map = _read(site, margin_m, reading), _to_map(site.frame())
    _settle_voids(ground, reading)
    _check_depth(ground, reading)
    _check_sea(ground, source, area, reading)
    zones = {floor: under_affine(zone, to_map) for floor, zone in site.no_fly.items()}
    ground = with_zones(ground, zones, scenario, reading)
    _note_datum(source, reading)
    return replace(ground, notes=tuple(reading.notes))


def _to_map(frame: Georeference | None) -> Affine:
    return IDENTITY if frame is None else invert_affine(frame.map_to_crs)


def _check_size(area: BaseGeometry, scenario: Scenario) -> None:
    require_plannable(area, scenario)
    if area.area < _LEAST_AREA_M2:
        raise InputError(
            f"The area is only {area.area:.2g} m².", "Check its units, and those of the terrain."
        )


def _straightened(site: _Site, margin_m: float, reading: Reading) -> _Site:
    """On a local projection, where the source's own bends too much and a local one would bend much less."""
    frame = site.frame()
    if frame is None:
        return site
    area = under_affine(site.area, _to_map(frame))
    if (distortion := distortion_over(frame, area)) <= GREATEST_DISTORTION:
        return site
    crs = local_crs(*map(float, frame.to_lat_lon(*area.envelope.centroid.coords[0])))
    move = mover(site.source.crs, crs)
    local_area = moved(site.area, move, pieces=32)
    if distortion_over(frame_at(crs, 0, 0), local_area) > distortion / 2:
        return site
    launch = moved(site.launch, move)
    west, south, east, north = local_area.union(launch).convex_hull.buffer(margin_m).bounds
    cell_m = min(cell_size_m(site.source))
    shape = (math.ceil((north - south) / cell_m) + 1, math.ceil((east - west) / cell_m) + 1)
    reading.note(
        f"The terrain's CRS bends this area by {distortion:.2%}, so it was resampled to a local one."
    )
    # The overhang keeps the cells that straddle the terrain's edge from becoming voids in the area.
    source = resampled(site.source, crs, (cell_m, 0.0, west, 0.0, cell_m, south), shape, overhang=1.5)
    no_fly = {floor: moved(zone, move, pieces=32) for floor, zone in site.no_fly.items()}
    return _Site(source, local_area, no_fly, launch)


def _read(site: _Site, margin_m: float, reading: Reading) -> Ground:
    to_map = _to_map(frame := site.frame())
    area, launch = under_affine(site.area, to_map), under_affine(site.launch, to_map)
    ground = read_window(site.source, to_map, area.convex_hull.union(launch).convex_hull, margin_m, reading)
    distortion = 0.0 if frame is None else distortion_over(frame, ground.outline)
    if distortion > 2.5 * GREATEST_DISTORTION:
        reading.note(f"Over an area this large, distances and bearings err by up to {distortion:.1%}.")
    return replace(
        ground,
        area=area if area.is_valid else area.buffer(0),
        georeference=frame,
        distortion=distortion,
        name=site.source.name,
        credit=site.source.credit,
    )


def _settle_voids(ground: Ground, reading: Reading) -> None:
    if filled := fill_small_voids(ground.heights_m, ground.cell_m, reading.settings.fill_voids_m):
        reading.note(
            f"Small voids in the terrain were filled from the ground around them ({filled:,} samples)."
        )
    if not np.isnan(ground.heights_m).any():
        return
    share = _unknown_share(ground)
    if share == 1:
        raise InputError(
            "The terrain has no heights anywhere in the area: it is all void.",
            "Choose another area, or use void-filled elevations, such as Copernicus GLO-30 or NASADEM.",
            Kind.OFF_TERRAIN,
        )
    if share > 0:
        reading.note(
            f"The ground is unknown in {max(share, 0.001):.1%} of the area "
            f"({share * ground.area.area / 1e4:,.1f} ha). Those voids are not counted as seen, and no drone "
            "flies over them."
        )


def _unknown_share(ground: Ground) -> float:
    """Of the cells whose centres are in the area, those with an unknown corner."""
    void = np.isnan(ground.heights_m)
    unknown = void[:-1, :-1] | void[:-1, 1:] | void[1:, :-1] | void[1:, 1:]
    area = under_affine(ground.area, ground.map_to_grid)
    shapely.prepare(area)
    rows, columns = np.ogrid[: unknown.shape[0], : unknown.shape[1]]
    inside = shapely.contains_xy(area, columns + 0.5, rows + 0.5)
    if not inside.any():
        return float(np.isnan(ground.height_at(*ground.area.representative_point().coords[0])))
    return float(unknown[inside].mean())


def _note_datum(source: Source, reading: Reading) -> None:
    error_m = datum_error_m(source.crs, *source.outline.centroid.coords[0]) if source.crs else 0.0
    if math.isinf(error_m):
        reading.note(
            "The terrain's datum is not known, so it was taken for WGS 84. Set terrain.crs if it is not."
        )
    elif error_m > _NOTABLE_DATUM_ERROR_M:
        reading.note(
            f"The terrain's datum is tied to WGS 84 only to about {error_m:.0f} m, and so are the stations."
        )


def _check_depth(ground: Ground, reading: Reading) -> None:
    """Heights above the sea floor would put drones under water."""
    lowest = float(np.nanmin(ground.heights_m))
    if ground.georeference is None or reading.settings.floor_m is not None:
        return
    if lowest < LOWEST_LAND_M:
        raise InputError(
            f"The terrain goes down to {lowest:,.0f} m, below any dry land.",
            "Give <terrain.floor_m=0> if that is the sea floor, or <terrain.nodata> if the value marks "
            "voids.",
            Kind.AMBIGUOUS,
        )
    if lowest < _BELOW_SEA_M:
        reading.note(
            f"The ground goes down to {lowest:,.0f} m. If that is under water, set terrain.floor_m=0."
        )


def _check_sea(ground: Ground, source: Source, area: BaseGeometry, reading: Reading) -> None:
    """Zeros that stand for a missing tile show it only at their edge, which may be far from the area."""
    if (
        ground.georeference is None
        or reading.settings.floor_m is not None
        or np.nan_to_num(ground.heights_m).any()
    ):
        return
    column, row = under_affine(area.representative_point(), invert_affine(source.grid_to_crs)).coords[0]
    for down, across in ((0, _PROBED_SAMPLES), (_PROBED_SAMPLES, 0)) if reading.settings.guess_voids else ():
        rows = index_range(row - down, row + down, source.shape[0] - 1)
        columns = index_range(column - across, column + across, source.shape[1] - 1)
        if np.isnan(source.read(rows, columns)[int(row) - rows.start, int(column) - columns.start]):
            raise InputError(
                "The area lies in a patch at 0 m that ends in a sheer step, as it does where a tile was "
                "missing when the terrain was merged.",
                "Add that tile, or give <terrain.floor_m=0> if it is sea.",
                Kind.AMBIGUOUS,
            )
    reading.note("All the ground is at 0 m, which elevation files use for the sea.")
