"""A tour: one drone flies a closed path through several stations, and sweeps at each."""

from collections.abc import Sequence
from dataclasses import dataclass

from drone_fleet_planner.base.geometry import Path3D, View
from drone_fleet_planner.records.sweep import cycle_s
from drone_fleet_planner.scenario.survey import CameraSettings


@dataclass(frozen=True)
class Tour:
    """The stations that one drone serves. With only one, the drone stays there."""

    stations: tuple[int, ...]
    """Ids, in the order flown. The drone starts at the first."""
    legs: tuple[Path3D, ...] = ()
    """From each station to the next, and from the last to the first. Empty where there is one station."""


def visit_s(camera: CameraSettings, views: Sequence[View]) -> float:
    """A touring drone's time at a station: one cycle of its views, or the dwell of its only view."""
    return cycle_s(camera, views) or camera.dwell_s
