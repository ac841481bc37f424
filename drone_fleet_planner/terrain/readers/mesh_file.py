"""The triangles in a mesh file, and what the file says about them."""

import io
import logging
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.refusals import bad_file
from drone_fleet_planner.scenario.text import MEGABYTE, decode, read_bytes, read_start, reason
from drone_fleet_planner.terrain.limits import MAX_MESH_BYTES

# With no handler, trimesh's log of a bad file would reach the terminal as a traceback.
logging.getLogger("trimesh").addHandler(logging.NullHandler())
_LARGEST_VERTEX = 1e12


def read_triangles(path: Path) -> Floats:
    """Indexed [triangle, corner, axis], with the transforms of a scene's parts applied."""
    content = io.BytesIO(_plain_content(path))
    resolver = trimesh.resolvers.FilePathResolver(str(path))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            kind = path.suffix[1:].lower()
            scene: Any = trimesh.load(
                content, kind, resolver, force="scene", process=False, skip_materials=True
            )
            has_faces = any(len(getattr(part, "faces", ())) for part in scene.geometry.values())
            triangles: Floats | None = scene.triangles if has_faces else None
    except ImportError as error:
        raise InputError(
            f"Reading {path} needs the Python package {error.name or 'pycollada'}.",
            kind=Kind.MISSING_SOFTWARE,
        ) from error
    except Exception as error:  # trimesh's readers raise whatever a damaged file leads them to.
        raise bad_file(
            path, f"{path} is cut short or damaged: {reason(error)}.", "Export it again."
        ) from error
    if triangles is None:
        raise bad_file(
            path, f"{path} has no triangles: it is damaged, or a point cloud.", "Export it as a mesh."
        )
    if not (np.abs(triangles) < _LARGEST_VERTEX).all():
        raise bad_file(path, f"{path} has vertices that are not finite.", "Repair it, or export it again.")
    return triangles


def _plain_content(path: Path) -> bytes:
    """Left to itself, trimesh drops the vertex after a byte-order mark, and passes a cut file."""
    data, suffix = read_bytes(path, "mesh", MAX_MESH_BYTES), path.suffix.lower()
    if suffix in (".glb", ".gltf") and re.search(rb"KHR_draco_mesh|EXT_meshopt", data[:MEGABYTE]):
        raise bad_file(path, f"{path} is compressed with Draco or meshopt.", "Export it without compression.")
    if suffix == ".stl" and len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        return data
    if suffix == ".stl" and "\x00" in read_start(path, "mesh", 4096):
        raise bad_file(
            path,
            f"{path} is cut short or damaged: its length is not what its header says.",
            "Export it again.",
        )
    if suffix not in (".stl", ".obj", ".off", ".ply") or b"format binary" in data[:200]:
        return data
    text = re.sub("#.*", "", decode(data, f"The mesh {path}"))
    lines = [" ".join(words) for line in text.split("\n") if (words := line.split())]
    if suffix == ".ply" and "end_header" in lines:
        body = lines.index("end_header") + 1
        promised = sum(map(int, re.findall(r"(?m)^element \S+ ([0-9]{1,12})$", "\n".join(lines[:body]))))
        if len(lines) - body < promised:
            raise bad_file(
                path, f"{path} is cut short: it has fewer lines than its header says.", "Export it again."
            )
    return "\n".join([*lines, ""]).encode()


def declared_axis_and_unit(path: Path) -> tuple[str | None, float | None]:
    """The up axis and the unit, where the format or the file states them."""
    if path.suffix.lower() in (".glb", ".gltf"):
        return "y", None
    if path.suffix.lower() != ".dae":
        return None, None
    start = read_start(path, "mesh", 100_000)
    up = re.search(r"<up_axis>\s*([YZ])_UP", start)
    unit = re.search(r"""<unit\s[^>]*meter=["'](\d*\.?\d+(?:[eE][+-]?\d\d?)?)["']""", start)
    return up[1].lower() if up else None, float(unit[1]) or None if unit else None
