"""The labelled rows that commands print."""

import io
import sys
import textwrap
from typing import TextIO


def print_row(label: str, text: str, file: TextIO | None = None) -> None:
    file = file or sys.stdout
    width = 110 if file.isatty() else 10_000
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    print(f"{label:<10}" + f"\n{'':10}".join(lines), file=file, flush=True)


def escape_what_cannot_be_shown() -> None:
    """Standard output then treats letters that the locale lacks as standard error does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
