"""Strict, versioned JSON, and dataclasses to and from it by their annotations."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
import shapely
from shapely.geometry import mapping, shape
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.errors import InputError
from drone_fleet_planner.files import write_text
from drone_fleet_planner.scenario.text import MEGABYTE, parse_json, read_text, shown

MAX_RECORD_BYTES = 500 * MEGABYTE
_KIND_NAMES = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}
_hints = cache(get_type_hints)


class DamageError(ValueError):
    """A stored value is missing or of the wrong kind."""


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
def reading_record(path: Path, what: str, version: int, cure: str) -> Iterator[dict[str, Any]]:
    """Yield the file's keys, and turn damage found inside the block into a message."""
    text = read_text(path, what, MAX_RECORD_BYTES)
    try:
        record = parse_json(text)
    except ValueError as error:
        raise InputError(f"{path} is not a {what}, or is damaged: {error}. {cure}") from error
    stored = record.get("format_version") if isinstance(record, dict) else None
    if type(stored) is not int or stored < 1:
        raise InputError(f"{path} is not a {what}: it has no valid format_version. {cure}")
    if stored > version:
        raise InputError(
            f"{path} has format {stored}, and this version reads up to {version}. "
            "Upgrade drone_fleet_planner."
        )
    try:
        yield record
    except DamageError as error:
        raise InputError(f"{path} is damaged or not a {what}: {error}. {cure}") from error


def encoded(value: Any) -> Any:
    """Only what strict JSON holds. NaN and infinity become null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray | np.generic):
        return encoded(value.tolist())
    if isinstance(value, list | tuple):
        return [encoded(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): encoded(item) for key, item in value.items()}
    if isinstance(value, BaseGeometry):
        return encoded(mapping(value))
    return encoded(fields_of(value)) if is_dataclass(value) else value


def fields_of(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def decoded(hint: Any, stored: Any, where: str, *, null_is_nan: bool = False) -> Any:
    """The value of type `hint` that `encoded` made `stored` from. `where` names it in complaints."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return None if stored is None else decoded(parts[0], stored, where, null_is_nan=null_is_nan)
    if hint in _KIND_NAMES:
        return math.nan if stored is None and hint is float and null_is_nan else _scalar(hint, stored, where)
    if origin is tuple:
        items = _expect(list, "a list", stored, where)
        kinds = parts[:1] * len(items) if parts[-1] is Ellipsis else parts
        if len(kinds) != len(items):
            raise DamageError(f"{where} must list {len(kinds)} values, not {len(items)}")
        return tuple(
            decoded(kind, item, f"{where}[{index}]", null_is_nan=null_is_nan)
            for index, (kind, item) in enumerate(zip(kinds, items, strict=True))
        )
    if hint is BaseGeometry:
        return _geometry(stored, where)
    if is_dataclass(hint):
        return decoded_fields(hint, stored, where, null_is_nan=null_is_nan)
    return _expect(dict, "a set of keys", stored, where)


def decoded_fields(
    kind: Any, stored: Any, where: str = "", *, null_is_nan: bool = False, **ready: Any
) -> Any:
    """A dataclass, given some fields `ready`. Unknown keys are ignored, and absent ones take defaults."""
    keys = _expect(dict, "a set of keys", stored, where)
    for field in fields(kind):
        place = f"{where}.{field.name}".lstrip(".")
        if field.name in ready:
            continue
        if field.name in keys:
            hint = _hints(kind)[field.name]
            ready[field.name] = decoded(hint, keys[field.name], place, null_is_nan=null_is_nan)
        elif field.default is MISSING and field.default_factory is MISSING:
            raise DamageError(f"{place} is missing")
    return kind(**ready)


def _expect(kind: type, name: str, stored: Any, where: str) -> Any:
    if not isinstance(stored, kind):
        raise DamageError(f"{where} must be {name}, not {shown(stored)}")
    return stored


def _scalar(kind: type, stored: Any, where: str) -> Any:
    is_number = type(stored) in (int, float) and abs(stored) < 1e300
    if is_number and (kind is float or (kind is int and stored == int(stored))):
        return kind(stored)
    if kind in (bool, str) and type(stored) is kind:
        return stored
    raise DamageError(f"{where} must be {_KIND_NAMES[kind]}, not {shown(stored)}")


def _geometry(stored: Any, where: str) -> BaseGeometry:
    try:
        geometry = shape(_expect(dict, "a geometry", stored, where))
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
        shapely.errors.ShapelyError,
    ) as error:
        raise DamageError(f"{where} is not a GeoJSON geometry") from error
    if not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise DamageError(f"{where} has a coordinate that is not finite")
    return geometry


def _formatted(value: Any, indent: str = "") -> str:
    """One key to a line, for hands and diffs, but a list of numbers on a single line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f"{inner}{json.dumps(key)}: {_formatted(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | str):
        return "[\n" + ",\n".join(inner + _formatted(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)
