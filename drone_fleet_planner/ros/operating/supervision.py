"""How `drone-fleet run` looks after the processes of a fleet of real vehicles."""

import signal
import time
from contextlib import suppress

from drone_fleet_planner.base.errors import INTERRUPTED, FleetError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.ros.findings import warn
from drone_fleet_planner.ros.operating.homecoming import Homecoming
from drone_fleet_planner.ros.operating.wording import command
from drone_fleet_planner.ros.signals import LEAVE_QUIETLY, LONGEST_LANDING_S
from drone_fleet_planner.ros.startup.fleet_processes import FleetProcesses
from drone_fleet_planner.ros.transport.runtime import Runtime


def supervise(runtime: Runtime, processes: FleetProcesses, mission_id: str, stay: bool) -> int:
    """Start the processes, and stop them only once the vehicles are down. Returns the exit status."""
    homecoming = Homecoming(runtime, "run", mission_id, narrates=True)
    runtime.duty, signals, fleet = homecoming, runtime.signals, homecoming.fleet
    status: int | None = None

    def look_after_them() -> bool:
        nonlocal status
        for ending in processes.reap():
            if processes.restarts_after(ending) and not (signals.stop and ending.process.essential):
                processes.carry_on_after(ending)
            elif processes.ends_all(ending):
                if not signals.stop:
                    status, signals.stop = ending.status, True
            elif ending.process.essential and not fleet.started:
                raise FleetError(f"The {ending} before the mission began.")
            elif ending.process.essential:
                cure = f"Use {command('status')} and {command('recall')}."
                warn(Finding(Kind.FLEET, f"The {ending}. The drones fly on.", cure))
            else:
                processes.carry_on_after(ending)
        # It is the monitor that ends a run, while there is one.
        if (
            "monitor" not in processes.children.running
            and not (signals.stop or stay or fleet.aloft)
            and homecoming.is_over()
        ):
            raise FleetError("The watch is over. The monitor died, so mission.json lacks the end of it.")
        return False

    try:
        processes.start()
        with suppress(KeyboardInterrupt):
            runtime.spin_until(look_after_them)
    finally:
        _stop(runtime, processes, homecoming)
    return INTERRUPTED if status is None else status


def _stop(runtime: Runtime, processes: FleetProcesses, homecoming: Homecoming) -> None:
    """A drone may have taken off unheard. Its process then lands it first, and must not be hurried."""
    children, deadline_s = processes.children, time.monotonic() + LONGEST_LANDING_S
    if not runtime.signals.leave:
        children.send(signal.SIGTERM)
        while children.running and not runtime.signals.leave and time.monotonic() < deadline_s:
            children.reap()
            time.sleep(0.02)
        if children.running:
            homecoming.warn_of_leaving()
    children.send(LEAVE_QUIETLY)
