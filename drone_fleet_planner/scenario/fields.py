"""Declaring a setting once: its default, its meaning and its allowed values."""

from dataclasses import dataclass, field
from typing import Any

PAPER_TERRAINS = ("mountain", "valley", "complex")
BUILTIN_TERRAINS = (*PAPER_TERRAINS, "jacksboro")
COPERNICUS = "copernicus"
NAMED_TERRAINS = (COPERNICUS, *BUILTIN_TERRAINS)
AIRCRAFT = ("mavic-3t", "matrice-30t", "matrice-4t", "mini-4-pro", "x500")
"""Each has a file in presets/."""
PX_PER_M_FOR_TASK = {
    "detect-person": 2.7,
    "recognise-person": 11.0,
    "detect-vehicle": 0.9,
    "recognise-vehicle": 3.5,
}
"""Johnson's criteria: 2 px to detect and 8 to recognise, across 0.75 m of person or 2.3 m of vehicle."""


@dataclass(frozen=True)
class Rule:
    """A setting's description and its allowed values."""

    doc: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    is_path: bool = False
    unlimited: str = ""
    """The word for no limit at all, which is held as infinity and stored as null."""
    is_place: bool = False
    """A latitude and a longitude, which may be typed in any of the ways that `places` reads."""


def setting(default: Any, doc: str, low: float | None = None, high: float | None = None, **rest: Any) -> Any:
    """A dataclass field with a `Rule`, whose other fields are the `rest`. Both bounds are inclusive."""
    return field(default=default, metadata={"rule": Rule(doc, low, high, **rest)})
