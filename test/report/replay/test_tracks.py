import numpy as np
import pytest

from drone_fleet_planner.report.replay.tracks import needed_samples


@pytest.mark.parametrize("seed", range(5))
def test_thinned_tracks_stay_within_tolerance_and_keep_every_change(seed):
    random = np.random.default_rng(seed)
    time_s = np.cumsum(random.uniform(0.5, 2, 3000))
    bends = np.sort(random.uniform(0, time_s[-1], 30))
    values = np.column_stack([np.interp(time_s, bends, random.uniform(0, 500, 30)) for _ in range(3)])
    state = np.searchsorted(bends[::5], time_s)
    kept = needed_samples(time_s, values, state)
    assert len(kept) < 150
    for column in values.T:
        assert np.abs(np.interp(time_s, time_s[kept], column[kept]) - column).max() <= 1
    assert (state[kept][np.searchsorted(time_s[kept], time_s, "right") - 1] == state).all()


def test_an_instant_jump_survives_thinning():
    time_s, values = np.array([0.0, 1, 2, 2, 3, 4]), np.array([[0.0], [0], [0], [90], [90], [90]])
    assert needed_samples(time_s, values, np.array([0, 0, 0, 1, 1, 1])).tolist() == [0, 2, 3, 5]
