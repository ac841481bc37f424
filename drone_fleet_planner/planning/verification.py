"""Checking a plan against its own ground and settings."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.camera.frustum import view_array
from drone_fleet_planner.coverage.causes import PAST_GOAL
from drone_fleet_planner.coverage.certificate import Certifier
from drone_fleet_planner.coverage.patches import outline_of_squares
from drone_fleet_planner.energy.battery import reserve_failures
from drone_fleet_planner.flight.checks import SLACK_M, path_faults
from drone_fleet_planner.flight.returns import return_failures
from drone_fleet_planner.network.touring import cut_off_stations
from drone_fleet_planner.planning.budget import EnergyBudget
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import cycle_s, heading_change_deg
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.terrain.ceilings import broken_ceiling
from drone_fleet_planner.terrain.ground import Ground

NO_CAMERAS = Finding(Kind.FLEET_SIZE, "This plan has no camera stations, so there is nothing to fly.")
_SHARE_SLACK = 1e-6
_ANGLE_SLACK_DEG = 0.01
_CYCLE_SLACK_S = 0.01
_GAPS_NAMED = 3
_FAILURES_NAMED = 3


@dataclass(frozen=True)
class Verdict:
    coverage_share: float | None
    """Proved for the continuous ground, with the scenario's margins. None for a plan with no terrain."""
    findings: tuple[Finding, ...]
    """One for each thing that is wrong, saying where."""

    @property
    def failures(self) -> tuple[str, ...]:
        """The findings as sentences."""
        return tuple(map(str, self.findings))

    @property
    def passed(self) -> bool:
        return not self.findings

    def summary(self, lead: str, last_cure: str = "") -> Finding:
        """The first few failures as one finding."""
        named, more = self.findings[:_FAILURES_NAMED], len(self.findings) - _FAILURES_NAMED
        causes = [lead, *(finding.cause for finding in named)]
        causes += [f"`drone-fleet verify` lists {more} more."] * (more > 0)
        cures = dict.fromkeys((*(finding.cure for finding in named), last_cure))
        return Finding(Kind.CANNOT_FLY, " ".join(causes), " ".join(filter(None, cures)))

    def require_pass(self) -> None:
        if self.findings:
            cure = "Change the settings that are named, or plan again for them with `drone-fleet plan PLAN`."
            raise InfeasibleError.of(self.summary("This plan fails its checks.", cure))


def verify_plan(plan: Plan) -> Verdict:
    """The one verdict on a plan, for every command that makes, exports or flies it.

    Coverage is held to the plan's own claim and to its goal, less the ground that it reports as unseen.
    """
    share = None
    failures: list[Finding] = []
    if plan.ground is not None:
        share, failures = _coverage_verdict(plan, plan.ground)
        failures += airspace_failures(plan, plan.ground)
    unsound_paths = list(path_failures(plan))
    for check in (
        _fleet_failures,
        view_failures,
        revisit_failures,
        _spacing_failures,
        return_failures,
        _network_failures,
    ):
        failures += check(plan)
    # A flight can be costed only along paths that are whole.
    failures += unsound_paths or battery_failures(plan)
    if plan.scenario.profile != "paper" or plan.scenario.aircraft:
        failures += reserve_failures(plan.scenario)
    return Verdict(share, tuple(failures))


def proved_share(plan: Plan) -> float | None:
    """The verdict's `coverage_share` alone."""
    if plan.ground is None:
        return None
    return Certifier(plan.ground, plan.scenario).proved_share(view_array(plan.view_poses))


def battery_failures(plan: Plan) -> Iterator[Finding]:
    """Only the first, since one cure usually serves them all."""
    yield from islice(EnergyBudget(plan).failures(), 1) if plan.camera_poses else [NO_CAMERAS]


def _coverage_verdict(plan: Plan, ground: Ground) -> tuple[float, list[Finding]]:
    """The proof's smallest pieces grow with the ceiling, so raising that alone must not fail a plan."""
    flight, (x, y, z) = plan.scenario.flight, plan.positions.T
    highest_m = math.ceil(np.fmax.reduce(z - ground.height_at(x, y), initial=flight.min_agl_m + 1))
    lowered = [replace(flight, max_agl_m=highest_m)] if highest_m < (flight.max_agl_m or math.inf) else []
    verdicts = []
    for limits in (flight, *lowered):
        certifier = Certifier(ground, replace(plan.scenario, flight=limits))
        unseen_m2 = certifier.unseen_m2(view_array(plan.view_poses))
        verdicts.append((certifier.share(unseen_m2), list(_coverage_failures(plan, certifier, unseen_m2))))
        if not verdicts[-1][1]:
            return verdicts[-1]
    return verdicts[0]


def _coverage_failures(plan: Plan, certifier: Certifier, unseen_m2: Floats) -> Iterator[Finding]:
    ground, share = certifier.ground, certifier.share(unseen_m2)
    excused_m2 = sum(part.area_m2 for part in plan.unseen if part.cause != PAST_GOAL)
    goal = min(plan.scenario.coverage.goal, 1 - excused_m2 / ground.area.area)
    claim = plan.coverage_share or 0.0
    if share < claim - _SHARE_SLACK:
        shortfall = f"the plan claims {claim:.4%}"
    elif share < goal - _SHARE_SLACK:
        shortfall = f"coverage.goal is {plan.scenario.coverage.goal:.4%}"
    else:
        return
    cause = f"{share:.4%} of the area is seen, but {shortfall}.{_without_margins(plan, share)}"
    yield Finding(Kind.COVERAGE, cause, facts={"coverage_share": share})
    declared = shapely.union_all([part.outline for part in plan.unseen])
    rows = np.flatnonzero(unseen_m2)
    xy = certifier.to_map(certifier.patches.squares[rows])
    is_new = ~shapely.intersects_xy(declared, *xy.T)
    gaps = outline_of_squares(ground, certifier.patches.squares[rows[is_new]])
    yield from _largest_gaps(ground, gaps, xy[is_new], unseen_m2[rows[is_new]])


def _without_margins(plan: Plan, share: float) -> str:
    coverage = plan.scenario.coverage
    exact = replace(coverage, position_margin_m=0.0, height_margin_m=0.0, heading_margin_deg=0.0)
    exact = replace(exact, pitch_margin_deg=0.0) if plan.scenario.camera.tilts else exact
    if exact == coverage:
        return ""
    plain = proved_share(replace(plan, scenario=replace(plan.scenario, coverage=exact))) or 0.0
    return f" With no margins for pose error it would be {plain:.4%}." if plain > share else ""


def _largest_gaps(ground: Ground, gaps: BaseGeometry, xy: Floats, unseen_m2: Floats) -> Iterator[Finding]:
    for gap in sorted(shapely.get_parts(gaps), key=lambda part: -part.area)[:_GAPS_NAMED]:
        area_m2 = unseen_m2[shapely.intersects_xy(gap, *xy.T)].sum()
        spot = gap.representative_point()
        yield Finding(
            Kind.COVERAGE,
            f"About {max(area_m2, 1):,.0f} m² is unseen around {_place(ground, spot.x, spot.y)}.",
            facts={"area_m2": float(area_m2), "x": spot.x, "y": spot.y},
        )


def _place(ground: Ground, x: float, y: float) -> str:
    if ground.georeference is None:
        return f"x {x:.0f} m, y {y:.0f} m"
    lat, lon = ground.georeference.to_lat_lon(x, y)
    return f"x {x:.0f} m, y {y:.0f} m (latitude {lat:.5f}, longitude {lon:.5f})"


def _about(kind: Kind, station: int, cause: str, cure: str = "") -> Finding:
    return Finding(kind, cause, cure, {"station": station})


def airspace_failures(plan: Plan, ground: Ground) -> Iterator[Finding]:
    zones = ground.no_fly.buffer(-SLACK_M)
    for station in plan.stations:
        for fault in _airspace_faults(ground, plan.scenario.flight, zones, station.pose.point):
            place = _place(ground, station.pose.x, station.pose.y)
            yield _about(Kind.AIRSPACE, station.id, f"Station {station.id} at {place} is {fault}.")


def _airspace_faults(
    ground: Ground, flight: FlightSettings, zones: BaseGeometry, point: Point
) -> Iterator[str]:
    x, y, z = point
    agl_m = z - float(ground.height_at(x, y))
    if np.isnan(agl_m):
        yield "over unknown ground"
    elif agl_m < 0:
        yield f"{-agl_m:.0f} m below the ground: z is the altitude above sea level"
    elif agl_m < flight.min_agl_m - SLACK_M:
        yield f"{agl_m:.2f} m above the ground; flight.min_agl_m is {flight.min_agl_m:g}"
    elif flight.max_agl_m is not None and agl_m > flight.max_agl_m + SLACK_M:
        yield f"{agl_m:.2f} m above the ground; flight.max_agl_m is {flight.max_agl_m:g}"
    if shapely.intersects_xy(zones, x, y):
        yield "in a no-fly zone"
    if broken := broken_ceiling(ground, (point,), SLACK_M):
        yield f"in a no-fly zone that starts {broken[0].in_words}"


def _fleet_failures(plan: Plan) -> Iterator[Finding]:
    placement = plan.scenario.placement
    if placement.drones is not None and plan.camera_drones > placement.drones:
        cause = f"There are {plan.camera_drones} camera drones; placement.drones is {placement.drones}."
        yield Finding(Kind.FLEET_SIZE, cause)
    if placement.heading_deg is None:
        return
    for station in plan.stations:
        for view in station.view_poses:
            if abs(heading_change_deg(placement.heading_deg, view.heading_deg)) > _ANGLE_SLACK_DEG:
                yield _about(
                    Kind.CAMERA,
                    station.id,
                    f"Station {station.id} has heading {view.heading_deg:g}; "
                    f"placement.heading_deg is {placement.heading_deg:g}.",
                )


def view_failures(plan: Plan) -> Iterator[Finding]:
    """The views that the camera cannot take."""
    low_deg, high_deg = plan.scenario.camera.min_pitch_deg, plan.scenario.camera.max_pitch_deg
    for station in plan.stations:
        if station.is_relay and station.views:
            cause = f"Station {station.id} is a relay, but has views."
            yield _about(Kind.CAMERA, station.id, cause, "Remove them, or make its role camera.")
        for view in station.view_poses:
            if not low_deg - _ANGLE_SLACK_DEG <= view.pitch_deg <= high_deg + _ANGLE_SLACK_DEG:
                yield _about(
                    Kind.CAMERA,
                    station.id,
                    f"Station {station.id} has a view at pitch {view.pitch_deg:g}; camera.min_pitch_deg and "
                    f"camera.max_pitch_deg allow {low_deg:g} to {high_deg:g}.",
                )


def revisit_failures(plan: Plan) -> Iterator[Finding]:
    """The sweeps and tours that take longer than any ground may wait."""
    revisit_s = plan.scenario.coverage.revisit_s
    limit = f"coverage.revisit_s is {revisit_s:g}"
    for station in plan.stations:
        if (seconds := cycle_s(plan.scenario.camera, station.views)) > revisit_s + _CYCLE_SLACK_S:
            cause = (
                f"Station {station.id} takes {seconds:.1f} s over its {len(station.views)} views; {limit}."
            )
            yield _about(Kind.REVISIT, station.id, cause)
    for tour in plan.tours:
        if tour.legs and (seconds := plan.lap_s(tour)) > revisit_s + _CYCLE_SLACK_S:
            cause = f"The tour from station {tour.stations[0]} takes {seconds:.1f} s; {limit}."
            yield _about(Kind.REVISIT, tour.stations[0], cause)


def _spacing_failures(plan: Plan) -> Iterator[Finding]:
    least_m, positions = plan.scenario.flight.least_station_distance_m, plan.positions
    for first, second in sorted(cKDTree(positions).query_pairs(least_m - SLACK_M)):
        yield Finding(
            Kind.SEPARATION,
            f"Stations {first} and {second} are {np.linalg.norm(positions[first] - positions[second]):.2f} m "
            f"apart; flight.station_spacing_m and flight.separation_m call for {least_m:g}.",
            facts={"stations": (int(first), int(second))},
        )


def path_failures(plan: Plan) -> Iterator[Finding]:
    """The lanes and legs that are missing, lead elsewhere, or break a rule of flight."""
    if plan.scenario.launch.from_ground and len(plan.lanes) != len(plan.stations):
        cause = f"Drones take off, but {len(plan.stations)} stations have {len(plan.lanes)} lanes."
        yield Finding(Kind.PATH, cause)
    for station, lane in zip(plan.stations, plan.lanes, strict=False):
        if not lane or math.dist(lane[-1], station.pose.point) > SLACK_M:
            cause = f"The lane of station {station.id} does not end at that station."
            yield _about(Kind.PATH, station.id, cause)
    drone_of = {station: drone for drone, tour in enumerate(plan.assignments) for station in tour.stations}
    paths, owners = list(plan.lanes), [drone_of.get(station, -1) for station in range(len(plan.lanes))]
    for tour in plan.tours:
        first, points = tour.stations[0], [plan.stations[station].pose.point for station in tour.stations]
        name = f"the tour from station {first}"
        if [(*leg[:1], *leg[-1:]) for leg in tour.legs] != list(pairwise(points + points[:1])):
            yield _about(Kind.PATH, first, f"The legs of {name} do not join its stations.")
        if len({lane[:1] for station, lane in enumerate(plan.lanes) if station in tour.stations}) > 1:
            yield _about(Kind.PATH, first, f"The lanes of {name} do not start from one pad.")
        paths += tour.legs
        owners += [drone_of[first]] * len(tour.legs)
    if plan.tours and not plan.lanes:
        paths += [(station.pose.point,) for station in plan.stations]
        owners += [drone_of[station.id] for station in plan.stations]
    label = "Lanes, then legs" if plan.tours else "Lanes"
    for fault in path_faults(plan.ground, plan.scenario.flight, paths, owners):
        yield Finding(Kind.PATH, f"{label}: {fault}")


def _network_failures(plan: Plan) -> Iterator[Finding]:
    if not plan.stations or not plan.scenario.radio.relays:
        return
    cut_off, hub = cut_off_stations(plan)
    if cut_off:
        stations = f"station{'s' * (len(cut_off) > 1)} {', '.join(map(str, cut_off))}"
        partner = "the ground station" if hub is None else f"station {hub}"
        cause = f"No chain of radio links joins {stations} to {partner}."
        yield Finding(Kind.RADIO, cause, facts={"stations": tuple(cut_off)})
