"""The attributes that say on which side of a shape a drone belongs. Raises ValueError with what is wrong."""

import re
from enum import Enum, auto

from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.areas.quantities import Field, Table, plain


class Fence(Enum):
    """What a shape is for, where its file says so."""

    NONE = auto()
    EXCLUSION = auto()
    INCLUSION = auto()
    """PX4 and ArduPilot keep a vehicle inside all of these at once."""
    FLIGHT_AREA = auto()
    """DJI's may not overlap, and an aircraft stays inside any one of them."""
    SURVEY = auto()
    """Ground that a mission is to cover."""

    @property
    def keeps_in(self) -> bool:
        return self in (Fence.INCLUSION, Fence.FLIGHT_AREA)

    @property
    def bans_inside(self) -> bool:
        """In a no-fly file."""
        return self in (Fence.NONE, Fence.EXCLUSION)


FENCE_NAME = re.compile(
    "(?:is)?(?:(inclusi(?:on|ve)|keepin)|(exclusi(?:on|ve)|keepout))"
    "|.*(?:type|kind|mode|fence|role|class|category|action)|geofencet"
)
_KINDS = {
    **dict.fromkeys(("inclusion", "inclusive", "keepin", "stayin", "keepinside"), Fence.INCLUSION),
    **dict.fromkeys(("exclusion", "keepout", "stayout", "nfz", "nofly"), Fence.EXCLUSION),
    "dfence": Fence.FLIGHT_AREA,
}
_PLAIN_GEOFENCES = ("polygon", "circle", "restricted", "prohibited", "forbidden")
_TRUE, _FALSE = ("true", "t", "yes", "y", "1", "10"), ("false", "f", "no", "n", "0", "00")
"""As `plain` leaves them, also 1.0 and 0.0."""
_HEIGHT = re.compile(
    "ceiling|floor|lower|upper|(?:max|min)(?:imum)?(?:alt|height|agl)|(?:alt|height).*(?:max|min)"
)


def fence_in(table: Table) -> Fence:
    said = {fence: field for key, field in table.items() if (fence := _fence(key, field)) is not Fence.NONE}
    if len(said) > 1:
        names = " and ".join(shown(field.name) for field in said.values())
        raise ValueError(f"{names} disagree on what kind of fence it is. Keep one")
    return next(iter(said), Fence.NONE)


def check_fence(fence: Fence, table: Table) -> None:
    """What would be safe to pass over in a ban may be a limit on a shape to stay inside."""
    for key, field in table.items() if fence.keeps_in else ():
        if key in ("enable", "enabled") and plain(field.value) in _FALSE:
            raise ValueError(
                f"{shown(field.name)} turns off a fence to stay inside. Turn it on, or delete it"
            )
        if _HEIGHT.match(key) and plain(field.value) not in _FALSE:
            raise ValueError(
                f"{shown(field.name)} limits the height inside an inclusion fence, which is not read. "
                "Delete it, and set flight.min_agl_m or flight.max_agl_m"
            )


def _fence(key: str, field: Field) -> Fence:
    if isinstance(field.value, dict | list) or not (match := FENCE_NAME.fullmatch(key)):
        return Fence.NONE
    word = plain(field.value)
    if fence := _KINDS.get(re.sub("(?<=..)(zone|area|(geo)?fence|polygon|circle)$", "", word)):
        return fence
    if match[1] and word in _TRUE + _FALSE:
        return Fence.INCLUSION if word in _TRUE else Fence.EXCLUSION
    if match[2] and word in _TRUE:
        return Fence.EXCLUSION
    if match[1] or (key.startswith("geofencet") and word not in _PLAIN_GEOFENCES):
        raise ValueError(
            f"{shown(field.name)} is {shown(field.value)}, which does not say whether to stay inside or "
            f"outside. Make it {'true or false' if match[1] else 'dfence or nfz'}"
        )
    return Fence.NONE
