"""A drone's odometry, its place on the Earth and its camera, as the standard ROS messages."""

import math

from geometry_msgs.msg import Vector3
from nav_msgs.msg import Odometry
from sensor_msgs.msg import CameraInfo, NavSatFix, NavSatStatus

from drone_fleet_planner.base.geometry import Point, Pose
from drone_fleet_planner.ros.conversions.geometry import (
    body_frame,
    header,
    odom_frame,
    optical_frame,
    pose_to_ros,
)
from drone_fleet_planner.scenario.survey import CameraSettings
from drone_fleet_planner.terrain.geoid import geoid_height_m
from drone_fleet_planner.terrain.georeference import Georeference


def odometry_to_ros(
    stamp_s: float, drone: int, pose: Pose, velocity_m_s: Point, turn_deg_s: float
) -> Odometry:
    """The velocity comes as east, north and up, and the turn clockwise. A twist is forward, left and up."""
    east, north, up = velocity_m_s
    sin, cos = math.sin(math.radians(pose.heading_deg)), math.cos(math.radians(pose.heading_deg))
    odometry = Odometry(header=header(stamp_s, odom_frame(drone)), child_frame_id=body_frame(drone))
    odometry.pose.pose = pose_to_ros(pose)
    odometry.twist.twist.linear = Vector3(x=east * sin + north * cos, y=north * sin - east * cos, z=float(up))
    odometry.twist.twist.angular.z = -math.radians(turn_deg_s)
    return odometry


def fix_to_ros(stamp_s: float, drone: int, point: Point, georeference: Georeference) -> NavSatFix:
    """Our heights are above sea level, and this message's is above the WGS 84 ellipsoid."""
    latitude, longitude = map(float, georeference.to_lat_lon(point[0], point[1]))
    return NavSatFix(
        header=header(stamp_s, body_frame(drone)),
        status=NavSatStatus(status=NavSatStatus.STATUS_FIX),
        latitude=latitude,
        longitude=longitude,
        altitude=point[2] + float(geoid_height_m(latitude, longitude)),
        position_covariance_type=NavSatFix.COVARIANCE_TYPE_UNKNOWN,
    )


def camera_info_to_ros(stamp_s: float, drone: int, camera: CameraSettings) -> CameraInfo:
    """The plan's camera: a pinhole with square pixels. The middle of the first pixel is (0, 0)."""
    focal = camera.width_px / 2 / camera.tan_across
    column, row = (camera.width_px - 1) / 2, (camera.height_px - 1) / 2
    return CameraInfo(
        header=header(stamp_s, optical_frame(drone)),
        width=camera.width_px,
        height=camera.height_px,
        distortion_model="plumb_bob",
        d=[0.0] * 5,
        k=[focal, 0.0, column, 0.0, focal, row, 0.0, 0.0, 1.0],
        r=[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
        p=[focal, 0.0, column, 0.0, 0.0, focal, row, 0.0, 0.0, 0.0, 1.0, 0.0],
    )
