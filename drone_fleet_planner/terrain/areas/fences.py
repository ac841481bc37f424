"""The attributes that say on which side of a shape a drone belongs."""

import re
from enum import Enum, auto

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.areas.quantities import Table, plain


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


def fence_in(table: Table) -> tuple[Fence, Finding | None]:
    """And why it is in doubt, if it is."""
    said: dict[Fence, str] = {}
    for key, (name, value) in table.items():
        if isinstance(value, dict | list) or not (match := FENCE_NAME.fullmatch(key)):
            continue
        word, (says_inclusion, says_exclusion) = plain(value), match.groups()
        if fence := _KINDS.get(re.sub("(?<=..)(zone|area|(geo)?fence|polygon|circle)$", "", word)):
            said[fence] = name
        elif says_inclusion and word in _TRUE + _FALSE:
            said[Fence.INCLUSION if word in _TRUE else Fence.EXCLUSION] = name
        elif says_exclusion and word in _TRUE:
            said[Fence.EXCLUSION] = name
        elif says_inclusion or (key.startswith("geofencet") and word not in _PLAIN_GEOFENCES):
            cause = f"is {shown(value)}, which does not say whether to stay inside or outside."
            cure = f"Make it {'true or false' if says_inclusion else 'dfence or nfz'}."
            return Fence.NONE, _doubt(name, cause, cure)
    if len(said) > 1:
        first, *others = said.values()
        cause = f"and {' and '.join(map(shown, others))} disagree on what kind of fence it is."
        return Fence.NONE, _doubt(first, cause, "Keep one.")
    fence = next(iter(said), Fence.NONE)
    return fence, _limit_inside(table) if fence.keeps_in else None


def _limit_inside(table: Table) -> Finding | None:
    """What would be safe to pass over in a ban may be a limit on a shape to stay inside."""
    for key, (name, value) in table.items():
        if key in ("enable", "enabled") and plain(value) in _FALSE:
            return _doubt(name, "turns off a fence to stay inside.", "Turn it on, or delete it.")
        if _HEIGHT.match(key) and plain(value) not in _FALSE:
            cause = "limits the height inside an inclusion fence, which is not read."
            return _doubt(name, cause, "Delete it, and set <flight.min_agl_m> or <flight.max_agl_m>.")
    return None


def _doubt(name: str, cause: str, cure: str) -> Finding:
    return Finding(Kind.AMBIGUOUS, f"{shown(name)} {cause}", cure, {"field": name})
