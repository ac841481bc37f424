import re
import shlex
from pathlib import Path

import pytest

from drone_fleet_planner.cli.main import build_parser

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = sorted([*ROOT.glob("*.md"), *DOCS.glob("*.md")])
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page.resolve(), anchor


@each_page
def test_every_link_leads_somewhere(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_the_readme_lists_every_page():
    listed = {path.name for path, _ in links(ROOT / "README.md")}
    assert {page.name for page in DOCS.glob("*.md")} <= listed


def test_every_picture_is_shown():
    shown = {path.name for page in PAGES for path, _ in links(page)}
    assert {picture.name for picture in (DOCS / "images").iterdir()} <= shown


def test_every_command_in_a_code_block_has_flags_that_exist():
    blocks = "\n".join(block for page in PAGES for block in FENCED.findall(page.read_text("utf-8")))
    commands = re.findall(r"^(?:\$ )?drone-fleet ([a-z].*)", blocks.replace("\\\n", " "), re.MULTILINE)
    assert commands
    for command in commands:
        words = shlex.split(command, comments=True)
        assert build_parser(words[0]).parse_args(words).command == words[0], command
