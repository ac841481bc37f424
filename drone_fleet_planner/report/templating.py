"""Filling the templates, which hold all the markup and escape whatever they are given."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from drone_fleet_planner.base.findings import counted
from drone_fleet_planner.scenario.spelling import as_flag

if TYPE_CHECKING:
    from jinja2 import Environment

_HERE = Path(__file__).parent


class Row(NamedTuple):
    cells: Sequence[object]
    look: str = ""
    """A class in the style sheet."""
    data: Mapping[str, object] = {}
    """What choosing the row picks out, such as a `station` or a `time`."""


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Row]


def render(template: str, **data: object) -> str:
    return _environment().get_template(template).render(data)


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from markupsafe import Markup

    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["counted"] = counted
    environment.globals["as_flag"] = as_flag
    # Style sheets and scripts go in as they stand, and are not read as templates.
    environment.globals["asset"] = lambda name: Markup((_HERE / "assets" / name).read_text("utf-8"))
    return environment
