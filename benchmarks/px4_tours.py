"""Fly a plan's tours on PX4 SITL with hardware defaults, and compare the laps with the plan's.

python -m benchmarks.px4_tours PLAN PX4_FOLDER [live] [exported] [leg]
"""

import math
from dataclasses import replace

import numpy as np

from benchmarks.px4_field import POSITION_ERROR_M, Field, expect, fly_named
from benchmarks.px4_processes import wait_until
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.export.missions.sorties import plan_sorties
from drone_fleet_planner.export.qgc.missions import write_missions
from drone_fleet_planner.export.qgc.timing import px4_pace
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.scenario.loading import with_overrides

LAPS = 2
_AT_STATION_M = 4.0


def live(field: Field) -> None:
    """Every drone flies two whole laps under `drone-fleet run`, and is recalled."""
    plan = field.plan
    with field.run() as operator:
        for drone in field.drones:
            while _laps_flown(field, drone) < LAPS:
                operator.wait_until(field.after(2))
        # Before the recall, which cuts a visit short.
        for drone in field.drones:
            tour = _tour_of(field, drone)
            assert tour is not None
            _print_laps(field, drone, tour, f"the plan has {plan.lap_s(tour):.0f} s")
        expect(operator.end_the_watch() == 0, "The recalled fleet landed, and the run ended.")
    wait_s = load_mission(field.folder / "out").longest_wait_s
    print(f"* The longest wait in mission.json is {wait_s:.0f} s; the plan has {plan.revisit_s:.0f} s.")
    print(f"* That record keeps real time, and the simulators ran at {field.pace:.0%} of it.")
    least_m = field.least_separation_m
    expect(
        least_m > plan.scenario.flight.separation_m - POSITION_ERROR_M,
        f"The least separation was {least_m:.1f} m.",
    )


def leg(field: Field) -> None:
    """Every drone loses its link as it sets out on its first leg."""
    cuts_s: dict[int, float] = {}

    def cut_those_under_way() -> bool:
        for drone in set(field.drones) - cuts_s.keys():
            tour = _tour_of(field, drone)
            if tour and _nearest_station_m(field, drone, tour) > 2 * _AT_STATION_M:
                field.radios[drone].works, cuts_s[drone] = False, field.clock_s(drone)
        return len(cuts_s) == len(field.drones)

    with field.run() as operator:
        while not cut_those_under_way():
            operator.wait_until(field.after(1))
        wait_until(field.all_are_down)
    for drone, since_s in cuts_s.items():
        field.check_return(drone, "a leg of its tour", since_s)


def exported(field: Field) -> None:
    """PX4 alone flies the first drone's file, cut to two laps, with the parameters that `export` prints."""
    plan, tour = field.plan, field.plan.assignments[0]
    pace = px4_pace(plan.scenario)
    duration_s = (LAPS + 0.5) * plan_sorties(plan, pace)[0].lap_s
    plan = replace(plan, scenario=with_overrides(plan.scenario, {"mission.duration_s": duration_s}))
    sortie = plan_sorties(plan, pace)[0]
    for drone in field.drones[1:]:
        field.switch_off(drone)
    field.set_exported_parameters(0)
    field.start_exported(0, write_missions(plan, field.folder)[0])
    start_s = field.clock_s()
    wait_until(lambda: not field.is_armed(0))
    visits = sorted(
        (time_s, station) for station in tour.stations for time_s in _departures_s(field, 0, station)
    )
    expect(
        tuple(station for _, station in visits) == sortie.stations,
        f"It made the file's {sortie.visits} visits, in order.",
    )
    _print_laps(
        field, 0, tour, f"`export` allows {sortie.lap_s:.0f} s, and the plan has {plan.lap_s(tour):.0f} s"
    )
    flown_s, off_pad_m = field.clock_s() - start_s, field.off_pad_m(0)
    expect(
        flown_s <= sortie.flight.time_s and off_pad_m < POSITION_ERROR_M,
        f"It flew for {flown_s:.0f} s of the {sortie.flight.time_s:.0f} s allowed, and landed "
        f"{off_pad_m:.1f} m from its pad.",
    )


def _departures_s(field: Field, drone: int, station: int) -> Floats:
    track = field.track(drone)
    is_there = np.linalg.norm(track[:, 1:] - field.plan.stations[station].pose.point, axis=1) < _AT_STATION_M
    return track[:-1][is_there[:-1] & ~is_there[1:], 0]


def _tour_of(field: Field, drone: int) -> Tour | None:
    """Known once the drone has left a station, since the fleet chooses who flies which."""
    return next((t for t in field.plan.tours if len(_departures_s(field, drone, t.stations[0]))), None)


def _laps_flown(field: Field, drone: int) -> int:
    """Counted at the station that has seen the fewest."""
    tour = _tour_of(field, drone)
    return min(len(_departures_s(field, drone, station)) for station in tour.stations) - 1 if tour else 0


def _nearest_station_m(field: Field, drone: int, tour: Tour) -> float:
    return min(math.dist(field.position(drone), field.plan.stations[s].pose.point) for s in tour.stations)


def _print_laps(field: Field, drone: int, tour: Tour, against: str) -> None:
    laps_s = np.concatenate([np.diff(_departures_s(field, drone, station)) for station in tour.stations])
    print(
        f"* Drone {drone} left each of {len(tour.stations)} stations every {laps_s.min():.0f} to "
        f"{laps_s.max():.0f} s, {laps_s.mean():.0f} s on average; {against}. It cleared the terrain by "
        f"{field.least_clearance_m(drone, field.track(drone)):.1f} m."
    )


if __name__ == "__main__":
    fly_named(__doc__, (live, exported, leg))
