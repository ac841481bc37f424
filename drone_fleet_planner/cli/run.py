"""drone-fleet run"""

import argparse
import signal
import time
from pathlib import Path

from drone_fleet_planner.app.folder_lock import claimed
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.results import check_mission_id, check_writable
from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.cli.live_fleet import joined
from drone_fleet_planner.ros.findings import speaking_as
from drone_fleet_planner.ros.interfaces import needs_building
from drone_fleet_planner.ros.signals import forgive_closed_output
from drone_fleet_planner.ros.startup.description import add_fleet_arguments, fleet_processes
from drone_fleet_planner.ros.startup.first_run import build_and_compile
from drone_fleet_planner.ros.startup.fleet_processes import FleetProcesses
from drone_fleet_planner.ros.startup.supervisor import supervised

add_arguments = add_fleet_arguments


@speaking_as("run")
def execute(arguments: argparse.Namespace) -> int:
    described = fleet_processes(arguments)
    planner, monitor = (process.parameters for process in described[:2])
    out = Path(planner.out)
    check_writable(out)
    check_mission_id(out, planner.mission_id)
    request = planner.request()
    searches = not (request.stations or request.names_a_plan)
    with progress_bar() as progress:
        build_and_compile(("search", "flight") if searches and needs_building() else (), progress)
    if described[0].flies_real_vehicles:
        from drone_fleet_planner.ros.operating.supervision import supervise

        forgive_closed_output()
        # The planner claims the folder, after it has looked for an earlier fleet that may still be flying.
        with joined(arguments.network, arguments.namespace) as runtime, supervised() as children:
            return supervise(runtime, FleetProcesses(children, described), planner.mission_id, monitor.stay)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with claimed(out, planner.mission_id), supervised() as children:
        return _run_simulated(FleetProcesses(children, described))


def _run_simulated(processes: FleetProcesses) -> int:
    processes.start()
    while True:
        for ending in processes.reap():
            if processes.restarts_after(ending) or not processes.ends_all(ending):
                processes.carry_on_after(ending)
            elif ending.status < 0:
                raise FleetError(f"The {ending}.", "mission.json has what was recorded.")
            else:
                return ending.status
        time.sleep(0.1)
