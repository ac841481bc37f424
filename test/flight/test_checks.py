import math

import pytest
import shapely
from support.landscapes import flat, with_void

from drone_fleet_planner.flight.checks import path_faults
from drone_fleet_planner.scenario.aircraft import FlightSettings

FLIGHT = FlightSettings(max_agl_m=120)
LANE = ((20, 20, 100), (20, 20, 130), (900, 20, 220))


@pytest.fixture
def ground():
    ground = with_void(flat(1000, 1000, no_fly=shapely.box(400, 400, 500, 500)), 16, 10)
    ground.heights_m[4, 10] = 160
    return ground


def test_sound_paths_have_no_fault(ground):
    pad_to_pad = ((20, 100, 103), (20, 100, 140), (300, 100, 140), (300, 100, 97))
    assert path_faults(ground, FLIGHT, [LANE, pad_to_pad, ((900, 30, 220),)]) == []
    assert path_faults(ground, FLIGHT, [LANE[::-1]]) == []


@pytest.mark.parametrize(
    ("path", "fault"),
    [
        (((0, 200, 170), (1000, 200, 170)), "Path 1 is 10.00 m above the ground at x 500 m, y 200 m"),
        (((0, 300, 170), (100, 300, 221)), "flight.max_agl_m is 120"),
        (((0, 300, 100), (100, 300, 150)), "is 0.00 m above the ground"),
        (((0, 300, 100), (0, 300, 120), (100, 300, 150)), "is 20.00 m above the ground"),
        (((0, 300, 120),), "flight.min_agl_m is 30"),
        (((0, 450, 170), (1000, 450, 170)), "no-fly"),
        (((450, 450, 170),), "no-fly"),
        (((0, 800, 170), (1000, 800, 170)), "unknown ground"),
        (((20, 29, 130),), "Paths 0 and 1 come within 9.00 m"),
        (((20, 300, math.nan),), "not a finite number"),
    ],
)
def test_each_broken_rule_is_named(ground, path, fault):
    (found,) = path_faults(ground, FLIGHT, [LANE, path])
    assert fault in found


def test_with_no_ground_only_separation_counts():
    assert path_faults(None, FLIGHT, [((0, 0, 0), (9, 0, 5000))]) == []
    assert len(path_faults(None, FLIGHT, [((0, 0, 0),), ((0, 0, 9),)])) == 1
