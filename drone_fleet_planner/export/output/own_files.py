"""Telling the files of our exports from a user's own, and which plan each came from."""

import hashlib
import re
import zipfile
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.records.plan import Plan

_STAMP_WORDS = "drone_fleet_planner plan "
_STAMP = re.compile(_STAMP_WORDS.encode() + rb"[0-9a-f]{12}")
_OUR_ZIP_TIME = zipfile.ZipInfo().date_time
"""We date no entry, and a program that packs a route again does."""
_WORLD_PART = re.compile(r"(\w+)_terrain\.(?:obj|mtl|jpg)")


class Group(Enum):
    """The missions, or the files of a world, are replaced all together."""

    MISSION = auto()
    """A mission or the pilots' sheets."""
    WORLD = auto()
    OTHER = auto()


class OwnFile(NamedTuple):
    group: Group
    stamp: str
    """Empty in a station list, and in the files of releases that wrote none."""


_SIGNS = (
    (r"drone_\d+(_battery_\d+)?\.plan", Group.MISSION, r'"groundStation": "drone_fleet_planner"'),
    (r"drone[-_]\d+([-_]battery[-_]\d+)?\.kmz", Group.MISSION, r"<wpml:fileSuffix>drone\d+<"),
    (r"pilots\.html", Group.MISSION, r"Pilot sheets</title>"),
    (r"\w+\.sdf", Group.WORLD, r'(?s)<uri>STEM_terrain\.obj</uri>.*<model name="pad_0">'),
    (r"\w+_terrain\.mtl", Group.WORLD, r"\Anewmtl STEM\nKa 1 1 1\nKd 1 1 1\nKs 0 0 0\n"),
    (r"plan\.geojson", Group.OTHER, r'"properties": \{"kind": "(station|area)", "name": '),
    (r"plan\.kml", Group.OTHER, r"<styleUrl>#(station|area)</styleUrl>"),
    (r"coverage\.tif", Group.OTHER, r"cameras that see the cell"),
    (r"stations\.csv", Group.OTHER, r"\Aid,x,y,z,heading_deg,lat,lon,alt_amsl_m,alt_agl_m,role"),
)
"""Each name that an export gives, and what every release has written into that file."""


def stamp_of(plan: Plan) -> str:
    """The same for plans that fly the same routes and views, whatever the day's wind or batteries."""
    rows = [
        *(row for station in plan.stations for row in (station.pose, *station.views)),
        *(point for lane in plan.lanes for point in lane),
        *(tour.stations for tour in plan.tours),
        plan.launch_point or (),
    ]
    if plan.ground and plan.ground.georeference:
        rows.append(np.multiply(plan.ground.georeference.to_lat_lon(0.0, 0.0), 1e4).tolist())
    text = " ".join(f"{number:.2f}" for row in rows for number in row) + str(plan.scenario.launch.point)
    return _STAMP_WORDS + hashlib.sha256(text.encode()).hexdigest()[:12]


def group_by_name(name: str) -> Group:
    """Of a file that we write."""
    return next((group for names, group, _ in _SIGNS if re.fullmatch(names, name)), Group.WORLD)


def looks_like_a_mission(name: str) -> bool:
    return bool(re.fullmatch(r"drone[-_ ]?\d.*\.(kmz|plan)|pilots\.html", name, re.IGNORECASE))


def own_file(path: Path) -> OwnFile | None:
    """None unless both its name and its content are those of an export."""
    if path.is_symlink() or not path.is_file():
        return None
    if part := _WORLD_PART.fullmatch(path.name):
        # A mesh or a texture is known by the files that name it.
        return _signed(path.with_name(f"{part[1]}.sdf")) or _signed(path.with_suffix(".mtl"))
    return _signed(path)


def _signed(path: Path) -> OwnFile | None:
    for names, group, sign in _SIGNS:
        if re.fullmatch(names, path.name):
            content = _content(path)
            if re.search(sign.replace("STEM", path.stem).encode(), content):
                stamp = _STAMP.search(content)
                return OwnFile(group, stamp[0].decode() if stamp else "")
    return None


def _content(path: Path) -> bytes:
    try:
        if path.suffix != ".kmz":
            return path.read_bytes()
        with zipfile.ZipFile(path) as archive:
            is_ours = all(entry.date_time == _OUR_ZIP_TIME for entry in archive.infolist())
            return archive.read("wpmz/template.kml") if is_ours else b""
    except Exception:
        # A damaged archive fails in many ways, and what cannot be read is not known to be ours.
        return b""
