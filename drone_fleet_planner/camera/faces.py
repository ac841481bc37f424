"""A point's signed distance from each face of the frustum, for kernels. Positive is inside.

The faces are first drawn in by the margins, so a point that is inside them all is framed whatever the errors
of pose. Each distance is concave in the point, so what is inside stays convex.

Straight down, the faces pair up and are measured level, which takes half the arithmetic. The search for
straight-down stations spends most of its time there, so that case has functions of its own.
"""

import math
from typing import Any

import numpy as np

from drone_fleet_planner.base.compiled import inlined
from drone_fleet_planner.camera.frustum import STRAIGHT_DOWN, SightRule

Face = tuple[float, float, float]
"""How the distance grows with a point's offset ahead and up, and its value at the camera."""
Aim = tuple[float, float, float, float, Face, Face, Face, Face, Face, Face]
"""One view as `aim_at` prepares it."""


@inlined
def to_nose(east: float, north: float, sin: float, cos: float) -> tuple[float, float]:
    """A level offset as across (to the right) and ahead, given the heading's sine and cosine."""
    return east * cos - north * sin, east * sin + north * cos


@inlined
def half_angles(rule: SightRule) -> tuple[float, float]:
    """From the axis to the sides, and to the top and bottom."""
    return math.atan(rule.tan_across), math.atan(rule.tan_along)


@inlined
def aim_at(rule: SightRule, heading: float, pitch: float) -> Aim:
    """The faces of one view. Sides and far face come twice, once for each end of the pitch's error."""
    half_across, half_along = half_angles(rule)
    opening, closing = math.sin(half_across), math.cos(half_across)
    low, high = pitch - rule.pitch_error, pitch + rule.pitch_error
    far_m = rule.max_depth_m * math.cos(rule.pitch_error)
    # An error of heading also shortens an offset, by one less its cosine.
    slip = rule.stretch - math.sqrt(max(1 - rule.skew * rule.skew, 0.0))
    return (
        math.sin(heading),
        math.cos(heading),
        closing,
        slip,
        _face(rule, opening * math.cos(low), opening * math.sin(low), closing, 0.0),
        _face(rule, opening * math.cos(high), opening * math.sin(high), closing, 0.0),
        _face(rule, math.sin(low + half_along), -math.cos(low + half_along), 0.0, 0.0),
        _face(rule, -math.sin(high - half_along), math.cos(high - half_along), 0.0, 0.0),
        _face(rule, -math.cos(low), -math.sin(low), 0.0, far_m),
        _face(rule, -math.cos(high), -math.sin(high), 0.0, far_m),
    )


@inlined
def _face(rule: SightRule, ahead: float, up: float, across: float, offset_m: float) -> Face:
    level = math.sqrt(ahead * ahead + across * across)
    return ahead, up, offset_m - rule.side_error_m * level - rule.height_error_m * abs(up)


@inlined
def face_distances(
    rule: SightRule, aim: Aim, east: float, north: float, up: float
) -> tuple[float, float, float, float]:
    """Metres from a point at this offset to the nearer side, the top, the bottom and the far face."""
    sin, cos, closing, slip, side_low, side_high, top, bottom, far_low, far_high = aim
    across, ahead = to_nose(east, north, sin, cos)
    widest = abs(across) * rule.stretch + abs(ahead) * rule.skew
    doubt = abs(across) * rule.skew + abs(ahead) * slip
    return (
        min(_inside(side_low, ahead, up, doubt), _inside(side_high, ahead, up, doubt)) - closing * widest,
        _inside(top, ahead, up, doubt),
        _inside(bottom, ahead, up, doubt),
        min(_inside(far_low, ahead, up, doubt), _inside(far_high, ahead, up, doubt)),
    )


@inlined
def _inside(face: Face, ahead: float, up: float, doubt: float) -> float:
    return face[0] * ahead - abs(face[0]) * doubt + face[1] * up + face[2]


@inlined
def frame_clearance(rule: SightRule, aim: Aim, east: float, north: float, up: float) -> float:
    """The distance to the nearest face."""
    side, top, bottom, far = face_distances(rule, aim, east, north, up)
    return min(min(side, top), min(bottom, far))


@inlined
def is_between_sides(aim: Aim, east: float, north: float, up: float) -> bool:
    """A quick test that every framed point passes."""
    across, ahead = to_nose(east, north, aim[0], aim[1])
    return aim[4][0] * ahead + aim[4][1] * up >= aim[2] * abs(across)


@inlined
def sweep_clearance(rule: SightRule, band: Face, east: float, north: float, up: float) -> float:
    """About `frame_clearance` for the view that suits the point best. `band` is from `sweep_band`.

    This guides the choice of positions for sweeps. It is not convex, and proves nothing.
    """
    level = math.sqrt(east * east + north * north)
    distance = math.sqrt(level * level + up * up)
    return min(band[2] - distance, min(band[1] * distance - up, up - band[0] * distance))


@inlined
def sweep_band(rule: SightRule) -> Face:
    """The sines of the lowest and highest elevation that the gimbal brings well into view, and the range."""
    spare = 0.7 * half_angles(rule)[1] - rule.pitch_error
    lowest, highest = rule.min_pitch - spare, min(rule.max_pitch + spare, math.pi / 2)
    # Depth is measured along the axis, so the top of the frame reaches further than its middle.
    range_m = rule.max_depth_m / math.cos(spare) - rule.side_error_m - rule.height_error_m
    return (math.sin(lowest) if lowest > STRAIGHT_DOWN else -2.0), math.sin(highest), range_m


@inlined
def distances_below(
    rule: SightRule, across: float, along: float, height: float, side_inset_m: float
) -> tuple[float, float, float]:
    """Metres from a point to the nearer side, the nearer end and the far face of a camera `height` above it.

    The first two are measured level, and less the inset.
    """
    across, along, least = abs(across), abs(along), height - rule.height_error_m
    side_m = rule.side_error_m + side_inset_m
    return (
        _within_edge(rule, along, across, side_m, least, rule.tan_across),
        _within_edge(rule, across, along, side_m, least, rule.tan_along),
        rule.max_depth_m - (height + rule.height_error_m),
    )


@inlined
def _within_edge(
    rule: SightRule, parallel: float, towards: float, side_m: float, height: float, tan: float
) -> float:
    """Level metres inside one edge of the frame, for an offset parallel to that edge and towards it."""
    return height * tan - (towards * rule.stretch + parallel * rule.skew + side_m)


@inlined
def gradient_below(
    rule: SightRule, across: float, along: float, sin: float, cos: float, weights: tuple[float, float, float]
) -> tuple[float, float, float, float]:
    """The derivatives of a weighted sum of `distances_below` by the camera's x, y, z and heading.

    `across` and `along` are the camera's offset from the point.
    """
    side, end, far = weights
    by_across = -math.copysign(1.0, across) * (side * rule.stretch + end * rule.skew)
    by_along = -math.copysign(1.0, along) * (end * rule.stretch + side * rule.skew)
    return (
        by_across * cos + by_along * sin,
        by_along * cos - by_across * sin,
        side * rule.tan_across - far + end * rule.tan_along,
        by_along * across - by_across * along,
    )


@inlined
def is_framed_below(
    rule: SightRule, east: float, north: float, height: float, sin: float, cos: float
) -> bool:
    """Whether a straight-down camera frames a point. It also takes arrays."""
    across, along = to_nose(east, north, sin, cos)
    side, end, far = distances_below(rule, across, along, height, 0.0)
    return (height > rule.height_error_m) & (far >= 0) & (side >= 0) & (end >= 0)


@inlined
def in_single_precision(rule: SightRule, side_inset_m: float, depth_inset_m: float) -> SightRule:
    """For SIMD, with faces drawn in further. It takes heights from the lowest that the camera may be."""
    single: Any = np.float32
    return SightRule(
        tan_across=single(rule.tan_across),
        tan_along=single(rule.tan_along),
        max_depth_m=single(rule.max_depth_m - 2 * rule.height_error_m) - single(depth_inset_m),
        target_height_m=single(rule.target_height_m),
        min_pitch=single(rule.min_pitch),
        max_pitch=single(rule.max_pitch),
        sin_grazing=single(rule.sin_grazing),
        side_error_m=single(rule.side_error_m + side_inset_m),
        height_error_m=single(0),
        skew=single(rule.skew),
        stretch=single(rule.stretch),
        pitch_error=single(rule.pitch_error),
    )


@inlined
def half_footprint_below(rule: SightRule, height: float, turn: float = 0.0) -> tuple[float, float]:
    """Half the sides of a box that holds the straight-down frame while it turns by an angle of this sine."""
    return (
        height * (rule.tan_across + turn * rule.tan_along),
        height * (rule.tan_along + turn * rule.tan_across),
    )


@inlined
def radius_below(rule: SightRule, height: float) -> float:
    """The radius of a circle that holds the straight-down frame at any heading."""
    return min(height, rule.max_depth_m) * math.sqrt(rule.tan_across**2 + rule.tan_along**2)
