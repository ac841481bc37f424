"""Which test worker runs what."""

from xdist.scheduler import LoadFileScheduling

FLEETS = ("test/ros/nodes/", "test/ros/test_run.py", "test/ros/test_network.py")
SYSTEM = "test/system/"
"""Real PX4s have fixed ports, so only one test at a time can have them."""
REAL_VEHICLES = "test/ros/operating/test_real_vehicles.py"


class FleetsInTurn(LoadFileScheduling):
    """Each file stays on one worker, and the simulated fleets all fly on one, from the start.

    A fleet is many processes, and on two cores several fleets at once would only slow each other down.
    """

    def _split_scope(self, nodeid):
        if nodeid.startswith(SYSTEM):
            return SYSTEM
        return FLEETS[0] if nodeid.startswith(FLEETS) else super()._split_scope(nodeid)

    def _assign_work_unit(self, node):
        # xdist leaves files with few tests to the end, and these take longest.
        for scope in (REAL_VEHICLES, FLEETS[0]):
            if scope in self.workqueue:
                self.workqueue.move_to_end(scope, last=False)
        super()._assign_work_unit(node)
