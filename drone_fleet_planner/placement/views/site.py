"""A placement problem for cameras that tilt or sweep."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import in_slices
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.spots import even_spots
from drone_fleet_planner.placement.views.lattice import NOWHERE, Lattice, points_of
from drone_fleet_planner.placement.views.sight import INSET, Scene, find_viewpoints

_MOST_COLUMNS, _MOST_LEVELS = 1_000_000, 8
_STRIP_FOOTPRINTS = 0.25


class ViewSite(Site):
    """A site whose stations are on a lattice, and whose viewpoints aim at their spots."""

    @cached_property
    def scene(self) -> Scene:
        camera, rule = self.scenario.camera, self.rule
        return Scene(
            surface=self.certifier.surface,
            rule=rule,
            lattice=_build_lattice(self),
            heading=math.nan if self.heading is None else self.heading,
            reach_m=float(rule.reach_m),
            jump_m=float(min(rule.reach_m, self.params.views.jump_footprints * self.footprint_m)),
            spacing_m=float(self.airspace.spacing_m),
            dwell_s=float(camera.dwell_s),
            turn_rate=math.radians(camera.turn_deg_s),
        )

    def spot_targets(self, xy: Floats, half: float = 0.0) -> Floats:
        """Targets at some spots: the points themselves, or the patches of this half-side that hold them."""
        last = np.array(self.ground.heights_m.shape[::-1]) - 1 - 1e-9
        spots = np.clip(self.certifier.to_grid(xy), 0, last)
        if half:
            spots = np.floor(spots / (2 * half)) * 2 * half + half
        offsets = 0.999 * half * np.array([(0, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)][: 5 if half else 1])
        points = self.targets(self.certifier.to_map((spots + offsets[:, None]).reshape(-1, 2)))
        points = points.reshape(len(offsets), len(spots), 3)
        middles, insets_m = points[0], np.linalg.norm(points[1:] - points[0], axis=2).max(axis=0, initial=0.0)
        # A face's distance changes a little faster than a point moves, by the heading's margin.
        insets_m *= self.rule.stretch + self.rule.skew + 0.01
        return np.column_stack([middles, insets_m, spots, np.full(len(xy), half)])

    def inset_targets(self, xy: Floats, inset_m: float) -> Floats:
        """The proof's smallest patches at some spots, as targets. Only those easy to see get the inset."""
        targets = self.spot_targets(xy, self.certifier.leaf_half)
        deeper = targets.copy()
        deeper[:, INSET] += inset_m
        return np.where((self.places_seeing(deeper, is_easy=True) != NOWHERE)[:, None], deeper, targets)

    def even_targets(self, density: float = 1.0, least: int = 0) -> tuple[Floats, int]:
        """Evenly spread targets, less those that no place sees; and how many there were in all."""
        area_m2, params = self.ground.area.area, self.params.targets
        spacing_m = params.spacing_footprints * self.footprint_m
        count = density * max(area_m2 / spacing_m**2, params.least_targets)
        spots = even_spots(self.ground, math.sqrt(area_m2 / max(count, least)))
        return self.targets_in_view(spots), len(spots)

    def targets_in_view(self, xy: Floats) -> Floats:
        # In strips, so that one station's targets lie together in memory.
        strips = xy[:, 1] // (_STRIP_FOOTPRINTS * self.footprint_m)
        targets = self.spot_targets(xy[np.lexsort((xy[:, 0], strips))])
        return targets[self.places_seeing(targets) != NOWHERE]

    def places_seeing(
        self, targets: Floats, at_any_cost: bool = False, is_easy: bool = False
    ) -> NDArray[np.int64]:
        """For each target a place that sees it, or NOWHERE. With `is_easy`, only if many places do."""
        params = self.params.targets
        needed = np.where(is_easy | (self.is_in_no_fly(targets) & (not at_any_cost)), params.many_places, 1)
        known = np.flatnonzero(np.isfinite(targets[:, 2]))
        places, found = np.full(len(targets), NOWHERE), np.empty(len(known), np.int64)
        targets, needed, scene = targets[known], needed[known], self.scene

        def find(part: slice) -> None:
            rng = np.zeros(1, np.uint64)
            find_viewpoints(scene, targets[part], needed[part], params.places_tried, rng, found[part])

        in_slices(find, len(known), least=256)
        places[known] = found
        return places

    def viewpoints(self, xy: Floats, at_any_cost: bool = False) -> Floats:
        """For each spot the x, y and z of a place that sees it, or a row of NaN."""
        places = self.places_seeing(self.spot_targets(xy, self.certifier.leaf_half), at_any_cost)
        return np.where((places == NOWHERE)[:, None], np.nan, points_of(self.scene.lattice, places))


def _build_lattice(site: Site) -> Lattice:
    """Nodes just outside the airspace are moved into it, so that narrow strips of sky get some too."""
    airspace = site.airspace
    useful = site.ground.area.envelope.buffer(site.rule.reach_m) & airspace.region.envelope
    west, south, east, north = (airspace.region if useful.is_empty else useful).bounds
    finest_m = math.sqrt((east - west) * (north - south) / _MOST_COLUMNS)
    step_m = max(site.footprint_m / site.params.targets.lattice_steps, finest_m)
    x, y = np.meshgrid(np.arange(west, east + step_m, step_m), np.arange(south, north + step_m, step_m))
    nodes = np.column_stack([x.ravel(), y.ravel()])
    xy = airspace.nearest(nodes, within_m=step_m)
    is_allowed = np.isfinite(xy[:, 0])
    xy[~is_allowed] = nodes[~is_allowed]
    ground_m = np.where(is_allowed, site.ground.height_at(*xy.T), np.nan)
    _, top_m = airspace.altitudes(xy)
    fields = np.column_stack([xy, ground_m, site.certifier.to_grid(xy), top_m])
    return Lattice(fields.reshape(*x.shape, -1), _heights_m(site), float(west), float(south), float(step_m))


def _heights_m(site: Site) -> Floats:
    rule, airspace = site.rule, site.airspace
    depths_m = np.multiply(site.params.targets.heights_in_depths, rule.max_depth_m - rule.height_error_m)
    low_m, high_m = np.clip(depths_m + rule.target_height_m, airspace.floor_m, airspace.ceiling_m)
    levels = min(1 + math.ceil(4 * math.log(high_m / low_m)), _MOST_LEVELS)
    return np.linspace(high_m, low_m, levels)
