"""The paper's experiments on energy: fleets on given stations, flown under each policy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.geometry import Floats, Pose
from drone_fleet_planner.energy.power import holding_power_w
from drone_fleet_planner.network.links import build_network
from drone_fleet_planner.network.routing import min_energy_routing
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.simulation.run import simulate

RATES_BPS = (4.98e3, 15e3, 49.8e3, 150e3, 498e3, 1.5e6, 4.98e6, 49.8e6)


class Policy(NamedTuple):
    """A routing and a switching policy, with the label that figures give the pair."""

    label: str
    routing: str
    switching: str


NO_SWITCHING = Policy("No switching", "min-energy", "off")
PAPER_SWITCHING = Policy("Algorithm 5", "min-energy", "paper")
BALANCED = Policy("Balanced routing alone", "balanced", "off")
OPTIMAL = Policy("Optimal switching", "balanced", "optimal")
POLICIES = (NO_SWITCHING, PAPER_SWITCHING, BALANCED, OPTIMAL)


def fly(scenario: Scenario, positions: Floats, policy: Policy) -> Mission:
    """With instant swaps: at the paper's data rate a battery is empty sooner than any swap could be flown."""
    settings = {"routing": policy.routing, "switching": policy.switching, "instant_swaps": True}
    scenario = with_overrides(scenario, {f"mission.{key}": value for key, value in settings.items()})
    stations = tuple(Station(index, Pose(*point)) for index, point in enumerate(positions.tolist()))
    return simulate(Plan(scenario, stations))


def fleet_power_w(scenario: Scenario, positions: Floats) -> float:
    """All that the fleet draws on station, with least-energy routing."""
    network = build_network(scenario.radio, positions, np.ones(len(positions), dtype=bool))
    holding_w = sum(holding_power_w(scenario, z) for z in positions[:, 2])
    return float(holding_w + min_energy_routing(network).power_w.sum())


def lifetime_gains(
    scenario: Scenario, placed: Floats, unplaced: Floats, rates_bps: Sequence[float]
) -> dict[Policy, list[float]]:
    """The lifetime prolonging ratio at each rate: the gain over `unplaced` with no switching."""
    gains: dict[Policy, list[float]] = {NO_SWITCHING: [], PAPER_SWITCHING: [], OPTIMAL: []}
    for rate_bps in rates_bps:
        at_rate = with_overrides(scenario, {"radio.rate_bps": rate_bps})
        reference_s = fly(at_rate, unplaced, NO_SWITCHING).lifetime_s
        for policy, ratios in gains.items():
            ratios.append(fly(at_rate, placed, policy).lifetime_s / reference_s - 1)
    return gains
