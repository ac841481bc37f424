"""From a scenario that names `copernicus` to one `Source` around its area."""

import math
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from shapely import Polygon

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.files import cache_folder
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.scenario.fields import COPERNICUS
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.site import TerrainSettings
from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.areas.projection import bounds_in_words
from drone_fleet_planner.terrain.copernicus.cache import TileCache
from drone_fleet_planner.terrain.copernicus.region import needed_region, widened
from drone_fleet_planner.terrain.copernicus.store import TileStore
from drone_fleet_planner.terrain.copernicus.tile import Tile
from drone_fleet_planner.terrain.georeference import compose, invert_affine, translation
from drone_fleet_planner.terrain.readers.opening import refuse_file_settings
from drone_fleet_planner.terrain.readers.statements import COPERNICUS_CREDIT
from drone_fleet_planner.terrain.readers.tiles import joined
from drone_fleet_planner.terrain.resampling import turned_near, under_affine
from drone_fleet_planner.terrain.source import Reading, Source, array_reader

PUBLIC_SERVER = "https://copernicus-dem-30m.s3.amazonaws.com"
MIRROR_VARIABLE = "DRONE_FLEET_MIRROR"
SPARE_M = 3000.0
"""Kept in the cache around what a plan needs, so that the area or the launch point can be moved offline."""
_ADDRESS = re.compile(
    r"https?://([\w.-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?(/[\w.~%+=/-]*)?", re.ASCII | re.IGNORECASE
)


def server_address(settings: TerrainSettings) -> str:
    address = (settings.mirror or os.environ.get(MIRROR_VARIABLE) or PUBLIC_SERVER).strip()
    parts = _ADDRESS.fullmatch(address)
    if not parts or int((parts[2] or ":0")[1:]) > 65535:
        raise InputError(
            f"{'terrain.mirror' if settings.mirror else MIRROR_VARIABLE} must be a plain web address, such "
            f"as http://localhost:8000/tiles, not {shown(address)}.",
            "Give a folder of tiles as <terrain.source=FOLDER>.",
            key="terrain.mirror",
        )
    return address.rstrip("/")


def open_copernicus(scenario: Scenario, progress: Progress, reading: Reading) -> Source:
    settings = scenario.terrain
    refuse_file_settings(COPERNICUS, settings)
    mirror, region = server_address(settings), needed_region(scenario)
    cache = TileCache(Path(os.path.expanduser(settings.cache)) if settings.cache else cache_folder(), mirror)
    store = TileStore(mirror, settings.timeout_s, cache, progress)
    windows = store.windows(region)
    found = [window for window in windows.values() if window]
    _note_missing([tile for tile, window in windows.items() if not window], bool(found), region, reading)
    is_new = store.has_downloaded
    if _kept(cache, reading) and not store.stock(widened(region, SPARE_M)) and is_new:
        reading.note(
            "The ground around the area could not be downloaded, so offline it may not be possible to "
            "move the area or the launch point. Run this again with a connection."
        )
    _kept(cache, reading)
    reading.note(
        "Copernicus GLO-30 has a height about every 30 m, of the surface as radar saw it from 2011 to 2015. "
        "It lacks masts, wires and narrow crags: only flight.min_agl_m clears them."
    )
    return replace(
        joined([*found, _void_over(region, found[0])], reading),
        name=COPERNICUS,
        format=f"GLO-30 from {mirror}, kept in {cache.folder}",
        z_datum="sea level (EGM2008)",
        credit=COPERNICUS_CREDIT,
    )


def _note_missing(missing: list[Tile], has_others: bool, region: Polygon, reading: Reading) -> None:
    lacks = f"The server has no Copernicus tile for {', '.join(tile.label for tile in missing)}"
    if not has_others:
        raise InputError(
            f"{lacks}, so there are no heights for {bounds_in_words(region)}. The open sea and a few "
            "countries have none.",
            "Check the area's coordinates and <terrain.mirror>, or give <terrain.source=FILE>.",
            Kind.OFF_TERRAIN,
        )
    if missing:
        reading.note(f"{lacks}. That may be sea or land, so the ground there is unknown.")


def _kept(cache: TileCache, reading: Reading) -> bool:
    try:
        cache.commit()
    except InputError:
        reading.note(
            f"The terrain could not be kept in {cache.folder}, so this cannot be planned again offline. "
            "Set terrain.cache to a folder that you can write to."
        )
        return False
    return True


def _void_over(region: Polygon, model: Source) -> Source:
    """On the model's grid. It makes a missing tile unknown ground in the area, not the end of the terrain."""
    near = turned_near(region, model.grid_to_crs[2])
    left, top, right, bottom = under_affine(near, invert_affine(model.grid_to_crs)).bounds
    row, column = math.ceil(top), math.ceil(left)
    shape = (max(math.floor(bottom) - row + 1, 1), max(math.floor(right) - column + 1, 1))
    grid_to_crs = compose(model.grid_to_crs, translation(column, row))
    return replace(
        model, shape=shape, grid_to_crs=grid_to_crs, read=array_reader(np.broadcast_to(np.nan, shape))
    )
