"""The files of a folder or an archive that are known to hold no zone."""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path, PurePath

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.text import read_text
from drone_fleet_planner.terrain.limits import MAX_AREA_BYTES

_LITTER = re.compile(
    r"(?s)(\._|\.#|~\$).*|(eh)?thumbs\.db|desktop\.ini|icon\r|.*zone\.identifier|\.~lock\..*"
    r"|.*\.(lock|sw[op]|gpkg-(shm|wal))"
)
_STYLES_AND_INDEXES = re.compile(
    r".*\.(qml|qmd|sld|lyrx?|xs[dl]|xslt|css|cpg|cst|qpj|qix|fix|[sf]b[nx]|ai[nh]|atx|[im]xs|idx|md5|sha256"
    r"|(shp|aux)\.xml)"
)
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj")
_PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".svg", ".ico", ".webp")
_PAPERS = re.compile(
    r"(.*[ ._-])?(read[ _-]?me|licen[cs]e|copying|copyright|changelog|metadata|disclaimer)"
    r"(\.(txt|md|rst|rtf|html?|pdf|docx?))?|(.*\.)?version(\.txt)?"
)
_METADATA_ROOT = re.compile(r"\s*(<[?!][^>]*>\s*)*<[\w:]*metadata\b")
_SIGN_OF_A_PLACE = re.compile(
    r"[0-9]\.[0-9]{3}(?![0-9]*z)|[0-9]{6}|[0-9] ?°|[0-9] ?[nsew]\b"
    r"|[\"<:\s](geo)?(lat|lon|lng|coord|geom|poly|radius|mgrs)|\"x\"|<x>|\sx="
)


def is_companion(name: PurePath, shapefiles: Collection[str], icons: Collection[str]) -> bool:
    """`name` is from the top of the folder. `shapefiles` have no suffix, and all are in lower case."""
    name = PurePath(str(name).lower())
    # Programs keep their own state in hidden folders, and in files such as .DS_Store.
    if any(part.startswith(".") for part in (name.parent.parts if name.suffix else name.parts)):
        return True
    if name.suffix in _SHAPEFILE_PARTS:
        return str(name.with_suffix("")) in shapefiles
    if name.suffix in _PICTURES:
        return name.name in icons or any(parent.suffix == ".kmz" for parent in name.parents)
    return bool(_STYLES_AND_INDEXES.fullmatch(name.name))


def is_litter(name: PurePath) -> bool:
    """What operating systems and editors leave behind."""
    return bool(_LITTER.fullmatch(name.name.lower()))


def is_paperwork(path: Path) -> bool:
    """A read-me, a licence, or metadata: JSON or XML that says it is, or has no sign of a place in it."""
    if _PAPERS.fullmatch(path.name.lower()):
        return True
    if path.suffix.lower() in (".json", ".xml"):
        with suppress(InputError):
            text = read_text(path, "area file", MAX_AREA_BYTES).lower()
            return bool(_METADATA_ROOT.match(text)) or not _SIGN_OF_A_PLACE.search(text)
    return False
