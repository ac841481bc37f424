"""A command's flags as launch arguments, which are all text and cannot be repeated."""

import argparse
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NoReturn

import yaml

from drone_fleet_planner.app.request import split_assignments
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.ros.namespace import checked_namespace
from drone_fleet_planner.ros.startup.given_parameters import misspelt, truth_of
from drone_fleet_planner.scenario.text import shown


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(_respelled(message))


class LaunchArguments:
    """Declares the flags that `add_arguments` adds, and reads them back."""

    def __init__(self, add_arguments: Callable[[argparse.ArgumentParser], None]) -> None:
        self._parser = _Parser(prog="run", add_help=False)
        add_arguments(self._parser)
        self._flags = {flag.dest: flag for flag in self._parser._actions}

    def declarations(self) -> list[tuple[str, str, str]]:
        """The name, default and description of each."""
        return [(name, "false" * (flag.nargs == 0), _help(flag)) for name, flag in self._flags.items()]

    def parse(self, given: Mapping[str, Any], pushed_namespace: str = "") -> argparse.Namespace:
        words = [word for name, flag in self._flags.items() for word in _words(flag, given[name])]
        arguments = self._parser.parse_args(words)
        pushed, own = checked_namespace(pushed_namespace), checked_namespace(arguments.namespace)
        # A parent that pushes its own `namespace` argument also hands it down.
        is_whole = arguments.namespace.startswith("/") and own
        arguments.namespace = own if is_whole else pushed if pushed.endswith(own) else pushed + own
        return arguments

    def misspellings(self, given: Mapping[str, Any]) -> list[Finding]:
        """Launch takes any argument, and a parent's come here too, so only near misses can be told."""
        return [
            Finding(
                Kind.BAD_REQUEST,
                f"The launch argument {name} is not used by this fleet.",
                f"Did you mean <{meant}>?",
            )
            for name in given
            if name not in self._flags and name != "ros_namespace" and (meant := misspelt(name, self._flags))
        ]


def _is_list(flag: argparse.Action) -> bool:
    return isinstance(flag, argparse._AppendAction)


def _respelled(text: str) -> str:
    return re.sub(r"--([\w-]+)", lambda flag: flag[1].replace("-", "_"), text)


def _help(flag: argparse.Action) -> str:
    text = _respelled(re.sub(r";? \(?repeatable\)?", "", flag.help or ""))
    if _is_list(flag):
        text += f'. Give several as {flag.dest}:="[first, second]"'
    return text + (f". One of: {', '.join(flag.choices)}" if flag.choices else "")


def _words(flag: argparse.Action, value: str) -> list[str]:
    if not value:
        return []
    if not flag.option_strings:
        return [value]
    name = flag.option_strings[-1]
    if flag.nargs == 0:
        return [name] * truth_of(value, flag.dest)
    return [f"{name}={item}" for item in (_items(flag.dest, value) if _is_list(flag) else [value])]


def _items(name: str, value: str) -> list[str]:
    """Settings may also be parted by spaces. A file's name may have those."""
    if value.startswith("[") and value.endswith("]"):
        with suppress(yaml.YAMLError, RecursionError):
            items = yaml.load(value, yaml.BaseLoader)
            if isinstance(items, list) and all(isinstance(item, str) for item in items):
                return items
        cure = "Write it as [first, second], and put text with a comma, colon or bracket in 'single quotes'."
        raise InputError(f"{name} takes a plain list, not {shown(value)}.", cure, key=name)
    return split_assignments(value) if name == "set" else [value]
