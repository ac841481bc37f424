"""A placement problem for cameras that look straight down."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.placement.airspace import INSIDE_LIMITS_M
from drone_fleet_planner.placement.nadir.descent import HoverLimits
from drone_fleet_planner.placement.site import Site


class NadirSite(Site):
    """Its poses are rows of x, y, z and heading."""

    @cached_property
    def inset_m(self) -> float:
        return self.params.samples.inset_footprints * self.footprint_m

    @cached_property
    def tolerance_m2(self) -> float:
        return self.scenario.coverage.tolerance * self.ground.area.area

    @cached_property
    def limits(self) -> HoverLimits:
        """The airspace, drawn in a little so that a layout that nearly keeps to it keeps to the real one."""
        airspace, surface = self.airspace, self.certifier.surface
        depth, west, south, cell_m = airspace.depth_grid()
        spare_m = min(self.inset_m / 2, (airspace.ceiling_m - airspace.floor_m) / 4)
        return HoverLimits(
            surface.heights,
            surface.to_grid,
            float(airspace.floor_m + spare_m),
            float(airspace.ceiling_m - spare_m),
            depth - min(self.inset_m + cell_m / 4, max(depth.max() / 2, 0)),
            (1 / cell_m, 0.0, -west / cell_m, 0.0, 1 / cell_m, -south / cell_m),
            float(airspace.spacing_m + self.inset_m),
            airspace.roof.heights_m - INSIDE_LIMITS_M - spare_m,
            airspace.roof.map_to_grid,
        )

    def viewpoints(self, xy: Floats, at_any_cost: bool = False) -> Floats:
        """For each spot an allowed pose that has it in easy view, or a row of NaN.

        Failing that, `at_any_cost` also tries the corners of the frame and the tight airspace.
        """
        targets = self.targets(xy)
        found = self.viewpoints(xy) if at_any_cost else np.full((len(xy), 4), np.nan)
        waiting = np.flatnonzero(np.isfinite(targets[:, 2]) & np.isnan(found[:, 0]))
        for offset in self._offsets():
            if not len(waiting):
                break
            poses, is_seen = self._look_from(targets[waiting], offset, at_any_cost)
            found[waiting[is_seen]] = poses[is_seen]
            waiting = waiting[~is_seen]
        return found

    def _offsets(self) -> Iterator[Floats]:
        """A viewpoint is looked for straight above its spot, and then on rings around it."""
        yield np.zeros(2)
        params = self.params.samples
        for ring, radius in enumerate(params.ring_footprints):
            for angle in (np.arange(params.ring_points) + ring / 2) * 2 * np.pi / params.ring_points:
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
        bearing = np.arctan2(east, north)
        heading = bearing - off_nose if self.heading is None else np.full(len(xy), self.heading)
        poses = np.column_stack([xy, np.minimum(sharp - spare_m, highest), heading])
        if not at_any_cost:
            rule = rule._replace(stretch=rule.stretch / self.params.samples.easy_view)
        return poses, (poses[:, 2] >= lowest) & self.certifier.each_sees(poses, targets, rule)
