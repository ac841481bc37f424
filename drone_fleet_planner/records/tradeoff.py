"""What each size of fleet achieves over one area."""

from dataclasses import dataclass

from drone_fleet_planner.base.findings import Finding
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan


@dataclass(frozen=True, eq=False)
class FleetOption:
    """The plan for one number of camera drones, and a simulated watch of it."""

    drones: int
    """As asked for. The plan uses fewer where more would not help."""
    plan: Plan
    mission: Mission | None
    """With as many batteries as it took. None where the plan cannot be flown."""
    obstacle: Finding | None = None
    """Why it cannot."""

    @property
    def relays(self) -> int:
        return len(self.plan.assignments) - self.plan.camera_drones
