"""Importing our libraries, and what to tell a user whose Python lacks one. This imports none of them."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind

_PIP_AND_APT_NAMES = {
    "PIL": ("pillow", "python3-pil"),
    "chardet": ("chardet", None),
    "collada": ("pycollada", "python3-collada"),
    "contourpy": ("contourpy", "python3-contourpy"),
    "jinja2": ("jinja2", "python3-jinja2"),
    "llvmlite": ("numba", None),
    "matplotlib": ("matplotlib", "python3-matplotlib"),
    "networkx": ("networkx", "python3-networkx"),
    "numba": ("numba", None),
    "numpy": ("numpy", "python3-numpy"),
    "pygeodesy": ("pygeodesy", None),
    "pyogrio": ("pyogrio", None),
    "pyproj": ("pyproj", "python3-pyproj"),
    "rasterio": ("rasterio", "python3-rasterio"),
    "rich": ("rich", "python3-rich"),
    "scipy": ("scipy", "python3-scipy"),
    "shapely": ("shapely", "python3-shapely"),
    "trimesh": ("trimesh", None),
    "yaml": ("pyyaml", "python3-yaml"),
}
"""By the name that is imported. Ubuntu 24.04 has no package, or too old a one, for those with None."""


@contextmanager
def importing_quickly() -> Iterator[None]:
    """Imports leave next to no garbage, and looking for it takes a quarter of their time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def explaining_missing_libraries() -> Iterator[None]:
    """Turns the failed import of one of them into a message with the cure."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (names := _PIP_AND_APT_NAMES.get((error.name or "").partition(".")[0])) is None:
            raise
        pip_name, apt_name = names
        beside_ros = (
            f"`sudo apt install {apt_name}`"
            if apt_name
            else "`python3 -m venv --system-site-packages ~/fleet_venv && source ~/fleet_venv/bin/activate "
            "&& pip install 'chardet>=7.4' numba pygeodesy pyogrio trimesh 'numpy<2'`, "
            "and activate that environment in each new terminal"
        )
        raise InfeasibleError(
            f"The Python library {pip_name} is missing.",
            f"Run `pip install {pip_name}`. "
            f"Beside ROS 2 on Ubuntu 24.04, which refuses that, run {beside_ros}.",
            Kind.MISSING_SOFTWARE,
            library=pip_name,
        ) from error
