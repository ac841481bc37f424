"""Attributes that stand in a shape's description, where ArcGIS and My Maps put them when they write KML."""

import html
import re

from drone_fleet_planner.terrain.areas.fences import FENCE_NAME
from drone_fleet_planner.terrain.areas.quantities import Field, Table, table_of
from drone_fleet_planner.terrain.areas.sizes import SIZE_NAME

_REMARKS = ("description", "descriptio", "desc", "cmt", "comment", "remarks", "notes", "popupinfo")


def said_in_remarks(table: Table) -> dict[str, Field]:
    """The sizes and fences among the rows of an HTML table, or among lines of `name: value`.

    A floor would let drones into a zone, so none is taken from free text.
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
