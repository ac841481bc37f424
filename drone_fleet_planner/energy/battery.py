"""One drone's battery, drained by the energy model or read from the vehicle, and its least reserve."""

from collections.abc import Iterator
from dataclasses import dataclass

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.energy.gauge import READING_STEP, DrainMeter
from drone_fleet_planner.energy.power import holding_power_w, motion_energy_j, reserve_j
from drone_fleet_planner.scenario.model import Scenario

LEAST_RESERVE_SHARE = 0.1
"""By default PX4 takes a battery for critical at 7 %, and gauges err by a few more."""


def reserve_failures(scenario: Scenario) -> Iterator[Finding]:
    if (share := scenario.battery.reserve_share) < LEAST_RESERVE_SHARE:
        yield Finding(
            Kind.BATTERY,
            f"The drones would land with {share:.0%} of a battery, and a real aircraft needs at least "
            f"{LEAST_RESERVE_SHARE:.0%}.",
            "Add <battery.reserve_share=0.15>.",
        )


@dataclass
class Charge:
    """A battery's energy, and the totals drawn from it, at one time and place. It outlives a restart."""

    energy_j: float
    time_s: float
    position: Point
    flight_j: float = 0.0
    radio_j: float = 0.0
    added_j: float = 0.0
    radio_w: float = 0.0
    """The traffic's power over the last whole period."""
    corrected_j: float = 0.0
    """How far readings have put `energy_j` above the model's own figure."""
    drain_factor: float = 1.0
    """How many times faster than the model this battery has lately drained."""


class Battery:
    """Keeps a drone's `Charge` up to date as it flies, rests and uses its radio."""

    def __init__(self, scenario: Scenario, charge: Charge) -> None:
        self.charge = charge
        self.owed_j = 0.0
        """Radio energy for traffic that stands for the current period, paid evenly until its end."""
        self.holding_w = holding_power_w(scenario, charge.position[2])
        self._scenario = scenario
        self._period_start = (charge.time_s, charge.radio_j)
        self._measured_j: float | None = None
        self._margin_j = self._spent_j = 0.0
        self._meter = DrainMeter()

    @property
    def left_j(self) -> float:
        """What the accounts have left, or the reading where that is less."""
        energy_j = self.charge.energy_j
        return energy_j if self._measured_j is None else min(energy_j, self._measured_j)

    @property
    def usable_j(self) -> float:
        """What to decide by, in the model's joules: a flight that this affords ends above the reserve."""
        model_j = max(self.charge.energy_j - self.charge.corrected_j, 0.0)
        if self._measured_j is None:
            return min(model_j, self.charge.energy_j)
        measured_j, floor_j = max(self._measured_j - self._margin_j, 0.0), reserve_j(self._scenario)
        return min(model_j, measured_j, floor_j + (measured_j - floor_j) / self.charge.drain_factor)

    @property
    def shortfall_j(self) -> float:
        """How far the reading is under the model."""
        if self._measured_j is None:
            return 0.0
        return max(self.charge.energy_j - self.charge.corrected_j - self._measured_j, 0.0)

    def read(self, share: float, airborne: bool) -> None:
        """Take in the vehicle's own reading. The accounts stay as they are."""
        capacity_j = self._scenario.battery.capacity_j
        self._measured_j, self._margin_j = share * capacity_j, airborne * READING_STEP * capacity_j
        if not airborne:
            self._meter = DrainMeter()
        elif factor := self._meter.factor(share, self._spent_j / capacity_j):
            self.charge.drain_factor = factor

    def change(self, share: float) -> None:
        """Another battery is in, of which nothing is known but its charge."""
        self.correct(share, airborne=False)
        self.charge.corrected_j, self.charge.drain_factor = 0.0, 1.0

    def drain(
        self, now_s: float, position: Point, period_end_s: float, extra_w: float, floor_j: float
    ) -> float | None:
        """Pay for the flight since the last call. Returns when `floor_j` was reached, if it was."""
        charge = self.charge
        elapsed_s = now_s - charge.time_s
        if elapsed_s <= 0:
            # Only an instant swap moves in no time.
            self.rest(charge.time_s, position)
            return None
        flight_j = 0.0
        if position != charge.position:
            flight_j = motion_energy_j(self._scenario, charge.position, position, elapsed_s)
            self.holding_w = holding_power_w(self._scenario, (position[2] + charge.position[2]) / 2)
        flight_j += (self.holding_w + extra_w) * elapsed_s
        radio_j = self.owed_j * elapsed_s / max(period_end_s - charge.time_s, elapsed_s)
        self.owed_j -= radio_j
        paid = min(1.0, max(charge.energy_j - floor_j, 0.0) / (flight_j + radio_j))
        reached_s = charge.time_s + paid * elapsed_s if paid < 1 else None
        charge.flight_j += paid * flight_j
        charge.radio_j += paid * radio_j
        charge.energy_j = max(charge.energy_j - paid * (flight_j + radio_j), 0.0)
        self._spent_j += flight_j + radio_j
        if self._measured_j is not None:
            # This stands in for the next reading, in case none comes.
            self._measured_j = max(self._measured_j - charge.drain_factor * (flight_j + radio_j), 0.0)
        self.rest(now_s, position)
        return reached_s

    def rest(self, now_s: float, position: Point) -> None:
        """Let time pass at no cost, as it does on a pad."""
        if position[2] != self.charge.position[2]:
            self.holding_w = holding_power_w(self._scenario, position[2])
        self.charge.time_s, self.charge.position = now_s, position

    def close_period(self) -> None:
        charge, (start_s, start_j) = self.charge, self._period_start
        if charge.time_s > start_s:
            charge.radio_w = (charge.radio_j - start_j) / (charge.time_s - start_s)
        self._period_start = (charge.time_s, charge.radio_j)

    def correct(self, charge_share: float, airborne: bool) -> None:
        """Replace the model's figure by a measured one, keeping the totals in balance."""
        charge = self.charge
        change_j = charge_share * self._scenario.battery.capacity_j - charge.energy_j
        charge.energy_j += change_j
        charge.corrected_j += change_j
        if change_j > (charge.flight_j if airborne else 0.0):
            charge.added_j += change_j
        else:
            charge.flight_j -= change_j
