from dataclasses import asdict
from pathlib import Path

import pytest

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.scenario.keys import KEYS, settings_of
from drone_fleet_planner.scenario.loading import (
    load_scenario,
    scenario_from_dict,
    with_overrides,
)
from drone_fleet_planner.scenario.model import Scenario

CLEAN = """\
format_version: 1
name: Crête
terrain:
  source: mes données/dem.tif
area:
  centre: [46.2, -122.19]
  size_m: 2000
radio:
  rate_bps: 500000
  terrain_blocks: false
mission:
  switching: "off"
"""
SPELLINGS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "notepad": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "no mark": CLEAN.encode("utf-16-be"),
    "tabs": CLEAN.replace("  ", "\t").encode(),
    "one tab": CLEAN.replace("  size_m", "\tsize_m").encode(),
    "web page": CLEAN.replace("  ", "\xa0\xa0").replace(": ", ":\xa0").encode(),
    "bare off": CLEAN.replace('"off"', "off").replace("false", "No").encode(),
    "exponent": CLEAN.replace("500000", "5e5").encode(),
    "grouped": CLEAN.replace("500000", "500 000").replace("2000", "2 000").encode(),
    "commas": CLEAN.replace("[46.2, -122.19]", "46,2; -122,19").encode(),
    "pasted": CLEAN.replace("[46.2, -122.19]", "46.2, −122.19").encode(),
    "case": CLEAN.replace("rate_bps", "Rate-BPS").replace("radio", "RADIO").encode(),
    "dotted": CLEAN.replace("mission:\n  ", "mission.").replace("terrain:\n  source", "terrain").encode(),
    "backslash": CLEAN.replace("mes données/dem.tif", '".\\mes données\\dem.tif"').encode(),
    "code page": f"---\n{CLEAN}px4:\n# é\n".encode("cp1252"),
}


def from_bytes(folder, content, **keywords):
    (folder / "s.yaml").write_bytes(content)
    return load_scenario(folder / "s.yaml", **keywords)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_scenario(tmp_path, spelling):
    scenario = from_bytes(tmp_path, SPELLINGS[spelling])
    assert scenario == from_bytes(tmp_path, CLEAN.encode())
    assert scenario.terrain.source == (str(tmp_path / "mes données" / "dem.tif"),)
    assert (scenario.name, scenario.radio.rate_bps, scenario.mission.switching) == ("Crête", 5e5, "off")
    assert (scenario.area.centre, scenario.area.size_m) == ((46.2, -122.19), (2000,))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "name: a\nradio:\n  rate_bsp: 1",
            "line 3: There is no setting 'radio.rate_bsp'. Did you mean radio.rate_bps?",
        ),
        ("radoi:\n  rate_bps: 1", "Did you mean radio?"),
        ("max_agl_m: 120", "Did you mean flight.max_agl_m?"),
        ("flight:\n  max_agl: 120", "Did you mean flight.max_agl_m?"),
        ("camera:\n  fov_deg: 200", "a number from 1 to 170, not '200'"),
        ("camera:\n  fov_deg: .nan", "a number from 1 to 170"),
        ("camera:\n  fov_deg:", "not null"),
        ("camera:\n  fov_deg:90", "space after the colon"),
        ("relief:\n  spares: 1.5", "a whole number from 0 to 1000"),
        ("flight:\n  max_agl_m: 1,200", "could be 1.200 or 1200"),
        ("mission:\n  routing: balnced", "Did you mean balanced?"),
        ("radio:\n  terrain_blocks: maybe", "true or false"),
        ("radio:\n  rate_bps: 1\nradio:\n  rate_bps: 2", "given twice"),
        ("flight:\n  min_agl_m: 150\n  max_agl_m: 120", "must be more than flight.min_agl_m"),
        ("protocol:\n  silence_beats: 900", "must be more than protocol.silence_beats"),
        ("area:\n  centre: [46,2, 8,1]\n  size_m: 5", "decimal mark"),
        ("area:\n  centre: [46, 8]", "go together"),
        ("area:\n  size_m: 2,500", "could be 2.500 or 2500"),
        ("format_version: 2", "Upgrade"),
        ("name: a: b", "line 1: this is not YAML"),
        ("```yaml\nname: a\n```", "line 1: this is not YAML"),
        ("mission:\n  switching: “off”", "line 2: mission.switching must be optimal, paper or off"),
        ("- a\n- b", "not a scenario"),
        ("name: a\n---\nname: b", "2 scenarios"),
        ("name: [[[[[[[[[[a]]]]]]]]]]", "nests more than 8"),
        ("name: &a [*a]", "must be text"),
        pytest.param("name: " + "[" * 100_000, "nest", id="deep"),
        pytest.param("#" * 2_000_000, "limit", id="large"),
    ],
)
def test_mistakes_are_named(tmp_path, text, words):
    with pytest.raises(InputError) as caught:
        from_bytes(tmp_path, text.encode())
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "kind", "facts"),
    [
        ("name: a\ncamera:\n  fov_deg: 200", Kind.BAD_REQUEST, {"line": 3, "key": "camera.fov_deg"}),
        ("flight:\n  max_agl_m: 1,200", Kind.AMBIGUOUS, {"line": 2, "key": "flight.max_agl_m"}),
        ("name: a\nname: a: b", Kind.BAD_FILE, {"line": 2}),
        pytest.param("#" * 2_000_000, Kind.PAST_LIMIT, {"limit_bytes": 1_000_000}, id="large"),
    ],
)
def test_a_refusal_has_its_kind_and_its_place(tmp_path, text, kind, facts):
    with pytest.raises(InputError) as caught:
        from_bytes(tmp_path, text.encode())
    found = caught.value.finding
    assert (found.kind, found.facts) == (kind, {"path": str(tmp_path / "s.yaml"), **facts})


def test_leading_zeros_are_not_octal(tmp_path):
    assert from_bytes(tmp_path, b"placement:\n  heading_deg: 045").placement.heading_deg == 45


def test_layers(tmp_path):
    assert load_scenario() == Scenario() == load_scenario(profile="paper")
    assert load_scenario(overrides={"terrain.source": "valley"}).profile == "paper"
    scenario = from_bytes(
        tmp_path, CLEAN.encode(), overrides={"radio.rate_bps": "7", "area.file": Path("a.kml")}
    )
    assert (scenario.profile, scenario.launch.from_ground, scenario.radio.rate_bps) == ("field", True, 7)
    assert (scenario.area.file, scenario.area.centre) == ("a.kml", ())
    assert not from_bytes(tmp_path, b"profile: field", profile="paper").launch.from_ground


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("radio.range_m", "null", None),
        ("placement.objective", "none", "none"),
        ("placement.drones", "1e1", 10),
        ("coverage.goal", "95%", 0.95),
        ("camera.px_per_m", "2,5", 2.5),
        ("radio.rate_bps", "1,000,000", 1e6),
        ("launch.point", "46.2,-122.19", (46.2, -122.19)),
        ("terrain.size_m", "514x514x49", (514, 514, 49)),
        ("terrain.size_m", "514,514,49", (514, 514, 49)),
        ("terrain.source", "a, b.tif", ("a, b.tif",)),
        ("terrain.source", "[a.tif, 'b c.tif']", ("a.tif", "b c.tif")),
        ("terrain.crs", "4326", "4326"),
    ],
)
def test_text_takes_its_keys_type(key, text, value):
    found = settings_of(with_overrides(Scenario(), {key: text}))[key]
    assert found == value and type(found) is type(value)


def test_every_bound_is_enforced():
    bounded = [key for key in KEYS.values() if key.rule.high is not None]
    assert len(bounded) > 30
    for key in bounded:
        for value in (key.rule.low - 1, key.rule.high + 1, float("nan"), True):
            with pytest.raises(InputError, match=f"{key.name} must be"):
                with_overrides(Scenario(), {key.name: value})


def test_a_scenario_survives_a_dictionary():
    scenario = load_scenario(overrides={"terrain.source": ["a", "b"], "radio.range_m": None, "name": "null"})
    assert scenario_from_dict(asdict(scenario)) == scenario


def test_a_new_profile_keeps_the_users_own_values():
    own = {"terrain.source": "valley", "radio.rate_bps": 7}
    assert with_overrides(load_scenario(overrides=own), {"profile": "field"}) == load_scenario(
        profile="field", overrides=own
    )
