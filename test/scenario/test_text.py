import pytest

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.scenario.text import read_start, read_text

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "name: Crête\n",
        "514×514\n",
        "36º36’00”N 84°15’W\n",
        "1\xa0200\n",
        "# ==== !!! ~~~\n#*#*#*\n",
        "1;-2,5\n" * 999,
    ],
    ids=lambda text: text[:8],
)
def test_short_and_messy_texts_are_not_misread(tmp_path, text, encoding):
    for line_end in ("\n", "\r\n", "\r"):
        (path := tmp_path / "a.txt").write_bytes(text.replace("\n", line_end).encode(encoding))
        assert read_text(path, "file", 1e6) == read_start(path, "file", 10_000) == text


@pytest.mark.parametrize(
    ("name", "encoding"), [("Šťastný", "cp1250"), ("Гора", "cp1251"), ("富士山", "cp932")]
)
def test_another_code_page_changes_no_number(tmp_path, name, encoding):
    (tmp_path / "a.txt").write_bytes(f"# {name}\n46.2;-122,19\n".encode(encoding))
    assert read_text(tmp_path / "a.txt", "file", 1e6).split("\n")[1:] == ["46.2;-122,19", ""]


def test_a_second_byte_order_mark_is_dropped_too(tmp_path):
    (tmp_path / "a.json").write_text("\ufeff{}", "utf-8-sig")
    assert read_text(tmp_path / "a.json", "file", 1e6) == "{}"


@pytest.mark.parametrize("content", [b"II*\0\x08\0\0\0\x11\0\0\1", b"a line of text, and then\0more"])
def test_what_is_not_text_is_refused(tmp_path, content):
    (tmp_path / "a.txt").write_bytes(content)
    with pytest.raises(InputError) as caught:
        read_text(tmp_path / "a.txt", "file", 1e6)
    found = caught.value.finding
    assert (found.kind, found.facts) == (Kind.BAD_FILE, {"path": str(tmp_path / "a.txt")})
