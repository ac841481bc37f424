"""Rewrites the key tables of settings.md from the settings' own rules: `python -m docs.scenario_keys`."""

from pathlib import Path

from drone_fleet_planner.base.files import write_text
from drone_fleet_planner.scenario.keys import KEYS, settings_of
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.scenario.template import yaml_value

PAGE = Path(__file__).with_name("settings.md")
MARKER = "<!-- `python -m docs.scenario_keys` writes everything below this line. -->"


def key_tables() -> str:
    field, paper = (settings_of(load_scenario(profile=name)) for name in ("field", "paper"))
    lines, current = [], None
    for name, key in KEYS.items():
        section = name.rpartition(".")[0]
        if section != current:
            current = section
            lines += ["", f"### {section or 'Top level'}", ""]
            lines += ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
        in_paper = "" if paper[name] == field[name] else f" (`{yaml_value(paper[name])}`)"
        allowed = key.allowed.replace("a number from ", "").replace("a whole number from ", "whole, ")
        cells = (f"`{name}`", f"`{yaml_value(field[name])}`{in_paper}", allowed, key.rule.doc)
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines) + "\n"


def current_page() -> str:
    introduction = PAGE.read_text(encoding="utf-8").partition(MARKER)[0]
    return f"{introduction}{MARKER}\n{key_tables()}"


if __name__ == "__main__":
    write_text(PAGE, current_page())
