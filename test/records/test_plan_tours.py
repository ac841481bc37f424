import json
import math
from pathlib import Path

import pytest
from support.landscapes import flat
from support.touring_fleets import touring_plan

from drone_fleet_planner import InputError, load_plan, save_plan
from drone_fleet_planner.planning.preparation import ready_to_fly


def edited(folder, change):
    path = save_plan(touring_plan(), folder)
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))
    return load_plan(folder)


def test_a_lap_is_its_legs_and_its_visits():
    spots, speeds = ((100, 100), (400, 100), (400, 500)), {"flight__speed_m_s": 10, "flight__stop_s": 5}
    plan = touring_plan(((0, 1, 2),), flat(900, 900), spots, **speeds)
    # Four, three and two views of 3 s each, and a whole turn of 12 s at each station.
    assert plan.revisit_s == pytest.approx((300 + 400 + 500) / 10 + 3 * 5 + 9 * 3 + 3 * 12)
    assert (plan.drone_count, plan.promised_revisit_s) == (1, plan.revisit_s)


def test_tours_and_the_least_revisit_time_survive_the_file(tmp_path):
    plan = touring_plan()
    assert json.loads(save_plan(plan, tmp_path).read_text())["revisit_s"] == plan.revisit_s
    opened = load_plan(tmp_path)
    assert (opened.tours, opened.lanes, opened.scenario) == (plan.tours, plan.lanes, plan.scenario)
    assert opened.scenario.coverage.revisit_s == math.inf


def test_a_stored_plan_with_tours_keeps_opening():
    plan = load_plan(Path(__file__).parent / "format_2_tours")
    assert [tour.stations for tour in plan.tours] == [(0, 1, 2)] and plan.revisit_s == pytest.approx(198)
    assert plan.scenario.coverage.revisit_s == math.inf and len(plan.return_heights_m) == 3
    flown = ready_to_fly(plan)
    assert (flown.tours, flown.lanes) == (plan.tours, plan.lanes)


def test_a_tour_closes_over_a_deleted_station(tmp_path):
    plan = ready_to_fly(edited(tmp_path, lambda record: record["stations"].pop(4)))
    assert [tour.stations for tour in plan.tours] == [(0, 1, 2), (3, 4, 5)]
    assert [leg[-1] for leg in plan.tours[1].legs] == [plan.stations[k].pose.point for k in (4, 5, 3)]


def test_a_station_on_two_tours_is_refused(tmp_path):
    with pytest.raises(InputError, match="station 1 more than once"):
        edited(tmp_path, lambda record: record["tours"][1]["stations"].append(1))
