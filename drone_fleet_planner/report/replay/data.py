"""The numbers that the page's script needs for the 3D view, the charts and the slider."""

import base64
from typing import Any

import numpy as np

from drone_fleet_planner.base.geometry import ViewPose
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.export.gis.shading import resampled
from drone_fleet_planner.export.places import TourStop, tour_stops
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.records.sweep import cycle_s
from drone_fleet_planner.report.drawing.tours import arrows_of, flown_tours, unheard_legs
from drone_fleet_planner.report.replay.ages import age_data
from drone_fleet_planner.report.replay.tracks import drone_data, rounded
from drone_fleet_planner.report.scene import Scene, mission_end_s
from drone_fleet_planner.report.wording import cycle_text
from drone_fleet_planner.terrain.ground import Ground

HEIGHT_SAMPLES = 180
ON_VIEW_DEG = 2.0
"""A camera that is within this and the margins of a view is drawn as taking it."""


def script_data(scene: Scene, mission: Mission | None) -> dict[str, Any]:
    plan, coverage = scene.plan, scene.plan.scenario.coverage
    return {
        "bounds": rounded(scene.bounds),
        "terrain": _terrain(scene.ground) if scene.ground else None,
        "stations": [_station(plan, *pair) for pair in zip(plan.stations, tour_stops(plan), strict=True)],
        "tours": [
            {
                "drone": drone,
                "stations": tour.stations,
                "legs": [rounded(leg) for leg in tour.legs],
                "unheard": unheard_legs(scene, tour),
                "arrows": rounded(arrows_of(scene, tour)),
            }
            for drone, tour, _ in flown_tours(scene)
        ],
        "frame": rounded(SightRule.exact(plan.scenario).corners(ViewPose(0, 0, 0, 0, 0), 1.0), 4),
        "aimTolerance": ON_VIEW_DEG + max(coverage.heading_margin_deg, coverage.pitch_margin_deg),
        "links": [{"ends": link.ends, "path": rounded(link.path)} for link in scene.links],
        "unheard": scene.unheard.stations,
        "lanes": [rounded(lane) for lane in plan.lanes],
        "launch": rounded(plan.launch_point) if plan.launch_point else None,
        "mission": _mission(plan, mission) if mission else None,
        "ages": age_data(scene, mission) if mission else None,
    }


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
        "at": rounded(pose.point),
        "ground": round(below_m, 1) if is_over_ground else None,
        "drone": stop.drone,
        "toured": stop.tour_order is not None,
        "relay": station.is_relay,
        "views": [rounded((view.heading_deg, view.pitch_deg)) for view in station.view_poses],
        "cycle": f"a cycle of {cycle_text(cycle)}" if cycle else "one view",
    }


def _mission(plan: Plan, mission: Mission) -> dict[str, Any]:
    battery = plan.scenario.battery
    return {
        "end": mission_end_s(mission),
        "watchEnd": mission.lifetime_s,
        "reserve": battery.reserve_share,
        "coverage": rounded(mission.coverage, 6),
        "swaps": [{"time": swap.time_s, "drones": swap.drones} for swap in mission.swaps],
        "drones": [drone_data(plan, mission, drone) for drone in mission.drones if drone.track.time_s],
    }
