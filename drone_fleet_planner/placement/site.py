"""One placement problem: the ground to see, the rule, the airspace, and a pose for any one spot."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.coverage.certificate import Certifier
from drone_fleet_planner.flight.detours import open_sky
from drone_fleet_planner.flight.launch_point import choose_launch_point
from drone_fleet_planner.placement.airspace import INSIDE_LIMITS_M, HoverSpace, lie_in
from drone_fleet_planner.placement.descent import HoverLimits
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground

MOST_STATIONS = 1000
_PAD_FOOTPRINTS = 0.0007
"""Samples are wanted this far inside every limit, so that the ground right around them is seen too."""
_MOST_SPOTS = 20_000
_ROOM_SEPARATIONS = 1.5
_RING_FOOTPRINTS = (0.02, 0.06, 0.15, 0.35, 0.7)
_RING_POINTS = 8
_COMFORT = 0.9
"""A spot is in easy view when it is within this share of the frame."""


class Site:
    """The ground to see, the rule for seeing it, and where stations may be.

    `airspace` leaves room around no-fly zones and unknown ground; `tight_airspace` is all that is allowed.
    """

    def __init__(self, ground: Ground, scenario: Scenario) -> None:
        self.scenario, self._whole_ground = scenario, ground
        self.certifier = Certifier(ground, scenario)
        self.ground, self.rule = self.certifier.ground, self.certifier.rule
        self.footprint_m = self.certifier.footprint_m
        self.pad_m = _PAD_FOOTPRINTS * self.footprint_m
        self.tolerance_m2 = scenario.coverage.tolerance * ground.area.area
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

    @cached_property
    def limits(self) -> HoverLimits:
        """The airspace, drawn in a little so that a layout that nearly keeps to it keeps to the real one."""
        airspace, surface = self.airspace, self.certifier.surface
        depth, west, south, cell_m = airspace.depth_grid()
        inset_m = min(self.pad_m / 2, (airspace.ceiling_m - airspace.floor_m) / 4)
        return HoverLimits(
            surface.heights,
            surface.to_grid,
            float(airspace.floor_m + inset_m),
            float(airspace.ceiling_m - inset_m),
            depth - min(self.pad_m + cell_m / 4, max(depth.max() / 2, 0)),
            (1 / cell_m, 0.0, -west / cell_m, 0.0, 1 / cell_m, -south / cell_m),
            float(airspace.spacing_m + self.pad_m),
            airspace.roof.heights_m - INSIDE_LIMITS_M - inset_m,
            airspace.roof.map_to_grid,
        )

    def targets(self, xy: Floats) -> Floats:
        """Rows of x, y and the altitude of what is watched there; NaN over unknown ground."""
        return np.column_stack([xy, self.ground.height_at(xy[:, 0], xy[:, 1]) + self.rule.target_height_m])

    def viewpoints(self, xy: Floats, at_any_cost: bool = False) -> Floats:
        """For each spot an allowed pose that has it in easy view, or a row of NaN.

        Failing that, `at_any_cost` also tries the corners of the frame and the tight airspace.
        """
        targets, found = (
            self.targets(xy),
            self.viewpoints(xy) if at_any_cost else np.full((len(xy), 4), np.nan),
        )
        waiting = np.flatnonzero(np.isfinite(targets[:, 2]) & np.isnan(found[:, 0]))
        for offset in self._offsets():
            if not len(waiting):
                break
            poses, is_seen = self._look_from(targets[waiting], offset, at_any_cost)
            found[waiting[is_seen]] = poses[is_seen]
            waiting = waiting[~is_seen]
        return found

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

    def _offsets(self) -> Iterator[Floats]:
        yield np.zeros(2)
        for ring, radius in enumerate(_RING_FOOTPRINTS):
            for angle in (np.arange(_RING_POINTS) + ring / 2) * 2 * np.pi / _RING_POINTS:
                yield radius * self.footprint_m * np.array([np.cos(angle), np.sin(angle)])

    def _look_from(self, targets: Floats, offset: Floats, at_any_cost: bool) -> tuple[Floats, Bools]:
        """Only the greatest altitude is tried: climbing widens the frame and never hides a point."""
        rule, airspace = self.rule, self.tight_airspace if at_any_cost else self.airspace
        xy = airspace.nearest(targets[:, :2] + offset)
        lowest, highest = airspace.altitudes(xy)
        sharp = targets[:, 2] + rule.max_depth_m - rule.height_error_m
        spare_m = np.clip((sharp - lowest) / 2, 0, rule.max_depth_m * (0.002 if at_any_cost else 0.02))
        east, north = (targets[:, :2] - xy).T
        off_nose = rule.corner_bearing if at_any_cost else np.pi / 2
        heading = (
            np.arctan2(east, north) - off_nose if self.heading is None else np.full(len(xy), self.heading)
        )
        poses = np.column_stack([xy, np.minimum(sharp - spare_m, highest), heading])
        if not at_any_cost:
            rule = rule._replace(stretch=rule.stretch / _COMFORT)
        return poses, (poses[:, 2] >= lowest) & self.certifier.each_sees(poses, targets, rule)


def square_of(xy: Floats, side_m: float) -> NDArray[np.int64]:
    """A number for the square of a grid that each spot is in."""
    squares = np.floor(xy[:, :2] / side_m).astype(np.int64)
    return squares[:, 0] * 2**31 + squares[:, 1]
