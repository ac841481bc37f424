"""From a file's stored values to metres, and the values that only mark missing ground."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.scenario.refusals import ambiguous
from drone_fleet_planner.terrain.readers.smears import smeared
from drone_fleet_planner.terrain.readers.vertical import HeightUnit
from drone_fleet_planner.terrain.source import Reading

HIGHEST_GROUND_M = 9000.0
LOWEST_LAND_M = -450.0
DEEPEST_SEA_M = -11_100.0
NEIGHBOURS = np.ones((3, 3), dtype=bool)
_LOW_MARKERS = (-999, -8888, -9999, -32766, -32767, -32768, -99999, -999999)
_HIGH_MARKERS = (9999, 32767, 65535, 99999, 999999)
_LEAST_WALL_M = 10.0
_FEW_LEVELS = 8
SEAM_SAMPLES = 16
_LEAST_SEAM_M = 5.0
_HUGE_VOID_M = 1e8


class HeightRule(NamedTuple):
    """How one file's stored values become metres."""

    path: Path
    unit: HeightUnit
    scale: float
    offset: float
    cell_m: float
    declares_voids: bool
    reading: Reading

    def metres(self, stored: Floats) -> Floats:
        """`stored` has NaN in the voids that the file declares."""
        heights = self._scaled(stored)
        if self.reading.settings.nodata is not None:
            heights[is_value(stored, self.reading.settings.nodata)] = np.nan
        marked = self._marked(stored, heights)
        if marked.any():
            exact = marked & np.isin(stored, _LOW_MARKERS + _HIGH_MARKERS)
            self._tell(stored[exact if exact.any() else marked].min(), "marks unknown ground")
            heights[_with_smears(marked, exact, heights)] = np.nan
        if self.reading.settings.guess_voids:
            self._remove_pits(stored, heights)
        self._check_height(heights)
        return heights

    def has_markers(self, stored: Floats) -> bool:
        return bool(self._marked(stored, self._scaled(stored)).any())

    def _scaled(self, stored: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return (stored * self.scale + self.offset) * self.unit.metres

    def _marked(self, stored: Floats, heights: Floats) -> Bools:
        marked = np.isin(stored, _LOW_MARKERS) | (
            np.isin(stored, _HIGH_MARKERS) & (heights > HIGHEST_GROUND_M)
        )
        is_fine = self.scale * abs(self.unit.metres) < 1  # so that the type's greatest value could be ground
        if is_fine and (highest := np.fmax.reduce(stored, axis=None)) in (32767, 65535):
            marked |= stored == highest
        return (marked | (heights < DEEPEST_SEA_M) | (heights > _HUGE_VOID_M)) & ~np.isnan(heights)

    def _remove_pits(self, stored: Floats, heights: Floats) -> None:
        lowest = float(np.min(stored, initial=0.0, where=~np.isnan(heights)))
        for value in sorted({lowest, 0.0}):
            flat = (stored == value) & ~np.isnan(heights)
            pits = _sheer_pits(flat, heights, max(_LEAST_WALL_M, self.cell_m), self.declares_voids)
            if pits.any():
                self._tell(value, "lies in pits with sheer walls (terrain.guess_voids=false keeps them)")
                heights[pits] = np.nan
        if (gaps := _behind_seams((stored == 0) & ~np.isnan(heights), heights)).any():
            self._tell(0, "ends in a straight step, like a missing tile (terrain.guess_voids=false keeps it)")
            heights[gaps] = np.nan

    def _tell(self, value: float, why: str) -> None:
        self.reading.note(
            f"The value {value:.7g} was taken for a void, though not declared as one: it {why}."
        )

    def _check_height(self, heights: Floats) -> None:
        highest = float(np.max(heights, initial=0.0, where=~np.isnan(heights)))
        if highest > HIGHEST_GROUND_M * (1 if self.unit.is_assumed else 3):
            raise ambiguous(
                self.path,
                f"{self.path} reaches {highest:,.0f} m, which is above any ground on Earth.",
                "Set <terrain.z_unit> if its heights are in another unit, such as ft, or <terrain.nodata> "
                "if that value marks voids.",
            )


def is_value(stored: Floats, marker: float) -> Bools:
    """Equal, also after a round trip through single precision."""
    return np.isclose(stored, marker, rtol=2e-7, atol=0)


def _with_smears(marked: Bools, exact: Bools, heights: Floats) -> Bools:
    """Resampling a file whose voids are not declared blends their marker into the ground around them."""
    ground = heights[~marked & ~np.isnan(heights)]
    if not ground.size or not LOWEST_LAND_M <= np.median(ground) <= HIGHEST_GROUND_M:
        return marked
    wild = marked | (heights < LOWEST_LAND_M) | (heights > HIGHEST_GROUND_M)
    is_blended = (ndimage.binary_dilation(marked, NEIGHBOURS) & wild & ~marked).any()
    if not is_blended and len(np.unique(heights[marked & ~exact])) < 2:
        return marked
    return smeared(marked, wild, np.clip(heights, -_HUGE_VOID_M, _HUGE_VOID_M))


def _sheer_pits(flat: Bools, heights: Floats, least_wall_m: float, only_enclosed: bool) -> Bools:
    """The patches of `flat` with nine tenths of their rim high above them. A shore slopes somewhere."""
    if not flat.any():
        return flat
    labels, count = ndimage.label(flat, NEIGHBOURS)
    beside = ndimage.maximum_filter(labels, size=3)
    is_rim = (beside > 0) & ~flat & ~np.isnan(heights)
    rim_of, rise_m = beside[is_rim], heights[is_rim] - heights[flat][0]
    rim_size = np.bincount(rim_of, minlength=count + 1)
    is_pit = np.bincount(rim_of, rise_m > least_wall_m, count + 1) > 0.9 * rim_size
    for label in np.unique(np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])):
        # An open flat under walls of a few heights is a floor with blocks on it, as people build for trials.
        if is_pit[label] and (only_enclosed or len(np.unique(rise_m[rim_of == label])) <= _FEW_LEVELS):
            is_pit[label] = False
    return np.asarray(is_pit[labels])


def _behind_seams(flat: Bools, heights: Floats) -> Bools:
    """The patches of `flat` that end, along a row or a column, in a long step to uneven ground.

    Programs that merge tiles leave 0 where one is missing. No shore is so straight, and a block that
    someone built for a trial is level.
    """
    if not flat.any():
        return flat
    seams = np.zeros_like(flat)
    for turns in range(4):
        is_flat, z, found = np.rot90(flat, turns), np.rot90(heights, turns), np.rot90(seams, turns)
        step, inland = np.abs(z[:, 1:-1] - z[:, :-2]), np.abs(z[:, 2:] - z[:, 1:-1])
        is_step = is_flat[:, :-2] & (step > _LEAST_SEAM_M) & (step > 3 * inland)
        for column in np.flatnonzero(is_step.sum(axis=0) >= SEAM_SAMPLES):
            for (run,) in ndimage.find_objects(ndimage.label(is_step[:, column])[0]):
                is_long = run.stop - run.start >= SEAM_SAMPLES
                found[run, column] |= is_long and np.ptp(z[run, column + 1 : column + 3]) > 0
    return np.asarray(ndimage.binary_propagation(seams, NEIGHBOURS, mask=flat))
