"""The timing of a sweep: a hovering drone holds each of its views for a dwell, and turns to the next."""

from collections.abc import Sequence

from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.scenario.survey import CameraSettings

# A real aircraft takes a little longer over its sweep than the plan says.
CYCLE_ALLOWANCE = 1.1


def heading_change_deg(start_deg: float, end_deg: float) -> float:
    """The shorter way round, clockwise being positive."""
    return (end_deg - start_deg + 180) % 360 - 180


def turn_s(camera: CameraSettings, start: View, end: View) -> float:
    """Heading and pitch change at the same time, so the larger change decides."""
    heading_deg = abs(heading_change_deg(start.heading_deg, end.heading_deg))
    return max(heading_deg, abs(end.pitch_deg - start.pitch_deg)) / camera.turn_deg_s


def cycle_s(camera: CameraSettings, views: Sequence[View]) -> float:
    """The time for one round of the views, in this order. A single view is never left, so it has 0."""
    if len(views) < 2:
        return 0.0
    return sum(camera.dwell_s + turn_s(camera, views[k - 1], view) for k, view in enumerate(views))
