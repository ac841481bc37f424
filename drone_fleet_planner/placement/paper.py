"""The paper's method: greedy rectangles (Algorithm 2), then positions that shorten paths (Algorithm 3).

Stations are tried above the simplified mesh's vertices, as in the paper, but are held to the source ground.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.coverage.patches import Indices, outline_of_squares
from drone_fleet_planner.placement.engine import Run
from drone_fleet_planner.placement.nadir.engine import NadirEngine
from drone_fleet_planner.placement.nadir.polish import path_costs, summed_path_cost
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.params import PaperParams
from drone_fleet_planner.placement.refusals import refuse_if_too_many
from drone_fleet_planner.placement.results import Division, Solution, SubArea
from drone_fleet_planner.terrain.georeference import apply_affine
from drone_fleet_planner.terrain.simplify import PAPER_VERTICES, SimplifiedMesh, simplify

_SHRINK = 0.97
"""A rectangle that no drone sees is tried again at this share of its sides."""
_LATTICE = np.array([(u, v) for u in (0, -0.4, 0.4, -0.8, 0.8) for v in (0, -0.4, 0.4, -0.8, 0.8)])


class PaperEngine(NadirEngine):
    """It has no plan until it ends. Its stations are completed and bounded like any that look down."""

    def __init__(self, site: NadirSite, run: Run) -> None:
        super().__init__(site, run, summed_path_cost)
        self._chosen = np.empty((0, 4))

    def search(self) -> None:
        self._division = _divide(self._site, self._run.report)
        self._chosen = _choose_positions(self._site, self._division, self._random)

    @property
    def _poses(self) -> Floats:
        return self._chosen

    def _ordered(self, poses: Floats) -> Floats:
        """They keep the order of their sub-areas."""
        return poses

    def solution(self) -> Solution:
        return replace(super().solution(), division=self._division)


def _divide(site: NadirSite, progress: Progress) -> Division:
    """From the bottom-left of what is left, take the largest rectangle that one drone sees; and repeat."""
    patches, ground, params = site.certifier.patches, site.ground, site.params.paper
    size = ground.outline.area / site.footprint_m**2 / params.area_footprints
    mesh = simplify(ground, int(np.clip(PAPER_VERTICES * size, PAPER_VERTICES, params.most_vertices)))
    finder = _Positions(site, mesh)
    left = np.lexsort((patches.squares[:, 0], np.floor(patches.squares[:, 1])))
    left = left[site.in_view(finder.centres[left, :2])]
    total, sub_areas, taken = len(left), [], np.empty((0, 3))
    while len(left):
        progress("Dividing the area", 1 - len(left) / total)
        places, feasible = _largest_rectangle(site, finder, left, taken)
        rows, left = left[places], np.delete(left, places)
        if len(feasible):
            outline = outline_of_squares(ground, patches.squares[rows])
            sub_areas.append(SubArea(outline, float(patches.area_m2[rows].sum()), feasible))
            taken = np.vstack([taken, feasible[0]])
            refuse_if_too_many(len(taken), site)
    return Division(mesh, _as_many_as_asked(site, sub_areas))


def _largest_rectangle(
    site: NadirSite, finder: "_Positions", left: Indices, taken: Floats
) -> tuple[Indices, Floats]:
    """Its indices in `left`, and the positions that see it. There are none if no pose sees even one patch."""
    rule, squares = site.rule, site.certifier.patches.squares
    cells = 2 * rule.max_depth_m * np.array(rule.half_frame_m(1)) / site.ground.cell_m
    offsets = np.floor(squares[left, :2]) - np.floor(squares[left[0], :2])
    places, count = np.flatnonzero(offsets[:, 0] >= 0), 0
    while count != 1:
        places = places[(offsets[places] + 1 <= cells).all(axis=1)] if cells.max() >= 1 else places[:1]
        places = places if len(places) else np.zeros(1, np.intp)
        if len(places) != count and len(feasible := finder.feasible(left[places], taken)):
            return places, feasible
        count, cells = len(places), np.maximum(cells * _SHRINK, 1 if cells.max() > 1 else 0)
    return places, np.empty((0, 3))


def _as_many_as_asked(site: NadirSite, sub_areas: list[SubArea]) -> tuple[SubArea, ...]:
    """The largest, where `placement.drones` or `coverage.goal` calls for only some."""
    areas_m2 = np.array([sub_area.area_m2 for sub_area in sub_areas])
    order = np.argsort(-areas_m2, kind="stable")
    wanted_m2 = site.scenario.coverage.goal * site.ground.area.area * (1 + 1e-6)
    count = site.scenario.placement.drones or np.searchsorted(np.cumsum(areas_m2[order]), wanted_m2) + 1
    return tuple(sub_areas[index] for index in np.sort(order[:count]))


class _Positions:
    """Finds where one drone sees a set of patches from."""

    def __init__(self, site: NadirSite, mesh: SimplifiedMesh) -> None:
        self._site, self._params, self._vertices = site, site.params.paper, mesh.vertices[:, :2]
        self.centres = site.targets(site.certifier.to_map(site.certifier.patches.squares))

    def feasible(self, rows: Indices, taken: Floats) -> Floats:
        """The positions from which one drone sees all these patches, among those with room beside `taken`."""
        squares = self._site.certifier.patches.squares[rows]
        xy, lowest, highest = self._columns(self.centres[rows])
        usable = np.flatnonzero(self._site.airspace.has_room(np.column_stack([xy, highest]), taken))
        count = min(len(usable), self._params.places_tried)
        usable = usable[np.linspace(0, len(usable) - 1, count).astype(int)]
        found = []
        for k in usable:
            # Climbing never hides a point, so the first altitude that fails ends the column.
            for z in np.unique(np.linspace(lowest[k], highest[k], self._params.altitudes_tried))[::-1]:
                if not self._sees(np.array([[*xy[k], z, 0.0]]), squares):
                    break
                found.append((*xy[k], z))
        return np.array(found).reshape(-1, 3)

    def _columns(self, targets: Floats) -> tuple[Floats, Floats, Floats]:
        """Places from which all the targets fit into the frame, and between which altitudes."""
        site, rule = self._site, self._site.rule
        tangents, margin_m = np.array(rule.half_frame_m(1)), rule.side_error_m
        sharp = targets[:, 2].min() + rule.max_depth_m - rule.height_error_m
        spread = (targets[:, 2:] + rule.height_error_m) * tangents + margin_m
        upper, lower = (targets[:, :2] + spread).max(axis=0), (targets[:, :2] - spread).min(axis=0)
        middle, freedom = (upper + lower) / 2, sharp * tangents - (upper - lower) / 2
        if freedom.min() < 0:
            return np.empty((0, 2)), np.empty(0), np.empty(0)
        # Smooth ground has few vertices, so a small lattice joins them.
        vertices = self._vertices[(np.abs(self._vertices - middle) <= freedom).all(axis=1)]
        freedom = np.minimum(freedom, site.footprint_m / 2)
        xy = site.airspace.nearest(np.concatenate([middle + _LATTICE * freedom, vertices]))
        floor, ceiling = site.airspace.altitudes(xy)
        lowest = np.maximum((np.maximum(upper - xy, xy - lower) / tangents).max(axis=1), floor)
        highest = np.minimum(sharp - self._below_centres_m(targets), ceiling)
        fits = lowest <= highest
        return xy[fits], lowest[fits], highest[fits]

    def _below_centres_m(self, targets: Floats) -> float:
        """How far the ground of the targets' cells falls below the lowest target."""
        ground = self._site.ground
        column, row = (index.astype(int) for index in apply_affine(ground.map_to_grid, *targets[:, :2].T))
        lowest = min(ground.heights_m[row + a, column + b].min() for a in (0, 1) for b in (0, 1))
        return float(targets[:, 2].min() - lowest - self._site.rule.target_height_m) + 1e-6

    def _sees(self, pose: Floats, squares: Floats) -> bool:
        quick = np.ascontiguousarray(squares[:: 1 + len(squares) // self._params.quick_patches])
        return not any(self._site.certifier.is_missed(pose, part).any() for part in (quick, squares))


def _choose_positions(site: NadirSite, division: Division, random: np.random.Generator) -> Floats:
    """Start at random, then move each drone in turn to where its paths to the others cost least."""
    choices, params = [sub_area.feasible for sub_area in division.sub_areas], site.params.paper
    positions = np.array([feasible[0] for feasible in choices]).reshape(-1, 3)

    def with_room(station: int) -> Floats:
        feasible = choices[station]
        return feasible[site.airspace.has_room(feasible, np.delete(positions, station, axis=0))]

    for station in range(len(positions)):
        positions[station] = random.choice(with_room(station))
    for _ in range(params.most_passes if len(positions) > 1 else 0):
        before, paths = positions.copy(), path_costs(positions)
        for station in range(len(positions)):
            candidates = with_room(station)
            costs = _costs_from(candidates, station, positions, paths, params)
            positions[station] = candidates[np.argmin(costs)]
        if np.linalg.norm(positions - before) < params.settled_m:
            break
    return np.column_stack([positions, np.zeros(len(positions))])


def _costs_from(
    candidates: Floats, station: int, positions: Floats, paths: Floats, params: PaperParams
) -> Floats:
    """Each candidate's summed path cost to the others. A large fleet reuses `paths`, from before the pass."""
    others = np.delete(np.arange(len(positions)), station)
    is_small = len(positions) <= params.most_for_exact_paths
    links = cdist(candidates, positions[others], "sqeuclidean")
    first = np.argsort(links.min(axis=0), kind="stable")[: None if is_small else params.first_hops]
    onward = path_costs(positions[others])[first] if is_small else paths[np.ix_(others[first], others)]
    return (links[:, first, None] + onward).min(axis=1).sum(axis=1)
