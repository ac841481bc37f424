"""The figures of concepts.md, each drawn from a real plan or mission."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from docs.pictures.drawing import (
    BLUE,
    COLOURS,
    GREEN,
    INK,
    RED,
    distances_m,
    dot,
    draw_map,
    draw_side,
    label,
    panels,
    shade,
)
from drone_fleet_planner import (
    Plan,
    Pose,
    Station,
    load_ground,
    load_scenario,
    plan_from_stations,
    simulate,
    with_overrides,
)
from drone_fleet_planner.export.gis.footprints import joined, view_footprints
from drone_fleet_planner.records.mission import Track

BEHIND_A_RIDGE = {
    "aircraft": "mavic-3t",
    "radio.relays": True,
    "terrain.source": "jacksboro",
    "launch.point": (36.4825, -84.39667),
    "area.centre": (36.4825, -84.383),
    "area.size_m": 300,
}
STATION_AGL_M = 80


def views(plan: Plan) -> Figure:
    figure, (one, sweep, fleet) = panels(3, 12, 3.8)
    footprints = [[seen & plan.ground.area for seen in own] for own in view_footprints(plan)]
    station = max(plan.stations, key=lambda station: joined(footprints[station.id]).area)
    own = footprints[station.id]
    widest = max(own, key=lambda footprint: footprint.area)
    for axes in (one, sweep, fleet):
        draw_map(axes, plan)
    shade(one, widest, BLUE)
    for footprint in own:
        shade(sweep, footprint, BLUE)
    for axes in (one, sweep):
        dot(axes, station.pose.x, station.pose.y, BLUE)
    colours = np.roll(COLOURS, station.id)
    for other, seen in zip(plan.stations, footprints, strict=True):
        shade(fleet, joined(seen), colours[other.id])
        dot(fleet, other.pose.x, other.pose.y, colours[other.id])
    label(one, "Station", station.pose.point[:2], (0, -28))
    one.set_title("One view sees this ground")
    sweep.set_title(f"A sweep of {len(own)} views sees this")
    fleet.set_title(f"{len(plan.stations)} stations see the whole area")
    return figure


def tours(plan: Plan) -> Figure:
    figure, (axes,) = panels(1, 8, 7)
    draw_map(axes, plan)
    for drone, tour in enumerate(plan.assignments):
        colour = COLOURS[drone]
        axes.plot([], [], color=colour, label=f"The tour of drone {drone}: a lap of {plan.lap_s(tour):.0f} s")
        for leg in tour.legs:
            axes.plot(*np.transpose(leg)[:2], color=colour, linewidth=2.2)
        for station in tour.stations:
            axes.plot(*np.transpose(plan.lanes[station])[:2], color=colour, linewidth=0.9, linestyle="--")
            dot(axes, *plan.stations[station].pose.point[:2], colour)
    axes.plot([], [], "o", color=INK, label="A station")
    axes.plot([], [], "--", color=INK, linewidth=0.9, label="A lane, from a pad to a station")
    axes.plot([], [], "-.", color=INK, linewidth=1, label="The edge of the area")
    axes.plot(*plan.launch_point[:2], "^", color=INK, markersize=10, label="The launch point")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def lane(plan: Plan) -> Figure:
    figure, (axes,) = panels(1, 9, 3.8)
    path, flight = max(plan.lanes, key=len), plan.scenario.flight
    along_m, ground_m = draw_side(axes, plan.ground, path)
    for height_m, name in ((flight.max_agl_m, "The ceiling"), (flight.min_agl_m, "The least height")):
        style = "--" if height_m == flight.max_agl_m else ":"
        text = f"{name}, {height_m:g} m above the ground"
        axes.plot(along_m, ground_m + height_m, style, color=INK, linewidth=1, label=text)
    altitudes_m = [point[2] for point in path]
    axes.plot(distances_m(path), altitudes_m, ".-", color=BLUE, linewidth=2.2, label="The lane")
    dot(axes, 0, altitudes_m[0], INK, "^")
    dot(axes, along_m[-1], altitudes_m[-1], BLUE)
    label(axes, "Pad", (0, altitudes_m[0]), (25, -18))
    label(axes, "Station", (along_m[-1], altitudes_m[-1]), (-20, 25))
    axes.set_ylim(ground_m.min() - 50, ground_m.max() + flight.max_agl_m + 40)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def relay() -> Figure:
    scenario = load_scenario(overrides=BEHIND_A_RIDGE)
    ground = load_ground(scenario)
    x, y = ground.area.centroid.coords[0]
    station = Station(0, Pose(x, y, float(ground.height_at(x, y)) + STATION_AGL_M))
    plan = plan_from_stations([station], scenario, ground)
    camera, between = plan.stations
    route = (plan.ground_station, between.pose.point, camera.pose.point)
    figure, row = panels(2, 11, 3.6)
    for axes, path, colour, style in zip(row, (route[::2], route), (RED, GREEN), ("--", "-"), strict=True):
        _, ground_m = draw_side(axes, plan.ground, path)
        corners = list(zip(distances_m(path), (point[2] for point in path), strict=True))
        axes.plot(*np.transpose(corners), style, color=colour, linewidth=2)
        dot(axes, *corners[0], INK, "^")
        dot(axes, *corners[-1], BLUE)
        label(axes, "Ground station", corners[0], (35, -25))
        label(axes, "Station", corners[-1], (-8, 42))
        axes.set_ylim(ground_m.min() - 80, max(ground_m.max(), *(point[2] for point in route)) + 80)
    dot(row[1], *corners[1], GREEN, "s")
    label(row[1], "Relay", corners[1], (0, 22))
    row[0].set_title("The ground blocks the direct line")
    row[1].set_title("Both links of the relay are clear")
    return figure


def relief(plan: Plan) -> Figure:
    settings = {"relief.spares": len(plan.stations), "relief.batteries": 50, "mission.duration_s": 3000}
    mission = simulate(replace(plan, scenario=with_overrides(plan.scenario, settings)))
    figure, (axes,) = panels(1, 9, 3.4)
    holders = [drone for drone in mission.drones if 0 in drone.track.station]
    holders.sort(key=lambda drone: drone.track.time_s[drone.track.station.index(0)])
    for drone, colour in zip(holders, COLOURS, strict=False):
        minutes, charge = _charge(plan, drone.track)
        held = np.flatnonzero(np.array(drone.track.station) == 0)
        first, last = _sortie(np.array(drone.track.z), held[0])
        axes.plot(minutes[first:last], charge[first:last], color=colour, linewidth=1)
        held = held[held < last]
        axes.plot(minutes[held], charge[held], color=colour, linewidth=4, label=f"Drone {drone.id}")
    reserve = 100 * plan.scenario.battery.reserve_share
    axes.axhline(reserve, color=INK, linestyle=":", linewidth=1, label="The reserve")
    _finish_chart(axes, "Drones take turns at one station. A line is thick while its drone holds the station")
    return figure


def _sortie(z: np.ndarray, during: int) -> tuple[int, int]:
    """The samples from one take-off to the next landing."""
    on_pad = np.flatnonzero(z == z[0])
    return on_pad[on_pad < during].max(), on_pad[on_pad > during].min(initial=len(z) - 1) + 1


def _charge(plan: Plan, track: Track) -> tuple[np.ndarray, np.ndarray]:
    return np.array(track.time_s) / 60, 100 * np.array(track.energy_j) / plan.scenario.battery.capacity_j


def _finish_chart(axes: Axes, title: str) -> None:
    axes.set(xlabel="Minutes since the launch", ylabel="Charge, %", ylim=(0, 103), title=title)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
