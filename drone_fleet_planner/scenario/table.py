"""Delimited text, as spreadsheets and hands write it: station lists and XYZ grids.

csv.Sniffer is misled by title rows and decimal commas, so the delimiter is the first that splits some line
into what the caller looks for. Refusals name only the line: read a table `within` its file.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from drone_fleet_planner.scenario.refusals import bad_line
from drone_fleet_planner.scenario.text import decimal_mark_in, reason

SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|##+(?=[,;\t|]))")
"""Such a cell starts like a comment, but skipping its row would lose data in silence."""
_DELIMITERS = ";\t|, "
_SPACED_NUMBERS = re.compile(r'\s*(\S*[0-9]"?\s+){2}\S')
"""As in `1,5 2,5 3,5`, whose commas are decimal marks."""
_LONGEST_FIRST_LINE = 10_000


class Row(NamedTuple):
    """Its cells are trimmed, and those that are empty at its end are left off."""

    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and not SPREADSHEET_ERROR.match(self.cells[0])


@dataclass(frozen=True)
class Table:
    above: list[str]
    """The lines before the first row, such as titles and comments."""
    text: str
    """From the first row on."""
    delimiter: str
    """A space stands for any run of blanks."""
    first_cells: list[str]

    def rows(self) -> Iterator[Row]:
        """Without the empty ones."""
        reader, line = _reader(io.StringIO(self.text), self.delimiter), len(self.above) + 1
        try:
            for cells in map(_trimmed, reader):
                next_line = len(self.above) + reader.line_num + 1
                # The csv module would take all the rest of the file for one cell.
                if next_line > line + 1 and self._has_odd_quote:
                    raise csv.Error("a quote is never closed")
                if cells:
                    yield Row(line, cells)
                line = next_line
        except csv.Error as error:
            raise bad_line(line, f"is not CSV: {reason(error)}", "Check its quotes.") from error

    def rows_above(self) -> Iterator[Row]:
        return Table([], "\n".join(self.above), self.delimiter, []).rows()

    @cached_property
    def _has_odd_quote(self) -> bool:
        return self.text.count('"') % 2 == 1


def find_table(text: str, is_first_row: Callable[[list[str]], bool], within_lines: int) -> Table | None:
    """The table that starts at the first line whose cells pass the test."""
    lines = text.split("\n", within_lines)[:within_lines]
    for index, line in enumerate(lines):
        for delimiter, cells in splits(line):
            if is_first_row(cells):
                return Table(lines[:index], text[sum(map(len, lines[:index])) + index :], delimiter, cells)
    return None


def splits(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each delimiter that a line may have, the likeliest first, with the cells that it gives."""
    line = line[:_LONGEST_FIRST_LINE]
    for delimiter in _DELIMITERS:
        if not (delimiter == "," and _SPACED_NUMBERS.match(line)):
            yield delimiter, _trimmed(next(_reader([line], delimiter), []))


def decimal_mark_of(cells: Iterable[str]) -> str | None:
    """The one that some of these numbers prove, and none denies."""
    marks = set(map(decimal_mark_in, cells)) - {None}
    return marks.pop() if len(marks) == 1 else None


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _trimmed(cells: list[str]) -> list[str]:
    trimmed = [cell.strip().strip("\u200b\ufeff") for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed
