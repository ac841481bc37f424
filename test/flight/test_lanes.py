import numpy as np
import pytest
import shapely
from support.flight_rules import assert_flyable
from support.landscapes import flat, hills, settings, with_void

from benchmarks.reference.random_fleets import scattered_stations
from benchmarks.reference.relief_traffic import ReliefTraffic
from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.checks import path_faults
from drone_fleet_planner.flight.lanes import launch_lanes
from drone_fleet_planner.flight.launch_point import choose_launch_point
from drone_fleet_planner.scenario.aircraft import FlightSettings


def rough_site(seed, ceiling_m, count):
    ground = hills(seed, cell_m=25, cliff_m=120, no_fly=shapely.box(200, 900, 700, 1000))
    ground, flight = with_void(ground, slice(10, 14), slice(35, 50)), FlightSettings(max_agl_m=ceiling_m)
    stations = scattered_stations(ground, flight, count, np.random.default_rng(seed))
    return ground, flight, choose_launch_point(ground, settings()), stations


@pytest.mark.parametrize(("seed", "ceiling_m"), [(0, None), (1, 120), (2, 80)])
def test_lanes_keep_every_rule_and_leave_berths_free(seed, ceiling_m):
    ground, flight, launch, stations = rough_site(seed, ceiling_m, 20)
    lanes, airspace = launch_lanes(ground, flight, launch, stations), Airspace(ground, flight)
    assert [lane[-1] for lane in lanes] == stations
    for index, lane in enumerate(lanes):
        others = lanes[:index] + lanes[index + 1 :]
        assert lane[0][2] == pytest.approx(ground.height_at(*lane[0][:2]))
        assert_flyable(ground, flight, lane, others[index:], from_pad=True)
        assert all(airspace.is_clear((berth,), others) for berth in airspace.berths(lane[-1])[:6])
        assert airspace.is_clear(airspace.pad_column(lane[0]), others)


def test_a_station_straight_above_the_launch_point_is_reached():
    ground, flight = flat(600, 600), FlightSettings(max_agl_m=120)
    lanes = launch_lanes(ground, flight, (300, 300, 100), [(300, 300, 200), (330, 300, 135)])
    assert_flyable(ground, flight, lanes[0], [lanes[1]], from_pad=True)


@pytest.mark.parametrize(("count", "ceiling_m"), [(12, None), (60, 120)])
def test_relief_always_finds_a_lane(count, ceiling_m):
    ground, flight, launch, stations = rough_site(5, ceiling_m, count)
    traffic = ReliefTraffic(ground, flight, launch, stations)
    for turn, station in enumerate(traffic.turns(np.random.default_rng(0), 200)):
        pad, berth, reserved = traffic.request(station)
        lane = traffic.airspace.lane(pad, berth, reserved)
        assert lane is not None and not path_faults(ground, flight, [lane])
        assert traffic.airspace.is_clear(lane, reserved)
        if turn % 100 == 99:
            assert_flyable(ground, flight, lane, reserved, from_pad=True)
        traffic.relieve(station, lane)


@pytest.mark.parametrize(
    ("station", "message"),
    [
        ((800, 800, 150), r"cut station 1 \(x 800 m, y 800 m\) off from the launch point"),
        ((500, 100, 110), "No drone may hover at station 1"),
        ((103, 500, 150), r"Station \d is within 10 m of station \d"),
    ],
)
def test_a_hopeless_station_is_named(station, message):
    moat = shapely.box(700, 700, 900, 900) - shapely.box(750, 750, 850, 850)
    with pytest.raises(InfeasibleError, match=message):
        launch_lanes(
            flat(1000, 1000, no_fly=moat), FlightSettings(), (200, 200, 100), [(100, 500, 150), station]
        )


def test_a_corridor_too_narrow_for_the_fleet_is_refused():
    walls = shapely.box(280, -1, 320, 146) | shapely.box(280, 154, 320, 301)
    stations = [(500, y, 132) for y in (50, 150, 250)]
    with pytest.raises(InfeasibleError, match=r"No lane to station \d .* flight.separation_m"):
        launch_lanes(flat(600, 300, no_fly=walls), FlightSettings(max_agl_m=34), (100, 150, 100), stations)
