"""The fleet in RViz: drones, batteries, cameras, links, flight paths and the coordinator."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from visualization_msgs.msg import Marker

from drone_fleet_planner.base.geometry import STRAIGHT_DOWN_DEG, Path3D, Point, Pose, ViewPose, remainder_of
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.fleet.protocol.ledger import NOBODY, Ledger
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase, Routes
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.network.routing import Shares, carried_bps
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.markers.shapes import (
    INK,
    RED,
    Colour,
    lines,
    marker,
    scene_size_m,
    station_colour,
)
from drone_fleet_planner.ros.markers.tours import tour_markers

Links = dict[tuple[int, int], float]
ORANGE: Colour = (1.0, 0.45, 0.0)
GOLD: Colour = (1.0, 0.75, 0.0)
LINK_WIDTHS = 5
LOW_CHARGE = 0.25


def link_loads(context: MissionContext, routes: Routes, reports: Mapping[int, Heartbeat]) -> Links:
    """Bits a second between each two addresses, both ways together."""
    if not len(routes.share) or not all(member in reports for member in routes.members):
        return {}
    positions = np.array([reports[member].position for member in routes.members])
    network = context.network(positions, [member in routes.sources for member in routes.members])
    index = np.zeros(context.drone_count + 1, np.int64)
    index[[*routes.members, context.drone_count]] = np.arange(len(routes.members) + 1)
    shares = Shares(index[routes.node], index[routes.destination], index[routes.next_hop], routes.share)
    loads: Links = defaultdict(float)
    for one, other, rate_bps in zip(routes.node, routes.next_hop, carried_bps(network, shares), strict=True):
        if rate_bps > 0:
            loads[int(min(one, other)), int(max(one, other))] += float(rate_bps)
    return loads


def _colour(report: Heartbeat, ledger: Ledger) -> Colour:
    """Its station's, which a touring drone keeps on its legs. Orange on any other flight."""
    if report.station.id != NOBODY:
        return station_colour(report.station.planned, ledger.tours)
    order = ledger.order_for(report.sender)
    if order and order.route and report.phase == Phase.FLYING and ledger.tour_of(order.station):
        is_from_pad = order.route[0][:2] == report.pad[:2]
        return ORANGE if is_from_pad else station_colour(order.station.planned, ledger.tours)
    return ORANGE


class DroneMarkers:
    """Builds the RViz markers of the fleet at one moment."""

    def __init__(self, context: MissionContext) -> None:
        self._context, self._plan = context, context.plan
        # Drones are drawn far larger than life, but small beside the gaps between them.
        self._unit_m = scene_size_m(self._plan) / max(80, 20 * math.sqrt(context.drone_count))

    def adopt(self, plan: Plan) -> None:
        self._plan = plan

    def draw(
        self,
        reports: Mapping[int, Heartbeat],
        ledger: Ledger,
        links: Links,
        coordinator: int,
        silent: set[int],
    ) -> list[Marker]:
        drawn = self._links(reports, links) + tour_markers(self._plan, ledger, self._unit_m)
        for drone, report in reports.items():
            colour = _colour(report, ledger)
            drawn += self._drone(report, colour, drone in silent) + self._path(report, colour, ledger)
            if report.station.id != NOBODY and not report.station.is_relay and drone not in silent:
                drawn += self._camera(report, colour)
        if coordinator in reports:
            ring = self._circle(reports[coordinator].position, 2.7 * self._unit_m)
            drawn += lines("coordinator", 0, GOLD, 0.45 * self._unit_m, [ring])
        if self._plan.launch_point is not None:
            size_m = (2 * self._unit_m, 2 * self._unit_m, 0.5 * self._unit_m)
            drawn.append(
                marker("launch_point", 0, Marker.CYLINDER, ORANGE, size_m, at=Pose(*self._plan.launch_point))
            )
        return drawn

    def _drone(self, report: Heartbeat, colour: Colour, silent: bool) -> list[Marker]:
        unit_m, drone, (x, y, z) = self._unit_m, report.sender, report.position
        amiss = silent or report.phase == Phase.FAULT
        colour = RED if amiss else colour
        hubs = self._circle(report.position, 1.2 * unit_m, 4, 45 - report.heading_deg)
        frame = [
            (hubs[0], hubs[2]),
            (hubs[1], hubs[3]),
            *(self._circle(hub, 0.6 * unit_m) for hub in hubs[:4]),
        ]
        share = report.energy_j / self._plan.scenario.battery.capacity_j
        # RViz 2 draws spaces far too wide.
        label = f"{drone}:{'silent' if silent else f'{share:.0%}'}"
        label += "\ncamera-fault" if report.camera_fault and not silent else ""
        ink = RED if amiss or report.camera_fault or share < LOW_CHARGE else INK
        return [
            *lines("drone", drone, colour, 0.28 * unit_m, frame),
            marker("body", drone, Marker.SPHERE, colour, 1.1 * unit_m, at=Pose(x, y, z)),
            marker(
                "battery", drone, Marker.TEXT_VIEW_FACING, ink, 2.4 * unit_m,
                at=Pose(x, y, z + 4 * unit_m), text=label,
            ),
        ]  # fmt: skip

    def _camera(self, report: Heartbeat, colour: Colour) -> list[Marker]:
        """The pyramid is as deep as the drone is high, so that straight down it reaches the ground."""
        (x, y, z), ground, rule = report.position, self._plan.ground, SightRule.exact(self._plan.scenario)
        depth_m = z - float(ground.height_at(x, y)) if ground else 6 * self._unit_m
        # A camera that can only look down has no pitch to report; of any other, none is made up.
        if not depth_m > 0 or (report.pitch_deg is None and rule.tilts):
            return []
        pitch_deg = STRAIGHT_DOWN_DEG if report.pitch_deg is None else report.pitch_deg
        view = ViewPose(x, y, z, report.heading_deg, pitch_deg)
        corners = rule.corners(view, min(depth_m, rule.max_depth_m))
        edges: list[Path3D] = [(view.point, corner) for corner in corners]
        if rule.tilts:
            edges.append((*corners, corners[0]))
        # In its station's colour it would be lost against the view on the ground.
        colour = RED if report.camera_fault else INK if rule.tilts else colour
        return lines("camera", report.sender, colour, 0.1 * self._unit_m, edges, 0.7)

    def _path(self, report: Heartbeat, colour: Colour, ledger: Ledger) -> list[Marker]:
        order = ledger.order_for(report.sender)
        if order is None or order.number != report.order_number:
            return []
        path = {Phase.FLYING: order.route, Phase.HOMING: order.home}.get(report.phase)
        left = [remainder_of(path, report.position)] if path else []
        return lines("path", report.sender, colour if ledger.tours else ORANGE, 0.35 * self._unit_m, left)

    def _links(self, reports: Mapping[int, Heartbeat], links: Links) -> list[Marker]:
        places = {drone: report.position for drone, report in reports.items()}
        places[self._context.drone_count] = self._context.first_position(self._context.drone_count)
        heaviest_bps = max(links.values(), default=0.0)
        by_width = defaultdict(list)
        for (one, other), rate_bps in links.items():
            by_width[math.ceil(LINK_WIDTHS * rate_bps / heaviest_bps)].append((places[one], places[other]))
        return [
            line
            for width, pairs in by_width.items()
            for line in lines("links", width, INK, 0.07 * width * self._unit_m, pairs)
        ]

    @staticmethod
    def _circle(centre: Point, radius_m: float, sides: int = 14, start_deg: float = 0.0) -> list[Point]:
        x, y, z = centre
        angles = [math.radians(start_deg + 360 * side / sides) for side in range(sides + 1)]
        return [(x + radius_m * math.cos(angle), y + radius_m * math.sin(angle), z) for angle in angles]
