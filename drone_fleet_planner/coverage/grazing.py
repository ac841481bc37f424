"""The grazing limit: a line of sight must meet the ground's tangent plane steeply enough."""

import math

from drone_fleet_planner.base.compiled import inlined
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.terrain.georeference import Affine

Vector = tuple[float, float, float]
Tangent = tuple[float, float, float]
"""The ground's slopes along u and v, and its twist."""


@inlined
def meets_steeply(
    rule: SightRule, to_map: Affine, to_grid: Affine, to_camera: Vector, tangent: Tangent, half: float
) -> bool:
    """Whether every ray from a patch to anywhere within the camera's margins keeps the limit.

    `to_camera` is the offset east, north and up from the patch's middle, and `half` half its side in cells.
    With the normal n and the ray d, the limit is `n.d >= sin_grazing |n| |d|`. That is concave in n, and the
    normals of a bilinear patch lie between those of its corners, so four normals settle it.
    """
    if rule.sin_grazing == 0:
        return True
    (east, north, up), (slope_u, slope_v, twist) = to_camera, tangent
    distance = math.sqrt(east * east + north * north + up * up) + 1e-12
    (east_u, east_v, _, north_u, north_v, _), (u_east, u_north, _, v_east, v_north, _) = to_map, to_grid
    warp = half * half * abs(twist)
    side_m = rule.side_error_m + (rule.stretch - 1) * distance
    rise_m = rule.height_error_m + half * (abs(slope_u) + abs(slope_v)) + warp
    level_m = side_m + half * (math.sqrt(east_u**2 + north_u**2) + math.sqrt(east_v**2 + north_v**2))
    # |d + e| is at most |d| + e.d / |d| + |e|² / 2|d|, which leaves a condition linear in the error e.
    longest = distance + (level_m * level_m + rise_m * rise_m) / (2 * distance)
    for corner in range(4 if half > 0 else 1):
        along_u = slope_u + twist * (half if corner & 1 else -half)
        along_v = slope_v + twist * (half if corner & 2 else -half)
        normal_east = -along_u * u_east - along_v * v_east
        normal_north = -along_u * u_north - along_v * v_north
        least = rule.sin_grazing * math.sqrt(1 + normal_east * normal_east + normal_north * normal_north)
        by_east, by_north = normal_east - least * east / distance, normal_north - least * north / distance
        by_up = 1 - least * up / distance
        by_u = by_east * east_u + by_north * north_u + by_up * slope_u
        by_v = by_east * east_v + by_north * north_v + by_up * slope_v
        doubt = side_m * math.sqrt(by_east * by_east + by_north * by_north)
        doubt += (rule.height_error_m + warp) * abs(by_up) + half * (abs(by_u) + abs(by_v))
        if not normal_east * east + normal_north * north + up - doubt >= least * longest:
            return False
    return True
