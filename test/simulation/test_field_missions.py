from itertools import combinations

import numpy as np
import pytest
import shapely
from support.faulty_simulation import ScriptedSimulation
from support.fleets import ask_for_swap, context_at, coordinators, over, pilot_state, plan_at, wait_for
from support.landscapes import flat, hills

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.simulation.run import simulate
from drone_fleet_planner.simulation.sizing import size_fleet

pytestmark = pytest.mark.slow

SMALL = {"battery__capacity_j": 90_000}


def field_plan(seed=0, count=4, **overrides):
    ground = hills(seed, nodes=31, relief_m=120)
    return plan_at(over(ground, seed, count), ground, "field", **{**SMALL, **overrides})


def test_a_field_mission_launches_watches_and_lands_above_the_reserve():
    plan = field_plan()
    mission = simulate(plan)
    assert mission.covered_s < mission.lifetime_s < mission.limit_s
    for drone in mission.drones:
        track = drone.track
        assert drone.landed and drone.energy_left_j >= 0.15 * 90_000
        assert (track.x[-1], track.y[-1], track.z[-1]) == (track.x[0], track.y[0], track.z[0])
        assert drone.energy_left_j + drone.flight_j + drone.radio_j == pytest.approx(90_000)
    assert min(drone.energy_left_j for drone in mission.drones) < 0.18 * 90_000, "it came home too early"
    assert mission.delivered_bits > 50 * mission.dropped_bits


def test_the_fullest_battery_goes_to_the_costliest_station():
    ground = flat(2000, 400)
    points = [(1000, 200, 200), (1800, 200, 200), (300, 200, 200)]
    plan = plan_at(
        points,
        ground,
        "field",
        launch__point=(50, 200),
        battery__charge_shares=(0.6, 0.8, 1),
        mission__switching="off",
    )
    assert [max(drone.track.station) for drone in simulate(plan).drones] == [2, 0, 1]


def test_a_station_out_of_reach_is_refused_before_take_off():
    with pytest.raises(InfeasibleError, match=r"Station \d+ is too far .* Wh"):
        simulate(field_plan(battery__capacity_j=9000))


def test_spares_need_a_launch_point():
    with pytest.raises(InputError, match="launch point"):
        simulate(plan_at([(0, 0, 100)], relief__spares=1))


@pytest.mark.parametrize("seed", range(3))
def test_no_flight_breaks_clearance_ceiling_zones_or_separation(seed):
    zone = shapely.box(400, 400, 520, 520)
    ground = hills(seed, nodes=31, relief_m=120, cliff_m=50, no_fly=zone)
    points = [p for p in over(ground, seed, 6) if zone.distance(shapely.Point(p[:2])) > 30]
    relief = {"relief__spares": 2, "relief__batteries": 2, "relief__battery_change_s": 30}
    context = context_at(points, ground, "field", flight__max_agl_m=120, **SMALL, **relief)
    simulation, samples = ScriptedSimulation(context), []
    simulation.at(130, lambda: ask_for_swap(simulation, 0, 1))
    while not simulation.recorder.finished:
        simulation.advance(until_s=simulation.now_s + 0.4)
        samples.append([vehicle.telemetry(simulation.now_s).position for vehicle in simulation.vehicles])
    mission, flown = simulation.run(), np.array(samples)
    assert [swap.outcome for swap in mission.swaps] == ["completed"]
    assert any(event.kind == "relief" for event in mission.events)
    x, y, z = np.moveaxis(flown, 2, 0)
    agl_m, off_pad = z - ground.height_at(x, y), np.hypot(x - x[0], y - y[0]) > 1e-6
    assert agl_m[off_pad].min() >= 30 - 1e-3 and agl_m.max() <= 120 + 1e-3
    assert not shapely.contains_xy(zone, x, y).any()
    for first, second in combinations(range(context.drone_count), 2):
        assert np.linalg.norm(flown[:, first] - flown[:, second], axis=1).min() >= 10 - 1e-3


def test_relief_outlasts_the_batteries_with_no_station_ever_empty():
    plan = field_plan(
        relief__spares=3, relief__batteries=30, relief__battery_change_s=60, mission__duration_s=2000
    )
    mission = simulate(plan)
    assert mission.lifetime_s > 2000 > 3 * simulate(field_plan()).lifetime_s
    assert mission.gap_s == 0
    for moment_s in np.linspace(mission.lifetime_s - 2000, mission.lifetime_s - 1, 400):
        tracks = [drone.track for drone in mission.drones]
        held = {track.station[np.searchsorted(track.time_s, moment_s, "right") - 1] for track in tracks}
        assert held >= set(range(len(plan.stations)))
    for drone in mission.drones:
        assert drone.landed and min(drone.track.energy_j) >= 0.15 * 90_000
        assert drone.energy_left_j + drone.flight_j + drone.radio_j == pytest.approx(
            90_000 + drone.energy_added_j
        )


def test_a_watch_ends_when_the_batteries_run_out():
    mission = simulate(field_plan(relief__spares=2, relief__batteries=2, mission__duration_s=20_000))
    assert mission.lifetime_s < mission.limit_s < 20_000
    assert mission.batteries_used == 8 and all(drone.landed for drone in mission.drones)


def test_a_lone_drone_changing_batteries_stays_under_its_limit():
    mission = simulate(field_plan(count=1, relief__batteries=3, relief__battery_change_s=600))
    spent_j = mission.drones[0].flight_j + mission.drones[0].radio_j
    assert mission.batteries_used == 4 and 1800 < mission.gap_s < mission.lifetime_s < mission.limit_s
    assert mission.utilisation == pytest.approx(spent_j / (4 * 90_000), abs=0.04)


def test_spares_alone_lengthen_the_watch():
    covered_s = [
        simulate(field_plan(relief__spares=n, battery__capacity_j=200_000)).covered_s for n in (0, 2, 4)
    ]
    assert 1.1 * covered_s[0] < covered_s[1] < covered_s[2] / 1.1


def test_sizing_finds_enough_and_one_drone_fewer_leaves_a_gap():
    sizing = size_fleet(field_plan(), hours=0.4)
    relief = sizing.plan.scenario.relief
    again = simulate(sizing.plan)
    assert again.gap_s == 0 and again.lifetime_s >= 1440
    assert sizing.batteries * 0.85 * 90_000 > 4 * 1440 * 120, "less energy than hovering alone takes"
    short = simulate(
        field_plan(relief__spares=relief.spares - 1, relief__batteries=99, mission__duration_s=1440)
    )
    assert short.gap_s > 0


def test_a_short_watch_needs_no_spares():
    sizing = size_fleet(field_plan(), hours=0.05)
    assert (sizing.drones, sizing.batteries) == (4, 4)


def test_a_recall_turns_a_climbing_drone_round_at_once():
    simulation = ScriptedSimulation(
        context_at([(1500, 200, 250), (1200, 200, 250)], flat(2000, 400), "field", launch__point=(50, 200))
    )
    simulation.advance(until_s=20)
    assert pilot_state(simulation, 0).phase == Phase.FLYING
    coordinators(simulation)[0].coordinator.recall_all(simulation.now_s)
    wait_for(simulation, lambda: simulation.recorder.finished, beats=30)
    mission = simulation.run()
    assert "recalled" in mission.end_reason and all(drone.landed for drone in mission.drones)
