"""What the page says of views: their tile at the top, their table and their settings."""

import math
from itertools import accumulate, pairwise

from drone_fleet_planner.records.mission import Mission, fresh_for_s
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import turn_s
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.scene import Scene
from drone_fleet_planner.report.wording import bearing, card, counted, degrees, duration, table


def cycle_text(seconds: float) -> str:
    """Rounded up, so that it never promises a shorter wait than there is."""
    return f"{math.ceil(seconds - 1e-6):,}\u00a0s" if math.isfinite(seconds) else duration(seconds)


def views_tile(plan: Plan, mission: Mission | None) -> tuple[str, str, str]:
    counts = [len(station.view_poses) for station in plan.stations if not station.is_relay]
    if not plan.revisit_s:
        pitches = [view.pitch_deg for view in plan.view_poses]
        pitch = _span(degrees(min(pitches)), degrees(max(pitches)))
        return "Views", f"{sum(counts):,}", f"Each camera holds one, at a pitch of {pitch}"
    detail = f"{counted(sum(counts), 'view')}, {_span(str(min(counts)), str(max(counts)))} to a "
    detail += "station" if plan.tours else "camera"
    if mission and mission.longest_wait_s is not None:
        detail += f". Longest wait in flight: {cycle_text(mission.longest_wait_s)}"
    return "Revisit time", cycle_text(plan.revisit_s), detail


def _span(least: str, most: str) -> str:
    return least if least == most else f"{least} to {most}"


def fresh_share_note(plan: Plan, mission: Mission | None) -> str:
    if not plan.revisit_s or plan.ground is None or mission is None:
        return ""
    note = f"The share of the area seen within the last {cycle_text(fresh_for_s(plan))}."
    if mission.longest_wait_s is not None:
        note += f" The longest wait between two looks was {cycle_text(mission.longest_wait_s)}."
    return note


def view_table(scene: Scene) -> str:
    """Only for sweeps: the table of stations has all there is to say of a stare."""
    plan, camera = scene.plan, scene.plan.scenario.camera
    if not plan.revisit_s or not scene.has_views:
        return ""
    rows = []
    for station, shapes in zip(plan.stations, scene.view_footprints, strict=True):
        steps_s = (camera.dwell_s + turn_s(camera, *pair) for pair in pairwise(station.views))
        starts_s = accumulate(steps_s, initial=0.0)
        for order, (view, shape, start_s) in enumerate(
            zip(station.view_poses, shapes, starts_s, strict=False)
        ):
            cells = [str(station.id), str(order), bearing(view.heading_deg), degrees(view.pitch_deg)]
            cells += [f"{start_s:.1f}", *[wording.area(scene.watched_m2(shape))] * bool(plan.ground)]
            rows.append((f'data-station="{station.id}" data-view="{order}" tabindex="0"', cells))
    headings = ["Station", "View", "Heading", "Pitch", "Starts at, s", *["Sees"] * bool(plan.ground)]
    note = f"Each view is held for {duration(camera.dwell_s)}. Times count from the start of the cycle."
    return card("view-list", f"Views ({len(rows)})", table(headings, rows), note)


def gimbal_facts(plan: Plan) -> list[tuple[str, str]]:
    camera, revisit_s = plan.scenario.camera, plan.scenario.coverage.revisit_s
    if not camera.tilts and not plan.revisit_s:
        return []
    pitch = _span(degrees(camera.min_pitch_deg), degrees(camera.max_pitch_deg))
    text = f"Pitch {pitch}, where 0° is level and {degrees(-90)} straight down."
    if plan.revisit_s:
        text += (
            f" A sweep holds each view for {duration(camera.dwell_s)} and turns at {camera.turn_deg_s:g}°/s."
            " What passes by in a turn does not count."
        )
    if 0 < revisit_s < math.inf:
        text += f" A {'lap' if plan.tours else 'cycle'} may take {cycle_text(revisit_s)}."
    return [("Gimbal", text)]
