"""Aircraft presets, and the keys that choose a camera or stand for its figures."""

import json
import math
import shutil
from dataclasses import asdict

import pytest

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.energy.power import holding_power_w
from drone_fleet_planner.scenario import defaults
from drone_fleet_planner.scenario.fields import AIRCRAFT
from drone_fleet_planner.scenario.loading import (
    load_scenario,
    scenario_from_dict,
    with_overrides,
)

MAKERS_HOVER_MINUTES = {"mavic-3t": 38, "matrice-30t": 36, "matrice-4t": 42, "mini-4-pro": 30, "x500": 18}
WITHOUT_PAYLOAD = {"x500": {"airframe.mass_kg": 1.3, "airframe.compute_power_w": 3}}
MAVIC = {"aircraft": "mavic-3t"}


def loaded(overrides, profile=None):
    return load_scenario(overrides=overrides, profile=profile)


@pytest.fixture
def from_file(tmp_path):
    def load(text, overrides=None):
        (tmp_path / "s.yaml").write_text(text)
        return load_scenario(tmp_path / "s.yaml", overrides=overrides)

    return load


@pytest.mark.parametrize("profile", ["field", "paper"])
@pytest.mark.parametrize("name", AIRCRAFT)
def test_each_aircraft_hovers_as_long_as_its_maker_says(name, profile):
    scenario = loaded({"aircraft": name, **WITHOUT_PAYLOAD.get(name, {})}, profile)
    hover_s = scenario.battery.capacity_j / holding_power_w(scenario, altitude_m=0)
    assert hover_s / 60 == pytest.approx(MAKERS_HOVER_MINUTES[name], rel=0.005)


@pytest.mark.parametrize("name", AIRCRAFT)
def test_each_aircraft_has_a_gimbal_and_a_ceiling_and_the_profiles_margins(name):
    scenario = loaded({"aircraft": name, "terrain.source": "mountain"})
    assert (scenario.profile, scenario.flight.max_agl_m, scenario.camera.tilts) == ("field", 120, True)
    assert scenario.coverage == loaded({"coverage.min_grazing_deg": 10}, "field").coverage
    assert scenario.flight.speed_m_s < scenario.airframe.top_speed_m_s


def test_the_aircraft_lies_between_the_profile_and_the_file(from_file):
    scenario = from_file("aircraft: Mini 4 Pro\nflight:\n  max_agl_m: 90", {"aircraft": "matrice-30t"})
    assert (scenario.airframe.mass_kg, scenario.flight.max_agl_m, scenario.radio.range_m) == (3.77, 90, 2000)
    assert from_file("aircraft: x500", {"aircraft": "null"}) == load_scenario()
    assert from_file("aircraft: x500\nprofile: paper").radio.range_m is None


CHOICES = [
    {"aircraft": None},
    MAVIC,
    {"aircraft": "x500"},
    {"aircraft": "matrice-4t", "camera.sensor": "thermal"},
    {**MAVIC, "camera.task": "detect-vehicle", "camera.diagonal_fov_deg": 60},
]


@pytest.mark.parametrize("before", CHOICES)
@pytest.mark.parametrize("after", CHOICES)
def test_changing_a_scenario_gives_what_loading_it_so_would(before, after):
    own = {"battery.reserve_share": 0.3, "flight.speed_m_s": 7}
    undone = {"camera.sensor": "wide", "camera.task": None, "camera.diagonal_fov_deg": None}
    changed = with_overrides(loaded({**own, **before}, "field"), {**undone, **after})
    assert changed == loaded({**own, **after}, "field")
    assert with_overrides(changed, {"profile": "paper"}) == loaded({**own, **after}, "paper")
    assert with_overrides(changed, asdict(changed)) == changed


def test_a_stored_scenario_outlives_a_change_to_its_preset(tmp_path, monkeypatch):
    choices = {**MAVIC, "camera.sensor": "thermal", "camera.task": "detect-person"}
    scenario = loaded(choices)
    stored = json.dumps(asdict(scenario))
    presets = shutil.copytree(defaults._PRESETS, tmp_path / "presets")
    shutil.copy(presets / "matrice-30t.yaml", presets / "mavic-3t.yaml")
    monkeypatch.setattr(defaults, "_PRESETS", presets)
    assert loaded(choices) != scenario
    assert scenario_from_dict(json.loads(stored)) == scenario
    assert with_overrides(scenario, {"camera.px_per_m": 1}).airframe == scenario.airframe


def test_a_diagonal_is_converted_for_the_images_own_shape():
    # The sides and diagonal of a 4:3 image are as 4, 3 and 5.
    four_by_three = {"camera.width_px": 4000, "camera.height_px": 3000}
    camera = loaded({"camera.diagonal_fov_deg": 90, **four_by_three}).camera
    assert math.tan(math.radians(camera.fov_deg / 2)) == pytest.approx(0.8)
    assert with_overrides(loaded({"camera.diagonal_fov_deg": 90}), four_by_three).camera == camera


def test_a_higher_layers_choice_wins(from_file):
    def camera(text, overrides):
        found = from_file(f"aircraft: mavic-3t\n{text}", overrides).camera
        assert with_overrides(from_file(f"aircraft: mavic-3t\n{text}"), overrides).camera == found
        return found

    assert camera("camera.px_per_m: 5", {"camera.task": "recognise person"}).px_per_m == 11
    plain = camera("camera.task: detect-person", {"camera.px_per_m": 5})
    assert (plain.px_per_m, plain.task) == (5, None)
    assert camera("camera.diagonal_fov_deg: 84", {"camera.fov_deg": 50}).fov_deg == 50
    assert 70 < camera("camera.fov_deg: 50", {"camera.diagonal_fov_deg": 84}).fov_deg < 84
    feed = "camera: {width_px: 1920, height_px: 1080}"
    thermal = camera(feed, {"camera.sensor": "thermal"})
    assert (thermal.width_px, thermal.height_px, thermal.fov_deg) == (640, 512, 49)
    assert camera(feed, {"camera.sensor": "wide"}).width_px == 1920
    assert camera("camera: thermal", {"camera.sensor": "wide"}).width_px == 3840


@pytest.mark.parametrize(
    ("overrides", "cure"),
    [
        ({"aircraft": "mavic3"}, "Did you mean mavic-3t"),
        ({"aircraft": "phantom"}, "mini-4-pro or x500"),
        ({"aircraft": "mini-4-pro", "camera.sensor": "thermal"}, "has no thermal camera. .*matrice-4t"),
        ({"camera.sensor": "thermal"}, "Set aircraft to one"),
        ({"camera.task": "recognize-person"}, "Did you mean recognise-person"),
        ({"camera.task": "detect-person", "camera.px_per_m": 5}, "Keep one"),
        ({"camera.diagonal_fov_deg": 84, "camera.fov_deg": 84}, "Keep one"),
        ({"camera.diagonal_fov_deg": 1}, "too narrow"),
        ({"camera.min_pitch_deg": 30, "camera.max_pitch_deg": -90}, "Swap them"),
        ({"coverage.revisit_s": 2}, "shorter than one look.*or 0"),
        ({"placement.method": "paper", "coverage.revisit_s": 60}, "placement.method=search"),
        ({**MAVIC, "placement.method": "paper", "camera.min_pitch_deg": -60}, "straight down"),
    ],
)
def test_bad_settings_name_their_cure(overrides, cure):
    with pytest.raises(InputError, match=cure):
        loaded(overrides)
    with pytest.raises(InputError, match=cure):
        with_overrides(load_scenario(), overrides)


def test_the_limits_themselves_are_allowed():
    assert loaded({**MAVIC, "placement.method": "paper"}).camera.tilts
    assert loaded(
        {"coverage.revisit_s": 3, "camera.min_pitch_deg": -45, "camera.max_pitch_deg": -45}
    ).camera.tilts


@pytest.mark.parametrize("name", AIRCRAFT)
def test_only_an_aircraft_that_can_carry_a_mesh_radio_is_given_relays(name):
    assert loaded({"aircraft": name}).radio.relays == (name == "x500")
