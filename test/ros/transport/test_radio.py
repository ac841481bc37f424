"""Counting the processes that hear the heartbeats, which the start of a mission waits for."""

from contextlib import closing

from support.ros_fleet import LINE, Observer, own_domain, wait_for  # isort: split

import rclpy
from support.fleets import plan_at

from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.radio import ProtocolTransport


def test_a_users_node_is_not_taken_for_the_monitor():
    with own_domain() as domain, closing(Observer(domain, holds_clock=False)) as user:
        context = MissionContext(plan_at(LINE))

        def radio_of(process, transmits):
            node = rclpy.create_node(process, namespace=names.FLEET, context=user.node.context)
            radio = ProtocolTransport(node, "mission", context)
            radio.open(transmits)
            return node, radio

        node, drones = radio_of("radio_0", transmits=True)
        wait_for(lambda: node.count_subscribers(names.HEARTBEATS.path) == 2, "the user's node")
        assert drones.listening_processes() == 1
        monitor, _ = radio_of("monitor", transmits=False)
        wait_for(lambda: drones.listening_processes() == 2, "the monitor")
        for ours in (node, monitor):
            ours.destroy_node()
