"""What both the map and the 3D view show, worked out once."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.export.gis.footprints import joined, unseen_ground, view_footprints
from drone_fleet_planner.export.gis.links import TrafficLink, planned_links
from drone_fleet_planner.export.gis.shading import Bounds, cropped
from drone_fleet_planner.export.places import all_paths, tour_stops
from drone_fleet_planner.network.touring import OutOfReach, out_of_reach
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan, UnseenGround
from drone_fleet_planner.terrain.ground import Ground

STATION_COLOURS, TOUR_COLOURS = 5, 6
"""report.css defines the greater number."""
MANY_STATIONS = 30
"""Past this, marks are drawn small and lanes start hidden."""
TRACED_POINTS = 2_000_000
"""About as many as all the views of a plan share, which keeps the page small and quick to write."""


@dataclass(frozen=True, eq=False)
class Scene:
    plan: Plan
    bounds: Bounds
    ground: Ground | None
    """The part of the plan's ground that is in view."""
    footprints: tuple[BaseGeometry, ...]
    unseen: tuple[UnseenGround, ...]
    colours: tuple[int, ...]
    links: tuple[TrafficLink, ...]
    view_footprints: tuple[tuple[BaseGeometry, ...], ...]
    """For each station, the ground that each of its views sees."""
    unheard: OutOfReach

    @property
    def has_views(self) -> bool:
        return has_views(self.plan)

    def look_of(self, station: int) -> str:
        """The class in report.css that colours it."""
        return "relay" if self.plan.stations[station].is_relay else f"c{self.colours[station]}"

    def watched_m2(self, shape: BaseGeometry) -> float:
        return float(shape.intersection(self.plan.ground.area).area) if self.plan.ground else 0.0

    @property
    def width_m(self) -> float:
        return self.bounds[2] - self.bounds[0]

    @property
    def is_crowded(self) -> bool:
        return len(self.plan.stations) > MANY_STATIONS


def build_scene(plan: Plan) -> Scene:
    bounds = _view_bounds(plan)
    by_view = view_footprints(plan, _samples(plan))
    footprints = tuple(map(joined, by_view))
    ground = cropped(plan.ground, bounds) if plan.ground else None
    unseen = unseen_ground(plan, footprints)
    colours, links, unheard = _colours(plan), planned_links(plan), out_of_reach(plan)
    return Scene(plan, bounds, ground, footprints, unseen, colours, links, by_view, unheard)


def mission_end_s(mission: Mission) -> float:
    """When the last thing happened, which for drones that fly home is after the watch has ended."""
    times = [drone.track.time_s[-1] for drone in mission.drones if drone.track.time_s]
    return max([mission.lifetime_s, 1e-3, *times, *(event.time_s for event in mission.events)])


def has_views(plan: Plan) -> bool:
    return any(station.views for station in plan.stations if not station.is_relay)


def _samples(plan: Plan) -> int:
    if has_views(plan):
        return min(max(math.isqrt(TRACED_POINTS // len(plan.view_poses)), 60), 240)
    return 240 if len(plan.stations) <= MANY_STATIONS else 100


def _view_bounds(plan: Plan) -> Bounds:
    """Everything that matters and a margin, between square and half as wide again."""
    points = [point[:2] for path in all_paths(plan) for point in path] + plan.positions[:, :2].tolist()
    if plan.launch_point:
        points.append(plan.launch_point[:2])
    if plan.ground:
        points += [plan.ground.area.bounds[:2], plan.ground.area.bounds[2:]]
    west, south, east, north = shapely.multipoints(points or [(0, 0)]).bounds
    # Tilted cameras often stand at the edge, where their rays need room and the compass would hide them.
    share = 0.1 if has_views(plan) else 0.04
    margin = max(share * max(east - west, north - south), 10.0) * (1 if plan.ground else 2.5)
    height = max(north - south, (east - west) / 1.5) + 2 * margin
    width = max(east - west + 2 * margin, height)
    x, y = (west + east) / 2, (south + north) / 2
    return (x - width / 2, y - height / 2, x + width / 2, y + height / 2)


def _colours(plan: Plan) -> tuple[int, ...]:
    """For each station. All those of one drone have the same."""
    places = plan.positions[:, :2]
    middles = np.array([places[list(tour.stations)].mean(axis=0) for tour in plan.assignments])
    by_drone = _contrasting_colours(middles, TOUR_COLOURS if plan.tours else STATION_COLOURS)
    return tuple(by_drone[stop.drone] for stop in tour_stops(plan))


def _contrasting_colours(places: Floats, count: int) -> tuple[int, ...]:
    """Each place takes the colour whose nearest use is farthest away."""
    nearest_use_m = np.full((len(places), count), np.inf)
    colours = []
    for index, place in enumerate(places):
        colour = int(nearest_use_m[index].argmax())
        nearest_use_m[:, colour] = np.minimum(nearest_use_m[:, colour], np.hypot(*(places - place).T))
        colours.append(colour)
    return tuple(colours)
