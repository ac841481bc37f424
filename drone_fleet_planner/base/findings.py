"""Warnings and refusals as records, which the terminal, the report, ROS and a page each show their way."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum

Fact = str | int | float | bool | tuple[int, ...]
"""A tuple lists the ids of stations or drones."""
Spelling = Callable[[str, str | None], str]
"""How an interface writes a setting, given its key and perhaps a value."""

_SETTING = re.compile(r"<([a-z][a-z0-9_.]*)(?:=([^<>]+))?>")


class Kind(Enum):
    """What a finding is about. Plans and missions store these values, so none may be renamed."""

    # What was given.
    BAD_REQUEST = "bad_request"
    """A setting, flag or argument is wrong or missing, or contradicts another."""
    BAD_FILE = "bad_file"
    """A file is missing, damaged or of the wrong sort."""
    AMBIGUOUS = "ambiguous"
    """The input could mean two things, and the user must say which."""
    OFF_TERRAIN = "off_terrain"
    """A place is not on the terrain, or the terrain has no place on the Earth."""
    PAST_LIMIT = "past_limit"
    """The input is larger than a stated limit."""
    ASSUMED = "assumed"
    """The input left something open, and this is how it was read."""

    # The computer.
    CANNOT_WRITE = "cannot_write"
    FILES_REMOVED = "files_removed"
    MISSING_SOFTWARE = "missing_software"
    DOWNLOAD_FAILED = "download_failed"

    # The plan.
    CUT_SHORT = "cut_short"
    """The search met its deadline."""
    INTERRUPTED = "interrupted"
    """The search was ended by Ctrl-C."""
    EDITED = "edited"
    """The stations were edited after planning."""
    SETTINGS_CHANGED = "settings_changed"
    CANNOT_FLY = "cannot_fly"
    """The plan fails its checks."""
    COVERAGE = "coverage"
    REVISIT = "revisit"
    CAMERA = "camera"
    FLEET_SIZE = "fleet_size"
    AIRSPACE = "airspace"
    """A height limit, a no-fly zone or unknown ground."""
    SEPARATION = "separation"
    LAUNCH = "launch"
    PATH = "path"
    RETURN = "return"
    """An autopilot's own straight way home."""
    BATTERY = "battery"
    RADIO = "radio"

    # The flight.
    AUTOPILOT = "autopilot"
    """What an autopilot or its mission files cannot do."""
    UNSAFE = "unsafe"
    """A safeguard stops a flight."""
    DRONE_LOST = "drone_lost"
    FLEET = "fleet"
    """A live fleet cannot be reached, or did not do as it should."""

    NOTE = "note"
    """From a file that stored no kinds, or of a kind that a later release added."""

    @classmethod
    def _missing_(cls, value: object) -> "Kind":
        return cls.NOTE


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else noun + 's'}"


def as_key(key: str, value: str | None) -> str:
    """As `overrides` and the manual name a setting."""
    return key if value is None else f"{key}={value}"


@dataclass(frozen=True)
class Finding:
    kind: Kind
    cause: str
    """What is so, in full sentences."""
    cure: str = ""
    """What to do about it. `<key>` or `<key=value>` stands for a setting, which each interface spells."""
    facts: Mapping[str, Fact] = field(default_factory=dict, hash=False)
    """What a program would act on, such as `path`, `line`, `key`, `station` or `drones`."""

    @property
    def settings(self) -> dict[str, str | None]:
        """The keys that the cure would change, each with the value that it suggests."""
        return {key: value or None for key, value in _SETTING.findall(self.cure)}

    def within(self, context: str) -> "Finding":
        """The same finding, with some words before its cause."""
        return replace(self, cause=f"{context} {self.cause}")

    def spelled_cure(self, spelling: Spelling = as_key) -> str:
        return _SETTING.sub(lambda setting: spelling(setting[1], setting[2]), self.cure)

    def sentences(self, spelling: Spelling = as_key) -> str:
        return f"{self.cause} {self.spelled_cure(spelling)}".rstrip()

    def __str__(self) -> str:
        return self.sentences()
