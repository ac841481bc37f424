"""Whether a PX4 vehicle on the ground is fit to fly, with no thread or socket inside."""

import math
from collections.abc import Callable
from concurrent.futures import Future

from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.vehicles.mavlink.altitude import PadDatum
from drone_fleet_planner.vehicles.px4.modes import Px4State

_STEADY_BEATS = 2


class Readiness:
    """The checks of one autopilot since it was last switched on or heard anew."""

    def __init__(
        self, datum: PadDatum, ground_error_m: float, check: Callable[[Point], "Future[str]"]
    ) -> None:
        self.unready = "not heard"
        """Why the vehicle could not be flown now. Empty if it could."""
        self._datum, self._ground_error_m, self._start_check = datum, ground_error_m, check
        self._steady_beats = 0
        self._unchecked = "its parameters and geofence are still being checked"
        self._check: Future[str] | None = None
        self._check_is_final = False

    def may_arm(self, report: Px4State, is_wanted: bool) -> bool:
        """Call on every heartbeat. True once a check that began after the vehicle was wanted has passed."""
        objection = self._objection(report)
        health = "" if report.can_arm else f"failing its preflight checks{report.last_warning}"
        self._steady_beats = 0 if objection or health else self._steady_beats + 1
        is_steady, passed = self._steady_beats >= _STEADY_BEATS, False
        if self._check is not None and self._check.done():
            self._unchecked, self._check = self._check.result(), None
            passed = self._check_is_final and not self._unchecked
        # PX4's own checks are not waited for, since another site's geofence would fail them.
        elif self._check is None and not objection and (self._unchecked or (is_wanted and is_steady)):
            assert report.fix is not None
            self._datum.measure(report.fix)
            self._check, self._check_is_final = self._start_check(self._datum.home), is_wanted
        self.unready = objection or health or self._unchecked or ("" if is_steady else "only just healthy")
        return passed and not self.unready

    def _objection(self, report: Px4State) -> str:
        if not report.is_px4:
            return "not a PX4 autopilot"
        if report.fix is None:
            return f"no position{report.last_warning}"
        error_m = self._datum.error_m(report.fix)
        if math.isnan(error_m):
            return f"at {report.fix.lat:.5f}, {report.fix.lon:.5f}, which is off the plan's terrain"
        if abs(error_m) > self._ground_error_m:
            return (
                f"its altitude is {error_m:+.0f} m off the terrain's. Check that the terrain's heights "
                "are above sea level, or raise px4.ground_error_m"
            )
        if not report.on_ground:
            return f"failing its preflight checks{report.last_warning}"
        if report.charge_share is None:
            return "it reports no battery charge. Set up its power module, with BAT1_SOURCE and BAT1_N_CELLS"
        return ""
