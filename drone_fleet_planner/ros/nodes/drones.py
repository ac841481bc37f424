"""The process that hosts drones: one on a real drone's computer, or many in a simulation."""

import math
import time
from contextlib import ExitStack
from pathlib import Path

from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from drone_fleet_planner import msg
from drone_fleet_planner.app.results import check_writable
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.onboard.saved_state import StateStore
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.backends import BACKENDS, VehicleSetup, is_real
from drone_fleet_planner.ros.findings import warn
from drone_fleet_planner.ros.nodes.drone_node import DroneNode
from drone_fleet_planner.ros.nodes.landings import Landings
from drone_fleet_planner.ros.nodes.saved_mission import SavedMission
from drone_fleet_planner.ros.operating.other_fleets import left_aloft
from drone_fleet_planner.ros.startup.parameters import DronesParameters
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.clock_follower import ClockFollower
from drone_fleet_planner.ros.transport.plan_feed import PlanFeed
from drone_fleet_planner.ros.transport.radio import ProtocolTransport
from drone_fleet_planner.ros.transport.runtime import SMALL_FLEET, Runtime
from drone_fleet_planner.ros.transport.worker import Worker

PLANNER_WAIT_S = 5.0
"""After this, a drone that was restarted in flight carries on from its own disk."""
POLL_VEHICLES_S = 0.1
POSES_A_SECOND = 100
"""For one process, and no more than 10 for one drone."""


def main(runtime: Runtime, parameters: DronesParameters) -> None:
    first = _checked(parameters).drone
    node = runtime.main_node(f"radio_{first}", parameters)
    feed, kept = PlanFeed(node, parameters.mission_id), SavedMission(Path(parameters.memory), first)
    if not runtime.spin_until(lambda: feed.plan is not None, PLANNER_WAIT_S) and kept.restore(feed):
        warn(Finding(Kind.FLEET, f"No planner is heard, so mission {feed.mission_id} goes on from disk."))
    context = MissionContext(feed.wait(runtime))
    _check_backend(parameters.backend, feed)
    ids = range(first, context.drone_count, parameters.stride or context.drone_count)
    if not ids and not parameters.stride:
        cause = f"This mission has drones 0 to {context.drone_count - 1}, and no drone {first}."
        raise InputError(cause, key="drone")
    with ExitStack() as vehicles:
        if ids:
            HostedDrones(runtime, node, parameters, context, ids, feed, kept, vehicles)
        runtime.spin_until()


def _checked(parameters: DronesParameters) -> DronesParameters:
    if parameters.drone < 0 or parameters.stride < 0:
        raise InputError("Drone ids count from 0, so `drone` and `stride` cannot be negative.")
    check_writable(Path(parameters.memory), "memory")
    return parameters


def _check_backend(backend: str, feed: PlanFeed) -> None:
    assert feed.message is not None
    planned = feed.message.backend
    if is_real(backend) and planned and not is_real(planned):
        raise InputError(
            "The planner was started for simulated drones, so its clock may not keep real time, and it has "
            "made none of the checks for real vehicles.",
            f"Start it with <backend={backend}> too.",
            key="backend",
        )
    if is_real(planned) and not is_real(backend):
        cure = f"To fly them, give <backend={planned}>."
        warn(Finding(Kind.BAD_REQUEST, "These drones are only simulated.", cure))


class HostedDrones:
    """The drones of one process, which share a transport, a clock and a worker thread."""

    def __init__(
        self,
        runtime: Runtime,
        node: Node,
        parameters: DronesParameters,
        context: MissionContext,
        ids: range,
        feed: PlanFeed,
        kept: SavedMission,
        vehicles: ExitStack,
    ) -> None:
        self._feed, self._kept = feed, kept
        backend = BACKENDS[parameters.backend]
        self._is_real = backend.is_real
        self._left_aloft = self._earlier_flights(parameters, context, ids)
        self._polled_s = self._shown_s = -math.inf
        self._tf_readers = 0
        self._radio, self._worker = ProtocolTransport(node, feed.mission_id, context), Worker(runtime.soon)
        self._drones: list[DroneNode] = []
        _ = context.first_routes  # Slow the first time, so not to be left until the clock runs.
        lean = context.drone_count > SMALL_FLEET and len(ids) > 1
        for drone in ids:
            store = StateStore(kept.folder_of(feed.mission_id), drone, durable=self._is_real)
            vehicles.callback(store.close)
            namespace = names.drone_namespace(drone)
            own, coordinator = (runtime.node(n, namespace, lean=lean) for n in ("drone", "coordinator"))
            vehicle = backend.make_vehicle(
                VehicleSetup(drone, context, store.load(), parameters.sitl, own, self._now)
            )
            vehicles.callback(vehicle.close)
            self._drones.append(DroneNode(drone, context, vehicle, store, self._radio, self._worker))
            self._drones[-1].connect(own, coordinator)
        self._tf = names.TF.publisher(node)
        fixed = [frame for drone in self._drones for frame in drone.state.fixed_frames()]
        names.TF_STATIC.publisher(node).publish(TFMessage(transforms=fixed))
        self._radio.open(transmits=True)
        self._follower = ClockFollower(
            node=node,
            mission_id=feed.mission_id,
            process=f"radio_{ids[0]}",
            turn=1 + ids[0],
            context=context,
            advance=self._advance,
            is_busy=self._is_busy,
            describe=self._describe,
        )
        self._worker.on_done = self._radio.endpoints.on_reply = self._follower.poll
        self._started = False
        node.create_timer(max(len(ids), 10) / POSES_A_SECOND, self._show)
        if self._is_real:
            runtime.duty = Landings(self._drones, context.beat_s)
        if kept.time is not None:
            self._follower.hear(kept.time)

    def _earlier_flights(self, parameters: DronesParameters, context: MissionContext, ids: range) -> set[int]:
        """Our drones that an earlier mission left in the air. Drone 0 answers for those beyond this plan."""
        if not self._is_real or parameters.sitl:
            return set()
        left = left_aloft(Path(parameters.memory), self._feed.mission_id, float(context.holding_w.min()))
        return {drone for drone in left if drone in ids or (drone >= context.drone_count and 0 in ids)}

    def _now(self) -> tuple[float, float]:
        return self._follower.now_s, self._follower.start_stamp_s + self._follower.now_s

    def _is_busy(self) -> bool:
        return self._worker.busy or self._radio.endpoints.busy

    def _describe(self, check_in: msg.CheckIn) -> None:
        check_in.drones = [drone.id for drone in self._drones]
        states = {drone.id: drone.vehicle.telemetry(0.0) for drone in self._drones}
        flying = {drone for drone, state in states.items() if state.airborne and self._is_real}
        settled = {drone for drone, state in states.items() if state.ready or state.fault}
        check_in.unready = sorted(states.keys() - settled - flying)
        self._left_aloft -= {drone for drone, state in states.items() if state.ready and not state.airborne}
        check_in.airborne = sorted(flying | self._left_aloft)
        check_in.listeners = self._radio.listening_processes()

    def _advance(self, now_s: float) -> None:
        poll = self._is_real and time.monotonic() >= self._polled_s + POLL_VEHICLES_S
        if poll:
            self._polled_s = time.monotonic()
        for drone in self._drones:
            drone.advance(now_s, poll)
        self._radio.advance(now_s)
        if not self._started:
            self._started = True
            self._feed.follow_revisions(self._adopt)

    def _adopt(self, plan: Plan, revision: int) -> None:
        for drone in self._drones:
            drone.act(lambda machine: machine.coordinator.adopt_plan(plan, revision))

    def _show(self) -> None:
        now_s, heard = self._follower.now_s, self._follower.last_heard
        if heard is None or not self._follower.started:
            return
        states = [(drone.state, drone.publish_state(heard.start_stamp_s)) for drone in self._drones]
        # TF complains of a stamp that it has had before, so one is repeated only for a new listener.
        readers = self._tf.get_subscription_count()
        if readers and (now_s > self._shown_s or readers > self._tf_readers):
            stamp_s = heard.start_stamp_s + now_s
            moved = [frame for state, now in states if now for frame in state.moving_frames(now, stamp_s)]
            self._tf.publish(TFMessage(transforms=moved))
        self._shown_s, self._tf_readers = now_s, readers
        if not heard.lockstep:
            self._kept.keep(self._feed, now_s, heard)
