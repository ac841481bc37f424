"""Telling from heartbeats which drones are in touch, and which are lost."""

from drone_fleet_planner.fleet.protocol.election import Election
from drone_fleet_planner.fleet.protocol.ledger import NEVER, Version
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.peers import Peers


def is_out_of_touch(report: Heartbeat, lost_s: float) -> bool:
    """Whether a node has been without its vehicle for so long that the drone counts as lost."""
    may_be_off = report.phase in (Phase.STARTING, Phase.CHANGING_BATTERY)
    return report.unready_s != NEVER and report.time_s - report.unready_s > lost_s and not may_be_off


class FailureDetector:
    """Sorts drones into those in touch and those lost, whether silent or unable to hear."""

    def __init__(self, context: MissionContext, election: Election, peers: Peers, now_s: float) -> None:
        self._context, self._election, self._peers = context, election, peers
        # A drone that was never heard gets the whole start-up wait, or a full time-out after our restart.
        self._never_s = max(context.start_wait_s - context.lost_s, now_s)
        self._behind: dict[int, tuple[Version, float]] = {}

    def reset(self) -> None:
        self._behind.clear()

    def classify(self, now_s: float) -> tuple[frozenset[int], frozenset[int]]:
        """The drones that are in touch, and those that have long been out of touch either way."""
        heard_s, cutoff_s = self._peers.heard_s, now_s - self._context.lost_s
        lost = {d for d in range(self._context.drone_count) if heard_s.get(d, self._never_s) <= cutoff_s}
        lost |= set(self._election.stored.lost).difference(heard_s) | self._deaf(now_s)
        reports = self._peers.reports
        stranded = {drone for drone in reports if is_out_of_touch(reports[drone], self._context.lost_s)}
        # The node of such a drone still votes, and may lead.
        return self._peers.heard(now_s) - lost, frozenset(lost | stranded)

    def _deaf(self, now_s: float) -> set[int]:
        """Heard, but hearing nothing: its ledger stays behind ours, so it would never take an order."""
        election, deaf = self._election, set()
        for drone, report in self._peers.reports.items():
            if report.committed >= election.binding.version:
                self._behind.pop(drone, None)
                continue
            stuck_at, since_s = self._behind.get(drone, (None, now_s))
            if stuck_at != report.committed:
                self._behind[drone], since_s = (report.committed, now_s), now_s
            still_lost = drone in election.stored.lost and report.term < election.term
            if still_lost or now_s - since_s > self._context.lost_s:
                deaf.add(drone)
        return deaf
