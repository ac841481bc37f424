"""A fleet of PX4 autopilots in Gazebo, over the plan's own terrain.

ros2 launch drone_fleet_planner gazebo.launch.py terrain:=FILE px4_sitl:=FOLDER set:=px4.allow_arming=true
"""

from drone_fleet_planner.base.dependencies import explaining_missing_libraries
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    with explaining_missing_libraries():
        from drone_fleet_planner.ros.startup.description import add_fleet_arguments, fleet_processes
        from drone_fleet_planner.ros.startup.launching import launch_description

    return launch_description(add_fleet_arguments, fleet_processes, gazebo="true")
