"""Turning what was typed for a key into a value of the key's type, within its range."""

import math
import os
import re
from numbers import Real
from typing import Any

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.scenario.keys import Key
from drone_fleet_planner.scenario.places import PLACE_EXAMPLES, LatLon, parse_place
from drone_fleet_planner.scenario.text import (
    AmbiguousNumberError,
    bad_number,
    parse_number,
    shown,
    suggestion,
)

MAX_LIST_ITEMS = 10_000
_NULLS = ("", "~", "null", "none")
_TRUE, _FALSE = ("true", "yes", "on", "1"), ("false", "no", "off", "0")


def checked(key: Key, given: Any) -> Any:
    """The value that `given`, typed or as text, means for the key."""
    if key.rule.is_place and (place := _typed_place(key, given)):
        return place
    if key.is_list:
        items = _items(key, given)
        if len(items) > MAX_LIST_ITEMS:
            cause = f"{key.name} lists {len(items):,} values, and the limit is {MAX_LIST_ITEMS:,}."
            raise InputError(cause, kind=Kind.PAST_LIMIT, key=key.name)
        return tuple(_item(key, item) for item in items)
    if key.rule.unlimited and (given is None or str(given).strip().lower() in (key.rule.unlimited, "inf")):
        return math.inf
    if key.is_optional and _is_null(key, given):
        return None
    if given is None and key.kind is str and not key.rule.choices:
        return ""
    return _item(key, given)


def _typed_place(key: Key, given: Any) -> LatLon | None:
    """None for plain numbers, which are x and y where the terrain has no georeference."""
    if isinstance(given, LatLon):
        return given
    items = _items(key, given)
    if not any(isinstance(item, str) for item in items) or (len(items) <= 2 and all(map(_is_number, items))):
        return None
    text = given if isinstance(given, str) else ", ".join(map(str, items[:20]))
    try:
        return parse_place(text)
    except ValueError as error:
        hint = " Use a point as the decimal mark." if all(map(_is_number, items)) else ""
        raise InputError(
            f"{key.name}: {shown(text)} {error}.", PLACE_EXAMPLES + hint, key=key.name
        ) from error


def _is_number(item: Any) -> bool:
    """Also one whose decimal mark is in doubt, for which there is a better message."""
    try:
        parse_number(str(item))
    except ValueError as error:
        return isinstance(error, AmbiguousNumberError)
    return True


def _is_null(key: Key, given: Any) -> bool:
    word = given.strip().lower() if isinstance(given, str) else None
    return given is None or (word in _NULLS and word not in key.rule.choices)


def _items(key: Key, given: Any) -> list[Any]:
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, list | tuple):
        return list(given)
    if _is_null(key, given):
        return []
    if not isinstance(given, str):
        return [given]
    text = given.strip()
    is_bracketed = text[0] + text[-1] in ("[]", "()")
    inner = text[1:-1].strip() if is_bracketed else text
    if key.kind is str:
        # Commas and spaces are common in paths, so only brackets make a list of them.
        return [part.strip().strip("'\"") for part in inner.split(",") if inner] if is_bracketed else [text]
    # A size of "2,500" or "2 500" is not 2 m by 500 m.
    if key.name.endswith("_m") and re.fullmatch(r"[1-9][0-9]?[, ][0-9]{3}", inner):
        return [inner]
    # In "46,2; -122,2" and "46,2, -122,2" the tight commas are decimal marks.
    inner = " ".join(inner.split())
    separator = ";" if ";" in inner else " ?, | ?[x×] ?| " if " " in inner else "[,x×]"
    return re.split(separator, inner) if inner else []


def _item(key: Key, given: Any) -> Any:
    if getattr(given, "ndim", None) == 0:  # one of NumPy's scalars
        given = given.item()
    if key.rule.choices and key.kind is str:
        return _choice(key, given)
    if key.kind is bool:
        if not isinstance(given, str | int) or (word := str(given).strip().lower()) not in _TRUE + _FALSE:
            raise _refusal(key, given)
        return word in _TRUE
    return _text(key, given) if key.kind is str else _number(key, given)


def _choice(key: Key, given: Any) -> str:
    # A caller's own YAML 1.1 reader turns `off` into False.
    typed = "off" if given is False else given if isinstance(given, str) else ""
    word = re.sub(r"[\s_]+", "-", typed.strip().lower())
    for choice in key.rule.choices:
        if word == choice.lower().replace("_", "-"):
            return choice
    raise _refusal(key, given, suggestion(word, key.rule.choices))


def _text(key: Key, given: Any) -> str:
    if isinstance(given, bool) or not isinstance(given, str | Real | os.PathLike):
        raise _refusal(key, given)
    text = os.fspath(given) if isinstance(given, os.PathLike) else str(given)
    if "\x00" in text or (key.rule.is_path and not text):
        raise _refusal(key, given)
    return text


def _number(key: Key, given: Any) -> float:
    if isinstance(given, bool) or not isinstance(given, str | Real):
        raise _refusal(key, given)
    try:
        value = _parsed(key, given) if isinstance(given, str) else float(given)
    except AmbiguousNumberError as error:
        raise bad_number(f"{key.name}:", str(given), error, key=key.name) from error
    except (ValueError, OverflowError) as error:
        raise _refusal(key, given) from error
    low, high = key.rule.low, key.rule.high
    is_in_range = math.isfinite(value) and (low is None or value >= low) and (high is None or value <= high)
    if not is_in_range or (key.kind is int and not value.is_integer()):
        raise _refusal(key, given.strip() if isinstance(given, str) else given)
    return int(value) if key.kind is int else value


def _parsed(key: Key, text: str) -> float:
    is_share = key.rule.high is not None and key.rule.high <= 1
    if is_share and text.strip().endswith("%"):
        return parse_number(text.strip()[:-1]) / 100
    return parse_number(text)


def _refusal(key: Key, given: Any, hint: str = "") -> InputError:
    return InputError(f"{key.name} must be {key.allowed}, not {shown(given)}.", hint, key=key.name)
