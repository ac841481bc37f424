"""The process that starts a simulated autopilot for each drone, once the plan is known."""

import os
import subprocess
from pathlib import Path

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.ros.backends import BACKENDS, SimulatorSetup
from drone_fleet_planner.ros.findings import warn
from drone_fleet_planner.ros.operating.homecoming import Homecoming
from drone_fleet_planner.ros.startup.parameters import AutopilotsParameters
from drone_fleet_planner.ros.startup.supervisor import supervised
from drone_fleet_planner.ros.transport.plan_feed import PlanFeed
from drone_fleet_planner.ros.transport.runtime import Runtime


def main(runtime: Runtime, parameters: AutopilotsParameters) -> None:
    if (simulators := BACKENDS[parameters.backend].simulators) is None:
        raise InputError(f"The {parameters.backend} backend has no autopilots to simulate.", key="backend")
    node = runtime.main_node("autopilots", parameters)
    context = MissionContext(PlanFeed(node, parameters.mission_id).wait(runtime))
    folder, out = Path(parameters.folder), Path(parameters.out)
    programs = simulators(SimulatorSetup(context, folder, out, parameters.gazebo, parameters.speed))
    logs = {program.name: program.folder / f"{program.name}.log" for program in programs}
    with supervised(grace_s=5.0) as children:
        for program in programs:
            with logs[program.name].open("wb") as log:
                children.start(
                    program.name,
                    program.command,
                    cwd=program.folder,
                    env={**os.environ, **program.environment},
                    stdout=log,
                    stderr=subprocess.STDOUT,
                )

        def all_ended() -> bool:
            for name, status in children.reap().items():
                cause = f"{name} ended with status {status}. Its log is {logs[name]}."
                warn(Finding(Kind.AUTOPILOT, cause, facts={"path": str(logs[name])}), is_error=True)
            return not children.running

        runtime.duty = Homecoming(runtime, "autopilots", parameters.mission_id)
        runtime.spin_until(all_ended)
    raise InfeasibleError("Every simulated autopilot has ended.", kind=Kind.AUTOPILOT)
