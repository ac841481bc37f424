"""Touring fleets in the simulator. Waits are worked out again from nothing but the recorded tracks."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from support.faulty_simulation import FaultySimulation
from support.fleets import ask_for_swap, coordinators, holding, pilot_state, wait_for
from support.jammed_camera import jam_camera
from support.landscapes import gimbal_settings, hills, random_points
from support.real_vehicles import RealFleet
from support.sweeping_fleets import FROM_PADS, share_at
from support.touring_fleets import SPOTS, touring_plan

from benchmarks.reference.tracks import held_views, longest_wait_anywhere_s, recomputed
from drone_fleet_planner.app.summary import print_mission
from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.fleet.protocol.messages import Answer, Heartbeat, Phase
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.validation import is_sound
from drone_fleet_planner.planning.planner import plan_fleet
from drone_fleet_planner.records.mission import fresh_for_s
from drone_fleet_planner.records.mission_file import load_mission, save_mission
from drone_fleet_planner.simulation.event_loop import Simulation
from drone_fleet_planner.simulation.run import simulate
from drone_fleet_planner.simulation.sizing import size_fleet

pytestmark = pytest.mark.slow

ONE_TOUR = [range(7)]
ALL = set(range(7))


def flying(plan):
    simulation = FaultySimulation(MissionContext(plan), 0)
    wait_for(
        simulation,
        lambda: sum(bool(tour.drones) for tour in simulation.recorder.ledger.tours) == len(plan.tours),
    )
    return simulation


def fly_on(simulation, seconds):
    """The record, and the time at which this stretch began."""
    start_s = simulation.now_s
    return simulation.run(until_s=start_s + seconds), start_s


def visits(mission, since_s=0.0):
    """(arrival, drone, station), in order of time."""
    return sorted(
        (time_s, drone.id, station)
        for drone in mission.drones
        for time_s, (before, station) in zip(
            drone.track.time_s[1:], pairwise(drone.track.station), strict=True
        )
        if station not in (before, -1) and time_s >= since_s
    )


def visited(mission, since_s=0.0):
    return {station for _, _, station in visits(mission, since_s)}


def longest_lap_s(mission, since_s=0.0):
    arrivals_s = defaultdict(list)
    for time_s, _, station in visits(mission, since_s):
        arrivals_s[station].append(time_s)
    return max(np.diff(times_s).max() for times_s in arrivals_s.values())


def sample_points():
    return (axis.ravel() for axis in np.meshgrid(np.linspace(20, 880, 25), np.linspace(20, 880, 25)))


def kinds(mission):
    return [event.kind for event in mission.events]


def test_a_lap_is_its_legs_and_one_look_at_each_view_with_no_time_lost():
    plan = touring_plan(ONE_TOUR, mission__duration_s=300)
    mission, (tour,) = simulate(plan), plan.tours
    assert [station for _, _, station in visits(mission)][:14] == [*range(7)] * 2
    flying_s = sum(np.linalg.norm(np.diff(leg, axis=0), axis=1).sum() for leg in tour.legs) / 25
    sweeping_s = sum(3 * len(s.views) + (len(s.views) - 1) * 360 / len(s.views) / 30 for s in plan.stations)
    assert longest_lap_s(mission) == pytest.approx(flying_s + sweeping_s, abs=0.01)
    looks = [view for start_s, _, _, view in held_views(plan, mission) if start_s < visits(mission)[7][0]]
    assert looks == [view for station in plan.stations for view in station.views]
    assert mission.gap_s == 0 and mission.drones[0].landed


def test_three_hours_with_relief_keep_the_plans_revisit_time():
    plan = touring_plan(
        relief__spares=2,
        relief__batteries=40,
        mission__duration_s=3 * 3600,
        mission__routing="min-energy",
        protocol__heartbeat_s=6,
        flight__speed_m_s=12,
        battery__capacity_j=45_000,
    )
    mission = simulate(plan)
    times_s = np.linspace(600, 10_000, 7)
    shares, wait_s = recomputed(plan, mission, *sample_points(), times_s, fresh_for_s(plan))
    assert 0.9 * plan.revisit_s <= wait_s <= 1.1 * plan.revisit_s
    assert mission.longest_wait_s == pytest.approx(wait_s, rel=0.03)
    assert share_at(mission, times_s) == pytest.approx(shares, abs=0.04)
    assert mission.gap_s == 0 and mission.lifetime_s > 3 * 3600 and kinds(mission).count("relief") > 12
    assert all(drone.landed and min(drone.track.energy_j) > 4500 for drone in mission.drones)


def test_a_searched_tour_keeps_its_revisit_time_on_all_of_its_ground_once_it_is_sized():
    request = {"placement__drones": 1, "coverage__revisit_s": "least", "placement__effort": 0.02}
    quiet = {"radio__rate_bps": 1e4, "mission__routing": "min-energy", "protocol__heartbeat_s": 6}
    scenario = gimbal_settings(**request, **quiet, **FROM_PADS, battery__capacity_j=25_000)
    plan = plan_fleet(scenario, ground=hills(1, nodes=31, relief_m=150))
    sizing = size_fleet(plan, 0.3)
    assert plan.tours and kinds(sizing.mission).count("relief") >= 2
    wait_s = longest_wait_anywhere_s(plan, sizing.mission, *random_points(plan.ground.area, 1000), 60)
    assert wait_s == pytest.approx(plan.revisit_s, rel=0.1)


def test_a_lap_that_outlasts_a_battery_is_carried_on_from_where_it_stopped():
    plan = touring_plan(
        ONE_TOUR,
        battery__capacity_j=6500,
        relief__batteries=20,
        relief__battery_change_s=30,
        mission__duration_s=700,
    )
    mission = simulate(plan)
    stations = [station for _, _, station in visits(mission)]
    assert stations == [index % 7 for index in range(len(stations))] and len(stations) > 14
    assert kinds(mission).count("battery") > len(stations) / 7
    assert mission.end_reason == "the watch lasted as long as asked"
    assert mission.longest_wait_s == pytest.approx(longest_lap_s(mission), rel=0.03)
    assert mission.longest_wait_s > plan.revisit_s + 30 and mission.gap_s > 0
    assert min(mission.drones[0].track.energy_j) > 650


def test_the_watch_ends_when_a_tour_cannot_be_carried_on():
    mission = simulate(touring_plan(battery__capacity_j=12_000))
    assert "had to turn for home" in mission.end_reason and mission.lifetime_s < mission.limit_s
    assert not mission.revisits and all(drone.landed for drone in mission.drones)


def test_a_relief_that_must_set_out_a_lap_ahead_still_leaves_no_gap():
    spots = ((700, 700), (780, 700))
    plan = touring_plan(
        [(0, 1)], None, spots, launch__point=(60, 60), flight__speed_m_s=12,
        relief__spares=2, relief__batteries=9, battery__capacity_j=20_000, mission__duration_s=900,
    )  # fmt: skip
    context = MissionContext(plan)
    assert context.trips_out[0].time_s > plan.revisit_s
    mission = FaultySimulation(context, 0).run()
    assert kinds(mission).count("relief") >= 2 and mission.gap_s == 0
    assert mission.longest_wait_s < 1.1 * plan.revisit_s


@pytest.mark.parametrize("duration_s", [220, 280])
def test_the_last_batteries_are_not_passed_back_and_forth(duration_s):
    """Legs draw far more than hovering does here, so a spare lasts less long than it would on a station."""
    plan = touring_plan(
        ONE_TOUR, airframe__motion_power_w=60, battery__capacity_j=24_000,
        relief__spares=1, mission__duration_s=duration_s,
    )  # fmt: skip
    mission = simulate(plan)
    assert mission.end_reason == "the watch lasted as long as asked" and mission.gap_s == 0
    assert kinds(mission).count("relief") == 1


def test_weak_batteries_in_a_wind_are_relieved_in_time():
    plan = touring_plan(
        ONE_TOUR, wind__speed_m_s=10, relief__spares=1, relief__batteries=9, mission__duration_s=1200
    )
    simulation = RealFleet(MissionContext(plan), 0, [1.8, 1.5])
    mission = simulation.run()
    assert kinds(mission).count("relief") >= 2 and mission.gap_s == 0
    assert min(vehicle.lowest_share for vehicle in simulation.vehicles) > 0.1


def test_survivors_share_a_lost_drones_stations_until_it_comes_back(tmp_path):
    plan = touring_plan([(0, 1, 2), (3, 4), (5, 6)], battery__capacity_j=60_000)
    simulation = flying(plan)
    fly_on(simulation, 50)
    simulation.crash(1, None)
    fly_on(simulation, 100)
    mission, since_s = fly_on(simulation, 400)
    ((_, shared_s),) = mission.revisits
    assert visited(mission, since_s) == ALL and shared_s > plan.revisit_s
    assert longest_lap_s(mission, since_s) == pytest.approx(shared_s, rel=0.15)
    assert any(f"now {shared_s:.0f} s" in event.text for event in mission.events if event.kind == "revisit")
    simulation.start(1)
    fly_on(simulation, 100)
    mission, since_s = fly_on(simulation, 250)
    assert mission.revisits[1][1] == plan.revisit_s and visited(mission, since_s) == ALL
    assert longest_lap_s(mission, since_s) <= plan.revisit_s
    assert load_mission(save_mission(mission, tmp_path)).revisits == mission.revisits


@pytest.mark.parametrize("lost", [0, 1])
def test_the_survivor_of_two_tours_every_station(lost):
    simulation = flying(touring_plan())
    fly_on(simulation, 40)
    simulation.crash(lost, None)
    fly_on(simulation, 40)
    assert visited(*fly_on(simulation, 280)) == ALL


def test_the_summary_gives_the_revisit_time_after_a_loss(capsys):
    plan = touring_plan()
    simulation = flying(plan)
    simulation.crash(1, None)
    mission, _ = fly_on(simulation, 60)
    print_mission(plan, mission)
    ((_, shared_s),) = mission.revisits
    assert f"revisit time to {shared_s:.0f} s" in " ".join(capsys.readouterr().out.split())


def test_a_recall_that_reaches_the_drones_one_by_one_is_not_taken_for_a_loss():
    simulation = flying(touring_plan())
    simulation.hosts[1].drone.recall(simulation.now_s)
    wait_for(simulation, lambda: simulation.recorder.ledger.revisit_s)
    simulation.recall_all()
    mission = simulation.run()
    assert not mission.revisits and not mission.warnings


def test_a_spare_takes_a_lost_drones_tour_from_where_it_stopped():
    simulation = flying(touring_plan(ONE_TOUR, relief__spares=1))
    wait_for(simulation, lambda: holding(simulation) == {0: 3})
    simulation.crash(0, None)
    mission, _ = fly_on(simulation, 150)
    assert [station for _, drone, station in visits(mission) if drone == 1][:3] == [3, 4, 5]
    assert not mission.revisits


def test_a_lone_station_that_others_need_for_a_link_is_not_shared():
    spots = ((450, 450), (800, 750), (750, 830), (850, 500), (850, 600), (120, 200))
    plan = touring_plan([(1, 2), (3, 4)], None, spots, launch__point=(60, 60), radio__range_m=620)
    assert len(plan.stations) == 6
    simulation = flying(plan)
    simulation.crash(1, None)
    wait_for(simulation, lambda: simulation.recorder.ledger.revisit_s)
    assert all(0 not in tour.stations for tour in simulation.recorder.ledger.tours)
    simulation.crash(2, None)
    wait_for(simulation, lambda: len(simulation.recorder.ledger.lost) == 2)
    assert [set(tour.stations) for tour in simulation.recorder.ledger.tours] == [{1, 2, 3, 4, 5}]


def test_a_touring_drone_that_is_cut_off_sweeps_on_and_goes_home_on_its_reserve():
    simulation = flying(touring_plan(battery__capacity_j=12_000))
    wait_for(simulation, lambda: holding(simulation).get(1) == 4)
    simulation.link_faults.cut_off = frozenset({1})
    wait_for(simulation, lambda: pilot_state(simulation, 1).phase == Phase.HOMING)
    assert simulation.recorder.histories[1].last.left_looked_s[0] > simulation.now_s - 30
    wait_for(simulation, lambda: pilot_state(simulation, 1).phase == Phase.GROUNDED)
    assert 0.1 < simulation.hosts[1].drone.battery.charge.energy_j / 12_000 < 0.15


@pytest.mark.parametrize("is_reported", [True, False])
def test_a_jammed_camera_does_not_stall_the_tour(is_reported):
    plan = touring_plan(ONE_TOUR)
    simulation = flying(plan)
    jam_camera(simulation.vehicles[0], "jammed" if is_reported else "", simulation.now_s)
    mission, _ = fly_on(simulation, plan.revisit_s * (1 if is_reported else 1.6))
    assert visited(mission) == ALL


def test_the_last_look_is_recorded_though_the_heartbeat_on_leaving_is_lost():
    plan = touring_plan(ONE_TOUR, mission__duration_s=300)
    simulation = Simulation(MissionContext(plan))
    hear, phases = simulation.recorder.hear, [Phase.STARTING]

    def hear_all_but_departures(report: Heartbeat, now_s):
        assert is_sound(report, 1)
        phases.append(report.phase)
        if phases[-2:] != [Phase.HOLDING, Phase.FLYING]:
            hear(report, now_s)

    simulation.recorder.hear = hear_all_but_departures
    assert simulation.run().longest_wait_s < plan.revisit_s


def test_a_touring_drone_is_not_swapped():
    simulation = flying(touring_plan([(0, 1, 2), (3, 4)]))
    wait_for(simulation, lambda: {2, 3} <= set(holding(simulation)))
    fly_on(simulation, 1)
    (outcome,) = ask_for_swap(simulation, 2, 1)
    assert outcome.answer == Answer.REFUSED and "Drone 1 is flying a tour" in outcome.text
    assert ask_for_swap(simulation, 2, 3)[0].answer == Answer.ACCEPTED
    wait_for(simulation, lambda: holding(simulation).get(2) == 6)


def test_drones_that_start_aloft_tour_until_one_is_empty():
    plan = touring_plan(launch__from_ground=False, battery__capacity_j=14_000)
    mission = simulate(plan)
    assert "ran out of energy" in mission.end_reason and mission.gap_s == 0
    assert mission.longest_wait_s < plan.revisit_s < mission.lifetime_s / 2


def test_traffic_follows_a_drone_round_and_is_dropped_where_it_has_no_link():
    def bits(**radio):
        mission = simulate(touring_plan(ONE_TOUR, launch__point=(150, 150), mission__duration_s=200, **radio))
        return mission.delivered_bits, mission.dropped_bits

    linked, unlinked = bits(), bits(radio__relays=False, radio__range_m=500)
    assert linked[0] == pytest.approx(1e4 * 430, rel=0.1) and linked[1] < 0.01 * linked[0]
    assert sum(unlinked) == pytest.approx(sum(linked), rel=0.02) and 0.3 < unlinked[1] / sum(unlinked) < 0.8


def test_replans_go_to_and_from_tours():
    ground = hills(3, nodes=31, relief_m=60)
    common = {"launch__point": (450, 450), "battery__capacity_j": 90_000}
    fixed = touring_plan([], ground, SPOTS[2:4], **common)
    simulation = FaultySimulation(MissionContext(fixed), 0)
    plans = (
        touring_plan(ground=ground, **common),
        touring_plan([(0, 1, 2)], ground, SPOTS[3:], **common),
        fixed,
    )
    for revision, plan in enumerate(plans, 1):
        fly_on(simulation, 30)
        simulation.recorder.adopt_plan(plan, simulation.now_s)
        for host in simulation.hosts.values():
            host.drone.coordinator.adopt_plan(plan, revision)
        fly_on(simulation, 60)
        mission, since_s = fly_on(simulation, plan.revisit_s + 5)
        ledger = coordinators(simulation)[0].election.binding
        assert [tour.stations for tour in ledger.tours] == [tour.stations for tour in plan.tours]
        assert visited(mission, since_s) | set(holding(simulation).values()) == {s.id for s in plan.stations}
        assert mission.coverage[-1][1] == pytest.approx(
            simulation.context.revised(plan).share_seen(ledger.stations), abs=0.02
        )


def test_a_toured_station_out_of_reach_is_refused():
    with pytest.raises(InfeasibleError, match=r"Station [1-6] is too far"):
        MissionContext(touring_plan(ONE_TOUR, launch__point=(150, 150), battery__capacity_j=2500))


def test_size_finds_the_spares_and_batteries_for_a_tour():
    plan = touring_plan(
        ONE_TOUR, battery__capacity_j=20_000, mission__routing="min-energy", protocol__heartbeat_s=4
    )
    sizing = size_fleet(plan, 0.3)
    assert sizing.drones == 2 and 3 <= sizing.batteries <= 4
    assert longest_lap_s(sizing.mission) < 1.1 * plan.revisit_s
    scenario = sizing.plan.scenario
    alone = replace(scenario, relief=replace(scenario.relief, spares=0, batteries=9))
    assert simulate(replace(plan, scenario=alone)).gap_s > 0
