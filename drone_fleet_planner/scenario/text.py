"""Text and numbers as people, Windows and spreadsheets write them."""

import codecs
import difflib
import json
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from drone_fleet_planner.base.errors import InputError

MEGABYTE = 1_000_000
MAX_JSON_NESTING = 32
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_SPACED_THOUSANDS = re.compile(r"[+-]?[0-9]{1,3}([ _'’\u00a0\u202f\u2009][0-9]{3})+([.,][0-9]*)?")
_TO_ASCII = str.maketrans("−－．０１２３４５６７８９", "--.0123456789")
SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|##+(?=[,;\t|]))")
"""Such a cell starts like a comment, but skipping its row would lose data in silence."""
_SHOWN_CHARACTERS = 60


def require_file(path: Path, what: str, limit_bytes: float = math.inf) -> None:
    """Refuse a missing, empty or oversized file, or a folder or a pipe, before anything opens it."""
    try:
        if not path.exists():
            beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            raise InputError(f"There is no {what} at {path}.{suggestion(path.name, beside)}")
        if not path.is_file():
            raise InputError(f"{path} is not a file. Name the {what} itself.")
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the {what} {shown(str(path))}: {reason(error)}.") from error
    if size == 0:
        raise InputError(f"The {what} {path} is empty. Save or download it again.")
    require_size(str(path), what, size, limit_bytes)


def require_size(name: str, what: str, size_bytes: int, limit_bytes: float) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{name} holds {size_bytes / MEGABYTE:,.1f} MB, and the limit for this kind of {what} is "
            f"{limit_bytes / MEGABYTE:,.0f} MB. Check that it is the right file, or cut it down."
        )


def read_bytes(path: Path, what: str, limit_bytes: float = math.inf, first: int = -1) -> bytes:
    """The whole file, or its first bytes."""
    require_file(path, what, limit_bytes)
    try:
        with path.open("rb") as stream:
            return stream.read(first)
    except OSError as error:
        raise InputError(f"Cannot read the {what} {path}: {reason(error)}.") from error


def read_text(path: Path, what: str, limit_bytes: float) -> str:
    return decode(read_bytes(path, what, limit_bytes), f"The {what} {path}")


def encoding_of(start: bytes) -> str:
    """By the byte-order mark or, where there is none, by the zero bytes that UTF-16 puts beside ASCII."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:200:2], start[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8-sig"


def decode(data: bytes, subject: str) -> str:
    """Unicode with plain line ends. Legacy code pages cannot be told apart, so their letters become �."""
    text = data.decode(encoding_of(data), errors="replace").lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{subject} is not text. Check that it is the right file, and save it as UTF-8.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Text copied from a web page may bring its code fence along. The lines keep their numbers.
    return re.sub(r"(?m)^```\w* *$", "", text) if text.lstrip().startswith("```") else text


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
        raise ValueError(
            f"could be {plain.replace(',', '.')} or {plain.replace(',', '')}; write one of those"
        )
    thousands = "." if mark == "," else ","
    if re.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}([{thousands}][0-9]{{3}})+([{mark or '.'}][0-9]*)?", plain):
        plain = plain.replace(thousands, "")
    if thousands in plain or not _PLAIN_NUMBER.fullmatch(plain := plain.replace(",", ".")):
        raise ValueError("is not a number")
    if not math.isfinite(value := float(plain)):
        raise ValueError("is too large")
    return value


def decimal_mark_in(number: str) -> str | None:
    """The decimal mark that a number's spelling proves, if any: 1,234 and 1.234 prove nothing."""
    marks = re.findall("[.,]", number)
    if not marks or re.fullmatch(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}", number.strip()):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return str(marks[-1])


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, with a space before it; nothing if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower()[:200], by_lower_case, n=1, cutoff=0.7)
    return f" Did you mean {by_lower_case[near[0]]}?" if near else ""


def shown(value: object) -> str:
    """A user's value for a message: short, and with no control characters."""
    if isinstance(value, dict | list | tuple | set):
        return "a set of keys" if isinstance(value, dict) else f"a list of {len(value)}"
    text = (
        {None: "null", True: "true", False: "false"}[value]
        if value is None or isinstance(value, bool)
        else ""
    )
    text = text or repr(value)
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."


def reason(error: BaseException) -> str:
    """A library's complaint, on one line."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return "".join(filter(str.isprintable, " ".join(text.split())))[:200].rstrip(".")
