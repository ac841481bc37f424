"""When each view was taken in a mission, read from the recorded tracks."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from drone_fleet_planner.base.geometry import ViewPose
from drone_fleet_planner.records.mission import Mission, Track
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import heading_change_deg
from drone_fleet_planner.report.replay.tracks import fault_changes_s

SAME_PLACE_M, SAME_AIM_DEG = 3.0, 0.1
"""With the plan's position margin, how near to a known view a look must be to count as that view."""

Span = tuple[float, float]
"""The first and the last moment at which a view's ground counted as seen."""
Look = tuple[int, ViewPose, Span]
"""With the station that the drone held."""


def recorded_looks(plan: Plan, mission: Mission) -> dict[ViewPose, list[Span]]:
    """By view: the plan's own, or another where a drone looked from elsewhere, as it may after a loss."""
    known: dict[int, list[ViewPose]] = defaultdict(list, {s.id: list(s.view_poses) for s in plan.stations})
    near_m = SAME_PLACE_M + plan.scenario.coverage.position_margin_m
    spans = defaultdict(list)
    for drone in mission.drones:
        faults_s = fault_changes_s(mission, drone.id)
        looks = (*_dwells(plan, drone.track), *_stares(plan, drone.track, faults_s))
        for station, view, span in looks:
            same = next((other for other in known[station] if _is_same(view, other, near_m)), None)
            if same is None:
                known[station].append(view)
            spans[same or view].append(span)
    return {view: sorted(own) for view, own in spans.items()}


def _is_same(one: ViewPose, other: ViewPose, near_m: float) -> bool:
    return (
        abs(heading_change_deg(one.heading_deg, other.heading_deg)) <= SAME_AIM_DEG
        and abs(one.pitch_deg - other.pitch_deg) <= SAME_AIM_DEG
        and math.dist(one.point, other.point) <= near_m
    )


def _dwells(plan: Plan, track: Track) -> Iterator[Look]:
    """A sweep's look is two samples with one aim, a dwell apart. It counts from the second."""
    if len(track.heading_deg) != len(track.time_s):
        return
    dwell_ms = round(1000 * plan.scenario.camera.dwell_s)
    times_ms = (round(1000 * time_s) for time_s in track.time_s)
    samples = list(zip(times_ms, track.station, track.heading_deg, track.pitch_deg, strict=True))
    recorded = set(samples)
    # The track may also name stations that only a later plan has.
    no_sweep = {station.id for station in plan.stations if len(station.view_poses) < 2}
    for k, (time_ms, station, heading_deg, pitch_deg) in enumerate(samples):
        if station < 0 or station in no_sweep:
            continue
        # Times are rounded to a millisecond.
        if any((time_ms - dwell_ms + off, station, heading_deg, pitch_deg) in recorded for off in (-1, 0, 1)):
            view = ViewPose(track.x[k], track.y[k], track.z[k], heading_deg, pitch_deg)
            yield station, view, (track.time_s[k], track.time_s[k])


def _stares(plan: Plan, track: Track, faults_s: list[float]) -> Iterator[Look]:
    """A station's only view is seen for as long as the station is held and the camera works."""
    edges = [0, *(np.flatnonzero(np.diff(track.station)) + 1), len(track.station)] if track.station else []
    working = list(pairwise([-math.inf, *faults_s, math.inf]))[::2]
    stares = {s.id: s.view_poses[0] for s in plan.stations if len(s.view_poses) == 1}
    for first, after in pairwise(edges):
        if (station := track.station[first]) not in stares:
            continue
        k = (first + after - 1) // 2
        view = stares[station]._replace(x=track.x[k], y=track.y[k], z=track.z[k])
        came_s, left_s = track.time_s[first], track.time_s[min(after, len(track.time_s) - 1)]
        for start_s, end_s in working:
            if max(start_s, came_s) < min(end_s, left_s):
                yield station, view, (max(start_s, came_s), min(end_s, left_s))
