"""The top of the page: how many drones, how much ground, for how long, and what to beware of."""

import math
from itertools import pairwise
from typing import Any

from drone_fleet_planner.base.findings import Finding, Kind, counted
from drone_fleet_planner.export.places import unheard_places
from drone_fleet_planner.records.mission import Mission, fresh_for_s
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.scene import Scene, has_views
from drone_fleet_planner.report.wording import cycle_text, degrees, duration, percent, span

SHARE_TOLERANCE = 0.002
"""A mission measures coverage on fewer points than a plan does."""

Tile = tuple[str, str, str]
"""A label, a figure and a line of detail."""


def answer(scene: Scene, mission: Mission | None) -> dict[str, Any]:
    plan, wait_s = scene.plan, mission.longest_wait_s if mission else None
    return {
        "whereabouts": _whereabouts(plan),
        "headline": _headline(plan, mission),
        "subhead": _subhead(plan, mission),
        "tiles": _tiles(plan, mission),
        "findings": _findings(scene, mission),
        "fresh_for": cycle_text(fresh_for_s(plan)),
        "longest_wait": "" if wait_s is None else cycle_text(wait_s),
    }


def _fleet_size(plan: Plan, mission: Mission | None) -> int:
    return len(mission.drones) if mission else plan.drone_count


def _headline(plan: Plan, mission: Mission | None) -> str:
    drones = _fleet_size(plan, mission)
    if plan.ground is None or plan.coverage_share is None:
        verb, what = "tour" if plan.tours else "hold", counted(len(plan.stations), "station")
    else:
        share = "all" if percent(plan.coverage_share) == percent(1) else f"{percent(plan.coverage_share)} of"
        verb, what = "see", f"{share} {wording.area(plan.ground.area.area)}"
        what += f" every {cycle_text(plan.revisit_s)}" if plan.revisit_s else ""
    aircraft = plan.scenario.aircraft
    fleet = counted(drones, f"{wording.aircraft_name(aircraft)} drone" if aircraft else "drone")
    watch = f" in a watch of {duration(mission.lifetime_s)}" if mission else ""
    return f"{fleet} {verb}{'s' if drones == 1 else ''} {what}{watch}."


def _subhead(plan: Plan, mission: Mission | None) -> str:
    """What the headline's count and revisit time would otherwise hide."""
    wait_s = (mission.longest_wait_s or 0.0) if mission and plan.revisit_s else 0.0
    late = f"In flight, some ground waited {cycle_text(wait_s)}." if wait_s > fresh_for_s(plan) else ""
    return f"{_relays_on_top(plan, mission)} {late}".strip()


def _relays_on_top(plan: Plan, mission: Mission | None) -> str:
    asked, relays = plan.scenario.placement.drones, len(plan.assignments) - plan.camera_drones
    if asked is None or not relays or len(plan.assignments) <= asked:
        return ""
    cameras = f"{asked} asked for" if plan.camera_drones == asked else f"{plan.camera_drones} with cameras"
    spares = _fleet_size(plan, mission) - len(plan.assignments)
    extras = counted(relays, "radio relay") + (f" and {counted(spares, 'spare')}" if spares > 0 else "")
    return f"That includes {extras}, on top of the {cameras}."


def _whereabouts(plan: Plan) -> str:
    if plan.ground is None:
        return "No terrain: station positions only"
    if plan.ground.georeference is None:
        return "Terrain with no georeference: positions are in local metres"
    if plan.launch_point:
        label, (x, y, _) = "Launch point", plan.launch_point
    else:
        label, (x, y) = "Centre", plan.ground.area.centroid.coords[0]
    lat, lon = (float(angle) for angle in plan.ground.georeference.to_lat_lon(x, y))
    return f"{label} {abs(lat):.5f}° {'NS'[lat < 0]}, {abs(lon):.5f}° {'EW'[lon < 0]}"


def _tiles(plan: Plan, mission: Mission | None) -> list[Tile]:
    tiles = [_fleet_tile(plan, mission), _coverage_tile(plan)]
    if has_views(plan) or plan.tours:
        tiles.append(_views_tile(plan, mission))
    if mission:
        return [*tiles, _watch_tile(plan, mission), _changes_tile(mission)]
    not_flown = ("Watch time", "–", "Not flown yet: drone-fleet simulate measures it")
    return [*tiles, _height_tile(plan), not_flown]


def _fleet_tile(plan: Plan, mission: Mission | None) -> Tile:
    cameras, working = plan.camera_drones, len(plan.assignments)
    drones = _fleet_size(plan, mission)
    detail = ", ".join(wording.roles(cameras, working - cameras, drones - working))
    if plan.tours:
        detail += f"; {counted(len(plan.camera_poses), 'station')}"
    elif plan.useful_bound:
        detail += f". Under {counted(plan.useful_bound, 'camera')} is impossible"
    return "Drones", f"{drones:,}", detail


def _coverage_tile(plan: Plan) -> Tile:
    if plan.ground is None or plan.coverage_share is None:
        return "Coverage", "–", "Not measured" if plan.ground else "Unknown without terrain"
    unseen_m2 = (1 - plan.coverage_share) * plan.ground.area.area
    rest = f"{wording.area(unseen_m2)} unseen" if unseen_m2 >= 0.5 else "no dead zones"
    when = "In one lap of every tour" if plan.tours else "With every station held"
    return "Coverage", percent(plan.coverage_share), f"{when}: {rest}"


def _views_tile(plan: Plan, mission: Mission | None) -> Tile:
    counts = [len(station.view_poses) for station in plan.stations if not station.is_relay]
    if not plan.revisit_s:
        pitch = span([view.pitch_deg for view in plan.view_poses], degrees)
        return "Views", f"{sum(counts):,}", f"Each camera holds one, at a pitch of {pitch}"
    detail = f"{counted(sum(counts), 'view')}, {span(counts)} to a "
    detail += "station" if plan.tours else "camera"
    if mission and mission.longest_wait_s is not None:
        detail += f". Longest wait in flight: {cycle_text(mission.longest_wait_s)}"
    return "Revisit time", cycle_text(plan.revisit_s), detail


def _height_tile(plan: Plan) -> Tile:
    x, y, z = plan.positions.T
    heights = [h for h in (z - plan.ground.height_at(x, y) if plan.ground else z) if not math.isnan(h)]
    if not heights:
        return "Highest station", "–", ""
    datum = "ground" if plan.ground else "sea level"
    return (
        "Highest station",
        f"{max(heights):,.0f}\u00a0m",
        f"Above {datum}; lowest {min(heights):,.0f}\u00a0m",
    )


def _watch_tile(plan: Plan, mission: Mission) -> Tile:
    """The watch counts from the launch, so the time for which the plan's coverage held is given too."""
    planned = (1.0 if plan.coverage_share is None else plan.coverage_share) - SHARE_TOLERANCE
    steps = pairwise([*mission.coverage, (mission.lifetime_s, 0.0)])
    spells = [(start_s, stop_s) for (start_s, share), (stop_s, _) in steps if share >= planned]
    detail = "The planned coverage was never reached"
    if spells:
        detail = f"{duration(sum(stop_s - start_s for start_s, stop_s in spells))} at the planned coverage"
        detail += f", reached after {duration(spells[0][0])}" if spells[0][0] > 0 else ""
    return "Watch time", duration(mission.lifetime_s), detail


def _changes_tile(mission: Mission) -> Tile:
    swaps = sum(swap.outcome == "completed" for swap in mission.swaps)
    reliefs = sum(event.kind == "relief" for event in mission.events)
    lost = sum(drone.lost for drone in mission.drones)
    parts = [counted(swaps, "swap"), counted(reliefs, "relief"), f"{counted(lost, 'drone')} lost"]
    return "Batteries", f"{mission.batteries_used or len(mission.drones):,}", ", ".join(parts)


def _findings(scene: Scene, mission: Mission | None) -> list[Finding]:
    findings = list(scene.plan.findings)
    if places := unheard_places(scene.unheard):
        findings.append(Finding(Kind.RADIO, f"With no relays, the launch point cannot reach {places}."))
    return list(dict.fromkeys((*findings, *(mission.findings if mission else ()))))
