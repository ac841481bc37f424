"""Refusing, before the work starts, a request that no search could meet or that needs too many drones."""

import math

import numpy as np

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.camera.estimates import flat_fleet, what_would_help
from drone_fleet_planner.camera.faces import half_angles
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.placement.site import MOST_STATIONS, Site
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground

_OVERLAP, _PER_SLOPE, _VIEWS_PER_SLOPE = 1.2, 2.5, 1.5
"""Fitted to real plans: a fleet's size over `flat_fleet`, and what each unit of mean slope adds to that."""
_VIEWS_OVER_FLAT = 0.7
"""The same ratio for views that need not see everything."""


def has_views(scenario: Scenario) -> bool:
    """Whether stations choose their views, instead of each holding one straight down."""
    is_free = scenario.camera.tilts or scenario.coverage.revisit_s > 0
    return is_free and scenario.placement.method == "search"


def check_request(ground: Ground, scenario: Scenario) -> None:
    rule, coverage, flight = SightRule.exact(scenario), scenario.coverage, scenario.flight
    if scenario.placement.method == "paper" and (scenario.placement.heading_deg or 0) % 360:
        raise InputError(
            "The paper's method always faces north.",
            "Unset <placement.heading_deg>, or use <placement.method=search>.",
            key="placement.heading_deg",
        )
    if math.isinf(coverage.revisit_s) and scenario.placement.drones is None:
        raise InputError(
            "The least revisit time is how often your drones can see the area, so it needs their number.",
            "Add <placement.drones=N>, or give <coverage.revisit_s> in seconds to find the number.",
            key="placement.drones",
        )
    highest_m = rule.max_depth_m - coverage.height_margin_m + coverage.target_height_m
    if flight.min_agl_m + 1 > highest_m:
        raise InfeasibleError(
            f"The camera is sharp only up to {highest_m:.0f} m above the ground, and flight.min_agl_m "
            f"is {flight.min_agl_m:g}.",
            "Lower that, or <camera.px_per_m>.",
            Kind.CAMERA,
            highest_m=highest_m,
        )
    is_tilted = has_views(scenario) and scenario.camera.tilts
    if is_tilted:
        _check_tilted_frame(scenario)
    height_m = (
        min(highest_m, flight.max_agl_m or np.inf) - coverage.target_height_m - coverage.height_margin_m
    )
    depth_m = rule.max_depth_m if is_tilted else height_m
    if rule.half_frame_m(depth_m)[1] <= coverage.position_margin_m:
        raise InfeasibleError(
            "At the greatest height, the margins and the target's height leave nothing in the frame.",
            "Raise <flight.max_agl_m>, or lower <coverage.position_margin_m> or <coverage.target_height_m>.",
            Kind.CAMERA,
        )
    if scenario.placement.drones is None or (math.isinf(coverage.revisit_s) and scenario.placement.tours):
        _refuse(_estimate_fleet(ground, scenario), ground, scenario)


def _check_tilted_frame(scenario: Scenario) -> None:
    coverage = scenario.coverage
    across_deg, along_deg = map(math.degrees, half_angles(SightRule.exact(scenario)))
    if coverage.heading_margin_deg >= across_deg or coverage.pitch_margin_deg >= along_deg:
        raise InfeasibleError(
            f"The frame is {2 * across_deg:.3g}° by {2 * along_deg:.3g}°, and the margins leave none of it.",
            "Lower <coverage.heading_margin_deg> and <coverage.pitch_margin_deg>, or use a wider lens.",
            Kind.CAMERA,
        )


def _estimate_fleet(ground: Ground, scenario: Scenario) -> float:
    """A rough guess that errs low."""
    rule, margin_m = SightRule.exact(scenario), scenario.coverage.position_margin_m
    height_m = rule.best_height_m(scenario.flight.max_agl_m)
    length_m, width_m = 2 * np.array(rule.half_frame_m(height_m))
    heights = ground.heights_m
    area_m2 = (ground.area - ground.no_fly).area * scenario.coverage.goal * np.isfinite(heights).mean()
    if has_views(scenario):
        # Slopes help these as often as they hinder, until every last gully must be seen into.
        is_whole = scenario.camera.tilts and scenario.coverage.goal == 1
        rough = _OVERLAP + _VIEWS_PER_SLOPE * _mean_slope(ground, width_m / 4)
        return (rough if is_whole else _VIEWS_OVER_FLAT) * flat_fleet(area_m2, scenario)
    # Slopes cost ground by pushing it out of focus, which a ceiling well under that limit prevents.
    in_focus = height_m / rule.max_depth_m
    roughness = _OVERLAP + _PER_SLOPE * in_focus * _mean_slope(ground, width_m / 4)
    return float(area_m2 / ((width_m - 2 * margin_m) * (length_m - 2 * margin_m)) * roughness)


def _mean_slope(ground: Ground, over_m: float) -> float:
    stride = int(np.clip(over_m / max(ground.cell_m), 1, min(ground.heights_m.shape) - 1))
    by_row, by_column = np.gradient(ground.heights_m[::stride, ::stride])
    slopes = np.hypot(by_column / ground.cell_m[0], by_row / ground.cell_m[1]) / stride
    return float(np.nanmean(slopes)) if np.isfinite(slopes).any() else 0.0


def refuse_if_too_many(stations: float, site: Site) -> None:
    _refuse(stations, site.ground, site.scenario)


def _refuse(stations: float, ground: Ground, scenario: Scenario) -> None:
    if stations > MOST_STATIONS:
        raise InfeasibleError(
            f"This area needs about {float(f'{stations:.2g}'):,.0f} drones or more, and plans stop at "
            f"{MOST_STATIONS:,}.",
            "Choose part of it with <area.file>, or let each drone see more with a higher "
            "<flight.max_agl_m> or a lower <camera.px_per_m>." + what_would_help(ground.area.area, scenario),
            Kind.FLEET_SIZE,
            stations=math.ceil(stations),
        )
