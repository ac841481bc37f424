"""Tours on the page: their lines and arrows on the map, and their table."""

import math
from collections.abc import Iterator
from itertools import pairwise

from drone_fleet_planner.energy.power import trip_along
from drone_fleet_planner.export.report.scene import Scene
from drone_fleet_planner.export.report.svg_paths import line_path
from drone_fleet_planner.export.report.views import cycle_text
from drone_fleet_planner.export.report.wording import card, table
from drone_fleet_planner.geometry import Path3D, Point, path_length_m
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.terrain.clearance import between

ARROW_SHARE = 0.6
"""How far along a leg its arrow is. Past the middle, the two arrows of a tour there and back stand apart."""


def flown_tours(scene: Scene) -> Iterator[tuple[int, Tour, int]]:
    """The drone, tour and colour of each that has legs."""
    for drone, tour in enumerate(scene.plan.assignments):
        if tour.legs:
            yield drone, tour, scene.colours[tour.stations[0]]


def arrow_on(leg: Path3D) -> tuple[Point, Point]:
    """Where a leg's arrow stands, and the next corner, at which it points."""
    left_m = ARROW_SHARE * sum(math.dist(start[:2], end[:2]) for start, end in pairwise(leg))
    for start, end in pairwise(leg):
        if left_m < (length_m := math.dist(start[:2], end[:2])):
            return between(start, end, left_m / length_m), end
        left_m -= length_m
    return leg[0], leg[-1]


def tour_lines(scene: Scene) -> str:
    return "".join(
        f'<path class="{kind} c{colour}" data-tour="{drone}" d="{line_path(tour.legs, 0.1)}"/>'
        for drone, tour, colour in flown_tours(scene)
        for kind in ("tour-halo", "tour")
    )


def tour_arrows(scene: Scene) -> str:
    arrows = []
    for drone, tour, colour in flown_tours(scene):
        for (x, y, _), (next_x, next_y, _) in map(arrow_on, tour.legs):
            bearing_deg = math.degrees(math.atan2(next_x - x, next_y - y))
            arrows.append(
                f'<g class="arrow c{colour}" data-tour="{drone}" transform="translate({x:.1f} {-y:.1f}) '
                f'rotate({bearing_deg:.0f})"><path class="mark" d="M0-8L6.5 6L0 3L-6.5 6z"/></g>'
            )
    return "".join(arrows)


def tour_table(scene: Scene) -> str:
    plan = scene.plan
    if not plan.tours:
        return ""
    rows = []
    for drone, tour in enumerate(plan.assignments[: plan.camera_drones]):
        lap_s = plan.lap_s(tour)
        flying_s = sum(trip_along(plan.scenario, leg).time_s for leg in tour.legs)
        cells = (
            str(drone),
            cycle_text(lap_s) if lap_s else "–",
            f"{sum(map(path_length_m, tour.legs)) / 1000:.1f}\u00a0km",
            "\u00a0→ ".join(map(str, tour.stations))
            + (", where it stays" if len(tour.stations) == 1 else ""),
            f"{flying_s:,.0f}\u00a0s",
            f"{lap_s - flying_s:,.0f}\u00a0s",
        )
        rows.append((f'class="c{scene.colours[tour.stations[0]]}" data-tour="{drone}" tabindex="0"', cells))
    body = table(("Drone", "Lap", "Distance", "Stations, in order", "On legs", "At stations"), rows)
    note = (
        "From its last station a drone flies back to its first. What it passes over on a leg does not count."
    )
    return card("tours", f"Tours ({len(rows)})", body, note)
