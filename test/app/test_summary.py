from dataclasses import replace

import pytest
from support.touring_fleets import touring_plan

from drone_fleet_planner import Plan, Pose, Station, load_scenario
from drone_fleet_planner.app.summary import print_mission, print_plan
from drone_fleet_planner.records.mission import DroneRecord, Mission, Track


def test_a_touring_watch_shows_its_emptiest_battery_its_pauses_and_its_new_laps(capsys):
    plan = touring_plan(battery__capacity_j=1e5)
    track = Track(time_s=(0, 900, 960, 1500), energy_j=(1e5, 17e3, 1e5, 39e3))
    drone = DroneRecord(0, 1e5, 39e3, 83e3, 144e3, 0, landed=True, lost=False, track=track)
    mission = Mission(1500, 2000, 1400, 0.7, "the time was up", "balanced", "off", (), (drone,))
    print_mission(plan, replace(mission, batteries_used=2, gap_s=80, revisits=((400, 310),)))
    said = capsys.readouterr().out
    assert "the lowest with 17%" in said
    assert "2 batteries flown; some ground was overdue for 80 s" in said
    assert "shared anew at 400 s, for a revisit time of 310 s" in said


@pytest.mark.parametrize(("bound", "is_printed"), [(3, True), (2, False), (None, False)])
def test_a_bound_under_half_the_fleet_is_not_printed(bound, is_printed, capsys):
    stations = tuple(Station(index, Pose(100.0 * index, 0.0, 200.0)) for index in range(6))
    print_plan(Plan(load_scenario(profile="paper"), stations, lower_bound=bound))
    assert ("no plan can have fewer" in capsys.readouterr().out) == is_printed
