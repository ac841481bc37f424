"""An autopilot's own Return: the height at which it clears the ground, and what else is in its way.

A Return climbs to a set height above its pad, unless it is higher already. It then flies straight and
level to the pad, and lands. From the points of one leg, such flights fill a triangle.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Bools, Floats, Path3D, Point
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.checks import SLACK_M
from drone_fleet_planner.flight.return_traffic import legs_near_returns
from drone_fleet_planner.flight.tubes import BERTH_OFFSET
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.terrain.ceilings import breaks_a_ceiling
from drone_fleet_planner.terrain.extremes import ground_extremes_m
from drone_fleet_planner.terrain.ground import Ground

TRACK_ERROR_M = 5.0
"""The ground this far to each side of a Return is cleared too."""
SPARE_M = 2.0
"""PX4 turns for home 0.8 m short of the height, and does not hold it exactly."""
_DRONES_NAMED = 8
_COMPASS = np.array([(math.sin(k * math.pi / 4), math.cos(k * math.pi / 4)) for k in range(8)])
_OCTAGON = _COMPASS / math.cos(math.pi / 8)
"""Holds the unit circle."""


@dataclass(frozen=True)
class DroneReturn:
    """One drone's Return, from anywhere on its lanes, stations, berths and tour."""

    drone: int
    height_m: float
    """Above its pad."""
    greatest_agl_m: float = math.nan
    breaks_ceiling: bool = False
    crosses_zone: bool = False
    over_unknown_ground: bool = False
    """Such ground is taken to be as high as the highest that is known."""
    passes_near: tuple[int, ...] = ()
    """The drones whose lanes, stations or tours it may come within `flight.separation_m` of."""

    @property
    def hazards(self) -> tuple[str, ...]:
        others = self.passes_near
        phrases = (
            (self.crosses_zone, "crosses a no-fly zone"),
            (self.over_unknown_ground, "passes over unknown ground"),
            (self.breaks_ceiling, f"breaks the ceiling, up to {self.greatest_agl_m:.0f} m above the ground"),
            (bool(others), f"may pass near {named_drones(others)}"),
        )
        return tuple(phrase for holds, phrase in phrases if holds)


def drone_returns(plan: Plan) -> tuple[DroneReturn, ...]:
    """One for each of `plan.assignments`. Empty where drones start aloft."""
    if not plan.lanes:
        return ()
    flight, ground = plan.scenario.flight, plan.ground
    has_zones = ground and (ground.ceilings or not ground.no_fly.is_empty)
    airspace = Airspace(ground, flight) if has_zones else None
    legs = [legs_of(paths_of(plan, tour)) for tour in plan.assignments]
    all_legs, owners = np.concatenate(legs), np.repeat(np.arange(len(legs)), [len(own) for own in legs])
    returns = []
    for drone, tour in enumerate(plan.assignments):
        pad, stations = plan.lanes[tour.stations[0]][0], [plan.stations[s].pose.point for s in tour.stations]
        least_m, greatest_agl_m, is_unknown = _heights(plan, tour)
        height_m = _with_spare(least_m)
        own = np.concatenate([legs[drone], _across_berths(stations, flight.separation_m)])
        near = legs_near_returns(pad, pad[2] + height_m, own, all_legs, flight.separation_m - SLACK_M)
        berths = [(at, berth) for at in stations for berth in airspace.berths(at)] if airspace else []
        returns.append(
            DroneReturn(
                drone,
                height_m,
                greatest_agl_m,
                breaks_ceiling=greatest_agl_m > (flight.max_agl_m or math.inf) + SLACK_M,
                crosses_zone=crosses_zone(ground, pad, (*paths_of(plan, tour), *berths), height_m),
                over_unknown_ground=is_unknown,
                passes_near=tuple(sorted(set(owners[near].tolist()) - {drone})),
            )
        )
    return tuple(returns)


def lane_heights_m(plan: Plan, returns: Sequence[DroneReturn]) -> tuple[float, ...]:
    """The value of `Plan.return_heights_m`."""
    tours = zip(plan.assignments, returns, strict=False)
    by_station = {station: own.height_m for tour, own in tours for station in tour.stations}
    return tuple(by_station[station] for station in sorted(by_station))


def return_findings(returns: Sequence[DroneReturn]) -> tuple[Finding, ...]:
    highest_m = max((own.greatest_agl_m for own in returns), default=0.0)
    hazards = {
        "crosses_zone": "would cross a no-fly zone, so its failsafes must land instead",
        "over_unknown_ground": "would cross unknown ground, taken as the highest known",
        "breaks_ceiling": f"would break the ceiling, up to {highest_m:.0f} m above the ground",
        "passes_near": "may pass near another drone",
    }
    return tuple(
        Finding(
            Kind.RETURN,
            f"An autopilot's own straight Return {text}: {named_drones(drones)}.",
            facts={"hazard": hazard, "drones": drones},
        )
        for hazard, text in hazards.items()
        if (drones := tuple(own.drone for own in returns if getattr(own, hazard)))
    )


def return_failures(plan: Plan) -> Iterator[Finding]:
    """The stored heights that are too low. A plan stored with none gets them when it is flown or exported."""
    if not len(plan.return_heights_m) == len(plan.lanes) == len(plan.stations) or not all(plan.lanes):
        return
    for tour in plan.assignments:
        least_m = _heights(plan, tour)[0]
        for station in tour.stations:
            if not (stored_m := plan.return_heights_m[station]) >= least_m - SLACK_M:
                yield Finding(
                    Kind.RETURN,
                    f"The lane of station {station} has a return height of {stored_m:g} m; "
                    f"a straight Return needs {math.ceil(least_m)} m to clear the ground "
                    "by flight.min_agl_m.",
                    facts={"station": station, "needed_m": math.ceil(least_m)},
                )


def paths_of(plan: Plan, tour: Tour) -> tuple[Path3D, ...]:
    """All that the plan has one drone fly."""
    return (*(plan.lanes[station] for station in tour.stations), *tour.legs)


def legs_of(paths: Sequence[Path3D]) -> Floats:
    """Indexed [leg, end, axis]. A single point is a leg of no length."""
    legs = [leg for path in paths for leg in pairwise(path * 2 if len(path) == 1 else path)]
    return np.array(legs, dtype=float).reshape(-1, 2, 3)


def highest_ground_m(ground: Ground, pad: Point, paths: Sequence[Path3D]) -> float:
    """Under a Return from any point of these paths."""
    return float(extremes_under(ground, _triangles(pad, legs_of(paths)), TRACK_ERROR_M)[1].max())


def crosses_zone(
    ground: Ground | None, pad: Point, paths: Sequence[Path3D], height_m: float = math.inf
) -> bool:
    """Whether a Return from some point of these paths does, if it climbs to `height_m` above the pad."""
    if ground is None or (ground.no_fly.is_empty and not ground.ceilings):
        return False
    legs = legs_of(paths)
    swept = shapely.convex_hull(shapely.multipoints(_triangles(pad, legs)))
    if shapely.intersects(swept, ground.no_fly.buffer(-SLACK_M)).any():
        return True
    return breaks_a_ceiling(ground, swept, np.maximum(legs[:, :, 2].max(axis=1), pad[2] + height_m))


def extremes_under(ground: Ground, corners: Floats, margin_m: ArrayLike) -> tuple[Floats, Floats, Bools]:
    """The lowest and highest ground near the hull of each row of corners, and whether some is unknown."""
    margins_m = np.broadcast_to(margin_m, len(corners)).reshape(-1, 1, 1, 1)
    widened = (corners[:, :, None] + margins_m * _OCTAGON).reshape(len(corners), -1, 2)
    low_m, high_m = ground_extremes_m(ground, shapely.convex_hull(shapely.linestrings(widened)))
    if (is_unknown := np.isnan(high_m)).any():
        low_m[is_unknown], high_m[is_unknown] = np.nanmin(ground.heights_m), np.nanmax(ground.heights_m)
    return low_m, high_m, is_unknown


def named_drones(drones: Sequence[int]) -> str:
    more = f" and {len(drones) - _DRONES_NAMED} more" if len(drones) > _DRONES_NAMED else ""
    return f"drone{'s' * (len(drones) > 1)} {', '.join(map(str, drones[:_DRONES_NAMED]))}{more}"


def _heights(plan: Plan, tour: Tour) -> tuple[float, float, bool]:
    """The least height above the pad, the Return's greatest above the ground, and whether that is a guess."""
    flight, pad = plan.scenario.flight, plan.lanes[tour.stations[0]][0]
    stations = [(plan.stations[station].pose.point,) for station in tour.stations]
    legs = legs_of((*paths_of(plan, tour), *stations))
    tops_m = legs[:, :, 2].max(axis=1)
    if plan.ground is None:
        # With no terrain, only the heights that the drone flies at are known to be clear.
        return max(float(tops_m.max()) - pad[2], flight.min_agl_m), math.nan, False
    margins_m = np.full(len(legs), TRACK_ERROR_M)
    margins_m[-len(stations) :] += BERTH_OFFSET * flight.separation_m
    low_m, high_m, is_unknown = extremes_under(plan.ground, _triangles(pad, legs), margins_m)
    least_m = float(high_m.max()) + flight.min_agl_m - pad[2]
    greatest_agl_m = float((np.maximum(tops_m, pad[2] + _with_spare(least_m)) - low_m).max())
    return least_m, greatest_agl_m, bool(is_unknown.any())


def _with_spare(least_m: float) -> float:
    return float(math.ceil(least_m + SPARE_M - SLACK_M))


def _triangles(pad: Point, legs: Floats) -> Floats:
    return np.concatenate([legs[:, :, :2], np.broadcast_to(pad[:2], (len(legs), 1, 2))], axis=1)


def _across_berths(stations: Sequence[Point], separation_m: float) -> Floats:
    """Two legs through each station that span its berths."""
    spans = separation_m * np.array([(BERTH_OFFSET, 0, 1), (0, BERTH_OFFSET, 1)])
    return (np.array(stations)[:, None, None] + np.stack([-spans, spans], axis=1)).reshape(-1, 2, 3)
