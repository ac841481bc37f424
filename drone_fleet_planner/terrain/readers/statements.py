"""What a file, or a file beside it, states about its CRS, its units and its datum, in whatever words."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pyproj import CRS

from drone_fleet_planner.scenario.site import ELLIPSOID, METRES_IN, SEA_LEVEL

DEGREES = "degrees"
COPERNICUS_CREDIT = (
    "produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH "
    "2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved. The "
    "organisations in charge of the Copernicus programme by law or by delegation do not incur any liability "
    "for any use of the Copernicus WorldDEM-30."
)
"""The licence's own words: its notice for adapted data, and its disclaimer."""
_UNIT_SPELLINGS = {
    "us-ft": r"us ?(survey ?)?(ft|foot|feet)|(ft|foot|feet) ?us|survey ?(foot|feet)|us ?sft|sft",
    "ft": r"ft|ift|(int(ernational)?)?(foot|feet)",
    "m": r"m|met(er|re)s?|ma?m?sl",
    "dm": r"dm|decimet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "km": r"km|kilomet(er|re)s?",
    DEGREES: r"deg(rees?)?|dd",
    # No setting takes these. They are known so that they are not passed over.
    "yards": r"yd|yards?",
    "inches": r"inch(es)?",
    "fathoms": r"fathoms?",
    "miles": r"miles?",
}
_NO_UNIT = ("", "unknown", "unspecified", "none", "no", "undefined", "elevation", "height")
_DATUM_SPELLINGS = {
    # First, since "the WGS 84 EGM96 geoid" is a sea level.
    SEA_LEVEL: r"geoid|egm|e96|m?a?msl|m?asl|sea level|navd|ngvd|orthometric",
    ELLIPSOID: r"ellips\w*|ell|hae",
}
_HEIGHT = r"(z|vert(ical)?|height|elev(ation)?|alt(itude)?) ?"
_TAG_LINE = re.compile(r"(?m)^[ \t#/]*(\w[\w ]{0,40}?)[ \t]*(?:[:=]|(?<=(?i:units))[ \t])[ \t]*(\S.{0,200})")
_ELLIPSOIDAL_NAMES = re.compile(r"ellips|(?<![a-z])hae(?![a-z])|^tdm1_dem|^hma_dem|(srtmgl1|aw3d30)_e\b")
_POLAR_PRODUCT_NAMES = re.compile(r"^setsm_|^[0-9]+_[0-9]+(_[0-9]_[0-9])?_[0-9]+m_v[0-9].*_dem")
_POLAR_PROJECTIONS = (3413, 3031)
"""Those of ArcticDEM and REMA."""


@dataclass(frozen=True)
class Statement:
    """What one place says. A field is None where it says nothing."""

    place: str
    """For messages, such as "its band"."""
    crs: CRS | None = None
    xy_unit: str | None = None
    z_unit: str | None = None
    """A key of `METRES_IN`, or the file's own words if they name none."""
    z_datum: str | None = None
    is_depth: bool | None = None
    likely_z_unit: str | None = None
    """A reason to ask, if no unit is stated."""
    may_be_ellipsoidal: bool = False
    """A reason to ask, if no datum is stated."""


def words_in(text: str) -> list[str]:
    """In lower case, parted also where camelCase parts them."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:2000])
    return re.findall(r"[^\W\d_]+|[0-9]+", parted.lower())


def unit_in(text: str) -> str | None:
    return _named_in(text.replace("°", " deg "), _UNIT_SPELLINGS)


def datum_in(text: str) -> str | None:
    return _named_in(text.replace(".", "").replace("E96", "EGM"), _DATUM_SPELLINGS)


def _named_in(text: str, spellings: Mapping[str, str]) -> str | None:
    words = " ".join(words_in(text))
    return next((name for name, pattern in spellings.items() if re.search(rf"\b({pattern})\b", words)), None)


def unit_of(metres: float) -> str:
    """The name of a unit of this length. The feet of old surveys are all within 0.01 % of ours."""
    nearest = min(METRES_IN, key=lambda unit: abs(METRES_IN[unit] - metres))
    return nearest if math.isclose(METRES_IN[nearest], metres, rel_tol=1e-4) else f"{metres:g} m"


def of_crs(place: str, crs: CRS) -> Statement:
    """A CRS, with what its vertical axis says."""
    upright = next((axis for axis in crs.axis_info if axis.direction in ("up", "down")), None)
    if upright is None:
        return Statement(place, crs)
    vertical = crs.sub_crs_list[-1] if crs.is_compound else None
    names = f"{upright.name} {vertical.name} {vertical.datum and vertical.datum.name}" if vertical else ""
    datum = datum_in(names or upright.name)
    if vertical and not datum and "unknown" not in names.lower():
        datum = SEA_LEVEL
    unit = unit_of(upright.unit_conversion_factor)
    return Statement(place, crs, z_unit=unit, z_datum=datum, is_depth=upright.direction == "down")


def of_unit(place: str, declared: str) -> Statement:
    """A field that is meant for the values' unit, so that unknown words in it are not passed over."""
    is_silent = " ".join(words_in(declared)) in _NO_UNIT
    unit = None if is_silent else unit_in(declared) or declared
    return Statement(place, z_unit=declared if unit == DEGREES else unit, z_datum=datum_in(declared))


def of_tags(place: str, tags: Mapping[str, str]) -> Iterator[Statement]:
    """Metadata by GDAL's, netCDF's, Esri's and FGDC's names for it, and by the names that people give it."""
    for name, value in tags.items():
        key = " ".join(words_in(name))
        if re.fullmatch(rf"{_HEIGHT}units?", key):
            yield of_unit(place, value)
        elif re.fullmatch(r"(xy|horizontal) ?units?", key):
            yield Statement(place, xy_unit=unit_in(value))
        elif re.fullmatch(r"units?", key) and unit_in(value) != DEGREES:
            yield Statement(place, z_unit=unit_in(value), z_datum=datum_in(value))
        elif re.fullmatch(rf"(dted )?{_HEIGHT}(datum|ref(erence)?|crs|type)", key):
            is_bare_wgs84 = words_in(value) == ["wgs", "84"]
            yield Statement(place, z_datum=datum_in(value), may_be_ellipsoidal=is_bare_wgs84)
        elif key in ("standard name", "long name"):
            yield of_title(place, value)
        elif key == "positive":
            yield Statement(place, is_depth={"down": True, "up": False}.get(value.strip().lower()))


def of_lines(place: str, text: str) -> Iterator[Statement]:
    """Lines such as `Zunits FEET` and `# vertical datum: ellipsoid`."""
    for name, value in _TAG_LINE.findall(text):
        yield from of_tags(place, {name: value})


def of_title(place: str, title: str) -> Statement:
    """The name of a band or a column of heights. A length such as "DEM 30 m" is that of its cells."""
    unit = unit_in(re.sub(r"(?i)(?<![a-z0-9])[0-9][0-9.]*[ _-]?[a-z]+", " ", title))
    return Statement(place, z_unit=unit, z_datum=datum_in(title))


def with_name(path: Path, statements: Sequence[Statement]) -> list[Statement]:
    """Some products count from the ellipsoid and say so only in their manuals, so they are known by sight."""
    name, crs = path.stem.lower(), next((statement.crs for statement in statements if statement.crs), None)
    is_polar = crs is not None and "Polar" in crs.to_wkt() and crs.to_epsg() in _POLAR_PROJECTIONS
    is_named = _POLAR_PRODUCT_NAMES.search(name)
    if is_polar and is_named:
        return [*statements, Statement("its name, which is ArcticDEM's or REMA's", z_datum=ELLIPSOID)]
    is_likely = bool(is_polar or is_named or _ELLIPSOIDAL_NAMES.search(name))
    return [
        *statements,
        Statement("its projection" if is_polar else "its name", may_be_ellipsoidal=is_likely),
    ]


def credit_for(file_name: str) -> str:
    """What the licence asks to be shown, for a tile that still has the name it was published under."""
    return COPERNICUS_CREDIT if re.match(r"(?i)Copernicus_DSM_(COG_)?10_", file_name) else ""
