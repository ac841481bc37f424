"""A plan: where drones should hover, and what that achieves."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Floats, Path3D, Point, Pose, View, ViewPose, view_poses
from drone_fleet_planner.base.plain_numbers import finite_each, whole
from drone_fleet_planner.energy.power import trip_along
from drone_fleet_planner.records.sweep import cycle_s
from drone_fleet_planner.records.tour import Tour, visit_s
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground

_AXES = ("x", "y", "z")


@dataclass(frozen=True)
class Station:
    """A place to hover. A relay station forwards traffic and is not relied on to see anything."""

    id: int
    pose: Pose
    is_relay: bool = False
    views: tuple[View, ...] = ()
    """In the order taken. Empty for a camera that looks straight down at the pose's heading."""

    def __post_init__(self) -> None:
        name = f"Station {self.id}"
        object.__setattr__(self, "id", whole(self.id, "A station's id"))
        object.__setattr__(self, "pose", Pose(*finite_each(self.pose, f"{name}'s pose", Pose._fields, 1)))
        object.__setattr__(self, "is_relay", bool(self.is_relay))
        views = (View(*finite_each(view, f"{name}'s view", View._fields, 1)) for view in self.views)
        object.__setattr__(self, "views", tuple(views))

    @property
    def view_poses(self) -> tuple[ViewPose, ...]:
        return () if self.is_relay else view_poses(self.pose, self.views)


@dataclass(frozen=True)
class UnseenGround:
    """Part of the area that the plan does not claim to see."""

    cause: str
    area_m2: float
    outline: BaseGeometry


def assumptions(ground: Ground | None) -> tuple[Finding, ...]:
    """What had to be assumed to read the ground."""
    return tuple(Finding(Kind.ASSUMED, note) for note in (ground.notes if ground else ()))


@dataclass(frozen=True, eq=False)
class Plan:
    """Stations over some ground, what is proved of them, and the ways up to them."""

    scenario: Scenario
    stations: tuple[Station, ...]
    """Ids count from 0, in order, camera stations first."""
    ground: Ground | None = None
    """None for bare station lists."""
    coverage_share: float | None = None
    lower_bound: int | None = None
    """No allowed poses see the same ground with fewer camera stations."""
    unseen: tuple[UnseenGround, ...] = ()
    launch_point: Point | None = None
    """On the ground. The ground station's mast stands here."""
    lanes: tuple[Path3D, ...] = ()
    """For each station, a safe path from its drone's pad; reversed, the way home. Empty with no pads."""
    findings: tuple[Finding, ...] = ()
    tours: tuple[Tour, ...] = ()
    """The tours of two or more stations. Every other station has a drone to itself."""
    return_heights_m: tuple[float, ...] = ()
    """For each lane, the height above its pad at which its drone's straight Return clears the ground."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "stations", tuple(self.stations))
        if self.launch_point is not None:
            object.__setattr__(self, "launch_point", finite_each(self.launch_point, "launch_point", _AXES))
        lanes = (tuple(finite_each(point, "A lane's point", _AXES) for point in lane) for lane in self.lanes)
        object.__setattr__(self, "lanes", tuple(lanes))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings as sentences."""
        return tuple(map(str, self.findings))

    def noting(self, *findings: Finding) -> "Plan":
        """With these findings after its own, each sentence once: an old file's have no kind to match by."""
        by_sentence = {str(finding): finding for finding in (*self.findings, *findings)}
        return replace(self, findings=tuple(by_sentence.values()))

    def findings_of(self, kind: Kind) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.kind is kind)

    def without(self, kind: Kind) -> "Plan":
        """With no finding of this kind."""
        return replace(self, findings=tuple(finding for finding in self.findings if finding.kind is not kind))

    @property
    def credit(self) -> str:
        """What the terrain's licence asks to be shown with the plan, and with all that is made from it."""
        return self.ground.credit if self.ground else ""

    @property
    def title(self) -> str:
        return self.scenario.name or (self.ground.name if self.ground else "") or "stations"

    @property
    def positions(self) -> Floats:
        """One row of x, y, z for each station."""
        return np.array([station.pose.point for station in self.stations], dtype=float).reshape(-1, 3)

    @property
    def camera_poses(self) -> tuple[Pose, ...]:
        return tuple(station.pose for station in self.stations if not station.is_relay)

    @property
    def view_poses(self) -> tuple[ViewPose, ...]:
        """Every view of every camera station."""
        return tuple(view for station in self.stations for view in station.view_poses)

    @property
    def toured(self) -> tuple[int, ...]:
        """The stations that share their drone with others."""
        return tuple(station for tour in self.tours for station in tour.stations)

    @cached_property
    def assignments(self) -> tuple[Tour, ...]:
        """What each drone serves, in order of first station, so relays come last. Spares have none."""
        toured = set(self.toured)
        alone = (Tour((station.id,)) for station in self.stations if station.id not in toured)
        return tuple(sorted((*self.tours, *alone), key=lambda tour: tour.stations[0]))

    @property
    def useful_bound(self) -> int | None:
        """`lower_bound`, unless it is 1 or under half the camera drones, and so tells a reader nothing."""
        bound = self.lower_bound
        return bound if bound and bound > 1 and 2 * bound >= self.camera_drones else None

    @property
    def camera_drones(self) -> int:
        return sum(not self.stations[tour.stations[0]].is_relay for tour in self.assignments)

    @property
    def drone_count(self) -> int:
        """Cameras, relays and spares."""
        return len(self.assignments) + self.scenario.relief.spares

    def lap_s(self, tour: Tour) -> float:
        """One round of a tour, with its visits and legs. For a single station it is the sweep's cycle."""
        scenario, views = self.scenario, [self.stations[station].views for station in tour.stations]
        if len(views) == 1:
            return cycle_s(scenario.camera, views[0])
        flying_s = sum(trip_along(scenario, leg).time_s for leg in tour.legs)
        return flying_s + sum(visit_s(scenario.camera, own) for own in views)

    def battery_pauses_s(self, tour: Tour) -> list[float]:
        """For each leg, how much longer it takes by way of a battery change on the pad."""
        scenario, lanes = self.scenario, [self.lanes[station] for station in tour.stations]
        on_pad_s = scenario.flight.landing_s + scenario.relief.battery_change_s
        return [
            trip_along(scenario, home[::-1]).time_s
            + on_pad_s
            + trip_along(scenario, out).time_s
            - trip_along(scenario, leg).time_s
            for home, out, leg in zip(lanes, lanes[1:] + lanes[:1], tour.legs, strict=True)
        ]

    @cached_property
    def revisit_s(self) -> float:
        """The longest lap of any drone: 0 where each holds one view."""
        return max(map(self.lap_s, self.assignments), default=0.0)

    @property
    def promised_revisit_s(self) -> float:
        """`coverage.revisit_s`, or the plan's own time where that is longer or the least was asked for."""
        asked_s = self.scenario.coverage.revisit_s
        return max(self.revisit_s, asked_s) if math.isfinite(asked_s) else self.revisit_s

    @property
    def ground_station(self) -> Point | None:
        """The antenna's position, where the plan has a launch point."""
        if self.launch_point is None:
            return None
        x, y, z = self.launch_point
        return (x, y, z + self.scenario.radio.mast_m)
