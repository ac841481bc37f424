"""The lower page: stations, drones, events and the settings behind the figures."""

from html import escape

from drone_fleet_planner.energy.power import path_time_s
from drone_fleet_planner.energy.wind import wind_of
from drone_fleet_planner.export.places import station_rows, tour_stops
from drone_fleet_planner.records.mission import DroneRecord, Mission, Swap
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import cycle_s
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.data import mission_end_s
from drone_fleet_planner.report.scene import Scene
from drone_fleet_planner.report.views import cycle_text, gimbal_facts
from drone_fleet_planner.report.wording import bearing, card, clock, degrees, duration, percent, table
from drone_fleet_planner.scenario.operation import WindSettings

JOULES_A_WH = 3600


def station_table(scene: Scene) -> str:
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
    looks = ["relay" if row.role == "relay" else f"c{scene.colours[row.id]}" for row in rows]
    attributes = [f'class="{looks[row.id]}" data-station="{row.id}" tabindex="0"' for row in rows]
    body = table(list(columns), zip(attributes, zip(*columns.values(), strict=True), strict=True))
    note = "Headings are the nose's bearing from true north."
    if plan.revisit_s and scene.has_views:
        note = "A cycle is one round of a station's views, with the turns between them."
    return card("stations", f"Stations ({len(rows)})", body, note)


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


def unseen_table(scene: Scene) -> str:
    if not scene.unseen:
        return ""
    rows = (("", (part.cause, wording.area(part.area_m2))) for part in scene.unseen)
    return card("unseen", "Unseen ground", table(("Cause", "Area"), rows))


def drone_table(plan: Plan, mission: Mission) -> str:
    capacity_j = plan.scenario.battery.capacity_j
    rows = (
        (f'data-drone="{drone.id}" tabindex="0"', _drone_cells(drone, capacity_j)) for drone in mission.drones
    )
    headings = ("Drone", "Outcome", "Start", "End", "Flight, Wh", "Radio, Wh")
    return card(
        "drones",
        f"Drones ({len(mission.drones)})",
        table(headings, rows),
        "Start and End are the battery's charge.",
    )


def _drone_cells(drone: DroneRecord, capacity_j: float) -> tuple[str, ...]:
    outcome = "lost" if drone.lost else "landed" if drone.landed else "aloft"
    charges = (f"{100 * j / capacity_j:.0f}\u00a0%" for j in (drone.energy_start_j, drone.energy_left_j))
    spent = (f"{j / JOULES_A_WH:,.1f}" for j in (drone.flight_j, drone.radio_j))
    return (f"D{drone.id}", outcome, *charges, *spent)


def event_log(mission: Mission) -> str:
    entries = [(event.time_s, event.kind, event.text) for event in mission.events]
    entries += [(swap.time_s, "swap", _swap_text(swap)) for swap in mission.swaps]
    end_s = mission_end_s(mission)
    rows = (
        (
            f'data-time="{time_s:.6f}" data-kind="{escape(kind)}" tabindex="0"',
            (clock(time_s, end_s), kind, text),
        )
        for time_s, kind, text in sorted(entries, key=lambda entry: entry[0])
    )
    return card("events", "Event log", table(("Time", "Kind", "What happened"), rows))


def _swap_text(swap: Swap) -> str:
    (first, second), (here, there) = swap.drones, swap.stations
    took = f" in {duration(swap.end_s - swap.time_s)}" if swap.end_s > swap.time_s else ""
    return f"Drones {first} and {second} swap stations {here} and {there}: {swap.outcome}{took}."


def basis(plan: Plan, mission: Mission | None) -> str:
    facts = _settings(plan) + (_mission_facts(mission) if mission else [])
    facts += [("Terrain", note) for note in (plan.ground.notes if plan.ground else ())]
    items = "".join(f"<div><dt>{escape(name)}</dt><dd>{escape(text)}</dd></div>" for name, text in facts)
    caveat = (
        "Trees, buildings, gusts and airspace rules are not modelled, beyond the heights and zones given."
    )
    return card("basis", "What these figures rest on", f"<dl>{items}</dl>", caveat)


def _settings(plan: Plan) -> list[tuple[str, str]]:
    scenario = plan.scenario
    camera, flight, radio, battery = scenario.camera, scenario.flight, scenario.radio, scenario.battery
    ceiling = f"at most {flight.max_agl_m:g} m" if flight.max_agl_m else "no ceiling"
    reach = f"links up to {wording.length(radio.range_m)}" if radio.range_m else "links of any length"
    receivers = "the ground station" if radio.traffic == "ground" else "all the others"
    grazing_deg = scenario.coverage.min_grazing_deg
    grazing = f" that meets the ground at {grazing_deg:g}° or more (the grazing limit)" if grazing_deg else ""
    make = f"{wording.aircraft_name(scenario.aircraft)}, profile" if scenario.aircraft else "Profile"
    toured = " A toured station has its link only during a visit, and relays nothing." if plan.tours else ""
    return [
        (
            "Camera",
            f"{camera.width_px} × {camera.height_px} pixels, {camera.fov_deg:.4g}° wide. Ground counts as "
            f"seen at {camera.px_per_m:g} px/m or better, with a clear line of sight{grazing}.",
        ),
        *gimbal_facts(plan),
        (
            "Aircraft",
            f"{make} {scenario.profile}: {scenario.airframe.mass_kg:g} kg, a battery of "
            f"{battery.capacity_j / JOULES_A_WH:.3g} Wh, {percent(battery.reserve_share)} kept in reserve.",
        ),
        (
            "Flight",
            f"At least {flight.min_agl_m:g} m above ground, {ceiling}; {flight.separation_m:g} m between "
            f"drones; {flight.speed_m_s:g} m/s.",
        ),
        ("Wind", _wind_text(scenario.wind)),
        (
            "Radio",
            f"{radio.rate_bps / 1e6:g} Mbit/s from each camera to {receivers}; {reach}. "
            f"The links drawn are the plan's least-energy routes.{toured}",
        ),
    ]


def _wind_text(wind: WindSettings) -> str:
    if not wind.speed_m_s:
        return "Still air. Set wind.speed_m_s and wind.from_deg to plan for a wind."
    return f"A steady {wind.speed_m_s:g} m/s from {bearing(wind.from_deg)}, at every place and height."


def _mission_facts(mission: Mission) -> list[tuple[str, str]]:
    return [
        ("Mission", f"Routing {mission.routing}, switching {mission.switching}. End: {mission.end_reason}"),
        ("Coverage", f"Summed over the watch, it equals {duration(mission.covered_s)} of seeing everything."),
        (
            "Energy",
            f"{100 * mission.utilisation:.0f}\u00a0% was spent. Shared out perfectly, "
            f"the batteries would hold these stations for {duration(mission.limit_s)}.",
        ),
    ]
