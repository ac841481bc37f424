"""Tours on the page: their lines and arrows on the map, and their table."""

import math
from collections.abc import Iterator
from itertools import compress, pairwise

from drone_fleet_planner.base.geometry import Path3D, Point, path_length_m
from drone_fleet_planner.energy.power import trip_along
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.report.scene import Scene
from drone_fleet_planner.report.svg_paths import line_path
from drone_fleet_planner.report.views import cycle_text
from drone_fleet_planner.report.wording import card, table
from drone_fleet_planner.terrain.clearance import between

ARROW_SHARE = 0.6
"""How far along a leg its arrow is. Past the middle, the two arrows of a tour there and back stand apart."""
SHORT_LEG_SHARE = 0.08
"""Of the map's width."""


def flown_tours(scene: Scene) -> Iterator[tuple[int, Tour, int]]:
    """The drone, tour and colour of each that has legs."""
    for drone, tour in enumerate(scene.plan.assignments):
        if tour.legs:
            yield drone, tour, scene.colours[tour.stations[0]]


def arrows_of(scene: Scene, tour: Tour) -> list[tuple[Point, Point]]:
    """On a short leg, an arrow would only crowd the stations' marks."""
    least_m = min(scene.width_m * SHORT_LEG_SHARE, max(map(path_length_m, tour.legs)))
    return [_arrow_on(leg) for leg in tour.legs if path_length_m(leg) >= least_m]


def _arrow_on(leg: Path3D) -> tuple[Point, Point]:
    """Where a leg's arrow stands, and the next corner, at which it points."""
    left_m = ARROW_SHARE * sum(math.dist(start[:2], end[:2]) for start, end in pairwise(leg))
    for start, end in pairwise(leg):
        if left_m < (length_m := math.dist(start[:2], end[:2])):
            return between(start, end, left_m / length_m), end
        left_m -= length_m
    return leg[0], leg[-1]


def unheard_legs(scene: Scene, tour: Tour) -> list[bool]:
    """For each leg, whether some of it is out of the launch point's radio reach."""
    return [ends in scene.unheard.legs for ends in pairwise(tour.stations + tour.stations[:1])]


def tour_lines(scene: Scene) -> str:
    lines = []
    for drone, tour, colour in flown_tours(scene):
        unheard = list(compress(tour.legs, unheard_legs(scene, tour)))
        lines += [
            f'<path class="{kind} c{colour}" data-tour="{drone}" d="{line_path(legs, 0.1)}"/>'
            for kind, legs in (("tour-halo", tour.legs), ("tour", tour.legs), ("unheard-leg", unheard))
            if legs
        ]
    return "".join(lines)


def tour_arrows(scene: Scene) -> str:
    arrows = []
    for drone, tour, colour in flown_tours(scene):
        for (x, y, _), (next_x, next_y, _) in arrows_of(scene, tour):
            bearing_deg = math.degrees(math.atan2(next_x - x, next_y - y))
            arrows.append(
                f'<g class="arrow c{colour}" data-tour="{drone}" transform="translate({x:.1f} {-y:.1f}) '
                f'rotate({bearing_deg:.0f})"><path class="mark" d="M0-8L6.5 6L0 3L-6.5 6z"/></g>'
            )
    return "".join(arrows)


def tour_table(scene: Scene, is_flown: bool) -> str:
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
    body = table(("Tour", "Lap", "Distance", "Stations, in order", "On legs", "At stations"), rows)
    note = (
        "From its last station a drone flies back to its first. What it passes over on a leg does not count."
    )
    if not is_flown:
        note = f"Each tour is flown by the drone of that number. {note}"
    else:
        note += " These are the plan's tours. In flight, spares take them over, "
        note += "and the survivors of a loss share them."
    return card("tours", f"Tours ({len(rows)})", body, note)
