"""Views over a grid as the proof takes them: one row for each, with its faces worked out once."""

import numpy as np

from drone_fleet_planner.base.compiled import brief, helper, inlined
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.camera.faces import (
    Aim,
    aim_at,
    distances_below,
    frame_clearance,
    is_framed_below,
    sweep_band,
    sweep_clearance,
    to_nose,
)
from drone_fleet_planner.camera.frustum import STRAIGHT_DOWN, SightRule
from drone_fleet_planner.terrain.georeference import Affine, apply_affine

U, V, Z, KIND, SIN, COS = range(6)
_FACES = COS + 3
CAMERA_COLUMNS = _FACES + 18
_BELOW, _TILTED, _SWEEPING = range(3)


def camera_rows(rule: SightRule, map_to_grid: Affine, poses: Floats) -> Floats:
    """`poses` has rows of x, y, z, heading and perhaps pitch. With no pitch they look straight down.

    With only x, y and z, each stands for a sweep whose views are yet to be chosen.
    """
    rows = np.zeros((len(poses), CAMERA_COLUMNS))
    rows[:, U], rows[:, V] = apply_affine(map_to_grid, poses[:, 0], poses[:, 1])
    rows[:, Z] = poses[:, 2]
    if poses.shape[1] == 3:
        rows[:, KIND], rows[:, _FACES : _FACES + 3] = _SWEEPING, sweep_band(rule)
        return rows
    rows[:, SIN], rows[:, COS] = np.sin(poses[:, 3]), np.cos(poses[:, 3])
    pitches = poses[:, 4].copy() if poses.shape[1] > 4 else np.full(len(poses), STRAIGHT_DOWN)
    if rule.pitch_error or (pitches != STRAIGHT_DOWN).any():
        _fill_all(rule, poses[:, 3].copy(), pitches, rows)
    return rows


@brief
def _fill_all(rule: SightRule, headings: Floats, pitches: Floats, rows: Floats) -> None:
    for k in range(len(rows)):
        fill_faces(rule, headings[k], pitches[k], rows[k])


@helper
def fill_faces(rule: SightRule, heading: float, pitch: float, row: Floats) -> None:
    """Make a row that of a tilted view. Its place is left alone."""
    aim = aim_at(rule, heading, pitch)
    row[KIND], row[SIN], row[COS], row[COS + 1], row[COS + 2] = _TILTED, aim[0], aim[1], aim[2], aim[3]
    faces = aim[4:]
    for face in range(len(faces)):
        for part in range(3):
            row[_FACES + 3 * face + part] = faces[face][part]


@inlined
def _face_at(row: Floats, face: int) -> tuple[float, float, float]:
    return row[_FACES + 3 * face], row[_FACES + 3 * face + 1], row[_FACES + 3 * face + 2]


@inlined
def aim_of(row: Floats) -> Aim:
    return (
        row[SIN],
        row[COS],
        row[COS + 1],
        row[COS + 2],
        _face_at(row, 0),
        _face_at(row, 1),
        _face_at(row, 2),
        _face_at(row, 3),
        _face_at(row, 4),
        _face_at(row, 5),
    )


@inlined
def frames(rule: SightRule, camera: Floats, east: float, north: float, up: float) -> bool:
    """Whether a point at this offset from a camera is in its frame."""
    if camera[KIND] == _BELOW:
        return is_framed_below(rule, east, north, -up, camera[SIN], camera[COS])
    return clearance(rule, camera, east, north, up) >= 0


@inlined
def may_frame(rule: SightRule, camera: Floats, east: float, north: float, up: float, radius_m: float) -> bool:
    """False only if nothing within `radius_m` of a point at this offset is in the camera's frame."""
    if camera[KIND] == _BELOW:
        across, along = to_nose(east, north, camera[SIN], camera[COS])
        side, end, far = distances_below(rule, across, along, radius_m - up, -2 * radius_m)
        return not (side < 0 or end < 0 or far < -2 * radius_m)
    return not clearance(rule, camera, east, north, up) < -2 * radius_m


@inlined
def clearance(rule: SightRule, camera: Floats, east: float, north: float, up: float) -> float:
    """How far inside a tilted or sweeping camera's frame a point is."""
    if camera[KIND] == _TILTED:
        return frame_clearance(rule, aim_of(camera), east, north, up)
    return sweep_clearance(rule, _face_at(camera, 0), east, north, up)
