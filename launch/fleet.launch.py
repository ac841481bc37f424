"""A whole fleet: planner, monitor and drones. It takes every flag of `drone-fleet run`.

ros2 launch drone_fleet_planner fleet.launch.py terrain:=FILE rviz:=true
"""

from drone_fleet_planner.base.dependencies import explaining_missing_libraries
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    with explaining_missing_libraries():
        from drone_fleet_planner.ros.startup.description import add_fleet_arguments, fleet_processes
        from drone_fleet_planner.ros.startup.launching import launch_description

    return launch_description(add_fleet_arguments, fleet_processes)
