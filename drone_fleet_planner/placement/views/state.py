"""What the kernels of the view search work on."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import helper
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.coverage.cameras import CAMERA_COLUMNS, fill_faces
from drone_fleet_planner.placement.views.lattice import Rng
from drone_fleet_planner.placement.views.sight import INSET, Scene, SightCache, within_gimbal
from drone_fleet_planner.placement.views.travel import Travel

NOBODY = -1
HEADING, PITCH = CAMERA_COLUMNS, CAMERA_COLUMNS + 1
VIEW_FIELDS = PITCH + 1
"""A view is a camera's row with its heading and pitch after it."""
WEIGHT = INSET + 1

Counts = NDArray[np.int16]


class Stations(NamedTuple):
    """A layout as the kernels change it."""

    places: NDArray[np.int64]
    view_counts: NDArray[np.int64]
    views: Floats
    """[station, view, field], in the order taken. There is room for one more than any station may have."""
    worth: Floats
    """The weight that only this station saw, at its last update."""


class Credits(NamedTuple):
    """The targets, how much each counts, and the station that each is credited to."""

    targets: Floats
    weights: Floats
    owners: NDArray[np.int32]
    slots: NDArray[np.int32]
    """Where each is in a row of the `SightCache`."""


class Moves(NamedTuple):
    """How a run of updates proceeds."""

    updates: int
    trials: int
    """The moves tried in each update."""
    all_round: bool
    """Views are not chosen yet, and each station is taken to see in every direction."""
    longest_cycle_s: float
    temperature: float
    """The mean weight that a move may lose and still be kept."""
    jump_share: float
    """Of the updates, those that start afresh beside unseen ground."""
    growth: float
    """At each update, an unseen target of weight w gains `growth * sqrt(w)`."""
    longest_stride: int
    """0 keeps every station in its place."""
    station: int = NOBODY
    """Update only this one."""


class Scratch(NamedTuple):
    """The arrays that an update works in, since kernels do not allocate."""

    rows: NDArray[np.int32]
    """The targets at stake."""
    slots: NDArray[np.int32]
    values: Floats
    """[field, row]: their X, Y, Z, INSET and weight."""
    frames: Counts
    """How many of a trial's views frame each."""
    own_frames: Counts
    """The same for the views that the station has."""
    spare_views: Floats
    """[3, view, field]: the views at the update's start, the best fresh start, and a trial."""
    rng: Rng


def scratch_for(targets: int, most_views: int, seed: int) -> Scratch:
    return Scratch(
        rows=np.empty(targets, np.int32),
        slots=np.empty(targets, np.int32),
        values=np.empty((WEIGHT + 1, targets)),
        frames=np.empty(targets, np.int16),
        own_frames=np.empty(targets, np.int16),
        spare_views=np.zeros((3, most_views + 1, VIEW_FIELDS)),
        rng=np.array([seed], np.uint64),
    )


class Work(NamedTuple):
    """All of the above, as one argument."""

    scene: Scene
    cache: SightCache
    stations: Stations
    credits: Credits
    moves: Moves
    scratch: Scratch
    travel: Travel


@helper
def set_view(scene: Scene, view: Floats, heading: float, pitch: float) -> None:
    view[HEADING] = heading % (2 * math.pi) if math.isnan(scene.heading) else scene.heading
    view[PITCH] = within_gimbal(scene.rule, pitch)
    fill_faces(scene.rule, view[HEADING], view[PITCH], view)


@helper
def copy_views(source: Floats, destination: Floats) -> None:
    for view in range(len(source)):
        for field in range(VIEW_FIELDS):
            destination[view, field] = source[view, field]
