"""The settings that the page's figures rest on."""

import math

from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.wording import bearing, cycle_text, degrees, duration, percent, span
from drone_fleet_planner.scenario.aircraft import JOULES_A_WH
from drone_fleet_planner.scenario.operation import WindSettings


def basis(plan: Plan, mission: Mission | None) -> list[tuple[str, str]]:
    """Each subject, with its sentences."""
    facts = _settings(plan) + (_mission_facts(mission) if mission else [])
    return facts + [("Terrain", note) for note in (plan.ground.notes if plan.ground else ())]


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
        *_gimbal_facts(plan),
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


def _gimbal_facts(plan: Plan) -> list[tuple[str, str]]:
    camera, revisit_s = plan.scenario.camera, plan.scenario.coverage.revisit_s
    if not camera.tilts and not plan.revisit_s:
        return []
    pitch = span((camera.min_pitch_deg, camera.max_pitch_deg), degrees)
    text = f"Pitch {pitch}, where 0° is level and {degrees(-90)} straight down."
    if plan.revisit_s:
        text += (
            f" A sweep holds each view for {duration(camera.dwell_s)} and turns at {camera.turn_deg_s:g}°/s."
            " What passes by in a turn does not count."
        )
    if 0 < revisit_s < math.inf:
        text += f" A {'lap' if plan.tours else 'cycle'} may take {cycle_text(revisit_s)}."
    return [("Gimbal", text)]
