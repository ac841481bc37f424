"""From ground and settings to stations."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from drone_fleet_planner.base.compiled import saying_when_compiling
from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Floats, Point, Pose, View
from drone_fleet_planner.base.progress import Progress, silent
from drone_fleet_planner.camera.estimates import what_would_help
from drone_fleet_planner.camera.frustum import pose_tuple
from drone_fleet_planner.coverage.causes import CROWDED, PAST_GOAL, TOO_FEW
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.placement.best_so_far import (
    INTERRUPTED,
    OUT_OF_TIME,
    BestSoFar,
    OutOfTimeError,
    described,
)
from drone_fleet_planner.placement.bound import area_bound, relief_bound
from drone_fleet_planner.placement.fleet_size import check_request, has_views, refuse_if_too_many
from drone_fleet_planner.placement.leftovers import explain_unseen, with_leftovers
from drone_fleet_planner.placement.paper import Division, choose_positions, divide
from drone_fleet_planner.placement.partial import PartialSearch
from drone_fleet_planner.placement.polish import Cost, polish, summed_path_cost
from drone_fleet_planner.placement.samples import even_spots
from drone_fleet_planner.placement.search import Search
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.tours.cut_short import search_views
from drone_fleet_planner.placement.tours.search import Completion, stations_of
from drone_fleet_planner.placement.views.places import HURRIED_EFFORT
from drone_fleet_planner.placement.views.site import ViewSite
from drone_fleet_planner.records.plan import UnseenGround
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground

_NEARLY_ALL = 0.995
"""A goal above this share of what is in view is pursued as full coverage."""
_WORTH_COMPLETING = 0.985
_MANY_STATIONS = 25
_SPACING_RADII = 0.8
"""A spacing of this share of the radius that a station sees leaves the search room to close every gap."""


@dataclass(frozen=True, eq=False)
class Placement:
    """The camera stations that were found, and what is proved of them."""

    poses: tuple[Pose, ...]
    coverage_share: float
    """Proved for the continuous ground, with the margins. Exactly 1 only if there is no dead zone."""
    lower_bound: int
    unseen: tuple[UnseenGround, ...] = ()
    findings: tuple[Finding, ...] = ()
    division: Division | None = None
    """The paper's method also gives its mesh, its sub-areas and their feasible positions."""
    views: tuple[tuple[View, ...], ...] = ()
    """For each pose, where the camera tilts or sweeps. A pose then has its first view's heading."""
    tours: tuple[Tour, ...] = ()


def place_stations(
    ground: Ground,
    scenario: Scenario,
    progress: Progress = silent,
    cost: Cost | None = None,
    launch_point: Point | None = None,
    complete: Completion | None = None,
    time_s: float = math.inf,
) -> Placement:
    """The fewest stations that meet `coverage.goal`, or the most coverage from `placement.drones`.

    Stations that see everything then move to lower `cost` (default: the paper's summed path cost).
    Tours start near `launch_point`, and are judged with the relays and paths that `complete` gives them.
    Ctrl-C returns the best plan so far, with a warning; before there is one, it raises as usual.
    So does the end of `time_s`, except that the search always goes on until it has a first plan.
    """
    report = BestSoFar(progress, time_s)
    with saying_when_compiling(progress):
        site = checked_site(ground, scenario, progress)
        if isinstance(site, ViewSite):
            return _place_views(site, report, progress, launch_point, complete)
        random = np.random.default_rng(scenario.placement.seed)
        if scenario.placement.method == "paper":
            division = divide(site, progress)
            return _finished(site, choose_positions(site, division, random), progress, division=division)
        run, cut_short = _Run(site, random, report, cost or summed_path_cost), OUT_OF_TIME
        try:
            run.search()
            if not report.was_hurried:
                return _finished(site, run.best, progress, run.specks_m2)
        except OutOfTimeError:
            pass
        except KeyboardInterrupt:
            if not len(run.best):
                raise
            cut_short = INTERRUPTED
        with suppress(KeyboardInterrupt, OutOfTimeError):
            run.wrap_up()
        return _finished(site, run.best, progress, run.specks_m2, cut_short)


def checked_site(ground: Ground, scenario: Scenario, progress: Progress = silent) -> Site:
    """Refuses a request that no search could meet."""
    check_request(ground, scenario)
    progress("Preparing the ground", 0.0)
    return (ViewSite if has_views(scenario) else Site)(ground, scenario)


def _place_views(
    site: ViewSite,
    report: BestSoFar,
    progress: Progress,
    launch_point: Point | None,
    complete: Completion | None,
) -> Placement:
    search, cut_short = search_views(site, report, launch_point, complete)
    progress("Checking the plan", 0.0)
    found, tours = search.best, search.touring.tours if search.touring else ()
    share, unseen = _proved(site, np.empty((0, 5)) if found is None else found.poses, search.lacks_drones)
    assert found is not None
    refuse_if_too_many(len(found), site)
    stations = stations_of(found if tours else found.in_order(_in_rows(site, found.points).tolist()))
    # No view reaches further than this. It is seldom near the truth.
    bound = math.ceil(
        share * site.ground.area.area / (math.pi * (site.rule.stretch * site.rule.reach_m) ** 2)
    )
    return Placement(
        poses=tuple(station.pose for station in stations),
        coverage_share=share,
        lower_bound=1 if tours else max(bound, 1),
        unseen=unseen,
        findings=(*filter(None, [cut_short]), *_findings(site, search.drones, len(stations), unseen)),
        views=tuple(station.views for station in stations),
        tours=tours,
    )


class _Run:
    """The searches that a request calls for, in order."""

    def __init__(self, site: Site, random: np.random.Generator, progress: BestSoFar, cost: Cost) -> None:
        self._site, self._random, self._progress, self._cost = site, random, progress, cost
        self._full: Search | None = None
        self._partial: PartialSearch | None = None
        progress.describe = self._describe

    def _describe(self) -> str | None:
        is_partial = self._partial and self.best is self._partial.best
        share = self._partial.best_share if self._partial and is_partial else 1.0
        return described(len(self.best), share=share) if len(self.best) else None

    @property
    def best(self) -> Floats:
        found = [search.best for search in (self._full, self._partial) if search and search.best is not None]
        return found[0] if found else np.empty((0, 4))

    @property
    def specks_m2(self) -> float:
        return self._full.specks_m2 if self._full else 0.0

    def search(self) -> None:
        site, drones, goal = (
            self._site,
            self._site.scenario.placement.drones,
            self._site.scenario.coverage.goal,
        )
        in_view = float(site.in_view(even_spots(site, site.footprint_m / 10)).mean())
        if drones is None and goal >= _NEARLY_ALL * in_view:
            self._full = Search(site, self._random, self._progress)
            self._full.find_fewest(max(area_bound(site, min(goal, in_view)), 1))
        else:
            self._partial = PartialSearch(site, self._random, self._progress)
            self._partial.run()
            if (
                drones is not None
                and len(self.best)
                and self._partial.best_share >= _WORTH_COMPLETING * in_view
            ):
                self._full = Search(site, self._random, self._progress)
                self._full.fit_into(_padded(site, self.best, drones))
        placement = site.scenario.placement
        if self._full and placement.objective != "none" and placement.effort > HURRIED_EFFORT:
            self._polish(self._full)

    def _polish(self, search: Search) -> None:
        if search.best is None or not len(search.best) or not len(search.cover.fit.samples):
            return
        rounds = polish(search.cover, search.best, search.specks_m2, self._cost, self._random, self._progress)
        for poses, specks_m2 in rounds:
            search.best, search.specks_m2 = poses, specks_m2

    def wrap_up(self) -> None:
        if self._full:
            self._progress.stop_share = 1.0
            self._progress("Completing the plan (Ctrl-C again keeps the last complete one)", 0.0)
            self._full.wrap_up()


def _padded(site: Site, poses: Floats, count: int) -> Floats:
    """With more stations, each as far as can be from the rest, up to `count` or until there is no room."""
    candidates = site.viewpoints(even_spots(site, min(site.airspace.spacing_m, site.footprint_m / 10)))
    candidates = candidates[np.isfinite(candidates[:, 0])]
    gaps_m = cKDTree(poses[:, :3]).query(candidates[:, :3])[0]
    while len(poses) < count and gaps_m.max(initial=0) > site.limits.spacing_m:
        poses = np.vstack([poses, candidates[np.argmax(gaps_m)]])
        gaps_m = np.minimum(gaps_m, np.linalg.norm(candidates[:, :3] - poses[-1, :3], axis=1))
    return poses


def _finished(
    site: Site,
    poses: Floats,
    progress: Progress,
    specks_m2: float = 0.0,
    cut_short: Finding | None = None,
    division: Division | None = None,
) -> Placement:
    placement = site.scenario.placement
    progress("Checking the plan", 0.0)
    if placement.drones is None:
        poses = with_leftovers(site, poses, specks_m2)
        refuse_if_too_many(len(poses), site)
    if division is None:
        poses = poses[_in_rows(site, poses)]
    share, unseen = _proved(site, poses, len(poses) >= (placement.drones or math.inf), specks_m2)
    bound = max(area_bound(site, share), 1)
    if bound < len(poses) and not cut_short and not _sees_only_a_part(site, share):
        progress("Bounding the fleet's size", 0.5)
        bound = max(bound, relief_bound(site, poses))
    findings = (*filter(None, [cut_short]), *_findings(site, len(poses), len(poses), unseen))
    return Placement(_as_poses(site, poses), share, bound, unseen, findings, division)


def _in_rows(site: Site, poses: Floats) -> Indices:
    """An order from the south-west, which is how people look for a station on a map."""
    return np.lexsort((poses[:, 0], np.floor(poses[:, 1] / site.footprint_m)))


def _proved(
    site: Site, poses: Floats, lacks_drones: bool, specks_m2: float = 0.0
) -> tuple[float, tuple[UnseenGround, ...]]:
    unseen_m2 = site.certifier.unseen_m2(poses)
    unseen = explain_unseen(site, poses, unseen_m2, specks_m2, lacks_drones)
    if not len(poses):
        raise InfeasibleError(
            f"None of the area can be seen: {unseen[0].cause}.",
            "Change the area or the limits.",
            Kind.COVERAGE,
        )
    return site.certifier.share(unseen_m2), unseen


def _sees_only_a_part(site: Site, share: float) -> bool:
    """Then other ground of the same size might do as well, and only the area bound covers that."""
    return share < 1 and (site.scenario.placement.drones is not None or site.scenario.coverage.goal < 1)


def _as_poses(site: Site, rows: Floats) -> tuple[Pose, ...]:
    """A free heading is given as the least of those that frame the same ground."""
    period_deg = 360 if site.heading is not None else math.degrees(site.rule.heading_period)
    return tuple(pose._replace(heading_deg=pose.heading_deg % period_deg) for pose in pose_tuple(rows))


def _findings(site: Site, drones: int, stations: int, unseen: tuple[UnseenGround, ...]) -> Iterator[Finding]:
    for part in unseen:
        if part.cause != PAST_GOAL:
            area = f"{part.area_m2:,.0f} m²" if part.area_m2 >= 1 else "Under 1 m²"
            percent = np.format_float_positional(
                100 * part.area_m2 / site.ground.area.area, 2, fractional=False, trim="-"
            )
            cause = f"{area} ({percent} % of the area) is not seen: {part.cause}."
            yield Finding(Kind.COVERAGE, cause, facts={"area_m2": part.area_m2})
    if any(part.cause == CROWDED for part in unseen):
        seen_m2 = max(site.ground.area.area - sum(part.area_m2 for part in unseen), 0)
        yield _room_advice(site, seen_m2 / stations)
    if drones < (site.scenario.placement.drones or 0):
        cause = f"Only {drones} of the {site.scenario.placement.drones} drones have a useful place to hover."
        yield Finding(Kind.FLEET_SIZE, cause, facts={"useful_drones": drones})
    is_short = any(part.cause == TOO_FEW for part in unseen)
    if (drones >= _MANY_STATIONS or is_short) and (
        advice := what_would_help(site.ground.area.area, site.scenario)
    ):
        yield Finding(Kind.CAMERA, "Each drone could see much more.", advice.lstrip())


def _room_advice(site: Site, seen_m2: float) -> Finding:
    """`seen_m2` is for one station. The separation also holds them apart, so it may have to fall too."""
    flight, radius_m = site.scenario.flight, math.sqrt(seen_m2 / math.pi)
    apart_m = flight.least_station_distance_m
    spacing_m = max(math.floor(min(_SPACING_RADII * radius_m, apart_m / 2)), 2)
    cure = f"<flight.station_spacing_m={spacing_m}>"
    if spacing_m < 4 * flight.separation_m:
        cure += f" <flight.separation_m={spacing_m / 4:g}>"
    return Finding(
        Kind.SEPARATION,
        f"Stations keep {apart_m:g} m apart, and each sees about {radius_m:,.0f} m around it.",
        "Let them see further, with a coarser <camera.task> or a sharper <camera.sensor>. "
        f"Or, if drones can safely fly closer, try {cure}.",
    )
