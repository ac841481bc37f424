"""Refusals of an input file, each with the file's path among its facts."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Fact, Kind


def bad_file(path: Path, cause: str, cure: str = "", **facts: Fact) -> InputError:
    return InputError(cause, cure, Kind.BAD_FILE, path=str(path), **facts)


def ambiguous(path: Path, cause: str, cure: str, **facts: Fact) -> InputError:
    return InputError(cause, cure, Kind.AMBIGUOUS, path=str(path), **facts)


def past_limit(path: Path, cause: str, cure: str, **facts: Fact) -> InputError:
    return InputError(cause, cure, Kind.PAST_LIMIT, path=str(path), **facts)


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
