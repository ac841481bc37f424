"""A simulated vehicle with the troubles of a real one: a battery of its own, a link, and a crew."""

import math

from support.faulty_simulation import FaultySimulation

from drone_fleet_planner.energy.power import holding_power_w, motion_energy_j
from drone_fleet_planner.fleet.protocol.messages import Phase


class RealVehicle:
    """Its battery drains `factor` times as fast as the model, and reads in whole per cents."""

    def __init__(self, vehicle, scenario, share, factor=1.0, needs_go_ahead=False, keeps_accounts=False):
        self.share, self.factor, self.in_touch = share, factor, True
        self.lowest_share = share
        self._vehicle, self._scenario = vehicle, scenario
        self._needs_go_ahead, self._keeps_accounts = needs_go_ahead, keeps_accounts
        self._time_s, self._last = 0.0, vehicle.telemetry(0.0)
        self.due_s = vehicle.due_s

    def fly(self, command, now_s):
        assert self.in_touch, "a command was sent to a vehicle that could not hear it"
        self._vehicle.fly(command, now_s)
        self._last = self._vehicle.telemetry(now_s)

    def telemetry(self, now_s):
        true, scenario, elapsed_s = self._vehicle.telemetry(now_s), self._scenario, now_s - self._time_s
        if self._last.airborne and elapsed_s > 0:
            spent_j = holding_power_w(scenario, true.position[2]) * elapsed_s
            if true.position != self._last.position:
                spent_j += motion_energy_j(scenario, self._last.position, true.position, elapsed_s)
            self.share -= self.factor * spent_j / scenario.battery.capacity_j
            self.lowest_share = min(self.lowest_share, self.share)
        self._time_s, self._last = now_s, true
        reading = max(math.floor(100 * self.share + 0.5), 0) / 100 if self.in_touch else None
        return true._replace(
            ready=self.in_touch,
            measured_share=reading,
            charge_share=reading if self._keeps_accounts else None,
            needs_go_ahead=self._needs_go_ahead,
        )


class RealFleet(FaultySimulation):
    """A fleet of those. Unless they need a go-ahead, each gets a full battery when it is told to."""

    def __init__(self, context, seed=0, factors=(), has_gauge=True, **options):
        super().__init__(context, seed)
        scenario, self._has_crew = context.plan.scenario, not options.get("needs_go_ahead")
        for drone, energy_j in enumerate(context.start_energy_j if has_gauge else ()):
            factor = factors[drone] if drone < len(factors) else 1.0
            share = energy_j / scenario.battery.capacity_j
            self.vehicles[drone] = RealVehicle(self.vehicles[drone], scenario, share, factor, **options)
            self.start(drone)

    def _save_state(self, drone, saved):
        super()._save_state(drone, saved)
        if saved.pilot.phase == Phase.CHANGING_BATTERY and self._has_crew:
            self.vehicles[drone].share = 1.0
