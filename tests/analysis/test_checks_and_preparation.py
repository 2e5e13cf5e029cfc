import mne
import numpy as np
import pytest
from scipy.signal import detrend
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tsa.api import VAR, adfuller
from support import as_raw

from mne_granger import MGC, check_model, prepare
from mne_granger.simulation import example_network
from mne_granger.stats import _diagnostics
from mne_granger.var._fit import fit_var
from mne_granger.var._moments import lagged_moments

NETWORK = example_network("wen1")
DATA = NETWORK.simulate(3000, random_state=0)


def failed(order, data):
    table = check_model(MGC(order), data)
    assert ((table["advice"] == "") == table["passed"]).all()
    return set(table["check"][~table["passed"]])


def test_checks_pass_a_right_model_and_fail_wrong_ones():
    assert failed(4, DATA) == set()
    assert failed(1, DATA) >= {"Durbin-Watson", "Portmanteau", "Consistency"}
    drifting = DATA + np.random.default_rng(0).standard_normal(DATA.shape).cumsum(axis=1)
    assert failed(20, drifting) >= {"ADF", "KPSS", "Autocorrelation"}
    assert "Adjusted R-squared" in failed(2, np.random.default_rng(0).random((3, 500)))


def test_statistics_equal_statsmodels():
    table = check_model(MGC(4), DATA, by_signal=True).groupby("check")["statistic"]
    peer = VAR((DATA - DATA.mean(axis=1, keepdims=True)).T).fit(4, trend="n")
    np.testing.assert_allclose(
        table.get_group("Durbin-Watson"), durbin_watson(peer.resid), rtol=1e-3
    )
    whiteness = peer.test_whiteness(19, adjusted=True).test_statistic
    np.testing.assert_allclose(table.get_group("Portmanteau"), whiteness, rtol=1e-3)
    np.testing.assert_allclose(table.get_group("Stability"), 1 / np.abs(peer.roots).min())
    assert table.get_group("ADF").iloc[0] == pytest.approx(adfuller(DATA[0], 4, autolag=None)[0])


def test_residual_tests_are_calibrated():
    runs, pvalues = example_network("seth2").simulate(150, 1800, 0).reshape(300, 6, 4, 150), []
    coefs = [fit_var(lagged_moments(list(run), 3), "ols")[0] for run in runs]
    for seed in range(300):
        errors = _diagnostics.residuals(list(runs[seed]), coefs[seed])
        noise = list(np.random.default_rng(seed).standard_normal((6, 1, 150)))
        pvalues.append(
            [_diagnostics.portmanteau(errors, 3, 18)[1], _diagnostics.durbin_watson(noise)[1][0]]
        )
    np.testing.assert_allclose((np.array(pvalues) < 0.05).mean(axis=0), 0.05, atol=0.035)


def test_a_fitted_nlgc_has_its_own_checks(nlgc):
    assert check_model(nlgc)["passed"].tolist() == [True] * 4


@pytest.mark.parametrize("wrap", [np.array, as_raw])
def test_steps_run_in_dings_order_on_a_copy(wrap):
    data = NETWORK.simulate(50, 8, random_state=0) + np.arange(50)
    expected = detrend(data) / detrend(data).std(axis=2, keepdims=True)
    expected = np.diff((expected - expected.mean(axis=0)) / expected.std(axis=0))
    given = wrap(data)
    found = prepare(
        given, detrend=True, standardize=True, ensemble_mean=True, ensemble_std=True, difference=1
    )
    np.testing.assert_allclose(
        found if wrap is np.array else found.get_data(), expected, atol=1e-10
    )
    np.testing.assert_array_equal(given if wrap is np.array else given.get_data(), data)


def test_a_raws_stretches_are_treated_apart():
    raw = mne.concatenate_raws([as_raw(DATA[:, :1500] + 50), as_raw(DATA[:, 1500:] - 50)])
    assert np.abs(prepare(raw, demean=True).get_data()[:, :1500].mean(axis=1)).max() < 1e-10
    assert np.abs(prepare(raw, difference=1).get_data()).max() < 80


def test_source_estimates_come_back_as_such():
    estimate = mne.SourceEstimate(DATA, [np.arange(3), np.arange(2)], 0, 0.01)
    found = prepare([estimate], difference=1)[0]
    np.testing.assert_allclose(found.data, np.diff(DATA))
    assert found.tmin == pytest.approx(0.01)


def test_line_noise_makes_false_links_until_it_is_fitted_away():
    network = example_network("seth1")
    phases = np.random.default_rng(0).uniform(0, 6, (5, 1))
    noisy = network.simulate(5000, random_state=0) + 2 * np.sin(
        2 * np.pi * 20 * np.arange(5000) / 500 + phases
    )
    before, after = (
        MGC(5).fit(d).connectivity_.significant(0.01)
        for d in (noisy, prepare(noisy, line_freqs=20, sfreq=500))
    )
    assert (before & ~network.truth()).sum() > 3
    np.testing.assert_array_equal(after, network.truth())
