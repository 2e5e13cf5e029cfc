import re

import numpy as np
import pytest
from scipy.signal import lfilter
from spoiled import NULLS, epochs_of, mixed, rhythms, with_evoked
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tsa.api import VAR, adfuller
from support import real_eeg

from mne_granger import MGC, check_model, prepare
from mne_granger.simulation import example_network
from mne_granger.stats import _diagnostics
from mne_granger.var._fit import fit_var
from mne_granger.var._moments import lagged_moments

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
DATA = example_network("wen1").simulate(3000, random_state=0)


def failed(estimator, data, **options):
    """Return the advice of each check that fails."""
    table = check_model(estimator, data, **options)
    assert ((table["advice"] == "") == table["passed"]).all()
    return table[~table["passed"]].set_index("check")["advice"].to_dict()


def test_too_low_an_order_fails_and_the_advised_one_passes():
    advice = failed(MGC(1), DATA)
    assert advice.keys() >= {"Durbin-Watson", "Portmanteau", "Consistency"}
    assert not failed(MGC(int(re.search(r"order=(\d+)", advice["Portmanteau"])[1])), DATA)


def test_drift_fails_and_differences_pass():
    rng = np.random.default_rng(0)
    drifting = rhythms(rng) + rng.standard_normal((4, 2400)).cumsum(axis=1)
    advice = failed(MGC(20), drifting)
    assert advice.keys() >= {"ADF", "KPSS", "Autocorrelation"} and "difference=1" in advice["ADF"]
    assert not failed(MGC(20), prepare(drifting, difference=1))


def test_two_clean_signals_pass():
    runs = (rhythms(np.random.default_rng(seed), link=0.3)[:2] for seed in range(20))
    assert not any(failed(MGC(2), run) for run in runs)


def test_white_noise_has_nothing_to_predict():
    assert set(failed(MGC(2), np.random.default_rng(0).random((3, 1500)))) == {"Adjusted R-squared"}


def test_short_stationary_epochs_pass_and_short_random_walks_do_not():
    noise = np.random.default_rng(0).standard_normal((60, 4, 400))
    assert not failed(MGC(), lfilter([1], [1, -0.9], noise)[..., 300:])
    assert "ADF" in failed(MGC(), noise.cumsum(axis=2)[..., 300:])


@pytest.mark.parametrize("null", ["band-pass", "mains", "loudness"])
def test_a_defect_fails_only_the_test_that_it_harms(null):
    rng = np.random.default_rng(0)
    data = NULLS[null](rng, rhythms(rng))
    assert any(
        'test="robust"' in advice
        for advice in failed(MGC(4, test="parametric"), data, sfreq=160).values()
    )
    assert not failed(MGC(4), data, sfreq=160)


def test_an_evoked_response_fails_until_it_is_removed():
    rng = np.random.default_rng(0)
    data = with_evoked(rng, rhythms(rng))
    assert failed(MGC(4), data)["Evoked response"] == "Give remove_evoked=True."
    assert not failed(MGC(4, remove_evoked=True), data)


def test_interference_away_from_the_mains_fails_until_it_is_removed():
    data = rhythms(np.random.default_rng(0)) + np.sin(
        np.arange(2400) * np.pi * 35.3 / 80 + np.c_[:4]
    )
    assert not failed(MGC(4), data, sfreq=160)
    data = epochs_of(data, 160, 160)  # which are too short to tell a line from a rhythm
    assert "line_freqs" in failed(MGC(4), data, sfreq=160)["False links"]
    assert not failed(MGC(4), prepare(data, line_freqs=35.3, sfreq=160), sfreq=160)


def test_mixing_fails_the_plain_test_only():
    data = mixed(np.random.default_rng(0))
    assert 'test="direction"' in failed(MGC(8), data)["Mixing"]
    assert not failed(MGC(8), data, test="direction")


@pytest.mark.shared
def test_real_eeg_passes_for_the_test_that_holds_on_it():
    raw = real_eeg().pick(np.arange(0, 64, 6))
    assert set(failed(MGC(), raw)) == {"Mixing"} and not failed(MGC(), raw, test="direction")
    assert "False links" in failed(MGC(test="parametric"), raw.filter(1, 40))


@pytest.mark.filterwarnings("ignore:adfuller currently")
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
