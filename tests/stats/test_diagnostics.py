"""The statistics that check a fitted VAR, against peers and closed forms."""

import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa import stattools
from support import assert_same

from mne_granger.stats import _diagnostics

NOISE = np.random.default_rng(0).standard_normal((2, 20_000))


@pytest.mark.filterwarnings("ignore:adfuller currently")
def test_the_unit_root_test_is_that_of_statsmodels_despite_an_offset():
    series = 3 + signal.lfilter([1], [1, -0.9], NOISE[0, :60])
    statistic, pvalue, _, fit = stattools.adfuller(series, 2, autolag=None, regresults=True)
    expected = [statistic, pvalue, 1 + fit.resols.params[0]]
    assert_same(_diagnostics.dickey_fuller([series[None]], 2)[:, 0], expected, 1e-6)


@pytest.mark.filterwarnings("ignore")
def test_kpss_reads_the_long_segments_and_measures_the_share_that_drifts():
    step = NOISE[:1, :8000] + np.repeat([0.0, 2.0], 4000)
    statistic, pvalue, share = _diagnostics.kpss([step[:, :5000], step[:, 5000:], step[:, :0]])[
        :, 0
    ]
    peers = [tuple(stattools.kpss(part))[:2] for part in np.split(step[0], [5000])]
    assert_same([statistic, pvalue], np.mean(peers, axis=0))
    assert share == pytest.approx(0.5, abs=0.02)
    assert _diagnostics.kpss([step, step[:, :100]])[0, 0] == stattools.kpss(step[0])[0]


def test_durbin_and_watsons_pvalue_is_that_of_the_lag_one_correlation():
    errors = signal.lfilter([1], [1, -0.01], NOISE)
    expected = [stats.pearsonr(row[1:], row[:-1]).pvalue for row in errors]
    np.testing.assert_allclose(_diagnostics.durbin_watson([errors])[1], expected, rtol=0.05)


def test_harm_is_the_share_of_a_residual_that_another_signal_predicts():
    errors = NOISE.copy()
    errors[1, 2:] = np.sqrt(0.9) * errors[1, 2:] + np.sqrt(0.1) * errors[0, :-2]
    harm = _diagnostics.portmanteau([errors], 1, 6)[2]
    assert harm == pytest.approx(0.1 / 2, rel=0.1)  # one of the two residuals is harmed


def test_chance_does_no_harm_though_residuals_are_coloured_and_share_their_loudness():
    rng = np.random.default_rng(1)
    errors = rng.standard_normal((12, 6000))
    errors[2:] = signal.lfilter([1], [1, -0.4], errors[2:])
    errors[1, 1:] += errors[0, :-1] / 3  # so that a tenth of one residual among 12 is predicted
    errors *= np.exp(np.repeat(rng.normal(0, 0.3, 60), 100))
    assert _diagnostics.portmanteau([errors], 0, 6)[2] == pytest.approx(0.1 / 12, rel=0.3)


def test_adjusted_r_squared_is_that_of_statsmodels():
    design = np.column_stack([np.ones(30), NOISE[1, :90].reshape(30, 3)])
    target = NOISE[0, :30] + design[:, 1]
    peer = OLS(target, design).fit()
    found = _diagnostics.adjusted_r_squared([target[None]], [peer.resid[None]], 4)
    assert_same(found, peer.rsquared_adj)


def test_consistency_compares_the_models_correlations_with_the_datas():
    series = signal.lfilter([1], [1, -0.5], NOISE[:1])
    true, claimed = (rate ** np.arange(4) / (1 - rate**2) for rate in (0.5, 0.2))
    expected = 100 * (1 - np.linalg.norm(claimed - true) / np.linalg.norm(true))
    found = _diagnostics.consistency([series], np.full((1, 1, 1), 0.2), np.eye(1), 3)
    assert found == pytest.approx(expected, abs=1.5)
