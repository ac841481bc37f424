"""The tubes that a long watch with relief asks for, with none of its timing."""

from collections import deque

import numpy as np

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
        """The next drone's pad, a free place on or beside the station, and what is reserved."""
        pad, goal = self.waiting[0], self.stations[station]
        reserved = [column for other, column in self.columns.items() if other != pad]
        reserved += [*self.homeward, *self.lanes]
        places = [goal, *self.airspace.berths(goal)]
        return pad, next((p for p in places if self.airspace.is_clear((p,), reserved)), None), reserved

    def relieve(self, station, lane):
        self.waiting.popleft()
        self.homeward.append(self.lanes[station])
        self.lanes[station] = lane
        if len(self.homeward) > len(self.stations) // 2:
            self.waiting.append(self.homeward.popleft()[0])

    def turns(self, random, count):
        """Stations in a shuffled rota, so that a drone is home before its relief is relieved."""
        rota = random.permutation(len(self.stations))
        return np.resize(rota, count).tolist()
