"""One test autopilot with its vehicle, and the flights that tests give it."""

from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest
from pymavlink.dialects.v20 import common as mav
from support.fake_px4 import autopilots_for
from support.px4_site import GROUND_M, row_plan, wait_for_telemetry

from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.px4.vehicle import Px4Vehicle

LANE = row_plan().lanes[0]
OUT, HOME = Fly(1, LANE, 90.0), Fly(2, LANE[::-1], 90.0, land=True)
FAR = (100.0, 590.0, GROUND_M + 50)


def start_drone(stack, failures=None, plan=None, simulated=False, **settings):
    """`failures` are attributes of the autopilot or of its store, and `settings` are px4 keys."""
    (autopilot,), plan = stack.enter_context(autopilots_for(plan or row_plan(**settings)))
    for name, value in (failures or {}).items():
        if name == "parameters":
            autopilot.parameters.update(value)
        else:
            setattr(autopilot if hasattr(autopilot, name) else autopilot.store, name, value)

    def connect():
        return stack.enter_context(closing(Px4Vehicle(0, plan, simulated)))

    return SimpleNamespace(autopilot=autopilot, vehicle=connect(), connect=connect)


@contextmanager
def time_outs_held():
    """So that a short wait for an autopilot does not run out on a busy machine before it has answered."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("drone_fleet_planner.vehicles.px4.vehicle.time", SimpleNamespace(monotonic=lambda: 0.0))
        yield


def fly_into_a_long_leg(drone):
    drone.vehicle.fly(Fly(1, (*LANE[:2], FAR, LANE[2])), 0.0)
    wait_for_telemetry(drone.vehicle, lambda telemetry: telemetry.position[1] > 150)


def flight_commands(autopilot):
    """All but the Return that a vehicle gets when it has been given up."""
    return [one for one in autopilot.commands if one.command != mav.MAV_CMD_NAV_RETURN_TO_LAUNCH]
