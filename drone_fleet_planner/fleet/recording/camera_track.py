"""Adding to a drone's track where its camera pointed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.records.mission import Track

# A sweep has thousands of samples an hour, so they keep only the digits that mean something.
DECIMALS = {"time_s": 3, "x": 2, "y": 2, "z": 2, "energy_j": 0, "heading_deg": 2, "pitch_deg": 2}


class Look(NamedTuple):
    """A view that a drone reported having held for a whole dwell."""

    end_s: float
    view: View
    station: int


def with_camera(track: Track, aims: Sequence[View], looks: Sequence[Look], dwell_s: float) -> Track:
    """`aims` has one for each of the track's samples. Each look adds a sample at either end of its dwell."""
    if not track.time_s:
        return track
    ends = [(end_s - back_s, *view, station) for end_s, view, station in looks for back_s in (dwell_s, 0.0)]
    own = np.column_stack([track.time_s, aims, track.station])
    rows = np.vstack([own, np.reshape(ends, (-1, 4))])
    columns = dict(zip(("time_s", "heading_deg", "pitch_deg", "station"), rows.T, strict=True))
    for name in ("x", "y", "z", "energy_j"):
        values = getattr(track, name)
        columns[name] = np.concatenate([values, np.interp(rows[len(own) :, 0], track.time_s, values)])
    # A touring drone leaves as its last dwell ends, and the leaving must come second.
    leaving = rows[:, 3] < 0
    order = np.lexsort((leaving, rows[:, 0]))
    order = order[(rows[order, 0] >= track.time_s[0]) & (rows[order, 0] <= track.time_s[-1])]
    rounded = {name: tuple(columns[name][order].round(places).tolist()) for name, places in DECIMALS.items()}
    return Track(station=tuple(columns["station"][order].astype(int).tolist()), **rounded)
