"""Set cover with a fixed number of sets, by row-weighting local search (Gao, Yao, Weise and Li, 2015).

Each step swaps one column, and adds to the weight of every row that is still uncovered. Here a column is a
place, a row is a spot of ground, and two chosen places must keep their spacing. HiGHS needs several seconds
for just the linear relaxation of one of these, and a plan solves hundreds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from drone_fleet_planner.base.compiled import helper, inlined, kernel
from drone_fleet_planner.base.geometry import Floats, Integers
from drone_fleet_planner.placement.views.lattice import Rng, uniform

EMPTY = -1
_TABU_STEPS = 2
"""A column that was chosen or dropped stays so for this long."""


class Incidence(NamedTuple):
    """Which columns cover which rows, as compressed lists both ways.

    A spot is seen from whole stretches of neighbouring places, so a row lists *runs* of columns in `order`.
    That is about a tenth as many numbers as it has columns.
    """

    order: Integers
    row_starts: Integers
    row_runs: Integers
    """The first and the end of each run."""
    column_starts: Integers
    column_rows: Integers
    points: Floats
    """The x, y and z of each column."""
    spacing_m: float


def incidence_of(
    matrix: sparse.spmatrix, order: NDArray[np.integer], points: Floats, spacing_m: float
) -> Incidence:
    """Any order of the columns will do, and one that keeps neighbours together is fastest."""
    by_column, rows = matrix.tocsc(), matrix.shape[0]
    columns = order.astype(np.int32), by_column.indptr, by_column.indices
    counts = np.zeros(rows, np.int32)
    _find_runs(*columns, np.full(rows, EMPTY, np.int32), counts, np.empty((0, 2), np.int32))
    starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
    runs = np.empty((starts[-1], 2), np.int32)
    _find_runs(*columns, np.full(rows, EMPTY, np.int32), starts[:-1].copy(), runs)
    return Incidence(columns[0], starts, runs, *columns[1:], points, spacing_m)


def with_rows(incidence: Incidence, matrix: sparse.csc_matrix, rows: sparse.spmatrix) -> Incidence:
    """For a matrix that has gained these rows at its end. The runs of the others are kept."""
    more = incidence_of(rows, incidence.order, incidence.points, incidence.spacing_m)
    return incidence._replace(
        row_starts=np.concatenate([incidence.row_starts[:-1], incidence.row_starts[-1] + more.row_starts]),
        row_runs=np.concatenate([incidence.row_runs, more.row_runs]),
        column_starts=matrix.indptr,
        column_rows=matrix.indices,
    )


@kernel
def _find_runs(
    order: Integers, starts: Integers, rows: Integers, ends: Integers, next_runs: Integers, runs: Integers
) -> None:
    """Write each row's runs from its entry in `next_runs` on. With no room for runs, only count them."""
    for position in range(len(order)):
        for row in rows[starts[order[position]] : starts[order[position] + 1]]:
            is_new = ends[row] != position
            next_runs[row] += is_new
            ends[row] = position + 1
            if len(runs):
                runs[next_runs[row] - 1, 1] = position + 1
                if is_new:
                    runs[next_runs[row] - 1, 0] = position


class _State(NamedTuple):
    weights: Integers
    covers: Integers
    """For each row, how many chosen columns cover it."""
    sums: Integers
    """The sum of their numbers, which names the column where there is only one."""
    gain_steps: Integers
    """A difference array: its sum up to a position in `order` is the weight that the column would gain."""
    losses: Integers
    """For each chosen column, the weight that dropping it would lose."""
    changed_at: Integers
    uncovered: Integers


class Attempt(NamedTuple):
    """How a run of swaps ended."""

    chosen: Integers
    weights: Integers
    steps: int
    uncovered: int
    """The fewest rows that were left uncovered at any step."""
    recent: NDArray[np.intp]
    """The columns that it chose or dropped, latest first."""


def swap_until_covered(
    incidence: Incidence, chosen: Integers, weights: Integers, steps: int, seed: int
) -> Attempt:
    """An EMPTY entry of `chosen` is filled when a row needs it."""
    rows, columns = len(weights), len(incidence.points)
    state = _State(
        weights.copy(),
        *(np.zeros(size, np.int32) for size in (rows, rows, columns + 1, columns, columns, rows)),
    )
    chosen = chosen.copy()
    steps, uncovered = _search(incidence, state, chosen, steps, np.array([seed], np.uint64))
    recent = np.argsort(-state.changed_at, kind="stable")[: np.count_nonzero(state.changed_at)]
    return Attempt(chosen, state.weights, steps, uncovered, recent)


@kernel
def _search(incidence: Incidence, state: _State, chosen: Integers, steps: int, rng: Rng) -> tuple[int, int]:
    for column in chosen:
        if column != EMPTY:
            for row in incidence.column_rows[
                incidence.column_starts[column] : incidence.column_starts[column + 1]
            ]:
                state.covers[row] += 1
                state.sums[row] += column
    for row in range(len(state.covers)):
        if state.covers[row] == 0:
            _add_to_row(incidence, state, row, state.weights[row])
        elif state.covers[row] == 1:
            state.losses[state.sums[row]] += state.weights[row]
    fewest = len(state.covers)
    for step in range(_TABU_STEPS + 1, steps + _TABU_STEPS + 1):
        count = _list_uncovered(state)
        fewest = min(fewest, count)
        if count == 0:
            return step - _TABU_STEPS - 1, 0
        for row in state.uncovered[:count]:
            state.weights[row] += 1
            _add_to_row(incidence, state, row, 1)
        row = state.uncovered[int(uniform(rng) * count)]
        slot = _least_useful(state, chosen, step)
        dropped, chosen[slot] = chosen[slot], EMPTY
        if dropped != EMPTY:
            _change(incidence, state, dropped, -1, step)
        column = _most_useful(incidence, state, chosen, row, step)
        chosen[slot] = dropped if column == EMPTY else column
        if chosen[slot] != EMPTY:
            _change(incidence, state, chosen[slot], 1, step)
    return steps, min(fewest, _list_uncovered(state))


@helper
def _list_uncovered(state: _State) -> int:
    count = 0
    for row in range(len(state.covers)):
        if state.covers[row] == 0:
            state.uncovered[count] = row
            count += 1
    return count


@inlined
def _add_to_row(incidence: Incidence, state: _State, row: int, weight: int) -> None:
    runs = incidence.row_runs[incidence.row_starts[row] : incidence.row_starts[row + 1]]
    for run in range(len(runs)):
        state.gain_steps[np.uint32(runs[run, 0])] += weight
        state.gain_steps[np.uint32(runs[run, 1])] -= weight


@helper
def _change(incidence: Incidence, state: _State, column: int, sign: int, step: int) -> None:
    """Choose a column or drop it."""
    for row in incidence.column_rows[incidence.column_starts[column] : incidence.column_starts[column + 1]]:
        others = state.covers[row] - (sign < 0)
        if others == 0:
            _add_to_row(incidence, state, row, -sign * state.weights[row])
            state.losses[column] += sign * state.weights[row]
        elif others == 1:
            state.losses[state.sums[row] - (sign < 0) * column] -= sign * state.weights[row]
        state.covers[row] += sign
        state.sums[row] += sign * column
    state.changed_at[column] = step


@helper
def _least_useful(state: _State, chosen: Integers, step: int) -> int:
    best, least = 0, np.inf
    for slot in range(len(chosen)):
        column = chosen[slot]
        if column == EMPTY:
            return slot
        age = step - state.changed_at[column]
        loss = state.losses[column] + 1 / age + (1e12 if age <= _TABU_STEPS else 0)
        if loss < least:
            best, least = slot, loss
    return best


@helper
def _most_useful(incidence: Incidence, state: _State, chosen: Integers, row: int, step: int) -> int:
    """The best column for a row that has room. Among equals, the one left alone longest."""
    best, most, oldest = EMPTY, -1, 0
    runs, gain, summed = incidence.row_runs[incidence.row_starts[row] : incidence.row_starts[row + 1]], 0, 0
    for run in range(len(runs)):
        for position in range(summed, runs[run, 0]):
            gain += state.gain_steps[np.uint64(position)]
        summed = runs[run, 1]
        for position in range(runs[run, 0], summed):
            gain += state.gain_steps[np.uint64(position)]
            if gain < most:
                continue
            column = incidence.order[position]
            changed_at = state.changed_at[column]
            is_better = gain > most or changed_at < oldest
            if is_better and changed_at < step - _TABU_STEPS and _has_room(incidence, chosen, column):
                best, most, oldest = column, gain, changed_at
    return best


@helper
def _has_room(incidence: Incidence, chosen: Integers, column: int) -> bool:
    points = incidence.points
    for other in chosen:
        squared = 0.0
        for axis in range(3):
            squared += (points[column, axis] - points[other, axis]) ** 2
        if other != EMPTY and squared <= incidence.spacing_m**2:
            return False
    return True
