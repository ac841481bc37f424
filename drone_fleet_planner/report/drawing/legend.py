"""The legend of the map and the 3D view, whose boxes also show and hide their layers."""

import numpy as np

from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.drawing.svg_paths import contour_interval_m
from drone_fleet_planner.report.scene import Scene


def legend(scene: Scene, mission: Mission | None) -> list[tuple[str, str, bool | None]]:
    """Each layer, its label, and whether it starts shown: None if it cannot be hidden."""
    plan, ground, is_flown = scene.plan, scene.ground, mission is not None
    has_faults = mission is not None and any(event.kind == "camera" for event in mission.events)
    tours = bool(plan.tours)
    few_links = len(scene.links) <= 4 * max(len(plan.stations), 10)
    entries = [
        (bool(plan.camera_poses) and not tours, "pin", "Camera station and heading", None),
        (tours, "stop", "Station, in its tour's colour", None),
        (tours, "start", "First of its tour", None),
        (plan.revisit_s > 0 and not tours, "rays", "A ray for each view", None),
        (bool(scene.unheard.stations), "unheard", "Out of radio reach", None),
        (bool(scene.unheard.legs), "unheard-leg", "Leg partly out of reach", None),
        (has_faults, "fault", "Camera fault", None),
        (len(plan.camera_poses) < len(plan.stations), "relay", "Relay", None),
        (is_flown and any(not tour.legs for tour in plan.assignments), "empty", "Station not held", None),
        (is_flown, "drone", "Drone" if tours else "Drone off station", None),
        (plan.launch_point is not None, "launch", "Launch point", None),
        (ground is not None, "area", "Area to watch", None),
        (any(not part.outline.is_empty for part in scene.unseen), "unseen", "Unseen ground", None),
        (ground is not None and not ground.no_fly.is_empty, "no-fly", "No-fly zone", None),
        (ground is not None and bool(ground.ceilings), "ceiling", "Zone with a floor", None),
        (ground is not None and bool(np.isnan(ground.heights_m).any()), "void", "Height unknown", None),
        (tours, "tour", "Tours", True),
        (tours and scene.has_views, "rays", "A ray for each view", False),
        (ground is not None, "footprint", "Ground seen", True),
        (is_flown and ground is not None and plan.revisit_s > 0, "view", "View being taken", True),
        (bool(scene.links), "link", "Radio links", few_links and (is_flown or not tours)),
        (bool(plan.lanes), "lane", "Flight lanes", not (scene.is_crowded or scene.has_views or tours)),
    ]
    if ground:
        entries.append((True, "contours", f"Contours, {wording.length(contour_interval_m(ground))}", True))
    return [(layer, label, starts_shown) for is_present, layer, label, starts_shown in entries if is_present]
