"""A list of recordings is the runs of one person."""

import numpy as np
import pytest
from sklearn.base import clone
from support import as_raw, assert_same, dense

from mne_granger import MGC, contrast

EPOCHS = np.random.default_rng(0).standard_normal((20, 2, 200))
EPOCHS[:, 1, 1:] += 0.5 * EPOCHS[:, 0, :-1]


def test_every_estimator_takes_runs_as_stretches_of_one_process(estimator):
    halves = [np.hstack(half) for half in np.split(EPOCHS.repeat([1, 2], axis=1), 2)]
    halves = [
        half + np.random.default_rng(k).normal(size=half.shape) for k, half in enumerate(halves)
    ]
    halves = [half - half.mean(axis=1, keepdims=True) for half in halves]
    runs = [as_raw(halves[0] + 50), as_raw(halves[1] - 50).reorder_channels(["C2", "C0", "C1"])]
    expected = dense(clone(estimator).fit(halves, sfreq=100))
    assert_same(dense(estimator.fit(runs)), expected)


def test_a_channel_that_is_bad_in_one_run_is_left_out_of_all_and_conditions_have_runs_too():
    data = np.concatenate([EPOCHS, np.random.default_rng(1).standard_normal((20, 1, 200))], axis=1)
    runs = [as_raw(part) for part in np.split(data, 4)]
    runs[1].info["bads"] = ["C2"]
    changed = contrast(MGC(1), runs[:2], runs[2:], random_state=0)
    assert changed.names == ["C0", "C1"] and changed.settings["n_units"] == [10, 10]
    assert changed.first[0, 1] == pytest.approx(dense(MGC(1).fit(EPOCHS[:10]))[0, 1], abs=1e-3)
    assert not runs[0].info["bads"]
