"""What the attributes of a shape say of it: its name, its floor, its size and its purpose."""

import html
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from drone_fleet_planner.base.findings import Finding
from drone_fleet_planner.terrain.areas.fences import FENCE_NAME, Fence, fence_in
from drone_fleet_planner.terrain.areas.floors import FROM_THE_GROUND, Floor, floor_of
from drone_fleet_planner.terrain.areas.quantities import Field, Table, plain, table_of
from drone_fleet_planner.terrain.areas.sizes import SIZE_NAME, Measure, Size, sizes_in

_REMARKS = ("description", "descriptio", "desc", "cmt", "comment", "remarks", "notes", "popupinfo")


class Attributes(NamedTuple):
    name: str = ""
    floor: Floor = FROM_THE_GROUND
    radius_m: float = 0.0
    """It makes a circle of a point, in an area as in a zone."""
    is_faa_cell: bool = False
    sizes: tuple[Size, ...] = ()
    """These enlarge only a zone."""
    is_buffered: bool = False
    """It is the result of a GIS's buffer tool, so its sizes are drawn already."""
    fence: Fence = Fence.NONE
    doubt: Finding | None = None
    """Why it cannot be trusted as a zone."""


def attributes_of(*sources: Mapping[str, Any]) -> Attributes:
    """All the `sources` describe one shape."""
    tables = [table_of(source) for source in sources]
    merged = {key: field for table in tables for key, field in table.items()}
    merged = _said_in_remarks(merged) | merged
    names = (merged[key].value for key in ("name", "title", "identifier") if key in merged)
    name = next((name for name in names if isinstance(name, str)), "")
    (floor, is_faa_cell), (fence, doubt), sizes = floor_of(tables), fence_in(merged), sizes_in(merged)
    radii_m = [
        size.metres
        for size in sizes
        if size.measure is Measure.RADIUS and plain(size.field).startswith("radius") and size.metres > 0
    ]
    is_buffered = "buffdist" in merged and "origfid" in merged
    return Attributes(name, floor, max(radii_m, default=0.0), is_faa_cell, sizes, is_buffered, fence, doubt)


def _said_in_remarks(table: Table) -> dict[str, Field]:
    """The sizes and fences among the rows of an HTML table, or among lines of `name: value`.

    ArcGIS and My Maps write KML's attributes so. A floor would let drones into a zone, so none is taken
    from free text.
    """
    text = "\n".join(str(table[key].value) for key in _REMARKS if key in table)
    if not text:
        return {}
    text = re.sub(r"(?i)</t[dh]>\s*<t[dh][^<>]*>", ": ", text)
    text = html.unescape(re.sub("<[^<>]*>", "", re.sub(r"(?i)<(br|/tr|/p|/div|/li)\b[^<>]*>", "\n", text)))
    rows = re.findall(r"(?m)^([^:=\n]{1,30})[:=]+(.{1,30})$", re.sub(r"[^\S\n]+", " ", text))
    said = table_of({name.strip(): value.lstrip(" :").rstrip(" .") for name, value in rows})
    return {
        key: field
        for key, field in said.items()
        if SIZE_NAME.fullmatch(key) or FENCE_NAME.fullmatch(key) or key == "origfid"
    }
