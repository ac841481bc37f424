"""Missions for PX4, as QGroundControl `.plan` files."""

from drone_fleet_planner.export.qgc.missions import write_missions

__all__ = ["write_missions"]
