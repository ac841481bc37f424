"""An autopilot's altitudes against the terrain file's, as compared on the pad.

Either may be the one in error. Commands and telemetry are corrected, which also keeps drones that err
differently apart. If the file is wrong, correcting a low reading costs clearance, so that has a limit, and
a Return's height is counted from the lower of the two.
"""

import logging

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.vehicles.mavlink.messages import Fix

_CLEARANCE_AT_STAKE_SHARE = 1 / 3
_WORTH_SAYING_M = 1.0
_log = logging.getLogger(__name__)


class PadDatum:
    """Converts between an autopilot's positions and the plan's."""

    def __init__(self, name: str, ground: Ground, georeference: Georeference, min_agl_m: float) -> None:
        self.offset_m = 0.0
        """Added to the plan's altitudes to give the autopilot's."""
        self.home: Point = (0.0, 0.0, 0.0)
        """The pad, at the lower of its two altitudes."""
        self._name, self._ground, self._georeference = name, ground, georeference
        self._least_offset_m = -_CLEARANCE_AT_STAKE_SHARE * min_agl_m
        self._said_m = 0.0

    def error_m(self, pad: Fix) -> float:
        """How far a vehicle on the ground reads above the terrain. NaN off the terrain."""
        x, y, z = pad.in_map(self._georeference)
        return z - float(self._ground.height_at(x, y))

    def measure(self, pad: Fix) -> None:
        (x, y, z), error_m = pad.in_map(self._georeference), self.error_m(pad)
        self.offset_m, self.home = max(error_m, self._least_offset_m), (x, y, min(z, z - error_m))
        if abs(error_m - self._said_m) >= _WORTH_SAYING_M:
            self._said_m = error_m
            cause = (
                f"{self._name}: on its pad it reads {error_m:+.1f} m off the terrain, so its altitudes are "
                f"corrected by {self.offset_m:+.1f} m."
            )
            _log.warning(Finding(Kind.ASSUMED, cause, facts={"offset_m": self.offset_m}))

    def in_map(self, fix: Fix) -> Point:
        x, y, z = fix.in_map(self._georeference)
        return (x, y, z - self.offset_m)

    def fix_of(self, point: Point) -> Fix:
        return Fix.from_map((point[0], point[1], point[2] + self.offset_m), self._georeference)
