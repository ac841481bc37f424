"""An application on one drone that sends a note to another, through the fleet's own radios.

While a fleet is flying:  python relay_example.py FROM TO [--ros-args -r __ns:=/NAMESPACE]
Each end would normally be a program of its own, on its drone's computer. TO may be -1: the ground station.
"""

import sys

from drone_fleet_planner.ros.interfaces import load_interfaces

load_interfaces()  # Needed only after a pip install.

import rclpy
from drone_fleet_planner.msg import Payload
from rclpy.node import Node


class Postbox(Node):
    def __init__(self, source: int, destination: int) -> None:
        super().__init__("relay_example")
        self.arrivals = 0
        self._note = Payload(destination=destination, data=b"smoke to the north")
        self._sender = self.create_publisher(Payload, f"drone_{source}/send", 10)
        there = "ground_station" if destination == Payload.GROUND_STATION else f"drone_{destination}"
        self.create_subscription(Payload, f"{there}/received", self._on_arrival, 10)
        self.create_timer(0.5, lambda: self._sender.publish(self._note))

    def _on_arrival(self, payload: Payload) -> None:
        self.arrivals += 1
        print(f"{bytes(payload.data).decode()!r} came by way of drones {list(payload.path)}", flush=True)


if __name__ == "__main__":
    rclpy.init()
    postbox = Postbox(int(sys.argv[1]), int(sys.argv[2]))
    while postbox.arrivals < 3:
        rclpy.spin_once(postbox)
    postbox.destroy_node()
    rclpy.shutdown()
