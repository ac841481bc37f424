"""Each drone's track and aims, thinned and packed for the page's replay."""

import base64
import zlib
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.records.mission import DroneRecord, Mission, Track
from drone_fleet_planner.records.plan import Plan

POSITION_TOLERANCE_M = 1.0
CHARGE_TOLERANCE = 0.002
ON_A_LEG = -2
"""In place of a station: between two of them, and not by way of the pad. state.js has the same."""
ON_PAD_M = 2.0
AIM_TOLERANCE_DEG = 1.0
TICKS_A_SECOND = 10


def drone_data(plan: Plan, mission: Mission, drone: DroneRecord) -> dict[str, Any]:
    track, faults_s = drone.track, fault_changes_s(mission, drone.id)
    data = {"id": drone.id, "lost": drone.lost, **_track(plan, track), "faults": faults_s}
    if len(track.heading_deg) == len(track.pitch_deg) == len(track.time_s):
        data["packedAims"] = _packed_aims(track)
    return data


def _track(plan: Plan, track: Track) -> dict[str, Any]:
    time_s, places = np.array(track.time_s, dtype=float), np.column_stack([track.x, track.y, track.z])
    charge, station = np.array(track.energy_j) / plan.scenario.battery.capacity_j, np.array(track.station)
    is_at_start = np.linalg.norm(places - places[0], axis=1) < ON_PAD_M
    held = np.flatnonzero(station >= 0) if plan.tours else ()
    for left, reached in pairwise(held):
        if reached > left + 1 and not (plan.lanes and is_at_start[left:reached].any()):
            station[left + 1 : reached] = ON_A_LEG
    in_tolerances = np.column_stack([places / POSITION_TOLERANCE_M, charge / CHARGE_TOLERANCE])
    kept = needed_samples(time_s, in_tolerances, station)
    return {
        "time": rounded(time_s[kept], 6),
        "at": rounded(places[kept]),
        "charge": rounded(charge[kept], 4),
        "station": station[kept].tolist(),
    }


def _packed_aims(track: Track) -> str:
    time_s = np.array(track.time_s, dtype=float)
    aims = np.column_stack([np.unwrap(track.heading_deg, period=360), track.pitch_deg])
    kept = needed_samples(time_s, aims / AIM_TOLERANCE_DEG, np.array(track.station))
    return packed_steps(np.column_stack([time_s * TICKS_A_SECOND, aims])[kept])


def packed_steps(rows: Floats) -> str:
    """Three columns as deflated 32-bit steps. A sweep repeats itself, so hours of it pack small."""
    steps = np.diff(np.rint(rows), axis=0, prepend=0).astype("<i4")
    return base64.b64encode(zlib.compress(steps.tobytes(), 9)).decode()


def fault_changes_s(mission: Mission, drone: int) -> list[float]:
    """The times at which a fault began and ended, in turn."""
    return [round(e.time_s, 6) for e in mission.events if e.kind == "camera" and e.drone == drone]


def needed_samples(time_s: Floats, values: Floats, state: NDArray[Any]) -> NDArray[np.intp]:
    """Samples that keep every change of state, and whose straight lines pass within 1 of every value."""
    kept = np.zeros(len(time_s), dtype=bool)
    kept[[0, -1]] = True
    kept[1:] |= state[1:] != state[:-1]
    while True:
        knots = np.flatnonzero(kept)
        piece = np.cumsum(kept) - 1
        before, after = knots[piece], knots[np.minimum(piece + 1, len(knots) - 1)]
        share = (time_s - time_s[before]) / np.maximum(time_s[after] - time_s[before], 1e-12)
        line = values[before] + share[:, None] * (values[after] - values[before])
        error = np.abs(values - line).max(axis=1)
        worst = (error > 1) & (error == np.maximum.reduceat(error, knots)[piece])
        if not worst.any():
            return knots
        kept |= worst


def rounded(values: ArrayLike, places: int = 1) -> Any:
    return np.round(np.asarray(values, dtype=float), places).tolist()
