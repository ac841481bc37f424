"""The text files beside a terrain that place it or describe it."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.refusals import bad_file
from drone_fleet_planner.scenario.text import MEGABYTE, parse_number, read_start, read_text
from drone_fleet_planner.terrain.georeference import Affine
from drone_fleet_planner.terrain.readers.coordinates import beside, parse_crs, sidecar_crs
from drone_fleet_planner.terrain.readers.statements import Statement, of_crs, of_lines, of_tags
from drone_fleet_planner.terrain.source import Reading

_METADATA_ELEMENT = re.compile(r"<(altunits|altdatum)>([^<]{1,200})<", re.IGNORECASE)
_METADATA_CODE = re.compile(r"""<identCode[^<>]{0,99}code=["']([0-9]{4,5})["']""", re.IGNORECASE)
_COMMENT_CODES = re.compile(r"EPSG\W{0,3}([0-9]{4,5})(?:\+([0-9]{4,5}))?\b", re.IGNORECASE)


def sidecar_statements(path: Path, reading: Reading) -> Iterator[Statement]:
    """From a `.prj`, from Esri's `.hdr`, and from metadata as Esri and the US agencies write it."""
    if prj := beside(path, ".prj"):
        with _unless_replaced(reading):
            if crs := sidecar_crs(path, "terrain.crs"):
                yield of_crs(prj.name, crs)
    for file in filter(None, (prj, beside(path, ".hdr"))):
        # In these files, plain "Units" are those of x and y.
        text = read_start(file, "sidecar file", MEGABYTE)
        yield from of_lines(file.name, re.sub(r"(?im)^[ \t]*units\b", "xyunits", text))
    if metadata := beside(path, ".xml"):
        text = read_start(metadata, "sidecar file", MEGABYTE)
        is_cut = re.search(r"(?i)<metadata(\s[^<>]*)?(?<!/)>", text) and "</metadata>" not in text.lower()
        if is_cut and metadata.stat().st_size <= MEGABYTE:
            raise bad_file(
                metadata, f"{metadata} describes {path.name}, but is cut short.", "Replace it, or remove it."
            )
        yield from of_tags(metadata.name, dict(_METADATA_ELEMENT.findall(text)))
        yield from _coded_crs(path, metadata.name, _METADATA_CODE.findall(text)[:1], reading)


def comment_statements(path: Path, comments: str, reading: Reading) -> Iterator[Statement]:
    """From the lines above a text grid's values."""
    yield from of_lines("its header", comments)
    for codes in _COMMENT_CODES.findall(comments):
        yield from _coded_crs(path, "its header", list(filter(None, codes)), reading)


def _coded_crs(path: Path, place: str, codes: list[str], reading: Reading) -> Iterator[Statement]:
    with _unless_replaced(reading):
        if codes:
            subject = f"The CRS that {place} gives {path}, which terrain.crs would stand in for,"
            yield of_crs(place, parse_crs(f"EPSG:{'+'.join(codes)}", subject, path))


def _unless_replaced(reading: Reading) -> AbstractContextManager[None]:
    """A CRS that cannot be read does no harm once `terrain.crs` has replaced it."""
    return suppress(InputError) if reading.settings.crs else nullcontext()


def world_file(path: Path) -> tuple[Path, Affine] | None:
    """With where it puts the samples. GDAL passes over one that has a byte-order mark or a damaged line."""
    kind = path.suffix[1:]
    suffixes = (f".{kind[:1]}{kind[-1:]}w", f".{kind}w", ".wld")
    file = next(filter(None, (beside(path, suffix) for suffix in suffixes)), None)
    if file is None:
        return None
    words = read_text(file, "world file", MEGABYTE).split()
    try:
        a, d, b, e, c, f = (parse_number(word, "," if "," in word else ".") for word in words[:6])
    except ValueError as error:
        raise bad_file(file, f"{file} must hold six numbers, one to a line.", "Export it again.") from error
    return file, (a, b, c, d, e, f)
