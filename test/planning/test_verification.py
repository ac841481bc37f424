import json
from dataclasses import replace

import pytest
import shapely
from support.landscapes import flat, settings, with_void

from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.cli.main import main
from drone_fleet_planner.coverage import causes
from drone_fleet_planner.planning.verification import verify_plan
from drone_fleet_planner.records.plan import Plan, Station, UnseenGround
from drone_fleet_planner.records.plan_file import save_plan

WEST, EAST = Pose(755, 400, 600), Pose(2245, 400, 600)


def plan_of(poses=(WEST, EAST), ground=None, claim=1.0, **overrides):
    stations = tuple(Station(index, pose) for index, pose in enumerate(poses))
    return Plan(settings(**overrides), stations, ground or flat(3000, 800), claim, lower_bound=2)


def failures_of(plan):
    return " ".join(verify_plan(plan).failures)


def test_a_sound_plan_passes():
    verdict = verify_plan(plan_of())
    assert (verdict.passed, verdict.coverage_share) == (True, 1)


def test_a_gap_is_measured_and_located():
    verdict = verify_plan(plan_of([WEST._replace(x=500), EAST._replace(x=2500)]))
    gap_m = 2000 - 2 * 500 * 3**0.5
    assert verdict.coverage_share == pytest.approx(1 - gap_m / 3000, abs=1e-3)
    assert "the plan claims 100.0000%" in verdict.failures[0]
    assert "unseen around x 1500 m" in verdict.failures[1]


def test_the_goal_counts_unless_the_plan_owns_up_to_the_ground():
    half = plan_of([WEST], claim=0.5)
    excuse = UnseenGround(causes.TOO_FEW, 1500 * 800, shapely.box(1500, 0, 3000, 800))
    assert "coverage.goal is 100.0000%" in failures_of(half)
    assert "coverage.goal" in failures_of(replace(half, unseen=(replace(excuse, cause=causes.PAST_GOAL),)))
    assert verify_plan(replace(half, unseen=(excuse,))).passed
    assert verify_plan(plan_of([WEST], claim=0.5, coverage__goal=0.5)).passed


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"coverage__position_margin_m": 100}, "With no margins for pose error it would be 100.0000%"),
        (
            {"flight__max_agl_m": 120},
            "Station 1 at x 2245 m, y 400 m is 500.00 m above the ground; flight.max",
        ),
        ({"flight__min_agl_m": 510}, "flight.min_agl_m is 510"),
        ({"flight__station_spacing_m": 1500}, "Stations 0 and 1 are 1490.00 m apart"),
        ({"placement__heading_deg": 10}, "Station 0 has heading 0"),
        ({"placement__drones": 1}, "There are 2 camera drones"),
        ({"radio__range_m": 1000}, "No chain of radio links joins station 1 to station 0"),
        ({"launch__from_ground": True}, "2 stations have 0 lanes"),
        (
            {"ground": flat(3000, 800, no_fly=shapely.box(700, 0, 800, 800))},
            "x 755 m, y 400 m is in a no-fly",
        ),
        ({"ground": with_void(flat(3000, 800), 8, 15)}, "is over unknown ground"),
    ],
)
def test_each_broken_constraint_is_named(changes, words):
    assert words in failures_of(plan_of(**changes))


def test_lanes_are_held_to_the_rules_of_flight():
    def lane(pose, cruise_z):
        return ((pose.x - 200, 400, 100), (pose.x - 200, 400, cruise_z), (pose.x, 400, cruise_z), pose.point)

    plan = replace(plan_of(launch__from_ground=True), lanes=(lane(WEST, 200), lane(EAST, 200)))
    assert verify_plan(plan).passed
    assert "Path 1 is 10.00 m above" in failures_of(replace(plan, lanes=(lane(WEST, 200), lane(EAST, 110))))
    assert "station 0 does not end" in failures_of(replace(plan, lanes=plan.lanes[::-1]))


def test_the_command_passes_a_plan_and_fails_it_once_edited(tmp_path, capsys):
    path = save_plan(plan_of(), tmp_path)
    assert main(["verify", str(tmp_path)]) == 0
    assert "no dead zone" in capsys.readouterr().out
    assert main(["verify", str(path), "--set", "flight.max_agl_m=120"]) == 1
    record = json.loads(path.read_text())
    del record["stations"][1]
    path.write_text(json.dumps(record))
    assert main(["verify", str(tmp_path)]) == 1
    assert "m² is unseen around x 2300 m" in capsys.readouterr().out
    assert main(["verify", str(tmp_path / "missing")]) == 2


def test_a_plan_with_no_terrain_has_only_its_constraints_checked():
    verdict = verify_plan(replace(plan_of([WEST, WEST._replace(x=760)]), ground=None))
    assert verdict.coverage_share is None
    assert len(verdict.failures) == 1
