"""The tubes that a long watch with relief asks for, with none of its timing."""

from collections import deque

from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.lanes import launch_lanes
from drone_fleet_planner.flight.pads import spare_pads


class ReliefTraffic:
    """Twice as many drones as stations, each with its own pad. Half of the spares are on their way home."""

    def __init__(self, ground, flight, launch_point, stations):
        self.airspace, self.stations = Airspace(ground, flight), stations
        self.lanes = list(launch_lanes(ground, flight, launch_point, stations))
        self.waiting = deque(spare_pads(ground, flight, launch_point, self.lanes, len(stations)))
        self.homeward = deque()
        pads = [*self.waiting, *(lane[0] for lane in self.lanes)]
        self.columns = {pad: self.airspace.pad_column(pad) for pad in pads}

    def request(self, station):
        """The next drone's pad, a berth from which it can step onto the station, and what is reserved."""
        pad, goal, clear = self.waiting[0], self.stations[station], self.airspace.is_clear
        others = [column for other, column in self.columns.items() if other != pad]
        others += [*self.homeward, *self.lanes[:station], *self.lanes[station + 1 :]]
        for berth in self.airspace.berths(goal):
            if clear((berth,), [self.lanes[station]]) and clear((berth, goal), others):
                return pad, berth, [*others, self.lanes[station]]
        return pad, None, others

    def relieve(self, station, lane):
        """The tired drone keeps its lane up to the last bend that is clear of the fresh one's."""
        old, self.lanes[station] = self.lanes[station], (*lane, self.stations[station])
        while not self.airspace.is_clear(old, [self.lanes[station]]):
            old = old[:-1]
        self.waiting.popleft()
        self.homeward.append(old)
        if len(self.homeward) > len(self.stations) // 2:
            self.waiting.append(self.homeward.popleft()[0])
