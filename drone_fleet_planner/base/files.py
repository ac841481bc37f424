"""Writing files so that a failure leaves the old one whole, and where those go that can be made again."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind

_UNDECODED = re.compile("[\udc80-\udcff]+")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place if the block succeeds."""
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        os.replace(scratch, path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}.",
            "Choose a folder that you can write to.",
            Kind.CANNOT_WRITE,
            path=str(path),
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(as_utf8(text))


def as_utf8(text: str) -> bytes:
    return readable(text).encode("utf-8", "replace")


def readable(text: str) -> str:
    """Under an ASCII locale, Python leaves the other bytes of a name undecoded. They are taken for UTF-8."""
    return _UNDECODED.sub(
        lambda run: run[0].encode("ascii", "surrogateescape").decode(errors="replace"), text
    )


def cache_folder() -> Path:
    if named := os.environ.get("DRONE_FLEET_CACHE"):
        return Path(named).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "drone_fleet_planner"
