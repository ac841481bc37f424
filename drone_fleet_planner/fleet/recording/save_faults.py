"""What the mission's record says of drones that could not save their state."""

from collections.abc import Sequence

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.protocol.messages import Heartbeat
from drone_fleet_planner.records.mission import Event


class SaveFaults:
    """Such a drone has no vote, so a fleet of them stands still although its radios work."""

    def __init__(self) -> None:
        self._first: dict[int, Heartbeat] = {}
        self._unsaved: set[int] = set()

    def hear(self, report: Heartbeat) -> Event | None:
        drone = report.sender
        if bool(report.save_fault) == (drone in self._unsaved):
            return None
        self._unsaved ^= {drone}
        self._first.setdefault(drone, report)
        what = f"has no vote, as it cannot save its state: {report.save_fault}"
        return Event(
            report.time_s, "disk", drone, f"Drone {drone} {what if report.save_fault else 'can save again.'}"
        )

    def deny_a_majority(self, voters: Sequence[int], lost: set[int]) -> bool:
        """Whether the voters that are in touch could elect a coordinator but for these faults."""
        in_touch = set(voters) - lost
        return 2 * len(in_touch - self._unsaved) <= len(voters) < 2 * len(in_touch)

    def findings(self) -> list[Finding]:
        if not self._first:
            return []
        first = min(self._first.values(), key=lambda report: report.time_s)
        drones = f"Drone{'s' * (len(self._first) > 1)} {', '.join(map(str, sorted(self._first)))}"
        return [
            Finding(
                Kind.CANNOT_WRITE,
                f"{drones} could not save, first at {first.time_s:.0f} s, and had no vote meanwhile. "
                "While half the votes are missing, no order is given and no tour moves on. "
                f"{first.save_fault}",
                facts={"drones": tuple(sorted(self._first))},
            )
        ]
