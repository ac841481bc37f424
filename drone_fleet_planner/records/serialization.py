"""Dataclasses, named tuples and enums to and from what JSON holds, guided by their annotations.

Not pydantic: ROS 2 Jazzy's Ubuntu has its version 1 and pip its version 2, and they decode differently.
"""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from functools import cache
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
import shapely
from shapely.geometry import mapping, shape
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.scenario.text import shown

Record = TypeVar("Record")
_KIND_NAMES = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}
_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


class DamageError(ValueError):
    """A stored value is missing or of the wrong kind."""


def encoded(value: Any) -> Any:
    """Only what strict JSON holds. NaN and infinity become null, and a named tuple a set of keys."""
    if isinstance(value, Enum):
        return encoded(value.value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray | np.generic):
        return encoded(value.tolist())
    if _is_named_tuple(type(value)):
        return encoded(value._asdict())
    if isinstance(value, list | tuple):
        return [encoded(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): encoded(item) for key, item in value.items()}
    if isinstance(value, BaseGeometry):
        return encoded(mapping(value))
    return encoded(fields_of(value)) if is_dataclass(value) else value


def compact_json(value: Any) -> str:
    """JSON text for state that is saved often. It skips `encoded`'s walk, so a named tuple stays a list."""
    return json.dumps(value, default=lambda part: part.value if isinstance(part, Enum) else fields_of(part))


def fields_of(record: Any) -> dict[str, Any]:
    """A dataclass's fields by name, without copying them."""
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
    if isinstance(hint, type) and issubclass(hint, Enum):
        return _member(hint, stored, where)
    if _is_named_tuple(hint) and isinstance(stored, list):
        if len(stored) > len(hint._fields):
            raise DamageError(f"{where} must list {len(hint._fields)} values, not {len(stored)}")
        stored = dict(zip(hint._fields, stored, strict=False))
    if is_dataclass(hint) or _is_named_tuple(hint):
        return decoded_fields(hint, stored, where, null_is_nan=null_is_nan)
    return _expect(dict, "a set of keys", stored, where)


def decoded_fields(
    kind: type[Record], stored: Any, where: str = "", /, *, null_is_nan: bool = False, **ready: Any
) -> Record:
    """A dataclass or named tuple, given some fields `ready`.

    Unknown keys are ignored, and absent ones take defaults.
    """
    keys = _expect(dict, "a set of keys", stored, where)
    for name, has_default in _field_names(kind).items():
        place = f"{where}.{name}".lstrip(".")
        if name in ready:
            continue
        if name in keys:
            ready[name] = decoded(_hints(kind)[name], keys[name], place, null_is_nan=null_is_nan)
        elif not has_default:
            raise DamageError(f"{place} is missing")
    return kind(**ready)


def _is_named_tuple(kind: Any) -> bool:
    return hasattr(kind, "_field_defaults")


def _field_names(kind: Any) -> dict[str, bool]:
    """For each field, whether it has a default."""
    if _is_named_tuple(kind):
        return {name: name in kind._field_defaults for name in kind._fields}
    return {f.name: f.default is not MISSING or f.default_factory is not MISSING for f in fields(kind)}


def _member(kind: type[Enum], stored: Any, where: str) -> Enum:
    for member in kind:
        if type(stored) is type(member.value) and stored == member.value:
            return member
    choices = ", ".join(str(member.value) for member in kind)
    raise DamageError(f"{where} must be one of {choices}, not {shown(stored)}")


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
