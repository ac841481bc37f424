import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path
from support.fleets import context_at, plan_at, scenario_of

from benchmarks.reference.random_fleets import scattered
from drone_fleet_planner.fleet.coordinator import swapping
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.station_csv import read_stations
from drone_fleet_planner.simulation.event_loop import Simulation
from drone_fleet_planner.simulation.run import fly, rehearse, simulate

BATTERY_J, STILL_W = 34_632, 32.969 + 1
SLOW = {"radio__rate_bps": 498e3}
STAYING = {"mission__routing": "min-energy", "mission__switching": "off"}
HUB = [(0, 0, 1000), (700, 0, 1000), (-700, 0, 1000), (0, 700, 1000), (0, -700, 1000)]
# Least-energy lifetime, its utilisation, the balanced lifetime and the limit, worked out independently.
REFERENCE = {
    ("mountain", 49.8e6): (3.384, 0.560, 5.620, 6.047),
    ("valley", 49.8e6): (1.733, 0.418, 3.723, 4.149),
    ("complex", 49.8e6): (2.266, 0.498, 4.102, 4.546),
    ("mountain", 498e3): (254.7, 0.669, 363.6, 381.0),
    ("valley", 498e3): (148.4, 0.502, 273.4, 295.8),
    ("complex", 498e3): (185.7, 0.589, 293.3, 315.4),
}


def published(reference_data, name, **overrides):
    return Plan(scenario_of(**overrides), read_stations(reference_data / "stations" / f"{name}.csv"))


def powers_by_walking_each_path(points, rate_bps):
    send = 50e-9 + 100e-12 * ((np.array(points)[:, None] - np.array(points)[None]) ** 2).sum(axis=2)
    _, before = shortest_path((send + 50e-9) * 1e9, return_predecessors=True)
    power_w, flow_bps = np.full(len(points), STILL_W), rate_bps / (len(points) - 1)
    for source, node in np.ndindex(before.shape):
        while node != source:
            power_w[node] += flow_bps * 50e-9
            power_w[before[source, node]] += flow_bps * send[before[source, node], node]
            node = before[source, node]
    return power_w


@pytest.mark.parametrize(("name", "rate_bps"), REFERENCE)
def test_the_published_stations_give_the_reference_values(reference_data, name, rate_bps):
    lifetime_s, utilisation, balanced_s, limit_s = REFERENCE[name, rate_bps]
    mission = simulate(published(reference_data, name, radio__rate_bps=rate_bps, **STAYING))
    assert (mission.lifetime_s, mission.utilisation, mission.limit_s) == pytest.approx(
        (lifetime_s, utilisation, limit_s), rel=0.005
    )
    balanced = simulate(published(reference_data, name, radio__rate_bps=rate_bps, mission__switching="off"))
    assert balanced.lifetime_s == pytest.approx(balanced_s, rel=0.005)


@pytest.mark.parametrize("routing", ["balanced", "min-energy"])
@pytest.mark.parametrize("name", ["mountain", "valley", "complex"])
def test_instant_swaps_take_the_published_fleets_to_their_limit(reference_data, name, routing):
    mission = fly(
        MissionContext(published(reference_data, name, mission__instant_swaps=True, mission__routing=routing))
    )
    assert 0.97 <= mission.lifetime_s / mission.limit_s <= 1


def test_a_lone_drone_lasts_its_battery_over_its_power():
    mission = simulate(plan_at([(0, 0, 1000)]))
    assert mission.lifetime_s == pytest.approx(BATTERY_J / STILL_W, rel=1e-4)
    assert mission.covered_s == pytest.approx(mission.lifetime_s)
    assert mission.utilisation == pytest.approx(1)


@pytest.mark.parametrize("seed", range(4))
def test_every_drone_pays_for_the_traffic_on_its_paths(seed):
    points = scattered(seed, 4 + 2 * seed)
    power_w = powers_by_walking_each_path(points, 498e3)
    mission = simulate(plan_at(points, **SLOW, **STAYING))
    lifetime_s = BATTERY_J / power_w.max()
    assert mission.lifetime_s == pytest.approx(lifetime_s, rel=1e-3)
    assert mission.limit_s == pytest.approx(BATTERY_J * len(points) / power_w.sum(), rel=1e-4)
    left_j = [drone.energy_left_j for drone in mission.drones]
    assert left_j == pytest.approx(BATTERY_J - power_w * lifetime_s, abs=0.002 * BATTERY_J)
    assert mission.delivered_bits == pytest.approx(len(points) * 498e3 * lifetime_s, rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_energy_is_conserved_and_instant_swaps_stay_under_the_limit(seed):
    count = 3 + seed
    mission = simulate(
        plan_at(
            scattered(seed, count),
            mission__instant_swaps=True,
            mission__routing=("balanced", "min-energy")[seed % 2],
            battery__charge_shares=np.random.default_rng(seed).uniform(0.6, 1, count).tolist(),
        )
    )
    for drone in mission.drones:
        assert drone.energy_left_j + drone.flight_j + drone.radio_j == pytest.approx(drone.energy_start_j)
        assert drone.flight_j == pytest.approx((STILL_W) * mission.lifetime_s, rel=0.02)
        assert all(after <= before for before, after in pairwise(drone.track.energy_j))
    assert 0.96 * mission.limit_s < mission.covered_s <= mission.lifetime_s <= mission.limit_s


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_optimal_switching_never_covers_less_than_a_baseline(seed):
    random = np.random.default_rng(seed)
    settings = {
        "radio__rate_bps": float(random.choice([2e5, 5e5, 1e6])),
        "mission__routing": ("balanced", "min-energy")[seed % 2],
        "battery__charge_shares": random.uniform(0.7, 1, 3).tolist(),
    }
    points = scattered(seed, int(random.integers(3, 9)), 1800)
    covered_s = {
        switching: simulate(plan_at(points, mission__switching=switching, **settings)).covered_s
        for switching in ("optimal", "off", "paper")
    }
    assert covered_s["optimal"] >= max(covered_s["off"], covered_s["paper"])
    forecast_alone = fly(context_at(points, **settings))
    # The paper's swaps can gain by luck from the radio power saved in transit, which the search leaves out.
    assert forecast_alone.covered_s >= max(covered_s["off"], 0.95 * covered_s["paper"])


def test_a_flown_swap_pays_about_as_predicted_and_costs_coverage_meanwhile():
    settings = {**SLOW, "mission__routing": "min-energy"}
    staying = simulate(plan_at(HUB, mission__switching="off", **settings))
    mission = fly(context_at(HUB, **settings))
    first = mission.swaps[0]
    assert first.outcome == "completed" and 0 in first.stations
    assert first.end_s - first.time_s == pytest.approx(700 / 25, rel=0.1)
    assert mission.covered_s - staying.covered_s == pytest.approx(first.predicted_gain_s, rel=0.15)
    away_s = sum(swap.end_s - swap.time_s for swap in mission.swaps)
    assert mission.lifetime_s - mission.covered_s == pytest.approx(away_s * 2 / 5, rel=0.02)
    assert mission.gap_s <= away_s + 1e-6


def test_stations_that_draw_the_same_power_are_not_swapped():
    ring = [(600 * math.cos(k * math.tau / 5), 600 * math.sin(k * math.tau / 5), 1000) for k in range(5)]
    assert simulate(plan_at(ring, mission__routing="min-energy", **SLOW)).swaps == ()


def test_algorithm_5_marks_the_tired_drone_and_hands_over():
    settings = {
        "mission__routing": "min-energy",
        "mission__switching": "paper",
        "mission__instant_swaps": True,
    }
    simulation = Simulation(context_at(HUB, **settings))
    mission = simulation.run()
    leaders, partners = zip(*(swap.drones for swap in mission.swaps), strict=True)
    assert partners[0] == 0 and len(set(partners)) == len(partners) and len(set(leaders)) == len(leaders)
    assert simulation.recorder.ledger.switched == partners
    for swap in mission.swaps:
        offices = [event for event in mission.events if event.kind == "coordinator"]
        assert [event.drone for event in offices if event.time_s < swap.time_s + 1e-9][-2:].count(
            swap.drones[0]
        )
    # Eq. 27 with two powers: the hub's energy has fallen to the leader's power times the fleet's time left.
    hub_w, *_, leaf_w = powers_by_walking_each_path(HUB, 49.8e6)
    due_s = (BATTERY_J - leaf_w * mission.limit_s) / (hub_w - leaf_w)
    assert mission.swaps[0].time_s == pytest.approx(due_s, abs=2 * simulation.context.beat_s)
    assert mission.lifetime_s > 1.2 * BATTERY_J / hub_w


def test_a_swap_that_cannot_be_flown_is_not_asked_for_without_end(monkeypatch):
    attempts = []

    def refuse(builder, *_):
        attempts.append(builder.now_s)
        assert attempts.count(builder.now_s) < 5, "time stands still"
        return False

    monkeypatch.setattr(swapping, "_order_both", refuse)
    mission = simulate(plan_at(HUB, mission__routing="min-energy", mission__switching="paper", **SLOW))
    assert attempts and mission.swaps == () and mission.warnings == ()


def test_the_rehearsed_plan_flies_what_simulate_reports():
    plan = plan_at(HUB, mission__routing="min-energy", **SLOW)
    assert fly(MissionContext(rehearse(plan))).covered_s == simulate(plan).covered_s


def test_the_watch_ends_when_asked():
    mission = simulate(plan_at(HUB, mission__duration_s=50, **SLOW))
    assert (mission.lifetime_s, mission.covered_s, mission.swaps) == (50, 50, ())
