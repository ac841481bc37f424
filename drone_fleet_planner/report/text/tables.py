"""The page's tables of tours, stations, views, unseen ground, events, drones and return heights."""

import math
from itertools import accumulate, pairwise
from typing import Any

from drone_fleet_planner.base.geometry import path_length_m
from drone_fleet_planner.energy.power import path_time_s, trip_along
from drone_fleet_planner.energy.wind import wind_of
from drone_fleet_planner.export.dji.aircraft import is_dji
from drone_fleet_planner.export.dji.failsafes import LOWEST_RETURN_M
from drone_fleet_planner.export.missions.failsafes import (
    Failsafe,
    plan_failsafes,
    setup_notes,
    shared_parameters,
)
from drone_fleet_planner.export.places import station_rows, tour_stops
from drone_fleet_planner.records.mission import Mission, Swap
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import cycle_s, turn_s
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.scene import Scene, mission_end_s
from drone_fleet_planner.report.templating import Row, Table
from drone_fleet_planner.report.wording import bearing, clock, cycle_text, degrees, duration
from drone_fleet_planner.scenario.aircraft import JOULES_A_WH
from drone_fleet_planner.vehicles.px4.parameters import RETURN_HEIGHT

_RETURN_HEADINGS = ("Drone", "Return height, m", "Failsafe", "Its Return", "Highest above ground, m")


def tables(scene: Scene, mission: Mission | None) -> dict[str, Any]:
    """None for each that the page does not have."""
    plan = scene.plan
    unseen = [Row((part.cause, wording.area(part.area_m2))) for part in scene.unseen]
    return {
        "tours": _tours(scene) if plan.tours else None,
        "unseen": Table(("Cause", "Area"), unseen) if unseen else None,
        "stations": _stations(scene),
        # The table of stations has all there is to say of a camera that holds one view.
        "views": _views(scene) if plan.revisit_s and scene.has_views else None,
        "dwell": duration(plan.scenario.camera.dwell_s),
        "events": _events(mission) if mission else None,
        "drones": _drones(mission, plan.scenario.battery.capacity_j) if mission else None,
    }


def _tours(scene: Scene) -> Table:
    plan, rows = scene.plan, []
    for drone, tour in enumerate(plan.assignments[: plan.camera_drones]):
        lap_s = plan.lap_s(tour)
        flying_s = sum(trip_along(plan.scenario, leg).time_s for leg in tour.legs)
        cells = (
            drone,
            cycle_text(lap_s) if lap_s else "–",
            f"{sum(map(path_length_m, tour.legs)) / 1000:.1f}\u00a0km",
            "\u00a0→ ".join(map(str, tour.stations)) + ", where it stays" * (len(tour.stations) == 1),
            f"{flying_s:,.0f}\u00a0s",
            f"{lap_s - flying_s:,.0f}\u00a0s",
        )
        rows.append(Row(cells, scene.look_of(tour.stations[0]), {"tour": drone}))
    return Table(("Tour", "Lap", "Distance", "Stations, in order", "On legs", "At stations"), rows)


def _stations(scene: Scene) -> Table:
    plan, rows = scene.plan, station_rows(scene.plan)
    columns = {"Station": [str(row.id) for row in rows], "Role": [row.role for row in rows]}
    if plan.tours:
        columns["Tour"] = [str(s.drone) if s.drone < plan.camera_drones else "–" for s in tour_stops(plan)]
    if plan.ground and plan.ground.georeference:
        columns["Latitude"] = [f"{row.lat:.6f}" for row in rows]
        columns["Longitude"] = [f"{row.lon:.6f}" for row in rows]
    else:
        columns["East, m"] = [f"{row.x:,.0f}" for row in rows]
        columns["North, m"] = [f"{row.y:,.0f}" for row in rows]
    columns["Above sea level, m"] = [f"{row.alt_amsl_m:,.0f}" for row in rows]
    if plan.ground:
        columns["Above ground, m"] = ["–" if r.alt_agl_m is None else f"{r.alt_agl_m:,.0f}" for r in rows]
    columns |= _aim_columns(scene)
    if plan.ground:
        seen_m2 = [scene.watched_m2(footprint) for footprint in scene.footprints]
        columns["Sees"] = [wording.area(size) if size else "–" for size in seen_m2]
    if plan.lanes:
        flights_s = (path_time_s(plan.scenario.flight, lane, wind_of(plan.scenario)) for lane in plan.lanes)
        columns["Flight out, min:s"] = [clock(flight_s, end_s=60) for flight_s in flights_s]
    if not plan.scenario.radio.relays and plan.ground_station:
        columns["Radio"] = ["out of reach" if r.id in scene.unheard.stations else "in reach" for r in rows]
    by_station = enumerate(zip(*columns.values(), strict=True))
    return Table(list(columns), [Row(cells, scene.look_of(k), {"station": k}) for k, cells in by_station])


def _aim_columns(scene: Scene) -> dict[str, list[str]]:
    plan, stations = scene.plan, scene.plan.stations
    if not scene.has_views:
        return {"Heading": [bearing(station.pose.heading_deg) for station in stations]}
    if plan.revisit_s:
        cycles_s = [cycle_s(plan.scenario.camera, station.views) for station in stations]
        return {
            "Views": [str(len(station.view_poses) or "–") for station in stations],
            "Cycle": [cycle_text(seconds) if seconds else "–" for seconds in cycles_s],
        }
    return {
        "Heading": ["–" if s.is_relay else bearing(s.view_poses[0].heading_deg) for s in stations],
        "Pitch": ["–" if s.is_relay else degrees(s.view_poses[0].pitch_deg) for s in stations],
    }


def _views(scene: Scene) -> Table:
    plan, camera, rows = scene.plan, scene.plan.scenario.camera, []
    for station, shapes in zip(plan.stations, scene.view_footprints, strict=True):
        steps_s = (camera.dwell_s + turn_s(camera, *pair) for pair in pairwise(station.views))
        taken = zip(station.view_poses, shapes, accumulate(steps_s, initial=0.0), strict=False)
        for order, (view, shape, start_s) in enumerate(taken):
            cells = [station.id, order, bearing(view.heading_deg), degrees(view.pitch_deg), f"{start_s:.1f}"]
            cells += [wording.area(scene.watched_m2(shape))] if plan.ground else []
            rows.append(Row(cells, data={"station": station.id, "view": order}))
    return Table(["Station", "View", "Heading", "Pitch", "Starts at, s", *["Sees"] * bool(plan.ground)], rows)


def _drones(mission: Mission, capacity_j: float) -> Table:
    rows = []
    for drone in mission.drones:
        outcome = "lost" if drone.lost else "landed" if drone.landed else "aloft"
        charges = (f"{100 * j / capacity_j:.0f}\u00a0%" for j in (drone.energy_start_j, drone.energy_left_j))
        spent = (f"{j / JOULES_A_WH:,.1f}" for j in (drone.flight_j, drone.radio_j))
        rows.append(Row((f"D{drone.id}", outcome, *charges, *spent), data={"drone": drone.id}))
    return Table(("Drone", "Outcome", "Start", "End", "Flight, Wh", "Radio, Wh"), rows)


def _events(mission: Mission) -> Table:
    entries = [(event.time_s, event.kind, event.text) for event in mission.events]
    entries += [(swap.time_s, "swap", _swap_text(swap)) for swap in mission.swaps]
    end_s = mission_end_s(mission)
    rows = [
        Row((clock(time_s, end_s), kind, text), data={"time": f"{time_s:.6f}", "kind": kind})
        for time_s, kind, text in sorted(entries, key=lambda entry: entry[0])
    ]
    return Table(("Time", "Kind", "What happened"), rows)


def _swap_text(swap: Swap) -> str:
    (first, second), (here, there) = swap.drones, swap.stations
    took = f" in {duration(swap.end_s - swap.time_s)}" if swap.end_s > swap.time_s else ""
    return f"Drones {first} and {second} swap stations {here} and {there}: {swap.outcome}{took}."


def returns(plan: Plan) -> dict[str, Any] | None:
    """None where drones start aloft."""
    if not (failsafes := plan_failsafes(plan)):
        return None
    return {
        "table": Table(_RETURN_HEADINGS, [_return_row(failsafe) for failsafe in failsafes]),
        "is_dji": is_dji(plan.scenario.aircraft),
        "lowest_dji_m": LOWEST_RETURN_M,
        "px4_height": RETURN_HEIGHT,
        "px4_values": shared_parameters(failsafes),
        "px4_notes": setup_notes(failsafes),
    }


def _return_row(failsafe: Failsafe) -> Row:
    own = failsafe.own_return
    highest = "–" if math.isnan(own.greatest_agl_m) else f"{own.greatest_agl_m:,.0f}"
    cells = (own.drone, f"{own.height_m:,.0f}", failsafe.action, failsafe.hazards or "is clear", highest)
    return Row(cells, "hazard" if failsafe.hazards else "")
