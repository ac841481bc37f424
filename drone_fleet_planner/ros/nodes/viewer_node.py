"""The viewer node: publishes the markers. Nothing is drawn until somebody looks."""

import time
from collections.abc import Callable, Hashable
from functools import cached_property

from rclpy.node import Node
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from drone_fleet_planner.fleet.protocol.ledger import MissionStation
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.recording.recorder import Recorder
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.conversions.geometry import header, map_frame, transform
from drone_fleet_planner.ros.markers.drones import DroneMarkers, Links, link_loads
from drone_fleet_planner.ros.markers.ground import GroundMarkers, looks_now, watched_stations
from drone_fleet_planner.ros.markers.shapes import scene_centre
from drone_fleet_planner.ros.namespace import prefixed
from drone_fleet_planner.ros.nodes import health
from drone_fleet_planner.ros.transport import names

DRAW_EVERY_S = 0.2
DRAWING_SHARE = 0.3
"""A large fleet is drawn less often, so that drawing takes no more than this share of the time."""
NEW_SWEEPS_A_DRAW = 3
"""Tracing all the views of a fleet at once would keep this process from its heartbeats for seconds."""


class Layer:
    """One latched topic. Each message has the whole picture, so a late joiner needs only the last."""

    def __init__(self, node: Node, topic: names.Topic) -> None:
        self._publisher = topic.publisher(node)
        self._subject: Hashable = None
        self._shown: set[tuple[str, int]] = set()

    def show(self, subject: Hashable, draw: Callable[[], list[Marker]]) -> None:
        if subject == self._subject or not self._publisher.get_subscription_count():
            return
        markers = draw()
        shown = {(marker.ns, marker.id) for marker in markers}
        gone = [
            Marker(header=header(0.0), ns=name, id=number, action=Marker.DELETE)
            for name, number in self._shown - shown
        ]
        self._subject, self._shown = subject, shown
        self._publisher.publish(MarkerArray(markers=markers + gone))


class ViewerNode:
    """Publishes the RViz markers while they have a subscriber."""

    def __init__(self, node: Node, context: MissionContext, recorder: Recorder) -> None:
        self.now_s, self.routes = 0.0, context.first_routes
        self._context, self._recorder, self._plan = context, recorder, context.plan
        self._fleet = DroneMarkers(context)
        self._links: tuple[Hashable, Links] = (None, {})
        self._next_wall_s = 0.0
        self._traced: set[MissionStation] = set()
        self._terrain, self._coverage, self._drones = (
            Layer(node, topic)
            for topic in (names.TERRAIN_MARKERS, names.COVERAGE_MARKERS, names.DRONE_MARKERS)
        )
        # Views change every few seconds, and on a topic of their own the rest need not be sent again.
        self._views = Layer(node, names.VIEW_MARKERS)
        # This also puts `map` into TF before any drone has.
        centre = transform(0.0, map_frame(), prefixed("scene"), scene_centre(context.plan))
        names.TF_STATIC.publisher(node).publish(TFMessage(transforms=[centre]))
        node.create_timer(DRAW_EVERY_S, self._draw)

    def adopt(self, plan: Plan) -> None:
        self._plan = plan
        self._fleet.adopt(plan)
        vars(self).pop("_ground", None)
        self._traced.clear()

    @cached_property
    def _ground(self) -> GroundMarkers:
        return GroundMarkers(self._plan)

    def _affordable(self, stations: tuple[MissionStation, ...]) -> tuple[MissionStation, ...]:
        new = [station for station in stations if station.sweeps and station not in self._traced]
        return tuple(station for station in stations if station not in new[NEW_SWEEPS_A_DRAW:])

    def _draw_coverage(self, stations: tuple[MissionStation, ...]) -> list[Marker]:
        self._traced = set(stations)
        return self._ground.coverage(stations)

    def _draw(self) -> None:
        if (begun_s := time.monotonic()) < self._next_wall_s:
            return
        recorder = self._recorder
        reports = {book.drone: book.last for book in recorder.histories if book.last}
        if self._plan.ground is not None:
            present = [report for drone, report in reports.items() if drone not in recorder.lost]
            stations, looks = self._affordable(watched_stations(present)), looks_now(present)
            self._terrain.show(self._plan, lambda: self._ground.terrain())
            self._coverage.show((self._plan, stations), lambda: self._draw_coverage(stations))
            self._views.show((self._plan, looks), lambda: self._ground.looks(looks))

        def fleet() -> list[Marker]:
            if self._links[0] != (self.routes, len(reports)):
                self._links = (self.routes, len(reports)), link_loads(self._context, self.routes, reports)
            seen_as = (recorder, self._context, self.now_s)
            coordinator, silent = health.active_coordinator(*seen_as), set(health.silent_drones(*seen_as))
            return self._fleet.draw(reports, recorder.ledger, self._links[1], coordinator, silent)

        self._drones.show(self.now_s, fleet)
        self._next_wall_s = begun_s + min((time.monotonic() - begun_s) / DRAWING_SHARE, 2.0)
