"""A plan's ground as a Gazebo world."""

from drone_fleet_planner.export.gazebo.world import write_world

__all__ = ["write_world"]
