"""The quick refits of resamples, and single precision, against plain regressions."""

import numpy as np
import pytest
from scipy import signal

from mne_granger import MGC, bootstrap, contrast
from mne_granger.measures._refits import Refits
from mne_granger.measures._scores import ScoredModel
from mne_granger.var._moments import lagged_moments

pytestmark = pytest.mark.filterwarnings("ignore:A lone link among")


def collinear(n_signals, n_times, seed=0):
    """Return slow signals that share most of their variance."""
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal((n_signals, n_times))
    noise[1, 1:] += 0.4 * noise[0, :-1]
    return signal.lfilter([1], [1, -1.5, 0.6], noise + 5 * rng.standard_normal(n_times))


def by_least_squares(epochs, order, source, target):
    lags = np.concatenate(
        [np.lib.stride_tricks.sliding_window_view(x, order + 1, 1) for x in epochs], 1
    )
    log_variances = []
    for kept in (np.delete(lags, source, axis=0), lags):
        past, present = np.hstack(kept[..., :-1]), lags[target, :, -1].T
        errors = present - past @ np.linalg.lstsq(past, present)[0]
        log_variances.append(np.linalg.slogdet(errors.T @ errors)[1])
    return log_variances[0] - log_variances[1]


@pytest.mark.parametrize("sizes", [[1] * 9, [2, 1, 3, 1, 2]])
def test_a_weighting_gives_the_regressions_of_the_repeated_blocks(sizes):
    nodes = np.split(np.arange(9), np.cumsum(sizes)[:-1])
    epochs = np.split(collinear(9, 2400), 12, axis=1)
    counts = np.random.default_rng(1).integers(3, size=(2, 12))
    found = Refits(16, nodes, [[epoch] for epoch in epochs]).values(counts)
    for values, own in zip(found, counts, strict=True):
        for source, target in [(0, 1), (2, 0), (3, 4), (4, 2)]:
            expected = by_least_squares(np.repeat(epochs, own, 0), 16, nodes[source], nodes[target])
            assert values[source, target] == pytest.approx(expected, rel=1e-4)


def test_contrasts_and_intervals_are_the_same_by_either_route(monkeypatch):
    epochs = np.array(np.split(collinear(5, 4000), 20, axis=1))

    def results():
        differs = contrast(MGC(3), epochs[:10], epochs[10:], n_permutations=39, random_state=0)
        intervals = bootstrap(MGC(3), epochs, n_resamples=30, random_state=0)
        return np.array([differs.get_data(), differs.pvalues, intervals.lower, intervals.upper])

    plain = results()
    monkeypatch.setattr("mne_granger.estimators._mgc.SINGLE_FROM", 1)
    quick = results()
    assert (quick != plain).any()
    np.testing.assert_allclose(quick, plain, atol=1e-6)


@pytest.mark.filterwarnings("ignore:The fitted model is unstable")
def test_a_resample_that_is_too_small_is_refused(monkeypatch):
    monkeypatch.setattr("mne_granger.estimators._mgc.SINGLE_FROM", 1)
    epochs = np.random.default_rng(0).standard_normal((10, 8, 10))
    with pytest.raises(ValueError, match="too few different samples"):
        bootstrap(MGC(5), epochs, n_resamples=30, random_state=0)


def test_single_precision_hardly_moves_a_pvalue(monkeypatch):
    data = collinear(6, 4000)
    double = MGC(4).fit(data).connectivity_
    monkeypatch.setattr("mne_granger.measures._scores.SINGLE_FROM", 1)
    single = MGC(4).fit(data).connectivity_
    assert (single.pvalues != double.pvalues).any()
    for name in ("pvalues", "trgc_pvalues", "instantaneous_pvalues"):
        np.testing.assert_allclose(getattr(single, name), getattr(double, name), rtol=2e-3)


@pytest.mark.parametrize("large", [1, 1000])
def test_the_reversed_model_is_the_fit_of_reversed_data(large, monkeypatch):
    monkeypatch.setattr("mne_granger._linalg._LARGE", large + 1)
    data = collinear(4, 600)
    derived = ScoredModel.of(lagged_moments([data], 3)).reversed()
    lags = np.lib.stride_tricks.sliding_window_view(data, 4, 1)
    present = lags[..., 0].T
    future = np.hstack([lags[..., k].T for k in (1, 2, 3)])
    rows = np.linalg.lstsq(future, present)[0].T
    errors = present - future @ rows.T
    np.testing.assert_allclose(derived.rows, rows, atol=1e-8)
    np.testing.assert_allclose(derived.residual, errors.T @ errors)
    np.testing.assert_allclose(derived.past_precision, np.linalg.inv(future.T @ future), atol=1e-10)
