"""Places as people type them: degrees with or without minutes and seconds, UTM, and MGRS or USNG.

Functions raise ValueError with what is wrong, worded to follow the text itself.
"""

import re
import unicodedata
from decimal import Decimal

from drone_fleet_planner.scenario.grids import from_mgrs, from_utm

PLACE_EXAMPLES = (
    "Write a place as 36.6, -84.25 or 36.6N 84.25W or 36°36'00\"N 84°15'00\"W, "
    "or in UTM as 16S 745987 4054021, or in MGRS as 16S GF 45987 54021."
)
_MARKS = str.maketrans("º˚′’‘´″”“−–", "°°''''\"\"\"--")
_MISREAD_DEGREE_SIGN = re.compile(r"(?<=[0-9])[¡ø\ufffd][^\x00-\x7f]?")
"""That of a Mac, DOS or East Asian code page, read as the Western one of Windows."""
_LONGEST_TEXT = 120
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_WITH_EXPONENT = re.compile(rf"(?<![0-9.])({_NUMBER})E([+-]?)([0-9]{{1,2}})(?!\.?[0-9])")
_SECONDS = rf"""(?:(?<=[' ])|[:-]) ?({_NUMBER}) ?"?"""
_MINUTES = rf"(?:(?<=[° ])|[:-]) ?({_NUMBER}) ?'?(?:{_SECONDS})?"
_ANGLE = re.compile(rf"([+-]?) ?({_NUMBER}) ?°?(?:{_MINUTES})?")
_ZONE = r"(?:(?:UTM|MGRS|USNG):? ?)?(?:ZONE ?)?([0-9]{1,2}) ?"
_METRES = r"([0-9]{1,8}(?:\.[0-9]+)?) ?M? ?"
_UTM = re.compile(rf"{_ZONE}(NORTH|SOUTH|[A-Z])[ ,;]+(?:E ?)?{_METRES}E?[ ,;]+(?:N ?)?{_METRES}N?")
_MGRS = re.compile(_ZONE + r"([A-Z]) ?([A-Z]{2}) ?([0-9]+)(?:[ ,]+([0-9]+))?")


class LatLon(tuple[float, ...]):
    """A latitude and a longitude that were typed in a way that cannot mean x and y."""


def parse_place(text: str) -> LatLon:
    """On WGS 84."""
    plain = _plain(text)
    if len(plain) > 1 and plain[0] + plain[-1] in ("[]", "()"):
        plain = plain[1:-1].strip()
    if match := _MGRS.fullmatch(plain):
        zone, band, square, digits, northing = match.groups()
        half = len(digits) if northing else len(digits) // 2
        place = from_mgrs(int(zone), band, square, digits[:half], northing or digits[half:])
    elif match := _UTM.fullmatch(plain):
        place = from_utm(int(match[1]), match[2], float(match[3]), float(match[4]))
    else:
        return _from_degrees(plain)
    return LatLon(round(float(angle), 8) for angle in place)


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
    if re.search("[EWew]", text):  # With no hemisphere, it may have been a minus sign.
        text = _MISREAD_DEGREE_SIGN.sub(" ", text)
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
