"""Explaining the ground that a plan leaves unseen, and what would help."""

import math
from collections.abc import Iterator

import numpy as np

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.camera.estimates import what_would_help
from drone_fleet_planner.coverage import causes as why
from drone_fleet_planner.coverage.patches import (
    outline_of_cells,
    outline_of_squares,
    polygons_of,
    unknown_cells,
)
from drone_fleet_planner.placement.results import Solution
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.records.plan import UnseenGround

_MANY_STATIONS = 25
"""A fleet of this size is told what a gimbal or a sweep would save."""
_SPACING_RADII = 0.8
"""A spacing of this share of the radius that a station sees leaves the search room to close every gap."""


def explain_unseen(site: Site, solution: Solution, unseen_m2: Floats) -> tuple[UnseenGround, ...]:
    """Everything that is not proved to be seen, by cause. Outlines are whole cells, so they err large."""
    certifier, ground, poses = site.certifier, site.ground, solution.cameras
    found = []
    if not certifier.is_all_known:
        outline = polygons_of(outline_of_cells(ground, unknown_cells(ground)) & ground.area)
        area_m2 = float(ground.area.area - certifier.patches.area_m2.sum())
        found.append(UnseenGround(why.UNKNOWN, area_m2, outline))
    rows = np.flatnonzero(unseen_m2)
    squares = certifier.patches.squares[rows]
    spots = certifier.to_map(certifier.misses(poses, squares, measure=False).spots)
    causes = _causes(site, poses, spots, certifier.share(unseen_m2), solution.lacks_drones)
    is_near = np.isin(causes, (why.CROWDED, why.FRINGE))
    if 0 < unseen_m2[rows[is_near]].sum() <= solution.specks_m2 * 1.001:
        causes[is_near] = why.SPECKS
    for cause in np.unique(causes):
        chosen = causes == cause
        area_m2 = float(unseen_m2[rows[chosen]].sum())
        found.append(UnseenGround(str(cause), area_m2, outline_of_squares(ground, squares[chosen])))
    return tuple(sorted(found, key=lambda unseen: -unseen.area_m2))


def _causes(site: Site, poses: Floats, spots: Floats, share: float, lacks_drones: bool) -> np.ndarray:
    scenario = site.scenario
    viewpoints = site.rough_viewpoints(spots, at_any_cost=True)
    in_view = np.isfinite(viewpoints[:, 0])
    out_of_view = why.GRAZED if site.rule.sin_grazing else why.HIDDEN
    causes = np.where(site.is_in_no_fly(spots), why.NO_FLY, out_of_view).astype(object)
    is_met, is_open = share >= scenario.coverage.goal, site.airspace.holds(spots[in_view])
    is_open[~is_open] = site.in_view(spots[in_view][~is_open])
    is_crowded = is_open & ~site.airspace.has_room(viewpoints[in_view], poses)
    # Only one pose is tried for each spot, so it takes most of them to show that no room is left.
    is_full = is_crowded.sum() > is_open.sum() / 2
    # For the least revisit time, the goal and not the fleet limits what is seen.
    if lacks_drones and not (is_met and np.isinf(scenario.coverage.revisit_s)):
        causes[in_view] = np.where(is_crowded & is_full, why.CROWDED, why.TOO_FEW)
    elif is_met:
        causes[in_view] = why.PAST_GOAL
    else:
        causes[in_view] = np.where(is_open if is_full else is_crowded, why.CROWDED, why.FRINGE)
    return causes


def coverage_findings(site: Site, solution: Solution, unseen: tuple[UnseenGround, ...]) -> Iterator[Finding]:
    drones, stations = solution.drones, len(solution.poses)
    for part in unseen:
        if part.cause != why.PAST_GOAL:
            area = f"{part.area_m2:,.0f} m²" if part.area_m2 >= 1 else "Under 1 m²"
            percent = np.format_float_positional(
                100 * part.area_m2 / site.ground.area.area, 2, fractional=False, trim="-"
            )
            cause = f"{area} ({percent} % of the area) is not seen: {part.cause}."
            yield Finding(Kind.COVERAGE, cause, facts={"area_m2": part.area_m2})
    if any(part.cause == why.CROWDED for part in unseen):
        seen_m2 = max(site.ground.area.area - sum(part.area_m2 for part in unseen), 0)
        yield _room_advice(site, seen_m2 / stations)
    if drones < (site.scenario.placement.drones or 0):
        cause = f"Only {drones} of the {site.scenario.placement.drones} drones have a useful place to hover."
        yield Finding(Kind.FLEET_SIZE, cause, facts={"useful_drones": drones})
    needs_advice = drones >= _MANY_STATIONS or any(part.cause == why.TOO_FEW for part in unseen)
    if needs_advice and (advice := what_would_help(site.ground.area.area, site.scenario)):
        yield Finding(Kind.CAMERA, "Each drone could see much more.", advice.lstrip())


def _room_advice(site: Site, seen_m2: float) -> Finding:
    """`seen_m2` is for one station. The separation also holds them apart, so it may have to fall too."""
    flight, radius_m = site.scenario.flight, math.sqrt(seen_m2 / math.pi)
    apart_m = flight.least_station_distance_m
    spacing_m = max(math.floor(min(_SPACING_RADII * radius_m, apart_m / 2)), 2)
    cure = f"<flight.station_spacing_m={spacing_m}>"
    if spacing_m < 4 * flight.separation_m:
        cure += f" <flight.separation_m={spacing_m / 4:g}>"
    return Finding(
        Kind.SEPARATION,
        f"Stations keep {apart_m:g} m apart, and each sees about {radius_m:,.0f} m around it.",
        "Let them see further, with a coarser <camera.task> or a sharper <camera.sensor>. "
        f"Or, if drones can safely fly closer, try {cure}.",
    )
