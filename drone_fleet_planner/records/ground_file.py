"""A plan's ground: its heights in a file of their own, and the rest as keys of `plan.json`."""

import hashlib
import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from pyproj.exceptions import ProjError

from drone_fleet_planner.base.files import replacing
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.records.json_file import MAX_RECORD_BYTES
from drone_fleet_planner.records.serialization import DamageError, decoded, decoded_fields, fields_of
from drone_fleet_planner.scenario.text import read_bytes
from drone_fleet_planner.terrain.georeference import Affine
from drone_fleet_planner.terrain.ground import Ground

FILE_NAME = re.compile(r"ground-[0-9a-f]{12}\.npz")


def save_ground(ground: Ground, folder: Path) -> dict[str, Any]:
    """The file is named by its content, so it never replaces the ground of a plan that is there."""
    packed = io.BytesIO()
    np.savez_compressed(packed, heights_m=_narrowest(ground.heights_m))
    checksum = hashlib.sha256(packed.getbuffer()).hexdigest()
    name = f"ground-{checksum[:12]}.npz"
    with replacing(folder / name) as scratch:
        scratch.write_bytes(packed.getbuffer())
    described = fields_of(ground)
    del described["heights_m"]
    if not ground.ceilings:
        del described["ceilings"]
    return {"file": name, "sha256": checksum, **described}


def load_saved_ground(stored: Any, folder: Path) -> Ground:
    name = decoded(str, decoded(dict, stored, "ground").get("file"), "ground.file")
    if not FILE_NAME.fullmatch(name):
        raise DamageError("ground.file is not the name of a ground file")
    if not (folder / name).is_file():
        raise DamageError(f"its ground, {name}, is not beside it (copy a plan's whole folder)")
    packed = read_bytes(folder / name, "ground file", MAX_RECORD_BYTES)
    if hashlib.sha256(packed).hexdigest() != stored.get("sha256"):
        raise DamageError(f"{name} is not the ground that it was made for (the checksums differ)")
    ground = decoded_fields(Ground, stored, "ground", heights_m=_unpacked(packed, name))
    _check(ground)
    return ground


def _narrowest(heights_m: Floats) -> Any:
    """Most elevation files hold integers or single precision, which halves the file with no loss."""
    single = heights_m.astype("<f4")
    return single if np.array_equal(single, heights_m, equal_nan=True) else heights_m


def _unpacked(packed: bytes, name: str) -> Floats:
    try:
        with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
            heights = np.ascontiguousarray(arrays["heights_m"], dtype=float)
    except (ValueError, TypeError, KeyError, OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise DamageError(f"{name} holds no heights") from error
    if heights.ndim != 2 or min(heights.shape) < 2:
        raise DamageError(f"{name} holds no grid of heights")
    return heights


def _check(ground: Ground) -> None:
    if not _is_sound(ground.grid_to_map):
        raise DamageError("ground.grid_to_map does not place a grid")
    if not (ground.area.is_valid and ground.area.area > 0 and ground.no_fly.is_valid):
        raise DamageError("ground.area or ground.no_fly is not a valid polygon")
    if not all(ceiling.outline.is_valid and ceiling.outline.area > 0 for ceiling in ground.ceilings):
        raise DamageError("an outline in ground.ceilings is not a valid polygon")
    if not ground.outline.buffer(max(ground.cell_m)).covers(ground.area):
        raise DamageError("ground.area is off the grid")
    if ground.georeference is not None:
        try:
            is_placed = np.isfinite(ground.georeference.to_lat_lon(0.0, 0.0)).all()
        except (ProjError, UnicodeError):
            is_placed = np.False_
        if not (is_placed and _is_sound(ground.georeference.map_to_crs)):
            raise DamageError("ground.georeference does not place the ground on the Earth")


def _is_sound(affine: Affine) -> bool:
    a, b, _, d, e, _ = affine
    return max(map(abs, affine)) < 1e9 and abs(a * e - b * d) > 1e-15
