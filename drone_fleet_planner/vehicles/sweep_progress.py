"""Counting a camera's looks from where it is measured to point, with no clock or socket inside."""

import math
from collections.abc import Sequence

from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.records.sweep import heading_change_deg, turn_s
from drone_fleet_planner.scenario.survey import CameraSettings

LONGEST_GAP_S = 1.5
"""Nothing is known of a camera between measurements that are further apart than this."""
PATIENCE_S = 6.0
"""How long a camera may take to settle on a view, beyond the planned turn."""
_STEADY_S = 3.0
"""A camera that stays on its view this long has settled, even if its dwell is longer."""


class SweepProgress:
    """Which view is due, and how many have been held for a whole dwell. Straying starts the dwell again."""

    def __init__(self, views: Sequence[View], camera: CameraSettings, tolerance: View) -> None:
        self.looks = 0
        self.looked_s = 0.0
        self.overdue = False
        """The camera should have settled on its view by now. It clears once the camera has."""
        self._views, self._camera, self._tolerance = views, camera, tolerance
        self._measured_s = -math.inf
        self._on_view_since_s: float | None = None
        self._dwell_start_s = 0.0
        self._deadline_s: float | None = None

    @property
    def target(self) -> View:
        return self._views[self.looks % len(self._views)]

    @property
    def view(self) -> int:
        """The index of the view that the camera is on, or -1."""
        return -1 if self._on_view_since_s is None else self.looks % len(self._views)

    def heading_is_on(self, heading_deg: float) -> bool:
        return abs(heading_change_deg(heading_deg, self.target.heading_deg)) <= self._tolerance.heading_deg

    def pitch_is_on(self, pitch_deg: float) -> bool:
        return abs(pitch_deg - self.target.pitch_deg) <= self._tolerance.pitch_deg

    def observe(self, now_s: float, measured: View | None) -> None:
        """Take the next measurement. None says that the camera's direction is not known."""
        if self._deadline_s is None:
            self._allow_turn(now_s, measured or self.target)
        if not 0 <= now_s - self._measured_s <= LONGEST_GAP_S:
            self._on_view_since_s = None
        self._measured_s = now_s
        if measured and self.heading_is_on(measured.heading_deg) and self.pitch_is_on(measured.pitch_deg):
            self._dwell(now_s)
        else:
            assert self._deadline_s is not None
            self._on_view_since_s = None
            self.overdue = self.overdue or now_s > self._deadline_s

    def _dwell(self, now_s: float) -> None:
        if self._on_view_since_s is None:
            self._on_view_since_s = self._dwell_start_s = now_s
        if now_s - self._on_view_since_s >= min(self._camera.dwell_s, _STEADY_S):
            self.overdue, self._deadline_s = False, now_s + PATIENCE_S
        if now_s - self._dwell_start_s >= self._camera.dwell_s:
            held = self.target
            self.looks, self.looked_s, self._dwell_start_s = self.looks + 1, now_s, now_s
            if len(self._views) > 1:
                self._on_view_since_s = None
                self._allow_turn(now_s, held)

    def _allow_turn(self, now_s: float, start: View) -> None:
        self._deadline_s = now_s + turn_s(self._camera, start, self.target) + PATIENCE_S
