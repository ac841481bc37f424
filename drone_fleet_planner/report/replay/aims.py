"""Where each camera pointed through a mission, and when it was at fault, for the page's replay."""

import base64
import zlib
from typing import Any

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.records.mission import DroneRecord, Mission
from drone_fleet_planner.report.replay.thinning import needed_samples

AIM_TOLERANCE_DEG = 1.0
TICKS_A_SECOND = 10


def camera_history(mission: Mission, drone: DroneRecord) -> dict[str, Any]:
    history: dict[str, Any] = {"faults": fault_changes_s(mission, drone.id)}
    track = drone.track
    if len(track.heading_deg) == len(track.pitch_deg) == len(track.time_s):
        history["packedAims"] = _packed(drone)
    return history


def _packed(drone: DroneRecord) -> str:
    time_s = np.array(drone.track.time_s, dtype=float)
    aims = np.column_stack([np.unwrap(drone.track.heading_deg, period=360), drone.track.pitch_deg])
    kept = needed_samples(time_s, aims / AIM_TOLERANCE_DEG, np.array(drone.track.station))
    return packed_steps(np.column_stack([time_s * TICKS_A_SECOND, aims])[kept])


def packed_steps(rows: Floats) -> str:
    """Three columns as deflated 32-bit steps. A sweep repeats itself, so hours of it pack small."""
    steps = np.diff(np.rint(rows), axis=0, prepend=0).astype("<i4")
    return base64.b64encode(zlib.compress(steps.tobytes(), 9)).decode()


def fault_changes_s(mission: Mission, drone: int) -> list[float]:
    """The times at which a fault began and ended, in turn."""
    return [round(e.time_s, 6) for e in mission.events if e.kind == "camera" and e.drone == drone]
