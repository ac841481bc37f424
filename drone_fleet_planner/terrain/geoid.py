"""How far sea level lies above the WGS 84 ellipsoid, by the EGM96 geoid.

EGM96 is by NASA Goddard and the US National Imagery and Mapping Agency (now NGA), and is in the public
domain. `egm96.png` holds its 15′ grid, as PROJ has it in `egm96_15.gtx`, rounded to 2 cm. It is a 16-bit
grey image of 1440 × 721 samples: rows run from 90° N to 90° S, columns run east from 180° W, and a value v
stands for 0.02 v − 110 metres.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.ground import Ground

_STEP_DEG = 0.25
_METRES_PER_VALUE = 0.02
_LOWEST_M = -110.0


def geoid_height_m(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """A height above the ellipsoid is the height above sea level plus this. NaN where there is no place."""
    with np.errstate(invalid="ignore"):
        return _geoid().height_at(np.mod(np.add(lon, 180.0), 360.0), np.add(lat, 90.0))


@cache
def _geoid() -> Ground:
    """A bilinear surface over degrees from 180° W and 90° S, with its first column again at 180° E."""
    with Image.open(Path(__file__).with_name("egm96.png")) as image:
        heights_m = np.asarray(image)[::-1] * _METRES_PER_VALUE + _LOWEST_M
    return Ground.from_heights(np.column_stack([heights_m, heights_m[:, 0]]), _STEP_DEG)
