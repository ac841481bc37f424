"""UTM, and MGRS or USNG, on WGS 84, by PyGeodesy. It is imported on first use, which few commands make.

Functions raise ValueError with what is wrong, worded to follow the place as it was typed.
"""

import math

_BANDS = "CDEFGHJKLMNPQRSTUVWX"
"""Each is 8° of latitude from 80° south, and the last is 12°."""
_BAND_SLACK_DEG = 0.5


def grid_reference(lat: float, lon: float) -> str:
    """USNG, which is MGRS with spaces, to the metre. Empty near the poles, which have another grid."""
    from pygeodesy import toUtm8

    if not -80 <= lat < 84:
        return ""
    return str(toUtm8(float(lat), float(lon)).toMgrs().toStr(sep=" ")).lstrip("0")


def from_mgrs(zone: int, band: str, square: str, easting: str, northing: str) -> tuple[float, float]:
    """The latitude and longitude of the middle of the square that the digits name."""
    from pygeodesy import parseMGRS

    _check_zone(zone, band)
    if len(easting) != len(northing) or not 2 <= len(easting) <= 5:
        raise ValueError("needs two to five digits of easting, and as many of northing")
    misplaced = ValueError(f"names the square {square}, which is not in the grid zone {zone}{band}")
    try:
        lat, lon, *_ = parseMGRS(f"{zone:02}{band}{square}{easting}{northing}").toLatLon(center=True)
    except ValueError as error:
        raise misplaced from error
    if not _is_in_band(lat, band):
        raise misplaced
    return lat, lon


def from_utm(zone: int, letter: str, east_m: float, north_m: float) -> tuple[float, float]:
    """The letter is a latitude band. N is also the north, and S the south where the band does not fit."""
    from pygeodesy import Utm

    band = "" if letter in ("N", "NORTH", "SOUTH") else letter
    _check_zone(zone, band)
    if not 100_000 <= east_m <= 900_000 or north_m > 10_000_000:
        raise ValueError("is outside its UTM zone; the easting comes before the northing")
    utm = Utm(zone, "S" if letter == "SOUTH" or letter < "N" else "N", east_m, north_m)
    try:
        lat, lon, *_ = utm.toLatLon()
    except ValueError:  # It is past 80° south or 84° north.
        lat = lon = math.nan
    if _is_in_band(lat, band) if band else math.isfinite(lat):
        return lat, lon
    if band == "S":
        return from_utm(zone, "SOUTH", east_m, north_m)
    raise ValueError(f"has a northing that is not in {f'the latitude band {band}' if band else 'UTM'}")


def _check_zone(zone: int, band: str) -> None:
    if not 1 <= zone <= 60:
        raise ValueError("has a zone that is not from 1 to 60")
    if band not in _BANDS:
        raise ValueError(f"has {band} for its latitude band, which runs from C to X without I and O")


def _is_in_band(lat: float, band: str) -> bool:
    """PyGeodesy does not check this, so one wrong letter would move a place by hundreds of kilometres."""
    south = 8 * _BANDS.index(band) - 80
    return south - _BAND_SLACK_DEG <= lat <= south + (12 if band == "X" else 8) + _BAND_SLACK_DEG
