"""Missions for DJI Pilot 2, in DJI's WPML format."""

from drone_fleet_planner.export.dji.missions import write_missions

__all__ = ["write_missions"]
