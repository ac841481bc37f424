"""Cutting a large layout in two, so that each half can be improved on its own core.

A half has the stations on its side of the cut, the targets credited to them, and the unseen targets on that
side. The halves share nothing, so every credit is still true when they are joined.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.placement.views.lattice import points_of
from drone_fleet_planner.placement.views.sight import Scene
from drone_fleet_planner.placement.views.state import NOBODY, Credits, Stations


class Half(NamedTuple):
    """Copies of some stations and targets, and their rows in the whole layout."""

    stations: Stations
    credits: Credits
    station_rows: Indices
    target_rows: Indices


def cut_in_two(scene: Scene, stations: Stations, credits: Credits, share: float) -> list[Half]:
    """Across the area's longer side, with this share of the stations in the first half."""
    axis = int(scene.lattice.columns.shape[0] > scene.lattice.columns.shape[1])
    along = points_of(scene.lattice, stations.places)[:, axis]
    order = np.argsort(along, kind="stable")
    first_beyond = int(share * len(order))
    is_beyond = np.isin(np.arange(len(order)), order[first_beyond:])
    cut = along[order[first_beyond - 1 : first_beyond + 1]].mean()
    target_is_beyond = np.where(
        credits.owners == NOBODY, credits.targets[:, axis] > cut, is_beyond[credits.owners]
    )
    return [
        _half(stations, credits, np.flatnonzero(is_beyond == side), np.flatnonzero(target_is_beyond == side))
        for side in (False, True)
    ]


def _half(stations: Stations, credits: Credits, station_rows: Indices, target_rows: Indices) -> Half:
    half = Half(_taken(stations, station_rows), _taken(credits, target_rows), station_rows, target_rows)
    numbers = np.full(len(stations.places) + 1, NOBODY)  # NOBODY indexes the last entry
    numbers[station_rows] = np.arange(len(station_rows))
    half.credits.owners[:] = numbers[half.credits.owners]
    return half


def _taken(arrays: Any, rows: Indices) -> Any:
    return arrays._make(values.take(rows, axis=0) for values in arrays)


def join(scene: Scene, halves: list[Half], stations: Stations, credits: Credits) -> None:
    """Write each half back, unless it has brought a station too near to one of the other half."""
    for half in halves:
        others = points_of(scene.lattice, np.delete(stations.places, half.station_rows))
        gaps_m = cKDTree(others).query(points_of(scene.lattice, half.stations.places))[0]
        if gaps_m.min() <= scene.spacing_m:
            continue
        for whole, part in zip(stations, half.stations, strict=True):
            whole[half.station_rows] = part
        credits.weights[half.target_rows] = half.credits.weights
        credits.owners[half.target_rows] = np.append(half.station_rows, NOBODY)[half.credits.owners]
