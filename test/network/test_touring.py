"""Radio links for tours, on level ground where only range counts, and behind a wall."""

import math
from dataclasses import replace

import networkx as nx
import pytest
from support.landscapes import flat
from support.touring_fleets import touring_plan

from drone_fleet_planner import radio_network, verify_plan
from drone_fleet_planner.app.summary import print_plan
from drone_fleet_planner.network.touring import OutOfReach, out_of_reach

IN_A_ROW = ((300, 200), (700, 200), (1100, 200), (1500, 200))


def in_a_row(orders, ground=None, **overrides):
    """Each station is in range of the next, and only the first is in range of the mast."""
    settings = {"launch__point": (100, 200), "radio__range_m": 500, "battery__capacity_j": 1e5, **overrides}
    return touring_plan(orders, ground or flat(1700, 400), IN_A_ROW, **settings)


def radio_failures(plan):
    return [failure for failure in verify_plan(plan).failures if "radio" in failure]


@pytest.mark.parametrize(("orders", "relays"), [((), 0), (((0, 1, 2, 3),), 2), (((2, 3),), 1)])
def test_only_drones_that_stay_put_pass_traffic_on(orders, relays):
    plan = in_a_row(orders)
    assert len(plan.stations) - 4 == relays
    places = {"mast": plan.ground_station, **{station.id: station.pose.point for station in plan.stations}}
    links = nx.Graph((a, b) for a in places for b in places if math.dist(places[a], places[b]) <= 500)
    for station in range(4):
        assert nx.has_path(links.subgraph(set(places) - set(plan.toured) | {station}), station, "mast")
    assert radio_failures(plan) == []


def test_verify_names_the_stations_that_only_an_empty_station_would_link():
    plan = in_a_row(((0, 1, 2, 3),))
    without_relays = replace(plan, stations=plan.stations[:4], lanes=plan.lanes[:4])
    assert radio_failures(without_relays) == [
        "No chain of radio links joins stations 1, 2, 3 to the ground station."
    ]


def test_a_touring_drone_is_one_source_however_many_stations_it_has():
    graph = radio_network(in_a_row(((0, 1, 2, 3),)))
    assert sum(rate for *_, rate in graph.edges("ground", data="rate_bps")) == pytest.approx(1e4)


def test_drones_that_talk_to_each_other_need_relays_only_between_tours():
    assert len(in_a_row(((0, 1, 2, 3),), radio__traffic="all-to-all").stations) == 4
    plan = in_a_row(((0, 1), (2, 3)), radio__traffic="all-to-all")
    assert len(plan.stations) == 6 and radio_failures(plan) == []


def test_with_no_relays_the_places_beyond_range_are_named(capsys):
    plan = in_a_row(((0, 1), (2, 3)), radio__relays=False, radio__range_m=1100)
    assert len(plan.stations) == 4 and radio_failures(plan) == []
    assert out_of_reach(plan) == OutOfReach(stations=(3,), legs=((2, 3), (3, 2)), lanes=(3,))
    print_plan(plan)
    said = capsys.readouterr().out
    assert "cannot reach station 3; part of legs 2-3, 3-2; part of the lane to station 3" in said


def test_a_leg_that_passes_behind_a_tower_is_named_though_its_stations_are_heard():
    ground = flat(900, 900)
    ground.heights_m[9, 4] += 400
    settings = {"launch__point": (100, 450), "radio__relays": False, "radio__terrain_blocks": True}
    plan = touring_plan(((0, 1),), ground, ((600, 100), (600, 800)), **settings)
    assert out_of_reach(plan) == OutOfReach(legs=((0, 1), (1, 0)))


def test_the_summary_says_that_relays_come_on_top(capsys):
    print_plan(in_a_row(((0, 1, 2, 3),), placement__drones=1))
    assert "2 more drones must hover as relays, on top of the 1 that you asked for" in capsys.readouterr().out
