"""When toured stations were overdue, which for a tour is what an empty station is for a holder."""

import math
from collections.abc import Iterable, Sequence

from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.recording.freshness import Sighting

Span = tuple[float, float]
# A look from within this many separations of a station was made from it or from one of its berths.
NEAR_SEPARATIONS = 3


def overdue_spans(
    context: MissionContext, sightings: Sequence[Sighting], start_s: float, until_s: float
) -> tuple[float, list[Span]]:
    """When each toured view had had its first look, and the times for which any of them was not fresh."""
    near_m = NEAR_SEPARATIONS * context.plan.scenario.flight.separation_m
    toured = {station: context.stations[station] for station in context.plan.toured}
    fresh_s = {(s.id, view): start_s for s in toured.values() for view in range(len(s.view_poses))}
    first_s, spans = dict.fromkeys(fresh_s, math.inf), []
    in_order = sorted(sightings, key=lambda sighting: sighting.start_s) if toured else ()
    for seen_s, end_s, held, view in in_order:
        station, key = toured.get(held.planned), (held.planned, view)
        if not station or held.views != station.views:
            continue
        if math.dist(held.pose.point, station.pose.point) <= near_m:
            spans.append((fresh_s[key], min(seen_s, until_s)))
            fresh_s[key], first_s[key] = max(fresh_s[key], end_s + context.fresh_s), min(first_s[key], seen_s)
    spans += [(stale_s, until_s) for stale_s in fresh_s.values()]
    return max(first_s.values(), default=start_s), [span for span in spans if span[0] < span[1]]


def length_s(spans: Iterable[Span], from_s: float) -> float:
    """For how long after `from_s` any of the spans lasts."""
    total_s = 0.0
    for start_s, end_s in sorted(spans):
        total_s += max(end_s - max(start_s, from_s), 0.0)
        from_s = max(from_s, end_s)
    return total_s
