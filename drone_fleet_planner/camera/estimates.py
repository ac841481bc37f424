"""Rough fleet sizes from the camera's footprint alone, for limits and for advice."""

import math
from dataclasses import replace

import numpy as np

from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.scenario.model import Scenario

_ROUGH_GROUND_FACTOR = 2.5
"""About how many times the flat-ground fleet rough ground takes."""
_HEXAGON = 1.5 * math.sqrt(3)
"""The area that a circle of radius 1 keeps where circles cover a plane."""
_GIMBAL = {"min_pitch_deg": -90.0, "max_pitch_deg": 30.0}
_GRAZING_DEG = 10.0
_REVISIT_S = 60.0
_WORTH_SAYING = 0.5


def station_m2(scenario: Scenario, under_ceiling: bool = True) -> float:
    """About how much level ground one station sees: its frame, or a sector of its circle for each view."""
    rule, camera = SightRule.exact(scenario), scenario.camera
    ceiling_m = scenario.flight.max_agl_m if under_ceiling else None
    sharp_m = min(rule.max_depth_m, ceiling_m or math.inf)
    radius_m = rule.sight_radius_m(rule.best_height_m(ceiling_m))
    view_s = camera.dwell_s + camera.fov_deg / camera.turn_deg_s
    views = max(np.floor(scenario.coverage.revisit_s / view_s), 1)
    sector_m2 = math.radians(camera.fov_deg) / 2 * radius_m**2 if camera.tilts else rule.frame_m2(sharp_m)
    return max(rule.frame_m2(sharp_m), min(float(views) * sector_m2, _HEXAGON * radius_m**2))


def flat_fleet(area_m2: float, scenario: Scenario, under_ceiling: bool = True) -> int:
    """The fleet for flat ground, if what the stations see fitted together with little overlap."""
    return math.ceil(area_m2 / station_m2(scenario, under_ceiling))


def fleet_estimate(area_m2: float, scenario: Scenario) -> str:
    flat = flat_fleet(area_m2, scenario)
    return f"about {flat:,} drone{'s' * (flat != 1)} if flat, and perhaps {_if_rough(flat):,} if rough"


def what_would_help(area_m2: float, scenario: Scenario) -> str:
    """What a gimbal and a sweep would save, to append to a cure. It is empty if they would save little."""
    camera, coverage = scenario.camera, scenario.coverage
    if not camera.tilts:
        camera = replace(camera, **_GIMBAL)  # type: ignore[arg-type]
        coverage = replace(coverage, min_grazing_deg=max(coverage.min_grazing_deg, _GRAZING_DEG))
    staring = replace(scenario, camera=camera, coverage=coverage)
    sweeping = replace(staring, coverage=replace(coverage, revisit_s=max(coverage.revisit_s, _REVISIT_S)))
    whose = "its" if scenario.camera.tilts else "that"
    options = (
        (staring, "With a gimbal (<aircraft=NAME>, or <camera.max_pitch_deg=30>)"),
        (sweeping, f"Sweeping {whose} gimbal (<coverage.revisit_s={_REVISIT_S:g}>)"),
    )
    fleets = [(flat_fleet(area_m2, option), words) for option, words in options]
    if fleets[-1][0] > _WORTH_SAYING * flat_fleet(area_m2, scenario):
        return ""
    return "".join(
        f" {words}, the whole area would take about {flat:,} to {_if_rough(flat):,} drones."
        for flat, words in fleets[scenario.camera.tilts :]
    )


def _if_rough(flat: int) -> int:
    return int(float(f"{math.ceil(flat * _ROUGH_GROUND_FACTOR):.2g}"))
