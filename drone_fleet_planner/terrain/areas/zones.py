"""From no-fly files to the bans and ceilings of a `Ground`. A zone has no top: no drone flies over one."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.refusals import off_terrain
from drone_fleet_planner.scenario.site import AreaSettings
from drone_fleet_planner.terrain.areas.floors import FROM_THE_GROUND, Datum, Floor
from drone_fleet_planner.terrain.areas.projection import Placer, layers_for
from drone_fleet_planner.terrain.areas.shapes import polygons_in, tidy
from drone_fleet_planner.terrain.areas.zone_layers import binding_fences, choose_zones, no_overlap
from drone_fleet_planner.terrain.ceilings import LEAST_BAND_M, UNDER_M, too_low_to_fly
from drone_fleet_planner.terrain.extremes import ground_extremes_m
from drone_fleet_planner.terrain.geoid import geoid_height_m
from drone_fleet_planner.terrain.ground import Ceiling, Ground, Reference
from drone_fleet_planner.terrain.source import Reading, Source

COLD_AIR_SHARE, LOW_PRESSURE_M = 0.88, 600.0
"""A flight level sinks by about this much in air 30 °C under standard, and at 945 hPa."""


Zones = dict[Floor, BaseGeometry]
"""All the zones that have each floor, as one geometry."""


def no_fly_on(source: Source, settings: AreaSettings, reading: Reading) -> Zones:
    """In the coordinates of the source. The area file's own fences are among them."""
    files = [(name, layers_for(source, name, settings, reading)) for name in settings.no_fly]
    area = settings.file if settings.file not in settings.no_fly else None
    if area and (fences := binding_fences(area, layers_for(source, area, settings, reading))):
        files.append((area, fences))
    found: dict[Floor, list[BaseGeometry]] = defaultdict(list)
    inclusions: list[tuple[str, BaseGeometry]] = []
    for name, layers in files:
        chosen, notes = choose_zones(name, layers, settings.no_fly_radius_m or 0.0)
        is_on_terrain = False
        for layer, by_floor, kept_in in chosen:
            placer = Placer(source, layer.crs, name)
            inclusions += [(name, placer.placed(placer.near([fence]))) for fence in kept_in]
            for floor, shapes in by_floor.items():
                found[floor].append(placer.placed(placer.near(shapes)))
                is_on_terrain |= found[floor][-1].intersects(source.outline)
        if not (is_on_terrain or any(zones.inclusions for zones in chosen)):
            notes.append(f"The no-fly zones in {name} are all off the terrain, and change nothing.")
        for note in notes:
            reading.note(note)
    if inclusions:
        found[FROM_THE_GROUND].append(_outside(source, inclusions))
    return {floor: tidy(shapely.union_all(zones)) for floor, zones in found.items()}


def _outside(source: Source, inclusions: list[tuple[str, BaseGeometry]]) -> BaseGeometry:
    """An autopilot keeps a vehicle inside all its inclusion fences at once. Each has its file's name."""
    for name, fence in inclusions:
        if not fence.intersects(source.outline):
            cause = f"An inclusion fence in {name} is off the terrain, so there is nowhere to fly."
            raise off_terrain(name, cause, "Check that it is the fence for this site, or delete it.")
    inside = shapely.intersection_all([fence for _, fence in inclusions])
    if not inside.area:
        raise no_overlap(len(inclusions), list(dict(inclusions)))
    return source.outline.buffer(source.outline.length / 200, 1) - inside


def with_zones(ground: Ground, zones: Zones, scenario: Scenario, reading: Reading) -> Ground:
    """`zones` are in `map`. A floor that is not understood, or leaves no room to fly, bans the column."""
    banned, ceilings, has_too_low, outline = [], [], False, ground.outline
    for floor in sorted(zones, key=lambda floor: (floor.datum.value, floor.height_m)):
        parts = polygons_in(shapely.make_valid(zones[floor]))
        # A national file has thousands of zones, and a plan need not carry them all.
        near = [part for part in parts if part.intersects(outline)]
        limit = _limit(ground, floor, scenario, reading) if near else None
        roomy = []
        for part in near:
            if limit is not None and _has_room(ground, Ceiling(part, *limit), scenario.flight.min_agl_m):
                roomy.append(part)
            else:
                banned.append(part)
                has_too_low |= limit is not None
        if limit is not None and roomy:
            ceilings.append(Ceiling(shapely.union_all(roomy), *limit))
    ground = replace(ground, ceilings=tuple(ceilings))
    too_low = too_low_to_fly(ground, scenario.flight.min_agl_m)
    if ceilings:
        heights = ", ".join(dict.fromkeys(ceiling.in_words for ceiling in ceilings))
        reading.note(
            f"Some no-fly zones start above the ground, and drones may pass under them: {heights}. "
            "A PX4 geofence has no floors, so only the planned paths keep them that low."
        )
    if has_too_low or not too_low.is_empty:
        reading.note(
            f"Where a no-fly zone starts less than {LEAST_BAND_M + UNDER_M:g} m above flight.min_agl_m "
            f"({scenario.flight.min_agl_m:g} m), there is no room under it, and it is banned at all heights."
        )
    return replace(ground, no_fly=tidy(shapely.union_all([*banned, too_low])))


def _limit(
    ground: Ground, floor: Floor, scenario: Scenario, reading: Reading
) -> tuple[float, Reference] | None:
    """The floor in the ground's own heights. None where the zone is banned from the ground up."""
    if floor.datum is Datum.UNKNOWN:
        reading.note(
            "Some no-fly zones have a height limit that is not understood, so they are banned at all "
            "heights. A floor needs a unit and a datum, such as floor: '400 ft AGL'."
        )
        return None
    if floor.datum is Datum.GROUND:
        return (floor.height_m, Reference.AGL) if floor.height_m else None
    frame, terrain = ground.georeference, scenario.terrain
    has_own_zero = (frame is None or terrain.origin) and not terrain.z_offset_m
    if has_own_zero or (floor.datum is Datum.ELLIPSOID and frame is None):
        reading.note(
            f"Some no-fly zones start at a height above {floor.datum.value}, but the terrain's heights may "
            "count from a zero of their own, so they are banned at all heights. Set terrain.z_offset_m."
        )
        return None
    height_m = floor.height_m
    if floor.datum is Datum.PRESSURE:
        height_m = COLD_AIR_SHARE * height_m - LOW_PRESSURE_M
        reading.note(
            "A flight level moves with the weather, so a floor at one is taken as low as it may sink."
        )
    elif floor.datum is Datum.ELLIPSOID and frame:
        x, y = shapely.get_coordinates(ground.outline.segmentize(ground.outline.length / 32)).T
        height_m -= float(np.max(geoid_height_m(*frame.to_lat_lon(x, y))))
    return height_m, Reference.AMSL


def _has_room(ground: Ground, ceiling: Ceiling, min_agl_m: float) -> bool:
    """Anywhere under it."""
    lowest_m, _ = ground_extremes_m(ground, [ceiling.outline.convex_hull])
    lowest_m[np.isnan(lowest_m)] = np.nanmin(ground.heights_m)
    return bool(ceiling.altitude_m(lowest_m)[0] - lowest_m[0] >= min_agl_m + LEAST_BAND_M + UNDER_M)
