"""Signals that depend on each other get a result, or a call that works."""

import ast
import re

import mne
import numpy as np
import pytest
from scipy import signal
from support import as_raw, dense, lagged, log_variance, residual

from mne_granger import MGC, SpectralGC

RNG = np.random.default_rng(0)
DATA = (
    20
    * (np.eye(12) + 0.2 * RNG.random((12, 12)))
    @ signal.lfilter([1], [1, -0.8], RNG.standard_normal((12, 3000)))
)
SOURCES = RNG.standard_normal((60, 20)) @ RNG.standard_normal((20, 3000))
ESTIMATE = mne.SourceEstimate(SOURCES, [np.arange(60), np.arange(0)], 0, 0.01)


def labels_of(size):
    return [
        mne.Label(np.arange(k, k + size), hemi="lh", name=f"area{k}-lh") for k in range(0, 60, size)
    ]


def without(data, n_components, rows=slice(None)):
    """Project some directions out of some channels, as ICA and SSP do."""
    data, directions = (
        data.copy(),
        np.linalg.qr(RNG.standard_normal((len(data[rows]), n_components)))[0],
    )
    data[rows] -= directions @ (directions.T @ data[rows])
    return data


def refusal(estimator, data):
    with pytest.raises(ValueError, match="rank") as caught:
        estimator.fit(data)
    return str(caught.value)


@pytest.mark.parametrize("estimator", [MGC(2), SpectralGC(method="multitaper")], ids=repr)
@pytest.mark.parametrize(
    ("data", "rank"),
    [
        (np.round(DATA - DATA.mean(axis=0)), 11),
        (np.round(without(DATA, 3), 1), 9),
        ((without(DATA, 8) + 3e4).astype(np.float32), 4),
        (without(DATA, 1, slice(4, 7)), 11),
    ],
    ids=["average, whole microvolts", "ICA, tenths", "most gone, single", "a few channels"],
)
def test_the_channels_that_the_error_names_mend_it(estimator, data, rank):
    raw = as_raw(data)
    message = refusal(estimator, raw)
    named = ast.literal_eval(re.search(r"\[.*\]", message)[0])
    kept = raw.copy().pick(named) if "picks=" in message else raw.copy().drop_channels(named)
    assert f"have rank {rank}," in message and len(kept.ch_names) == rank
    # Any channels that span the data would do, and then no direction is left to rounding alone.
    assert np.linalg.cond(np.corrcoef(kept.get_data())) < 1e4
    assert dense(estimator.fit(kept)).min() >= 0 and dense(estimator).mean() < 0.05


@pytest.mark.parametrize(("n_groups", "conditional"), [(2, True), (2, False), (3, True)])
def test_groups_of_all_average_referenced_channels_are_told_their_components(n_groups, conditional):
    groups = dict(enumerate(np.arange(12).reshape(n_groups, -1).tolist()))
    estimator, data = MGC(2, groups=groups, conditional=conditional), DATA - DATA.mean(axis=0)
    assert f"n_components={12 // n_groups - 1}" in refusal(estimator, data)
    assert np.isfinite(dense(estimator.set_params(n_components=12 // n_groups - 1).fit(data))).all()


def test_an_atlas_keeps_as_many_components_as_the_rank_allows():
    with pytest.warns(RuntimeWarning, match="30 components have rank 20.*keeps only 2"):
        found = MGC(1, labels=labels_of(6)).fit(ESTIMATE)
    asked = MGC(1, labels=labels_of(6), n_components=2).fit(ESTIMATE)
    np.testing.assert_allclose(dense(found), dense(asked), atol=1e-7)
    assert "Use n_components=2" in refusal(asked.set_params(n_components=3), ESTIMATE)


def test_more_labels_than_the_rank_can_be_analysed_in_pairs():
    estimator = MGC(1, labels=labels_of(2))
    assert re.search("at most 20 nodes.*conditional=False", refusal(estimator, ESTIMATE))
    found = dense(estimator.set_params(conditional=False).fit(ESTIMATE))
    alone = dense(MGC(1, labels=labels_of(2)[:2]).fit(ESTIMATE))
    np.testing.assert_allclose(found[:2, :2], alone, atol=1e-9)


@pytest.mark.filterwarnings("ignore:The data", "ignore:The fitted model")
@pytest.mark.parametrize("rows", [slice(2), slice(None)], ids=["two", "all"])
def test_a_shared_drift_is_no_lack_of_rank(rows):
    data = DATA.copy()
    data[rows] += 3e4 * np.sin(np.linspace(0, 5, 3000))
    present, past = lagged(data, 2)
    full, reduced = (log_variance(residual(present[:, 1:2], past[..., k:])) for k in (0, 1))
    assert dense(MGC(2).fit(data))[0, 1] == pytest.approx(reduced - full, abs=1e-3)
