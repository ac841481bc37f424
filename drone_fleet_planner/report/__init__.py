"""The report: one HTML file that needs no network and no other file."""

from drone_fleet_planner.report.page import write_report

__all__ = ["write_report"]
