"""What must hold between keys that are each within their own range."""

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import STRAIGHT_DOWN_DEG
from drone_fleet_planner.scenario.keys import settings_of
from drone_fleet_planner.scenario.model import Scenario

_ORDERED = (
    ("flight.min_agl_m", "flight.max_agl_m"),
    ("protocol.silence_beats", "protocol.lost_beats"),
)
_LENGTHS = {
    "area.centre": ((2,), "latitude and longitude (x and y with no georeference)"),
    "launch.point": ((2,), "latitude and longitude (x and y with no georeference)"),
    "terrain.origin": ((2,), "latitude and longitude"),
    "area.size_m": ((1, 2), "a side, or a width and a height"),
    "terrain.size_m": ((1, 2, 3), "a side, a width and a height, or those and the relief"),
}


def check_conditions(scenario: Scenario) -> None:
    values = settings_of(scenario)
    for lower, upper in _ORDERED:
        if None not in (values[lower], values[upper]) and values[lower] >= values[upper]:
            cause = f"{upper} ({values[upper]:g}) must be more than {lower} ({values[lower]:g})."
            raise InputError(cause, "Change one.", key=upper)
    for key, (lengths, meaning) in _LENGTHS.items():
        if values[key] and len(values[key]) not in lengths:
            cause = f"{key} takes {meaning}, but lists {len(values[key])}."
            raise InputError(cause, "Use a point as the decimal mark.", key=key)
    area = scenario.area
    if bool(area.centre) != bool(area.size_m):
        raise InputError("area.centre and area.size_m go together.", "Give both, or neither.")
    if area.file and area.centre:
        raise InputError("The area is given twice, by area.file and by area.centre.", "Keep one.")
    if scenario.terrain.origin and scenario.terrain.crs:
        raise InputError("The terrain is placed twice, by terrain.crs and by terrain.origin.", "Keep one.")
    _check_camera(scenario)
    _check_wind(scenario)


def _check_wind(scenario: Scenario) -> None:
    airframe, wind_m_s = scenario.airframe, scenario.wind.speed_m_s
    limit_m_s = airframe.top_speed_m_s / 2 if airframe.wind_limit_m_s is None else airframe.wind_limit_m_s
    if wind_m_s > limit_m_s:
        raise InputError(
            f"wind.speed_m_s ({wind_m_s:g}) is above what this aircraft may fly in, {limit_m_s:g} m/s "
            "(airframe.wind_limit_m_s).",
            "Wait for less wind, or choose another aircraft.",
            key="wind.speed_m_s",
            limit_m_s=limit_m_s,
        )
    if wind_m_s >= airframe.top_speed_m_s:
        raise InputError(
            f"wind.speed_m_s ({wind_m_s:g}) is not less than airframe.top_speed_m_s "
            f"({airframe.top_speed_m_s:g}), so no drone could fly home against it.",
            "Wait for less wind.",
            key="wind.speed_m_s",
        )


def _check_camera(scenario: Scenario) -> None:
    camera, revisit_s = scenario.camera, scenario.coverage.revisit_s
    if camera.height_px > camera.width_px:
        raise InputError(
            "camera.width_px is the long side, so it cannot be less than camera.height_px.", "Swap them."
        )
    if camera.min_pitch_deg > camera.max_pitch_deg:
        raise InputError(
            f"camera.min_pitch_deg ({camera.min_pitch_deg:g}) is above camera.max_pitch_deg "
            f"({camera.max_pitch_deg:g}).",
            "Swap them, or raise <camera.max_pitch_deg>: -90 is straight down and 0 is level.",
        )
    if 0 < revisit_s < camera.dwell_s:
        raise InputError(
            f"coverage.revisit_s ({revisit_s:g} s) is shorter than one look, camera.dwell_s "
            f"({camera.dwell_s:g} s).",
            "Give <coverage.revisit_s> more seconds, such as 60, or 0 for an unbroken watch.",
        )
    if scenario.placement.method != "paper":
        return
    if camera.min_pitch_deg > STRAIGHT_DOWN_DEG:
        raise InputError(
            "The paper's method needs a camera that looks straight down, but camera.min_pitch_deg is "
            f"{camera.min_pitch_deg:g}.",
            "Give <camera.min_pitch_deg=-90>, or plan with <placement.method=search>.",
        )
    if revisit_s:
        raise InputError(
            "The paper's method gives each drone one view, so it takes no revisit time.",
            "Give <coverage.revisit_s=0>, or plan with <placement.method=search>.",
        )
