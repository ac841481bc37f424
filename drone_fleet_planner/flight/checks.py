"""Checking finished paths against the rules of flight, with none of the planner's spare room or shortcuts."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.flight.geofence import track_of
from drone_fleet_planner.flight.obstacles import least_gaps_m
from drone_fleet_planner.flight.tubes import path_segments
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.terrain.ceilings import broken_ceiling
from drone_fleet_planner.terrain.clearance import agl_range, as_point, between, surface_of
from drone_fleet_planner.terrain.ground import Ground

SLACK_M = 0.01
"""Files round coordinates, so a path may be this far past a limit."""
PAD_HEIGHT_ERROR_M = 10.0
"""How far a real pad may be from the terrain file's ground."""


def path_faults(
    ground: Ground | None, flight: FlightSettings, paths: Sequence[Path3D], owners: Sequence[int] = ()
) -> list[str]:
    """One sentence for each rule that a path breaks. Paths may end on a pad, by a vertical leg.

    Paths that have the same entry in `owners` are one drone's, and need no separation from each other.
    """
    faults = []
    sound = {}
    for index, path in enumerate(paths):
        if not all(math.isfinite(number) for point in path for number in point):
            faults.append(f"Path {index} has a coordinate that is not a finite number.")
        elif len(path):
            sound[index] = tuple(map(as_point, path))
    if ground is not None:
        zones = ground.no_fly.buffer(-SLACK_M)
        for index, path in sound.items():
            faults += [f"Path {index} {fault}." for fault in _height_faults(ground, flight, path)]
            if zones.intersects(track_of(path)):
                faults.append(f"Path {index} enters a no-fly zone.")
            if broken := broken_ceiling(ground, path, SLACK_M):
                ceiling, (x, y, _) = broken
                faults.append(
                    f"Path {index} breaks a ceiling of {ceiling.in_words} at x {x:.0f} m, y {y:.0f} m."
                )
    segments = {index: path_segments([path], flight.separation_m) for index, path in sound.items()}
    for first, second in combinations(segments, 2):
        if owners and owners[first] == owners[second]:
            continue
        gap_m = least_gaps_m(segments[first], segments[second]).min()
        if gap_m < flight.separation_m - SLACK_M:
            faults.append(
                f"Paths {first} and {second} come within {gap_m:.2f} m of each other; "
                f"flight.separation_m is {flight.separation_m:g}."
            )
    return faults


def _height_faults(ground: Ground, flight: FlightSettings, path: Path3D) -> Iterator[str]:
    surface = surface_of(ground)
    aloft = _without_pad(ground, _without_pad(ground, path)[::-1])
    legs = list(pairwise(aloft)) or [(aloft[0], aloft[0])]
    ranges = [(agl_range(surface, *leg), leg) for leg in legs]
    for (low_m, share, _, _), leg in ranges:
        if math.isnan(low_m):
            yield f"passes over unknown ground near {_place(leg, share)}"
            return
    (low_m, share, _, _), leg = min(ranges, key=lambda entry: entry[0][0])
    if low_m < flight.min_agl_m - SLACK_M:
        yield (
            f"is {low_m:.2f} m above the ground at {_place(leg, share)}; "
            f"flight.min_agl_m is {flight.min_agl_m:g}"
        )
    (_, _, high_m, share), leg = max(ranges, key=lambda entry: entry[0][2])
    if flight.max_agl_m is not None and high_m > flight.max_agl_m + SLACK_M:
        yield (
            f"is {high_m:.2f} m above the ground at {_place(leg, share)}; "
            f"flight.max_agl_m is {flight.max_agl_m:g}"
        )


def _without_pad(ground: Ground, path: Path3D) -> Path3D:
    """The path from the top of its take-off, if it starts with one."""
    if not abs(path[0][2] - ground.height_at(*path[0][:2])) <= PAD_HEIGHT_ERROR_M:
        return path
    top = 0
    while top + 1 < len(path) and math.dist(path[top + 1][:2], path[0][:2]) <= SLACK_M:
        if path[top + 1][2] < path[top][2]:
            break
        top += 1
    return path[top:]


def _place(leg: tuple[Point, Point], share: float) -> str:
    x, y, _ = between(*leg, share)
    return f"x {x:.0f} m, y {y:.0f} m"
