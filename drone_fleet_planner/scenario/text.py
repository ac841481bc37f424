"""Text and numbers as people, Windows and spreadsheets write them."""

import difflib
import io
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Fact, Kind
from drone_fleet_planner.scenario.refusals import bad_file

MEGABYTE = 1_000_000
MAX_JSON_NESTING = 32
_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    "cp1252",
)
"""Code pages cannot be told apart in a short file. All those of Windows share the Western one's digits."""
_START_BYTES = 65_536
_PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_SPACED_THOUSANDS = re.compile(r"[+-]?[0-9]{1,3}([ _'’\u00a0\u202f\u2009][0-9]{3})+([.,][0-9]*)?")
_TO_ASCII = str.maketrans("−－．０１２３４５６７８９", "--.0123456789")
_SHOWN_CHARACTERS = 60


class AmbiguousNumberError(ValueError):
    """Its comma or point could mark either decimals or thousands."""


def require_file(path: Path, what: str, limit_bytes: float = math.inf) -> None:
    """Refuse a missing, empty or oversized file, or a folder or a pipe, before anything opens it."""
    try:
        if not path.exists():
            beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            raise bad_file(path, f"There is no {what} at {path}.", suggestion(path.name, beside))
        if not path.is_file():
            raise bad_file(path, f"{path} is not a file.", f"Name the {what} itself.")
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        raise bad_file(path, f"Cannot read the {what} {shown(str(path))}: {reason(error)}.") from error
    if size == 0:
        raise bad_file(path, f"The {what} {path} is empty.", "Save or download it again.")
    require_size(str(path), what, size, limit_bytes, path=str(path))


def require_size(name: str, what: str, size_bytes: int, limit_bytes: float, **facts: Fact) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{name} holds {size_bytes / MEGABYTE:,.1f} MB, and the limit for this kind of {what} is "
            f"{limit_bytes / MEGABYTE:,.0f} MB.",
            "Check that it is the right file, or cut it down.",
            Kind.PAST_LIMIT,
            limit_bytes=limit_bytes,
            **facts,
        )


def read_bytes(path: Path, what: str, limit_bytes: float = math.inf, first: int = -1) -> bytes:
    """The whole file, or its first bytes."""
    require_file(path, what, limit_bytes)
    with _reading(path, what), path.open("rb") as stream:
        return stream.read(first)


def read_text(path: Path, what: str, limit_bytes: float) -> str:
    return decode(read_bytes(path, what, limit_bytes), f"The {what} {path}", path=str(path))


@contextmanager
def open_text(path: Path, what: str) -> Iterator[TextIO]:
    """For a file that may be too large to hold, or not text at all. Its start shows the encoding."""
    encoding = _encoding(read_bytes(path, what, first=_START_BYTES))
    with _reading(path, what), path.open(encoding=encoding, errors="replace") as stream:
        yield stream


def read_start(path: Path, what: str, characters: int) -> str:
    with open_text(path, what) as stream:
        return stream.read(characters)


def decode(data: bytes, subject: str, **facts: Fact) -> str:
    """Unicode with plain line ends, and without byte-order marks or the padding that DOS programs leave."""
    text = io.TextIOWrapper(io.BytesIO(data), _encoding(data), "replace").read()
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        cure = "Check that it is the right file, and save it as UTF-8."
        raise InputError(f"{subject} is not text.", cure, Kind.BAD_FILE, **facts)
    return text


def _encoding(data: bytes) -> str:
    import chardet

    return chardet.detect(data, include_encodings=_ENCODINGS)["encoding"] or "utf-8-sig"


@contextmanager
def _reading(path: Path, what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise bad_file(path, f"Cannot read the {what} {path}: {reason(error)}.") from error


def parse_json(text: str, members: Callable[[list[tuple[str, Any]]], dict[str, Any]] | None = None) -> Any:
    """`members` makes each object from its pairs. Raises ValueError with what is wrong, and where."""
    try:
        tree = json.loads(text, object_pairs_hook=members)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno} is not JSON ({error.msg})") from error
    except RecursionError as error:
        raise ValueError(f"it nests more than {MAX_JSON_NESTING} deep") from error
    level = [tree]
    for _ in range(MAX_JSON_NESTING):
        groups = (
            node.values() if type(node) is dict else node for node in level if type(node) in (dict, list)
        )
        level = [item for group in groups for item in group if type(item) in (dict, list)]
    if level:
        raise ValueError(f"it nests more than {MAX_JSON_NESTING} deep")
    return tree


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """A finite number. Raises ValueError with what is wrong, worded to follow the text itself.

    With the decimal mark unknown, a comma is one unless it could as well mark thousands.
    """
    plain = text.strip().translate(_TO_ASCII)
    if _SPACED_THOUSANDS.fullmatch(plain):
        plain = re.sub(r"[^0-9.,+-]", "", plain)
    mark = decimal_mark or decimal_mark_in(plain)
    if mark is None and "," in plain:
        raise AmbiguousNumberError(f"could be {plain.replace(',', '.')} or {plain.replace(',', '')}")
    thousands = "." if mark == "," else ","
    if re.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}([{thousands}][0-9]{{3}})+([{mark or '.'}][0-9]*)?", plain):
        plain = plain.replace(thousands, "")
    if thousands in plain or not _PLAIN_NUMBER.fullmatch(plain := plain.replace(",", ".")):
        raise ValueError("is not a number")
    if not math.isfinite(value := float(plain)):
        raise ValueError("is too large")
    return value


def bad_number(name: str, text: str, error: ValueError, **facts: Fact) -> InputError:
    """The refusal for what `parse_number` raised."""
    cause = f"{name} {shown(text)} {error}."
    if isinstance(error, AmbiguousNumberError):
        return InputError(cause, "Write one of those.", Kind.AMBIGUOUS, **facts)
    return InputError(cause, "Correct it.", Kind.BAD_FILE, **facts)


def decimal_mark_in(number: str) -> str | None:
    """The decimal mark that a number's spelling proves, if any: 1,234 and 1.234 prove nothing."""
    marks = re.findall("[.,]", number)
    if not marks or re.fullmatch(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}", number.strip()):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return str(marks[-1])


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or nothing if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower()[:200], by_lower_case, n=1, cutoff=0.7)
    return f"Did you mean {by_lower_case[near[0]]}?" if near else ""


def shown(value: object) -> str:
    """A user's value for a message: short, and with no control characters."""
    if isinstance(value, dict | list | tuple | set):
        return "a set of keys" if isinstance(value, dict) else f"a list of {len(value)}"
    text = json.dumps(value) if value is None or isinstance(value, bool) else repr(value)
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."


def reason(error: BaseException) -> str:
    """A library's complaint, on one line."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return "".join(filter(str.isprintable, " ".join(text.split())))[:200].rstrip(".")
