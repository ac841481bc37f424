"""Findings in the terminal, with each setting spelled as its flag."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from drone_fleet_planner.app.terminal import print_row
from drone_fleet_planner.base.findings import Finding
from drone_fleet_planner.scenario.spelling import as_flag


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
