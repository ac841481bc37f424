"""A mission: what happened when a plan was flown. Times count from the start of the launch."""

from dataclasses import dataclass

from drone_fleet_planner.base.findings import Finding
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import CYCLE_ALLOWANCE


def fresh_for_s(plan: Plan) -> float:
    """The window of a mission's fresh share: for how long a look of a sweep counts."""
    return max(plan.promised_revisit_s, CYCLE_ALLOWANCE * plan.revisit_s)


@dataclass(frozen=True)
class Swap:
    """An exchange of stations between two drones, and how it ended."""

    time_s: float
    drones: tuple[int, int]
    stations: tuple[int, int]
    """Where each of the two drones was before."""
    end_s: float
    outcome: str
    """`completed`, `undone`, or `unfinished` where the watch ended first."""
    predicted_gain_s: float
    """The covered time that the policy expected from this swap and those planned after it."""


@dataclass(frozen=True)
class Event:
    """Something that happened during a mission, with a sentence that describes it."""

    time_s: float
    kind: str
    """One of coordinator, launch, relief, battery, go-ahead, weak battery, link, lost, rejoined, missing,
    replan, revisit, camera, disk, landed, monitor and end.
    """
    drone: int | None
    text: str


@dataclass(frozen=True)
class Track:
    """One drone through time, as columns of equal length. Straight lines join the samples."""

    time_s: tuple[float, ...] = ()
    x: tuple[float, ...] = ()
    y: tuple[float, ...] = ()
    z: tuple[float, ...] = ()
    energy_j: tuple[float, ...] = ()
    station: tuple[int, ...] = ()
    """The station held from this sample until the next, or -1."""
    heading_deg: tuple[float, ...] = ()
    """Where the camera points; it turns the shorter way round. Empty where the plan has no views.

    Each look of a sweep has a sample at the start of its dwell and another at the end.
    """
    pitch_deg: tuple[float, ...] = ()
    """0 is level and -90 straight down, which also stands for a pitch that was not reported."""


@dataclass(frozen=True)
class DroneRecord:
    """One drone's energy accounts and track over a mission."""

    id: int
    energy_start_j: float
    energy_left_j: float
    """On landing; for a drone that does not land, when the watch ended."""
    energy_added_j: float
    """By battery changes."""
    flight_j: float
    radio_j: float
    landed: bool
    lost: bool
    track: Track


@dataclass(frozen=True)
class Mission:
    """The record of one flown plan: how long it lasted, what it saw, and what each drone did."""

    lifetime_s: float
    limit_s: float
    covered_s: float
    utilisation: float
    end_reason: str
    routing: str
    switching: str
    swaps: tuple[Swap, ...]
    drones: tuple[DroneRecord, ...]
    events: tuple[Event, ...] = ()
    coverage: tuple[tuple[float, float], ...] = ()
    """(time, share of the area seen from then on), at each change. With sweeps it is the fresh share."""
    batteries_used: int = 0
    """Those that drones flew with, the first ones included."""
    gap_s: float = 0.0
    """For how long some station stood empty, once all had been held; the lifetime if they never were.

    A toured station counts as empty while one of its views has had no look for `fresh_for_s`.
    """
    delivered_bits: float = 0.0
    dropped_bits: float = 0.0
    findings: tuple[Finding, ...] = ()
    longest_wait_s: float | None = None
    """The longest that any of the plan's ground went from one look to the next. None in older records."""
    revisits: tuple[tuple[float, float], ...] = ()
    """(time, longest lap from then on), wherever survivors shared the tours or stopped sharing them."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings as sentences."""
        return tuple(map(str, self.findings))
