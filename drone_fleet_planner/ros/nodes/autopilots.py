"""The process that starts a simulated PX4 for each drone, and Gazebo if asked, once the plan is known."""

import os
import subprocess
from pathlib import Path

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.export.gazebo.world import write_world
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.ros.operating.homecoming import stay_for_the_landings
from drone_fleet_planner.ros.startup.parameters import AutopilotsParameters
from drone_fleet_planner.ros.startup.supervisor import supervised
from drone_fleet_planner.ros.transport.plan_feed import PlanFeed
from drone_fleet_planner.ros.transport.runtime import Runtime
from drone_fleet_planner.vehicles.px4.sitl import sitl_processes


def main(runtime: Runtime, parameters: AutopilotsParameters) -> None:
    node = runtime.main_node("autopilots", parameters)
    plan = PlanFeed(node, parameters.mission_id).wait(runtime)
    context, out = MissionContext(plan), Path(parameters.out)
    # The fullest batteries go to the costliest stations, so a drone's pad need not be that of its own number.
    pads = [context.first_position(drone) for drone in range(context.drone_count)]
    world = write_world(plan, out / "gazebo", pads, parameters.speed).file if parameters.gazebo else None
    programs = sitl_processes(
        plan,
        pads,
        Path(parameters.px4_folder),
        out / "px4",
        gazebo_world=world,
        speed=parameters.speed,
    )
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
                node.get_logger().error(f"{name} ended with status {status}. Its log is {logs[name]}.")
            return not children.running

        stay_for_the_landings(runtime, "autopilots", parameters.mission_id)
        runtime.spin_until(all_ended)
    raise InfeasibleError("Every simulated autopilot has ended.")
