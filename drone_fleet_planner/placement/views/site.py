"""A placement problem for cameras that tilt or sweep."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import in_slices
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.samples import even_spots
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.views.lattice import NOWHERE, build_lattice, points_of
from drone_fleet_planner.placement.views.sight import PAD, Scene, find_viewpoints
from drone_fleet_planner.terrain.georeference import apply_affine

SPACING_FOOTPRINTS = 0.04
"""Between the targets that a search starts with."""
_LEAST_TARGETS = 4000
_TILE_FOOTPRINTS = 0.25
_JUMP_FOOTPRINTS = 2.2
_PLACES_TRIED = 1500
_MANY_PLACES = 20
"""Deep in a no-fly zone each sliver would need a drone of its own, so it counts only if this many see it."""


class ViewSite(Site):
    """A site whose stations are on a lattice, and whose viewpoints aim at their spots."""

    @cached_property
    def scene(self) -> Scene:
        camera, rule = self.scenario.camera, self.rule
        return Scene(
            surface=self.certifier.surface,
            rule=rule,
            lattice=build_lattice(self),
            heading=math.nan if self.heading is None else self.heading,
            reach_m=float(rule.reach_m),
            jump_m=float(min(rule.reach_m, _JUMP_FOOTPRINTS * self.footprint_m)),
            spacing_m=float(self.airspace.spacing_m),
            dwell_s=float(camera.dwell_s),
            turn_rate=math.radians(camera.turn_deg_s),
        )

    def spot_targets(self, xy: Floats, half: float = 0.0) -> Floats:
        """Targets at some spots: the points themselves, or the patches of this half-side that hold them."""
        spots = np.column_stack(apply_affine(self.ground.map_to_grid, xy[:, 0], xy[:, 1]))
        last = np.array(self.ground.heights_m.shape[::-1]) - 1 - 1e-9
        spots = np.clip(spots, 0, last)
        if half:
            spots = np.floor(spots / (2 * half)) * 2 * half + half
        offsets = 0.999 * half * np.array([(0, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)][: 5 if half else 1])
        points = self.targets(self.certifier.to_map((spots + offsets[:, None]).reshape(-1, 2)))
        points = points.reshape(len(offsets), len(spots), 3)
        middles, pads_m = points[0], np.linalg.norm(points[1:] - points[0], axis=2).max(axis=0, initial=0.0)
        # A face's distance changes a little faster than a point moves, by the heading's margin.
        pads_m *= self.rule.stretch + self.rule.skew + 0.01
        return np.column_stack([middles, pads_m, spots, np.full(len(xy), half)])

    def padded_targets(self, xy: Floats, pad_m: float) -> Floats:
        """The proof's smallest patches at some spots, wanted further inside a frame where that is easy."""
        targets = self.spot_targets(xy, self.certifier.leaf_half)
        padded = targets.copy()
        padded[:, PAD] += pad_m
        return np.where((self.places_seeing(padded, is_easy=True) != NOWHERE)[:, None], padded, targets)

    def even_targets(self, density: float = 1.0, least: int = 0) -> tuple[Floats, int]:
        """Evenly spread targets, less those that no place sees; and how many there were in all."""
        area_m2 = self.ground.area.area
        count = density * max(area_m2 / (SPACING_FOOTPRINTS * self.footprint_m) ** 2, _LEAST_TARGETS)
        spots = even_spots(self, math.sqrt(area_m2 / max(count, least)))
        return self.targets_in_view(spots), len(spots)

    def targets_in_view(self, xy: Floats) -> Floats:
        # In strips, so that one station's targets lie together in memory.
        targets = self.spot_targets(
            xy[np.lexsort((xy[:, 0], xy[:, 1] // (_TILE_FOOTPRINTS * self.footprint_m)))]
        )
        return targets[self.places_seeing(targets) != NOWHERE]

    def places_seeing(
        self, targets: Floats, at_any_cost: bool = False, is_easy: bool = False
    ) -> NDArray[np.int64]:
        """For each target a place that sees it, or NOWHERE. With `is_easy`, only if many places do."""
        needed = np.where(is_easy | (self.is_in_no_fly(targets) & (not at_any_cost)), _MANY_PLACES, 1)
        known = np.flatnonzero(np.isfinite(targets[:, 2]))
        targets, needed, places, scene = (
            targets[known],
            needed[known],
            np.full(len(targets), NOWHERE),
            self.scene,
        )
        found = np.empty(len(known), np.int64)

        def find(part: slice) -> None:
            find_viewpoints(
                scene, targets[part], needed[part], _PLACES_TRIED, np.zeros(1, np.uint64), found[part]
            )

        in_slices(find, len(known), least=256)
        places[known] = found
        return places

    def viewpoints(self, xy: Floats, at_any_cost: bool = False) -> Floats:
        """For each spot the x, y and z of a place that sees it, or a row of NaN."""
        places = self.places_seeing(self.spot_targets(xy, self.certifier.leaf_half), at_any_cost)
        return np.where((places == NOWHERE)[:, None], np.nan, points_of(self.scene.lattice, places))
