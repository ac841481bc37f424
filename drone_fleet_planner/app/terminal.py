"""What commands print: labelled rows, tables, and findings with each setting spelled as its flag."""

import io
import logging
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from drone_fleet_planner.base.findings import Finding
from drone_fleet_planner.scenario.spelling import as_flag


def print_row(label: str, text: str, file: TextIO | None = None) -> None:
    file = file or sys.stdout
    width = 110 if file.isatty() else 10_000
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    print(f"{label:<10}" + f"\n{'':10}".join(lines), file=file, flush=True)


def print_columns(rows: Sequence[Sequence[str]], justify: Callable[[str, int], str]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for cells in rows:
        print("  ".join(map(justify, cells, widths)).rstrip())


def print_findings(findings: Iterable[Finding], file: TextIO | None = None, label: str = "Warning") -> None:
    for finding in findings:
        print_row(label, finding.sentences(as_flag), file)


class _Printer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if isinstance(record.msg, Finding):
            print_findings([record.msg], sys.stderr)
        else:
            print_row("Warning", record.getMessage(), sys.stderr)


@contextmanager
def showing_logged_findings() -> Iterator[None]:
    """A function with no record to put a finding in, such as a mission writer, logs it."""
    log, printer = logging.getLogger("drone_fleet_planner"), _Printer()
    log.addHandler(printer)
    try:
        yield
    finally:
        log.removeHandler(printer)


def escape_what_cannot_be_shown() -> None:
    """Standard output then treats letters that the locale lacks as standard error does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
