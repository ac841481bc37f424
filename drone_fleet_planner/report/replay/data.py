"""The numbers that the page's script needs for the 3D view, the charts and the slider."""

import base64
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drone_fleet_planner.base.geometry import ViewPose
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.export.gis.shading import resampled
from drone_fleet_planner.export.places import TourStop, tour_stops
from drone_fleet_planner.records.mission import Mission, Track
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.records.sweep import cycle_s
from drone_fleet_planner.report.drawing.tours import arrows_of, flown_tours, unheard_legs
from drone_fleet_planner.report.replay.ages import age_data
from drone_fleet_planner.report.replay.aims import camera_history
from drone_fleet_planner.report.replay.thinning import needed_samples
from drone_fleet_planner.report.scene import Scene, mission_end_s
from drone_fleet_planner.report.wording import cycle_text
from drone_fleet_planner.terrain.ground import Ground

HEIGHT_SAMPLES = 180
POSITION_TOLERANCE_M = 1.0
CHARGE_TOLERANCE = 0.002
ON_A_LEG = -2
"""In place of a station: between two of them, and not by way of the pad. state.js has the same."""
ON_PAD_M = 2.0
ON_VIEW_DEG = 2.0
"""A camera that is within this and the margins of a view is drawn as taking it."""


def script_data(scene: Scene, mission: Mission | None) -> dict[str, Any]:
    plan, coverage = scene.plan, scene.plan.scenario.coverage
    return {
        "bounds": _rounded(scene.bounds),
        "terrain": _terrain(scene.ground) if scene.ground else None,
        "stations": [_station(plan, *pair) for pair in zip(plan.stations, tour_stops(plan), strict=True)],
        "tours": [
            {
                "drone": drone,
                "stations": tour.stations,
                "legs": [_rounded(leg) for leg in tour.legs],
                "unheard": unheard_legs(scene, tour),
                "arrows": _rounded(arrows_of(scene, tour)),
            }
            for drone, tour, _ in flown_tours(scene)
        ],
        "frame": _rounded(SightRule.exact(plan.scenario).corners(ViewPose(0, 0, 0, 0, 0), 1.0), 4),
        "aimTolerance": ON_VIEW_DEG + max(coverage.heading_margin_deg, coverage.pitch_margin_deg),
        "links": [{"ends": link.ends, "path": _rounded(link.path)} for link in scene.links],
        "unheard": scene.unheard.stations,
        "lanes": [_rounded(lane) for lane in plan.lanes],
        "launch": _rounded(plan.launch_point) if plan.launch_point else None,
        "mission": _mission(plan, mission) if mission else None,
        "ages": age_data(scene, mission) if mission else None,
    }


def _rounded(values: ArrayLike, places: int = 1) -> Any:
    return np.round(np.asarray(values, dtype=float), places).tolist()


def _terrain(ground: Ground) -> dict[str, Any]:
    """Heights as 16-bit steps above the lowest, counted from 1; 0 is unknown ground."""
    coarse = resampled(ground, HEIGHT_SAMPLES)
    low, high = float(np.nanmin(coarse.heights_m)), float(np.nanmax(coarse.heights_m))
    step = max(high - low, 1.0) / 65_000
    levels = np.nan_to_num(1.5 + (coarse.heights_m - low) / step).astype("<u2")
    rows, columns = levels.shape
    return {
        "rows": rows,
        "columns": columns,
        "toMap": coarse.grid_to_map,
        "toGrid": coarse.map_to_grid,
        "low": low,
        "high": high,
        "step": step,
        "levels": base64.b64encode(levels.tobytes()).decode(),
    }


def _station(plan: Plan, station: Station, stop: TourStop) -> dict[str, Any]:
    pose = station.pose
    below_m = float(plan.ground.height_at(pose.x, pose.y)) if plan.ground else np.nan
    is_over_ground = bool(np.isfinite(below_m))
    cycle = cycle_s(plan.scenario.camera, station.views)
    return {
        "at": _rounded(pose.point),
        "ground": round(below_m, 1) if is_over_ground else None,
        "drone": stop.drone,
        "toured": stop.tour_order is not None,
        "relay": station.is_relay,
        "views": [_rounded((view.heading_deg, view.pitch_deg)) for view in station.view_poses],
        "cycle": f"a cycle of {cycle_text(cycle)}" if cycle else "one view",
    }


def _mission(plan: Plan, mission: Mission) -> dict[str, Any]:
    battery = plan.scenario.battery
    return {
        "end": mission_end_s(mission),
        "watchEnd": mission.lifetime_s,
        "reserve": battery.reserve_share,
        "coverage": _rounded(mission.coverage, 6),
        "swaps": [{"time": swap.time_s, "drones": swap.drones} for swap in mission.swaps],
        "drones": [
            {
                "id": drone.id,
                "lost": drone.lost,
                **_track(plan, drone.track),
                **camera_history(mission, drone),
            }
            for drone in mission.drones
            if drone.track.time_s
        ],
    }


def _track(plan: Plan, track: Track) -> dict[str, Any]:
    time_s, places = np.array(track.time_s, dtype=float), np.column_stack([track.x, track.y, track.z])
    charge, station = np.array(track.energy_j) / plan.scenario.battery.capacity_j, np.array(track.station)
    is_at_start = np.linalg.norm(places - places[0], axis=1) < ON_PAD_M
    held = np.flatnonzero(station >= 0) if plan.tours else ()
    for left, reached in pairwise(held):
        if reached > left + 1 and not (plan.lanes and is_at_start[left:reached].any()):
            station[left + 1 : reached] = ON_A_LEG
    in_tolerances = np.column_stack([places / POSITION_TOLERANCE_M, charge / CHARGE_TOLERANCE])
    kept = needed_samples(time_s, in_tolerances, station)
    return {
        "time": _rounded(time_s[kept], 6),
        "at": _rounded(places[kept]),
        "charge": _rounded(charge[kept], 4),
        "station": station[kept].tolist(),
    }
