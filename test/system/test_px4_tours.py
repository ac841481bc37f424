"""Real PX4s with their hardware defaults fly a plan's tours."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.px4_field import Field
from support.px4_sitl import POSITION_ERROR_M, px4_folder_or_skip

from drone_fleet_planner.export.missions.sorties import plan_sorties
from drone_fleet_planner.export.qgc.missions import write_missions
from drone_fleet_planner.export.qgc.timing import px4_pace
from drone_fleet_planner.planning.planner import plan_fleet
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.scenario.loading import load_scenario, with_overrides

pytestmark = pytest.mark.slow

LAPS = 2
AT_STATION_M = 4.0


@pytest.fixture(scope="module")
def touring_plan():
    px4_folder_or_skip()
    settings = {
        "terrain.source": "jacksboro",
        "aircraft": "mavic-3t",
        "radio.relays": True,
        "area.centre": "36.6,-84.25",
        "area.size_m": 1200,
        "coverage.revisit_s": "least",
        "placement.drones": 2,
        "placement.effort": 0.2,
    }
    plan = plan_fleet(load_scenario(overrides=settings))
    assert len(plan.tours) == plan.drone_count, "these trials need every drone to fly a tour"
    return plan


@pytest.fixture
def field(stack, touring_plan, tmp_path):
    return Field(stack, touring_plan, tmp_path)


def departures_s(field, drone, station):
    track = field.track(drone)
    is_there = np.linalg.norm(track[:, 1:] - field.plan.stations[station].pose.point, axis=1) < AT_STATION_M
    return track[:-1][is_there[:-1] & ~is_there[1:], 0]


def tour_of(field, drone):
    """Known once the drone has left a station, since the fleet chooses who flies which."""
    return next((t for t in field.plan.tours if len(departures_s(field, drone, t.stations[0]))), None)


def laps_flown(field, drone):
    """Counted at the station that has seen the fewest."""
    tour = tour_of(field, drone)
    return min(len(departures_s(field, drone, station)) for station in tour.stations) - 1 if tour else 0


def nearest_station_m(field, drone, tour):
    return min(math.dist(field.position(drone), field.plan.stations[s].pose.point) for s in tour.stations)


def print_laps(field, drone, tour):
    laps_s = np.concatenate([np.diff(departures_s(field, drone, station)) for station in tour.stations])
    print(
        f"Drone {drone}'s laps took {laps_s.min():.0f} to {laps_s.max():.0f} s, and the plan has "
        f"{field.plan.lap_s(tour):.0f} s. It cleared the terrain by "
        f"{field.least_clearance_m(drone, field.track(drone)):.1f} m."
    )


def test_every_drone_flies_two_laps_apart_from_the_others_and_is_recalled(field):
    field.run()
    for drone in field.drones:
        while laps_flown(field, drone) < LAPS:
            field.site.wait_until(field.after(2))
    # Before the recall, which cuts a visit short.
    for drone in field.drones:
        print_laps(field, drone, tour_of(field, drone))
    assert field.site.end_the_watch() == 0
    wait_s = load_mission(field.site.out).longest_wait_s
    first, *_, last = field.truth.tracks[0]
    print(
        f"The record, which keeps real time, has a longest wait of {wait_s:.0f} s, and the plan "
        f"{field.plan.revisit_s:.0f} s. The simulators ran at "
        f"{(last.clock_s - first.clock_s) / (last.time_s - first.time_s):.0%} of real time."
    )
    assert field.least_separation_m() > field.plan.scenario.flight.separation_m - POSITION_ERROR_M


def test_a_link_lost_on_a_leg_ends_in_a_safe_return(field):
    cuts_s = {}

    def cut_those_under_way():
        for drone in set(field.drones) - cuts_s.keys():
            tour = tour_of(field, drone)
            if tour and nearest_station_m(field, drone, tour) > 2 * AT_STATION_M:
                field.radios[drone].works, cuts_s[drone] = False, field.clock_s(drone)
        return len(cuts_s) == len(field.drones)

    field.run()
    while not cut_those_under_way():
        field.site.wait_until(field.after(1))
    field.wait_for_the_landings()
    for drone, since_s in cuts_s.items():
        field.assert_returned_safely(drone, since_s)


def test_px4_alone_flies_an_exported_tour_in_order_and_in_time(field):
    plan, tour = field.plan, field.plan.assignments[0]
    pace = px4_pace(plan.scenario)
    duration_s = (LAPS + 0.5) * plan_sorties(plan, pace)[0].lap_s
    plan = replace(plan, scenario=with_overrides(plan.scenario, {"mission.duration_s": duration_s}))
    sortie = plan_sorties(plan, pace)[0]
    for drone in field.drones[1:]:
        field.switch_off(drone)
    field.set_exported_parameters(0)
    field.start_exported(0, write_missions(plan, field.folder / "missions")[0])
    start_s = field.clock_s()
    field.wait_for_the_landings()

    visits = sorted((at_s, station) for station in tour.stations for at_s in departures_s(field, 0, station))
    assert tuple(station for _, station in visits) == sortie.stations
    print_laps(field, 0, tour)
    assert field.clock_s() - start_s <= sortie.flight.time_s
    assert field.off_pad_m(0) < POSITION_ERROR_M
