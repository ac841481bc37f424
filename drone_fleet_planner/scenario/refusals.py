"""Refusals that concern a file, each with the file's path among its facts."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Fact, Kind


def refusal(kind: Kind, path: Path | str, cause: str, cure: str = "", **facts: Fact) -> InputError:
    return InputError(cause, cure, kind, path=str(path), **facts)


bad_file = partial(refusal, Kind.BAD_FILE)
ambiguous = partial(refusal, Kind.AMBIGUOUS)
past_limit = partial(refusal, Kind.PAST_LIMIT)
bad_request = partial(refusal, Kind.BAD_REQUEST)
off_terrain = partial(refusal, Kind.OFF_TERRAIN)
cannot_write = partial(refusal, Kind.CANNOT_WRITE)


def bad_line(line: int, problem: str, cure: str = "", kind: Kind = Kind.BAD_FILE) -> InputError:
    """To be raised `within` a file."""
    return InputError(f"line {line} {problem}.", cure, kind, line=line)


@contextmanager
def within(path: Path, line: int | None = None) -> Iterator[None]:
    """Puts the file, and perhaps the line, before the cause of any refusal from the block."""
    try:
        yield
    except InputError as error:
        found = error.finding
        place, facts = (f"{path}, line {line}", {"line": line}) if line else (str(path), {})
        raise InputError(
            f"{place}: {found.cause}", found.cure, found.kind, **{**found.facts, **facts, "path": str(path)}
        ) from error
