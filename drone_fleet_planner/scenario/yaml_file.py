"""Reading a scenario file into dotted keys.

Values stay text until their key gives them a type, so YAML's own guesses never apply: `off` is not false,
`5e5` is not a word, and `045` is not octal.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.scenario.fields import BUILTIN_TERRAINS
from drone_fleet_planner.scenario.keys import SECTIONS, find_key, spelled_as_key
from drone_fleet_planner.scenario.refusals import bad_file, past_limit, within
from drone_fleet_planner.scenario.site import names_copernicus
from drone_fleet_planner.scenario.text import MEGABYTE, read_text, reason, shown
from drone_fleet_planner.scenario.values import checked

FORMAT_VERSION = 1
MAX_SCENARIO_BYTES = 1 * MEGABYTE
MAX_NESTING = 8
_SHORT_FORMS = {"terrain": "terrain.source", "area": "area.file", "camera": "camera.sensor"}
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_settings(path: Path) -> dict[str, Any]:
    return parse_settings(read_text(path, "scenario", MAX_SCENARIO_BYTES), path)


def parse_settings(text: str, path: Path) -> dict[str, Any]:
    """The checked value of every key that the file's text gives. Paths count from the file's folder."""
    settings: dict[str, Any] = {}
    root = _parse(_tidied(text), path)
    for name, node, line in _entries(root, path) if root else ():
        with within(path, line):
            if spelled_as_key(name) == "format_version":
                _check_version(_value(node))
                continue
            key = find_key(_SHORT_FORMS.get(spelled_as_key(name), name))
            if key.name in settings:
                raise InputError(f"{key.name} is given twice.", "Keep one.", key=key.name)
            value = checked(key, _value(node))
        settings[key.name] = _anchored(value, path.parent, key.name) if key.rule.is_path else value
    return settings


def _tidied(text: str) -> str:
    """What a scenario may have and YAML may not: blanks that only look like spaces, and "C:\\new.tif"."""
    spaced = re.search(r"(?m)^ +(?=\w)", text)
    tab = min(len(spaced[0]), 8) if spaced else 2
    text = re.sub(r"(?m)(^|(?<=:))[ \t\xa0]+|\xa0(?=#)", lambda gap: " " * len(gap[0].expandtabs(tab)), text)
    return re.sub(r'"((?:[A-Za-z]:|\.{1,2})\\(?!\\)[^"\'\n]*)"', r"'\1'", text)


def _parse(text: str, path: Path) -> yaml.MappingNode | None:
    try:
        _check_nesting(text, path)
        roots = [root for root in yaml.compose_all(text, _LOADER) if not _is_null(root)]
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        with within(path, mark and mark.line + 1):
            raise InputError(
                f"this is not YAML ({getattr(error, 'problem', None) or reason(error)}).",
                "Keep only lines of `key: value`, line up the keys of a section, and put text with a colon "
                "in 'single quotes'.",
                Kind.BAD_FILE,
            ) from error
    if len(roots) > 1:
        raise bad_file(path, f"{path} holds {len(roots)} scenarios, parted by `---`.", "Keep one.")
    if roots and not isinstance(roots[0], yaml.MappingNode):
        raise bad_file(
            path, f"{path} is not a scenario of `key: value` lines.", "`drone-fleet init` writes one."
        )
    return roots[0] if roots else None


def _check_nesting(text: str, path: Path) -> None:
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_NESTING:
            cause = f"{path} nests more than {MAX_NESTING} deep."
            raise past_limit(path, cause, "A scenario has sections of keys.")


def _entries(mapping: yaml.MappingNode, path: Path, prefix: str = "") -> Iterator[tuple[str, yaml.Node, int]]:
    for label, node in mapping.value:
        line = label.start_mark.line + 1
        if not isinstance(label, yaml.ScalarNode):
            raise bad_file(path, f"{path}, line {line}: a key must be a plain name.", line=line)
        is_section = not prefix and spelled_as_key(label.value) in SECTIONS
        if is_section and isinstance(node, yaml.MappingNode):
            yield from _entries(node, path, f"{label.value}.")
        elif is_section and re.match(r"\w{2,}:(?!//)\S", str(node.value)[:99]):
            line = node.start_mark.line + 1
            cause = f"{path}, line {line}: {shown(node.value)} is not `key: value`."
            raise bad_file(path, cause, "Put a space after the colon.", line=line)
        elif not (is_section and _is_null(node)):
            yield prefix + label.value, node, line


def _is_null(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and node.tag.endswith(":null")


def _value(node: yaml.Node, in_list: bool = False) -> Any:
    """Text, None or a flat list. Anything deeper comes back hollow, so aliases cannot multiply."""
    if isinstance(node, yaml.ScalarNode):
        return None if _is_null(node) else node.value
    if isinstance(node, yaml.MappingNode):
        return {}
    return [None if in_list else _value(item, in_list=True) for item in node.value]


def _check_version(version: Any) -> None:
    if not isinstance(version, str) or not re.fullmatch(r"[1-9][0-9]{0,8}(\.0*)?", version):
        raise InputError(
            f"format_version must be {FORMAT_VERSION}, not {shown(version)}.", kind=Kind.BAD_FILE
        )
    if float(version) > FORMAT_VERSION:
        raise InputError(
            f"the scenario has format {version}, and this version reads up to {FORMAT_VERSION}.",
            "Upgrade drone_fleet_planner.",
            Kind.BAD_FILE,
        )


def _anchored(value: Any, folder: Path, key: str) -> Any:
    if isinstance(value, tuple):
        return tuple(_anchored(item, folder, key) for item in value)
    if value is None or "://" in value or re.match(r"~|[A-Za-z]:[\\/]", value):
        return value
    if key == "terrain.source" and (value in BUILTIN_TERRAINS or names_copernicus(value, folder)):
        return value
    return str((folder / value.replace("\\", "/")).absolute())
