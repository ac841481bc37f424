"""What a search finds."""

from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.findings import Finding
from drone_fleet_planner.base.geometry import Floats, Pose, View
from drone_fleet_planner.records.plan import UnseenGround
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.terrain.simplify import SimplifiedMesh


@dataclass(frozen=True, eq=False)
class SubArea:
    """A piece of the area that one drone can see whole."""

    outline: BaseGeometry
    area_m2: float
    feasible: Floats
    """Rows of x, y and z. From each, at heading 0, one drone sees the whole sub-area."""


@dataclass(frozen=True, eq=False)
class Division:
    """The area cut into sub-areas, as the paper's Algorithm 2 cuts it."""

    mesh: SimplifiedMesh
    sub_areas: tuple[SubArea, ...]
    """In the order of the stations that see them."""


@dataclass(frozen=True, eq=False)
class Solution:
    """An engine's answer, before the last proof."""

    cameras: Floats
    """One row for each view, as the proof takes them."""
    poses: tuple[Pose, ...]
    drones: int
    """Those with cameras. They are fewer than the poses where drones tour."""
    lacks_drones: bool
    """Whether the search stopped for want of another drone."""
    specks_m2: float = 0.0
    """What it leaves unseen, within `coverage.tolerance`, for the sake of one station fewer."""
    division: Division | None = None
    views: tuple[tuple[View, ...], ...] = ()
    tours: tuple[Tour, ...] = ()


@dataclass(frozen=True, eq=False)
class Placement:
    """The camera stations that were found, and what is proved of them."""

    poses: tuple[Pose, ...]
    coverage_share: float
    """Proved for the continuous ground, with the margins. Exactly 1 only if there is no dead zone."""
    lower_bound: int
    unseen: tuple[UnseenGround, ...] = ()
    findings: tuple[Finding, ...] = ()
    division: Division | None = None
    """The paper's method also gives its mesh, its sub-areas and their feasible positions."""
    views: tuple[tuple[View, ...], ...] = ()
    """For each pose, where the camera tilts or sweeps. A pose then has its first view's heading."""
    tours: tuple[Tour, ...] = ()
