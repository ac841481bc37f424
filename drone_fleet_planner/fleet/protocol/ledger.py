"""The ledger: the stations, orders and swaps that the coordinator has decided, and their parts."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from drone_fleet_planner.base.geometry import Path3D, Pose, View, ViewPose, view_poses

NOBODY = -1
NEVER = -1.0


class Version(NamedTuple):
    """Orders ledgers and routing tables: by the coordinator's term, then by a rising serial number."""

    term: int
    serial: int


class MissionStation(NamedTuple):
    """A station as the mission knows it. One that is moved, or covered for, gets a new id."""

    id: int
    planned: int
    """The id of the plan's station that this one stands in for."""
    pose: Pose
    is_relay: bool = False
    views: tuple[View, ...] = ()
    """In the order taken. Empty for a camera that looks straight down at the pose's heading."""

    @property
    def view_poses(self) -> tuple[ViewPose, ...]:
        return () if self.is_relay or self.id == NOBODY else view_poses(self.pose, self.views)

    def view_pose(self, view: int) -> ViewPose:
        return view_poses(self.pose, self.views[view : view + 1])[0]

    @property
    def sweeps(self) -> bool:
        return len(self.views) > 1 and not self.is_relay

    @property
    def without_id(self) -> "MissionStation":
        """Equal for two stations that differ only in their ids."""
        return self._replace(id=NOBODY)


NO_STATION = MissionStation(NOBODY, NOBODY, Pose(0.0, 0.0, 0.0))


class Task(IntEnum):
    """What an order tells a drone to do."""

    TAKE = 0
    """Fly to a station and hold it."""
    RELIEVE = 1
    """The same, beside a holder who leaves afterwards."""
    CROSS = 2
    """A swap's first half: leave a station and wait beside the partner's."""
    ENTER = 3
    """A swap's second half."""
    SHIFT = 4
    """Move from beside a station onto it, watching all the while."""
    GO_HOME = 5
    CHANGE_BATTERY = 6


@dataclass(frozen=True)
class Order:
    """One drone's latest order. Its three paths keep the separation from every other drone's."""

    number: int
    drone: int
    for_step: int
    """Void unless the drone's step counter still has this value, so it is carried out at most once."""
    task: Task
    station: MissionStation = NO_STATION
    """With the exact pose to hold, which may be beside the station."""
    from_station: int = NOBODY
    route: Path3D = ()
    home: Path3D = ()
    """From the route's end to the drone's pad; that one point alone where there are no pads."""
    fallback: Path3D = ()
    """The way home of a drone that never takes this order."""
    instant: bool = False


class SwapStage(IntEnum):
    """How far a swap has come."""

    CROSSING = 0
    ENTERING = 1
    COMPLETED = 2
    UNDONE = 3


@dataclass(frozen=True)
class SwapEntry:
    """The ledger's record of a swap that has begun."""

    drones: tuple[int, int]
    stations: tuple[int, int]
    stage: SwapStage
    start_s: float
    end_s: float = NEVER
    predicted_gain_s: float = 0.0

    @property
    def under_way(self) -> bool:
        return self.stage <= SwapStage.ENTERING


class PlannedSwap(NamedTuple):
    """A swap in the ledger's schedule, which has not begun yet."""

    time_s: float
    stations: tuple[int, int]
    predicted_gain_s: float


class MissionTour(NamedTuple):
    """A tour as the ledger has it. Its stations are named by the plan's ids, which outlast a loss."""

    stations: tuple[int, ...]
    drones: tuple[int, ...] = ()
    """Who flies it. Each after the first is the relief of the one before."""
    starts: tuple[int, ...] = ()
    """The station at which each of them joins it."""
    due: int = NOBODY
    """A station that was left out, and comes next."""

    def after(self, station: int) -> int:
        return self.stations[(self.stations.index(station) + 1) % len(self.stations)]


@dataclass(frozen=True)
class Ledger:
    """Everything that the coordinator has decided. It binds once a majority of the voters has stored it."""

    version: Version
    voters: tuple[int, ...]
    """Drones, and the ground station while they are two."""
    stations: tuple[MissionStation, ...]
    next_station_id: int
    orders: tuple[Order, ...] = ()
    swaps: tuple[SwapEntry, ...] = ()
    schedule: tuple[PlannedSwap, ...] = ()
    switched: tuple[int, ...] = ()
    """Algorithm 5: drones that were moved off a costly station, and are not considered again."""
    has_led: tuple[int, ...] = ()
    """Algorithm 5: drones that made a swap as coordinator, and do not lead again."""
    lost: tuple[int, ...] = ()
    batteries_left: int = 0
    plan_revision: int = 0
    end_s: float = NEVER
    end_reason: str = ""
    tours: tuple[MissionTour, ...] = ()
    revisit_s: float = 0.0
    """The longest lap while too few drones share the stations. Otherwise 0."""

    @property
    def ended(self) -> bool:
        return self.end_s != NEVER

    def order_for(self, drone: int) -> Order | None:
        return next((order for order in self.orders if order.drone == drone), None)

    def tour_of(self, station: MissionStation) -> MissionTour | None:
        return next((tour for tour in self.tours if station.planned in tour.stations), None)
