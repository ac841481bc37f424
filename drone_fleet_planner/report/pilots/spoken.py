"""Places, times and heights in forms that can be read over a radio."""

import math

from drone_fleet_planner.terrain.georeference import WGS84, offline_transformer

FEET_A_METRE = 1 / 0.3048
_BANDS = "CDEFGHJKLMNPQRSTUVWXX"
"""Each is 8° of latitude from 80° S, and the last is 12°."""
_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_SQUARE_M = 100_000


def grid_reference(lat: float, lon: float) -> str:
    """USNG, which is MGRS with spaces, to the metre. Empty near the poles, which have another grid."""
    if not -80 <= lat < 84:
        return ""
    zone = _utm_zone(lat, lon)
    utm = f"EPSG:{(32600 if lat >= 0 else 32700) + zone}"
    east, north = offline_transformer(WGS84, utm).transform(lon, lat)
    (column, east_m), (row, north_m) = divmod(int(east), _SQUARE_M), divmod(int(north), _SQUARE_M)
    square = _LETTERS[(zone - 1) % 3 * 8 + column - 1] + _LETTERS[(row + 5 * (1 - zone % 2)) % 20]
    return f"{zone}{_BANDS[int((lat + 80) // 8)]} {square} {east_m:05} {north_m:05}"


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


def _utm_zone(lat: float, lon: float) -> int:
    """Western Norway and Svalbard have zones of other widths."""
    if 56 <= lat < 64 and 3 <= lon < 12:
        return 32
    if lat >= 72 and 0 <= lon < 42:
        return 31 + 2 * int((lon + 3) // 12)
    return int((lon + 180) // 6) % 60 + 1
