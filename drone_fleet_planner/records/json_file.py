"""Record files: strict JSON with a format version."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.files import readable, write_text
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.records.serialization import DamageError, encoded
from drone_fleet_planner.scenario.text import MEGABYTE, parse_json, read_text

MAX_RECORD_BYTES = 500 * MEGABYTE


def write_record(path: Path, version: int, record: Mapping[str, Any]) -> Path:
    write_text(path, _formatted(encoded({"format_version": version, **record})) + "\n")
    return path


def record_path(folder_or_json: str | Path, what: str) -> Path:
    given = Path(folder_or_json)
    try:
        return given / f"{what}.json" if given.is_dir() else given
    except OSError:
        return given


@contextmanager
def reading_record(path: Path, what: str, mark: str, version: int, cure: str) -> Iterator[dict[str, Any]]:
    """Yield the file's keys, and turn damage found inside the block into a message.

    `mark` is a key that every format of this record has, so that another record is not taken for a newer one.
    """

    def refusal(fault: str, cure: str = cure) -> InputError:
        return InputError(f"{path} {fault}.", cure, Kind.BAD_FILE, path=str(path))

    text = read_text(path, what, MAX_RECORD_BYTES)
    try:
        record = parse_json(text)
    except ValueError as error:
        raise refusal(f"is not a {what}, or is damaged: {error}") from error
    stored = record.get("format_version") if isinstance(record, dict) else None
    if type(stored) is not int or stored < 1:
        raise refusal(f"is not a {what}: it has no valid format_version")
    if stored > version and mark in record:
        raise refusal(
            f"has format {stored}, and this version reads up to {version}", "Upgrade drone_fleet_planner."
        )
    try:
        yield record
    except DamageError as error:
        raise refusal(f"is damaged or not a {what}: {error}") from error


def _formatted(value: Any, indent: str = "") -> str:
    """One key to a line, for hands and diffs, but a list of numbers on a single line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f"{inner}{json.dumps(key)}: {_formatted(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | str):
        return "[\n" + ",\n".join(inner + _formatted(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(readable(value) if isinstance(value, str) else value, allow_nan=False)
