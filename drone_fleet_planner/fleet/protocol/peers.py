"""One node's table of everyone's latest broadcast."""

from drone_fleet_planner.fleet.protocol.messages import Heartbeat


class Peers:
    """The latest heartbeat of each drone, and when it was heard."""

    def __init__(self, silence_s: float) -> None:
        self.reports: dict[int, Heartbeat] = {}
        self.heard_s: dict[int, float] = {}
        self._silence_s = silence_s

    def heard(self, now_s: float) -> frozenset[int]:
        """The drones that are not silent."""
        since_s = now_s - self._silence_s
        return frozenset([drone for drone, heard_s in self.heard_s.items() if heard_s >= since_s])
