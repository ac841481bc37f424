"""Make things go wrong on PX4 SITL with hardware defaults, under `drone-fleet run`. Print what follows.

python -m benchmarks.px4_failures PLAN PX4_FOLDER [FLIGHT ...]

The plan needs three drones at fixed stations. The first claim that does not hold ends the flight.
"""

import math
import os
import signal

from benchmarks.px4_field import POSITION_ERROR_M, Field, expect, fly_named, typed
from benchmarks.px4_operator import Operator
from benchmarks.px4_processes import wait_until
from drone_fleet_planner.export.qgc.missions import write_missions
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.vehicles.mavlink.messages import HOLD, RETURN

READS_HIGH_M = {1: 9.0, 2: -9.0}
DROPOUT_S = 7.0


def defaults(field: Field) -> None:
    """Nothing may be written, so nothing may fly."""
    status, output = typed("run", *field.run_words())
    names = ("RTL_RETURN_ALT", "NAV_DLL_ACT", "COM_LOW_BAT_ACT", "MPC_Z_V_AUTO_DN")
    expect(status == 1 and all(name in output for name in names), "The defaults are refused, by name.")
    climbs_m = [field.track(drone)[:, 3].max() - field.pads[drone][2] for drone in field.drones]
    expect(max(climbs_m) < 0.5, "Nothing took off.")


def links(field: Field) -> None:
    """A dropout, a lost radio control, a lost link, and then the death of the whole ground computer."""
    field.radios[2].has_sticks = True
    with field.run() as operator:
        operator.wait_until(lambda: field.off_pad_m(0) > 100)
        field.radios[0].works = False
        operator.wait_until(field.after(DROPOUT_S))
        field.radios[0].works = True
        operator.wait_for(Phase.HOLDING, field.drones)
        expect(
            not field.radios[0].returns_s, f"After a dropout of {DROPOUT_S:g} s, drone 0 reached its station."
        )
        _check_stations(field, operator)
        fence = field.shell(0, "navigator", "status")
        expect("1 inclusion" in fence, "PX4 holds the geofence.")

        field.radios[2].has_sticks = False
        operator.wait_until(field.after(20))
        state = field.radios[2].state
        expect(
            state.mode == HOLD and not state.failsafe, "Drone 2 holds on, 20 s after its sticks fell silent."
        )

        field.radios[0].works, cut_s = False, field.clock_s(0)
        operator.wait_until(lambda: field.radios[0].state.mode == RETURN)
        status, output = typed("recall", 0)
        expect(
            status == 1 and "Recalled" not in output,
            "A recall that cannot be obeyed is not reported as done.",
        )
        field.radios[0].works = True
        operator.wait_for(Phase.FAULT, [0])
        typed("status")
        starts_s = {drone: field.clock_s(drone) for drone in (1, 2)}
        operator.kill_everything()
    wait_until(field.all_are_down)
    for drone, since_s in {0: cut_s, **starts_s}.items():
        field.check_return(drone, "its station", since_s)


def restart(field: Field) -> None:
    """The drones' process is killed on the way out. Its successor has 30 s before the failsafes act."""
    for drone in field.drones:
        field.shell(drone, "param", "set", "COM_DL_LOSS_T", 30)
    with field.run() as operator:
        operator.wait_until(lambda: min(map(field.off_pad_m, field.drones)) > 20)
        os.kill(operator.process("drones"), signal.SIGKILL)
        operator.wait_until(
            lambda: (
                any(radio.returns_s for radio in field.radios)
                or operator.all_are(Phase.HOLDING, field.drones)
            )
        )
        expect(not any(radio.returns_s for radio in field.radios), "The restarted process flew all three on.")
        _check_stations(field, operator)
        operator.kill_everything()


def leaving(field: Field) -> None:
    """A second Ctrl-C leaves the drones on their lanes, and a new run is started."""
    with field.run() as operator:
        operator.wait_until(lambda: field.off_pad_m(0) > 500)
        operator.run.send_signal(signal.SIGINT)
        operator.wait_for(Phase.HOMING, field.drones)
        operator.wait_until(field.after(3))
        starts_s = [field.clock_s(drone) for drone in field.drones]
        operator.run.send_signal(signal.SIGINT)
        expect(operator.run.wait() == 130, "A second Ctrl-C ends the run with drones in the air.")
    wait_until(lambda: all(radio.returns_s for radio in field.radios))
    status, output = typed("run", *field.run_words("px4.write_parameters=true"))
    expect(status == 1 and "in the air" in output, "A new run launches nothing beside them.")
    wait_until(field.all_are_down)
    for drone, since_s in enumerate(starts_s):
        field.check_return(drone, "its lane", since_s)


def battery(field: Field) -> None:
    """A battery far weaker than the model, its change, the monitor's death, and Ctrl-C."""
    with field.run("px4.battery=model", "relief.batteries=1", "relief.battery_change_s=5") as operator:
        operator.wait_until(lambda: field.is_armed(0))
        field.shell(0, "param", "set", "SIM_BAT_DRAIN", 400)
        operator.wait_for(Phase.HOMING, [0])
        turned, out_m, readings = field.radios[0].state.charge_share, field.off_pad_m(0), []

        def has_landed() -> bool:
            readings.append(field.radios[0].state.charge_share or 0.0)
            return not field.is_armed(0)

        operator.wait_until(has_landed)
        expect(
            not field.radios[0].returns_s and field.off_pad_m(0) < POSITION_ERROR_M,
            f"With a battery of 400 s, drone 0 turned at {turned:.0%}, {out_m:.0f} m out, and landed on its "
            f"pad with {min(readings):.0%}. The reserve is {field.plan.scenario.battery.reserve_share:.0%}.",
        )

        field.switch_off(0)
        operator.wait_until(field.after(10, drone=1))
        expect(typed("ready", 0)[0] == 1, "A go-ahead is refused while the aircraft is off.")
        field.switch_on(0)
        waited = field.after(90, drone=1)
        operator.wait_until(lambda: waited() or field.is_armed(0))
        expect(not field.is_armed(0), "Switched on with a full battery, drone 0 waited for 90 s.")
        typed("status")
        expect(typed("ready", 0)[0] == 0, "The go-ahead is accepted.")
        operator.wait_until(lambda: field.off_pad_m(0) > 50)

        os.kill(operator.process("monitor"), signal.SIGKILL)
        operator.wait_until(field.after(30, drone=1))
        expect(all(map(field.is_armed, field.drones)) and typed("status")[0] == 0, "All outlive the monitor.")
        operator.run.send_signal(signal.SIGINT)
        operator.wait_until(lambda: operator.run.poll() is not None)
    furthest_m = max(map(field.off_pad_m, field.drones))
    expect(
        field.all_are_down() and furthest_m < POSITION_ERROR_M and not any(r.returns_s for r in field.radios),
        f"Ctrl-C ended the run when all were home by their lanes, within {furthest_m:.1f} m of their pads.",
    )


def exported(field: Field) -> None:
    """With the parameters that `export` prints, pilots' radio controls fail on the way out and on station."""
    for drone in field.drones:
        field.set_exported_parameters(drone)
    for drone, since_s in _lose_sticks(field).items():
        field.check_return(drone, "its station" if drone else "its lane, outbound", since_s)


def unprepared(field: Field) -> None:
    """The same with no parameter set, which shows what the return heights are for."""
    for drone in _lose_sticks(field):
        least_m = field.least_clearance_m(drone, field.last_return(drone))
        print(f"* Drone {drone}'s Return came to {least_m:+.0f} m above the terrain.")


def _lose_sticks(field: Field) -> dict[int, float]:
    """Fly the exported missions until all are down. Returns when each lost its radio control."""
    lost_s: dict[int, float] = {}

    def is_due(drone: int) -> bool:
        left_m = math.dist(field.position(drone)[:2], field.plan.stations[drone].pose[:2])
        return left_m < POSITION_ERROR_M if drone else field.off_pad_m(0) > 3 * left_m

    def all_have_lost_them() -> bool:
        for drone in filter(is_due, set(field.drones) - lost_s.keys()):
            field.radios[drone].has_sticks, lost_s[drone] = False, field.clock_s(drone)
        return len(lost_s) == len(field.drones)

    for drone, path in enumerate(write_missions(field.plan, field.folder)):
        field.radios[drone].has_sticks = True
        field.start_exported(drone, path)
    wait_until(all_have_lost_them)
    wait_until(field.all_are_down)
    return lost_s


def _check_stations(field: Field, operator: Operator) -> None:
    for drone in field.drones:
        error_m = field.position(drone)[2] - operator.heard[drone][-1].report.station.pose.z
        expect(
            abs(error_m) < POSITION_ERROR_M,
            f"Drone {drone} reads {READS_HIGH_M.get(drone, 0):+g} m off, and holds {error_m:+.1f} m off its "
            "station's altitude.",
        )


if __name__ == "__main__":
    fly_named(
        __doc__,
        (defaults, links, restart, leaving, battery, exported, unprepared),
        {links: READS_HIGH_M, restart: READS_HIGH_M},
    )
