"""Places as people type them: degrees with or without minutes and seconds, UTM, and MGRS or USNG.

Functions raise ValueError with what is wrong, worded to follow the text itself. The grids take a few lines on
top of PROJ, and Ubuntu 24.04 has no Python package for MGRS.
"""

import re
import unicodedata
from decimal import Decimal

PLACE_EXAMPLES = (
    "Write a place as 36.6, -84.25 or 36.6N 84.25W or 36°36'00\"N 84°15'00\"W, "
    "or in UTM as 16S 745987 4054021, or in MGRS as 16S GF 45987 54021."
)
_MARKS = str.maketrans(
    {
        "º": "°",
        "˚": "°",
        "′": "'",
        "’": "'",
        "‘": "'",
        "´": "'",
        "″": '"',
        "”": '"',
        "“": '"',
        "−": "-",
        "–": "-",
    }
)
_LONGEST_TEXT = 120
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_WITH_EXPONENT = re.compile(rf"(?<![0-9.])({_NUMBER})E([+-]?)([0-9]{{1,2}})(?!\.?[0-9])")
_SECONDS = rf"""(?:(?<=[' ])|[:-]) ?({_NUMBER}) ?"?"""
_MINUTES = rf"(?:(?<=[° ])|[:-]) ?({_NUMBER}) ?'?(?:{_SECONDS})?"
_ANGLE = re.compile(rf"([+-]?) ?({_NUMBER}) ?°?(?:{_MINUTES})?")
_ZONE = r"(?:(?:UTM|MGRS|USNG):? ?)?(?:ZONE ?)?([0-9]{1,2}) ?"
_METRES = r"([0-9]{1,8}(?:\.[0-9]+)?) ?M? ?"
_UTM = re.compile(rf"{_ZONE}(NORTH|SOUTH|[A-Z])[ ,;]+(?:E ?)?{_METRES}E?[ ,;]+(?:N ?)?{_METRES}N?")
_MGRS = re.compile(_ZONE + r"([A-Z]) ?([A-Z])([A-Z]) ?([0-9]+)(?:[ ,]+([0-9]+))?")
_BANDS = "CDEFGHJKLMNPQRSTUVWX"
"""Each is 8° of latitude from 80° south, and the last is 12°."""
_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_SQUARE_M, _ROWS = 100_000, 20
_BAND_SLACK_DEG = 0.5


class LatLon(tuple[float, ...]):
    """A latitude and a longitude that were typed in a way that cannot mean x and y."""


def parse_place(text: str) -> LatLon:
    """On WGS 84."""
    plain = _plain(text)
    if len(plain) > 1 and plain[0] + plain[-1] in ("[]", "()"):
        plain = plain[1:-1].strip()
    if match := _MGRS.fullmatch(plain):
        return _from_mgrs(*match.groups(""))
    if match := _UTM.fullmatch(plain):
        return _from_utm(int(match[1]), match[2], float(match[3]), float(match[4]))
    return _from_degrees(plain)


def parse_angle(text: str, hemispheres: str) -> float:
    """A latitude, if `hemispheres` is NS, or a longitude, if it is EW."""
    plain = _plain(text)
    side, rest = (plain[:1], plain[1:]) if plain[:1].isalpha() else (plain[-1:], plain[:-1])
    side, rest = (side, rest.strip()) if side.isalpha() else ("", plain)
    name, limit, width = ("latitude", 90, 2) if hemispheres == "NS" else ("longitude", 180, 3)
    # A notice to airmen runs them together: 363600N 0841500W.
    if side and (packed := re.fullmatch(rf"([0-9]{{{width}}})([0-9]{{2}})([0-9]{{2}})?(\.[0-9]+)?", rest)):
        rest = " ".join(filter(None, packed.groups()[:3])) + (packed[4] or "")
    if side not in hemispheres or not (match := _ANGLE.fullmatch(rest)):
        raise ValueError(f"has no {name} that can be read")
    sign, *parts = filter(lambda part: part is not None, match.groups())
    if sign == "-" and side:
        raise ValueError("has both a minus sign and a hemisphere; keep one")
    numbers = [float(part.replace(",", ".")) for part in parts]
    if any(number >= 60 for number in numbers[1:]) or not all(part.isdigit() for part in parts[:-1]):
        raise ValueError("has minutes or seconds of 60 or more, or a fraction before the last number")
    if (degrees := sum(number / 60**place for place, number in enumerate(numbers))) > limit:
        raise ValueError(f"has a {name} of more than {limit}°")
    return -degrees if sign == "-" or side in ("S", "W") else degrees


def _plain(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        raise ValueError("is not a place")
    # What is left of a degree sign from a Windows code page. A hemisphere shows that it was no minus sign.
    text = re.sub(r"(?<=[0-9])\ufffd+", " ", text) if re.search("[EWew]", text) else text
    text = " ".join(unicodedata.normalize("NFKC", text.translate(_MARKS)).upper().replace("''", '"').split())
    return _WITH_EXPONENT.sub(_written_out, text)


def _written_out(number: re.Match[str]) -> str:
    """Spreadsheets write 3.66021E+01. With no sign, and beside an N or an S, the E is the east."""
    if not number[2] and re.search("[NS]", number.string):
        return number[0]
    return f"{Decimal(number[0].replace(',', '.')):f}"


def _from_degrees(text: str) -> LatLon:
    first, second = _halves(text)
    if re.search("[EW]", first) and re.search("[NS]", second):
        first, second = second, first
    return LatLon((parse_angle(first, "NS"), parse_angle(second, "EW")))


def _halves(text: str) -> list[str]:
    """Hemispheres part the two angles best. Without them it takes a separator or the degree signs."""
    patterns = (
        r"([^NSEW]+[NSEW])[ ,;/]*([^NSEW]+[NSEW])",
        r"([NSEW][^NSEW]+?)[ ,;/]*([NSEW][^NSEW]+)",
        r"([^A-Z;/]+)[;/]([^A-Z;/]+)",
        r"([^A-Z]+), ([^A-Z]+)",
        r"([^A-Z,]+),([^A-Z,]+)",
        r"([^A-Z°]+°[^A-Z°]*?) ([+-]?[0-9.,]+ ?°[^A-Z°]*)",
        r"([^A-Z ]+) ([^A-Z ]+)",
    )
    for pattern in patterns:
        if match := re.fullmatch(pattern, text):
            return [half.strip() for half in match.groups()]
    raise ValueError("is not a place")


def _from_utm(zone: int, letter: str, east_m: float, north_m: float) -> LatLon:
    """The letter is a latitude band. N is also the north, and S the south where the band does not fit."""
    if not _SQUARE_M <= east_m <= 9 * _SQUARE_M or north_m > 100 * _SQUARE_M:
        raise ValueError("is outside its UTM zone; the easting comes before the northing")
    if letter in ("N", "NORTH", "SOUTH"):
        return _unprojected(zone, letter == "SOUTH", east_m, north_m)
    place = _unprojected(zone, letter < "N", east_m, north_m)
    if _is_in_band(place, letter):
        return place
    if letter == "S":
        return _unprojected(zone, True, east_m, north_m)
    raise ValueError(f"has a northing that is not in the latitude band {letter}")


def _from_mgrs(zone: str, band: str, column: str, row: str, first: str, second: str) -> LatLon:
    """The middle of the square that the digits name."""
    digits, number = first + second, int(zone)
    if len(digits) not in (4, 6, 8, 10) or (second and len(first) != len(second)):
        raise ValueError("needs two to five digits of easting, and as many of northing")
    columns = _LETTERS[(number - 1) % 3 * 8 :][:8]
    if column in columns and row in _LETTERS[:_ROWS]:
        half = len(digits) // 2
        east_m, north_m = ((int(part) + 0.5) * 10 ** (5 - half) for part in (digits[:half], digits[half:]))
        east_m += (columns.index(column) + 1) * _SQUARE_M
        # Rows are lettered from the equator, five letters on in even zones, and repeat every 2,000 km.
        for square in range((_LETTERS.index(row) - 5 * (number % 2 == 0)) % _ROWS, 100, _ROWS):
            place = _unprojected(number, band < "N", east_m, north_m + square * _SQUARE_M)
            if _is_in_band(place, band):
                return place
    raise ValueError(f"names the square {column}{row}, which is not in the grid zone {zone}{band}")


def _is_in_band(place: LatLon, band: str) -> bool:
    if band not in _BANDS:
        raise ValueError(f"has {band} for its latitude band, which runs from C to X without I and O")
    south = 8 * _BANDS.index(band) - 80
    return south - _BAND_SLACK_DEG <= place[0] <= south + (12 if band == "X" else 8) + _BAND_SLACK_DEG


def _unprojected(zone: int, is_south: bool, east_m: float, north_m: float) -> LatLon:
    from pyproj import Proj  # Loading it takes longer than all the rest of a scenario.

    if not 1 <= zone <= 60:
        raise ValueError("has a zone that is not from 1 to 60")
    lon, lat = Proj(proj="utm", zone=zone, south=is_south, ellps="WGS84")(east_m, north_m, inverse=True)
    return LatLon((round(lat, 8), round(lon, 8)))
