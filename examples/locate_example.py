"""Puts a detection on the map: a pixel of a drone's camera in, a latitude and longitude out.

While a fleet is flying:  python locate_example.py DRONE COLUMN ROW [--ros-args -r __ns:=/NAMESPACE]
It takes the newest transforms. A detector would ask tf2_ros for those at its image's stamp.
"""

import sys
import time

from drone_fleet_planner.ros.interfaces import load_interfaces

load_interfaces()  # Needed only after a pip install.

import numpy as np
import rclpy
from drone_fleet_planner.msg import Plan, Terrain
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo
from tf2_msgs.msg import TFMessage

from drone_fleet_planner.ros.conversions.plan import plan_from_ros

STEP_M, RANGE_M = 0.25, 5000.0
WAIT_S = 30.0


class Locator(Node):
    def __init__(self, drone: int) -> None:
        super().__init__("locate_example")
        self.plan = self.terrain = self.camera = None
        self._frames = {}
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        for kind, topic, name, qos in (
            (Plan, "fleet/plan", "plan", latched),
            (Terrain, "fleet/terrain", "terrain", latched),
            (CameraInfo, f"drone_{drone}/camera/camera_info", "camera", 1),
        ):
            self.create_subscription(
                kind, topic, lambda message, name=name: setattr(self, name, message), qos
            )
        self.create_subscription(TFMessage, "/tf", self._on_frames, 100)
        self.create_subscription(TFMessage, "/tf_static", self._on_frames, latched)

    def _on_frames(self, message: TFMessage) -> None:
        self._frames.update((frame.child_frame_id, frame) for frame in message.transforms)

    def ray(self, column: float, row: float):
        """The camera's place and the pixel's direction, in `map`. None until all of that has been heard."""
        if None in (self.plan, self.terrain, self.camera):
            return None
        origin = np.zeros(3)
        direction = np.linalg.solve(np.reshape(self.camera.k, (3, 3)), [column, row, 1.0])
        frame = self.camera.header.frame_id
        while step := self._frames.get(frame):
            q, t = step.transform.rotation, step.transform.translation
            turn = Rotation.from_quat([q.x, q.y, q.z, q.w])
            origin, direction = turn.apply(origin) + np.array([t.x, t.y, t.z]), turn.apply(direction)
            frame = step.header.frame_id
        return (origin, direction / np.linalg.norm(direction)) if frame.split("/")[-1] == "map" else None


def locate(locator: Locator, column: float, row: float) -> str:
    deadline_s = time.monotonic() + WAIT_S
    while (ray := locator.ray(column, row)) is None:
        if time.monotonic() > deadline_s:
            sys.exit("That drone's camera, its frames and the fleet's terrain were not all heard.")
        rclpy.spin_once(locator, timeout_sec=0.1)
    ground = plan_from_ros(locator.plan, locator.terrain).ground
    x, y, z = (ray[0] + np.outer(np.arange(0.0, RANGE_M, STEP_M), ray[1])).T
    # The ray ends at the ground, or where the ground is not known.
    heights_m = ground.height_at(x, y)
    end = np.argmin(z > heights_m)
    if not z[end] <= heights_m[end]:
        sys.exit("That pixel shows the sky, or ground beyond the terrain.")
    if ground.georeference is None:
        sys.exit(f"It is at x {x[end]:.1f} m, y {y[end]:.1f} m, but this terrain has no place on the Earth.")
    latitude, longitude = ground.georeference.to_lat_lon(x[end], y[end])
    return f"{latitude:.6f}, {longitude:.6f}"


if __name__ == "__main__":
    rclpy.init()
    if len(words := rclpy.utilities.remove_ros_args(sys.argv)[1:]) != 3:
        sys.exit(__doc__)
    print(locate(Locator(int(words[0])), float(words[1]), float(words[2])))
    rclpy.shutdown()
