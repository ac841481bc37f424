"""One placement problem, as every engine takes it."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.coverage.certificate import Certifier
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.flight.detours import open_sky
from drone_fleet_planner.flight.launch_point import choose_launch_point
from drone_fleet_planner.placement.airspace import INSIDE_LIMITS_M, HoverSpace, lie_in
from drone_fleet_planner.placement.params import DEFAULTS, Params
from drone_fleet_planner.placement.spots import square_of
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground

MOST_STATIONS = 1000
_MOST_SPOTS = 20_000
_ROOM_SEPARATIONS = 1.5
"""Stations keep this many times `flight.separation_m` from zones and unknown ground, where they can."""


class Site(ABC):
    """The ground to see, the rule for seeing it, and where stations may be.

    `airspace` leaves room around no-fly zones and unknown ground; `tight_airspace` is all that is allowed.
    """

    def __init__(self, ground: Ground, scenario: Scenario, params: Params = DEFAULTS) -> None:
        self.scenario, self.params, self._whole_ground = scenario, params, ground
        self.certifier = Certifier(ground, scenario)
        self.ground, self.rule = self.certifier.ground, self.certifier.rule
        self.footprint_m = self.certifier.footprint_m
        heading_deg = 0.0 if scenario.placement.method == "paper" else scenario.placement.heading_deg
        self.heading = None if heading_deg is None else math.radians(heading_deg)
        roomy = self._airspace(_ROOM_SEPARATIONS * scenario.flight.separation_m)
        self.airspace = self.tight_airspace if roomy.region.is_empty else roomy
        if self.airspace.region.is_empty:
            raise InfeasibleError(
                "There is nowhere to hover: all ground near the area is unknown, in a no-fly zone, or within "
                "coverage.position_margin_m of the terrain's edge.",
                "Use a larger terrain or smaller zones.",
                Kind.AIRSPACE,
            )

    @cached_property
    def tight_airspace(self) -> HoverSpace:
        return self._airspace(INSIDE_LIMITS_M)

    def _airspace(self, room_m: float) -> HoverSpace:
        from_unknown_m = max(room_m, self.rule.side_error_m + INSIDE_LIMITS_M)
        return HoverSpace(
            self.ground,
            self.scenario.flight,
            room_m,
            from_unknown_m,
            self.footprint_m / 200,
            self._reachable_sky,
            self._whole_ground,
        )

    @cached_property
    def _reachable_sky(self) -> BaseGeometry | None:
        """Where zones or voids cut the sky into pieces, the one that drones take off into."""
        pieces = shapely.get_parts(open_sky(self.ground)) if self.scenario.launch.from_ground else ()
        if len(pieces) < 2:
            return None
        launch = shapely.Point(choose_launch_point(self.ground, self.scenario)[:2])
        return min(pieces, key=launch.distance)

    def targets(self, xy: Floats) -> Floats:
        """Rows of x, y and the altitude of what is watched there; NaN over unknown ground."""
        return np.column_stack([xy, self.ground.height_at(xy[:, 0], xy[:, 1]) + self.rule.target_height_m])

    @abstractmethod
    def viewpoints(self, xy: Floats, at_any_cost: bool = False) -> Floats:
        """For each spot a row that starts with the x, y and z of an allowed pose that sees it, or NaN.

        `at_any_cost` also counts poses at the very limits of the frame and the airspace.
        """

    def rough_viewpoints(self, xy: Floats, at_any_cost: bool = False) -> Floats:
        """Like `viewpoints`, but where there are very many spots, close ones share one answer."""
        if len(xy) <= _MOST_SPOTS:
            return self.viewpoints(xy, at_any_cost)
        side_m = max(self.ground.cell_m) * math.sqrt(len(xy) / _MOST_SPOTS)
        _, first, group = np.unique(square_of(xy, side_m), return_index=True, return_inverse=True)
        return self.viewpoints(xy[first], at_any_cost)[group]

    def in_view(self, xy: Floats, at_any_cost: bool = False) -> Bools:
        return np.isfinite(self.rough_viewpoints(xy, at_any_cost)[:, 0])

    def is_in_no_fly(self, xy: Floats) -> Bools:
        return lie_in(self.ground.no_fly, xy)

    def in_rows(self, points: Floats) -> Indices:
        """An order from the south-west, which is how people look for a station on a map."""
        return np.lexsort((points[:, 0], np.floor(points[:, 1] / self.footprint_m)))
