"""One drone, on its own computer. It gets the plan from the planner, and is restarted if it dies.

ros2 launch drone_fleet_planner drone.launch.py drone:=3 backend:=px4 network:=true
"""

from drone_fleet_planner.base.dependencies import explaining_missing_libraries
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    with explaining_missing_libraries():
        from drone_fleet_planner.ros.startup.description import add_drone_arguments, drone_processes
        from drone_fleet_planner.ros.startup.launching import launch_description

    return launch_description(add_drone_arguments, drone_processes)
