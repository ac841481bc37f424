"""From the times at which views were held to the fresh share and the longest wait."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.geometry import Bools
from drone_fleet_planner.fleet.protocol.ledger import MissionStation
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext


class Sighting(NamedTuple):
    """One view of a station, seen from `start_s` to `end_s`. A sweep's look is the moment its dwell ends."""

    start_s: float
    end_s: float
    station: MissionStation
    view: int


class Freshness(NamedTuple):
    """How fresh the ground was kept, over some time."""

    coverage: list[tuple[float, float]]
    """(time, fresh share from then on), at the start and wherever it may have changed."""
    longest_wait_s: float


def fresh_until_s(context: MissionContext, sighting: Sighting) -> float:
    """In a plan with no sweeps, ground counts only while a camera is held on it."""
    lasts = context.sweeps or sighting.station.sweeps
    return sighting.end_s + (context.fresh_s if lasts else 0.0)


def _claimed_points(context: MissionContext, all_held: set[MissionStation]) -> Bools:
    """What the plan's stations see, less the fringe that is lost from a berth within the position margin.

    A plan proves only the ground that is seen from anywhere within its margins.
    """

    def seen_from(held: MissionStation) -> Bools:
        seen = np.zeros(context.point_count, dtype=bool)
        for view in range(len(held.view_poses)):
            seen[context.points_seen(held, view)] = True
        return seen

    claimed = np.zeros(context.point_count, dtype=bool)
    for station in context.stations:
        kept = seen_from(station)
        for held in all_held:
            is_berth = context.is_within_margin(held.pose.point, station)
            if is_berth and (held.views, held.pose.heading_deg) == (station.views, station.pose.heading_deg):
                kept &= seen_from(held)
        claimed |= kept
    return claimed


def freshness(
    context: MissionContext, sightings: Sequence[Sighting], start_s: float, until_s: float
) -> Freshness:
    """Play the sightings through on the context's sample points."""
    seen_s = np.full(context.point_count, -math.inf)
    stale_s = np.full(context.point_count, -math.inf)
    claimed, longest_s = _claimed_points(context, {sighting.station for sighting in sightings}), 0.0
    changes: Counter[float] = Counter({start_s: 0})

    def count(times_s: np.ndarray, sign: int) -> None:
        for time_s, points in zip(*np.unique(times_s, return_counts=True), strict=True):
            changes[max(float(time_s), start_s)] += sign * int(points)

    for sighting in sorted(sightings, key=lambda sighting: sighting.start_s):
        time_s, fresh_s = sighting.start_s, fresh_until_s(context, sighting)
        if time_s > until_s or fresh_s < start_s:
            continue
        points = context.points_seen(sighting.station, sighting.view)
        before_s, was_stale_s = seen_s[points], stale_s[points]
        if time_s - before_s.min(initial=math.inf) > longest_s:
            waited_s = time_s - before_s[claimed[points] & (before_s > -math.inf)]
            longest_s = float(waited_s.max(initial=longest_s))
        if len(lapsed_s := was_stale_s[was_stale_s < time_s]):
            changes[max(time_s, start_s)] += len(lapsed_s)
            count(lapsed_s[lapsed_s > -math.inf], -1)
        seen_s[points] = np.maximum(before_s, sighting.end_s)
        stale_s[points] = np.maximum(was_stale_s, fresh_s)
    count(stale_s[np.isfinite(stale_s)], -1)
    # Ground that is still waiting counts too, and any that was never seen has waited from the start.
    last_s = np.where(seen_s > -math.inf, seen_s, start_s)[claimed]
    longest_s = float((until_s - last_s).max(initial=longest_s))
    times_s = sorted(time_s for time_s in changes if time_s < until_s or time_s == start_s)
    shares = (points / context.point_count for points in accumulate(changes[t] for t in times_s))
    return Freshness(list(zip(times_s, shares, strict=True)), longest_s)
