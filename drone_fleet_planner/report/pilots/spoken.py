"""Places, times and heights in forms that can be read over a radio."""

import math

from drone_fleet_planner.scenario.grids import grid_reference as grid_reference

FEET_A_METRE = 1 / 0.3048


def degrees_and_minutes(lat: float, lon: float) -> str:
    """To a thousandth of a minute, which is under 2 m."""
    parts = []
    for angle, sides in ((lat, "NS"), (lon, "EW")):
        degrees, thousandths = divmod(round(abs(angle) * 60_000), 60_000)
        parts.append(f"{degrees}° {thousandths / 1000:06.3f}′ {sides[angle < 0]}")
    return ", ".join(parts)


def minutes_and_seconds(time_s: float) -> str:
    """To the nearest ten seconds."""
    minutes, seconds = divmod(10 * round(time_s / 10), 60)
    return f"{minutes} min {seconds:02} s"


def metres_and_feet(metres: float) -> str:
    """A remote control may be set to either. The feet are rounded up, since these are least values."""
    return f"{metres:.0f} m ({math.ceil(round(metres) * FEET_A_METRE)} ft)"
