"""A VAR's order criteria, stability and rank, against closed forms and plain regressions."""

import numpy as np
import pytest
from support import assert_same, lagged, log_variance, random_var, residual

from mne_granger.spectra._flips import var_shares
from mne_granger.spectra._models import ParametricSpectrum, SampleSpectrum
from mne_granger.var._fit import fit_spanned, least_unexplained, with_ridge
from mne_granger.var._moments import Moments, lagged_moments
from mne_granger.var._order import information_criteria, leave_one_out
from mne_granger.var._process import loop_radii, run_process, spectral_radius
from mne_granger.var._rank import rank_of, sum_to_zero
from mne_granger.var._stability import has_unit_root, made_stable
from mne_granger.var._whittle import whittle

COEF, COV = random_var(np.random.default_rng(0), 3, 2)
DATA = run_process(COEF, np.linalg.cholesky(COV) @ np.random.default_rng(1).normal(size=(3, 200)))
DATA -= DATA.mean(axis=1, keepdims=True)
MOMENTS = lagged_moments([DATA], 2)


def test_criteria_are_the_log_variance_of_a_sample_plus_their_penalties():
    present, past = lagged(DATA, 2)
    errors = residual(present, past)
    found = information_criteria(MOMENTS)
    assert_same(found["aic"][1], log_variance(errors / np.sqrt(198)) + 2 * 18 / 198)
    basis = np.linalg.qr(past.reshape(198, -1))[0]
    held_out = errors / (1 - (basis**2).sum(axis=1, keepdims=True))
    assert_same(leave_one_out([DATA], MOMENTS)[1], log_variance(held_out / np.sqrt(198)))


@pytest.mark.parametrize(
    ("radius", "expected"), [(0.9, 0.9), (0.999, 0.999), (1.0, 0.9999), (1.2, 0.9999)]
)
def test_only_an_unstable_model_has_its_poles_pulled_in(radius, expected):
    coef = random_var(np.random.default_rng(2), 3, 2, radius)[0]
    assert spectral_radius(made_stable(coef)) == pytest.approx(expected)


def test_a_unit_root_is_a_pole_that_the_samples_cannot_tell_from_one():
    poles = 0.99, 0.5
    coef = np.array([sum(poles), -np.prod(poles)]).reshape(2, 1, 1)
    assert has_unit_root(coef, 2000) and not has_unit_root(coef, 2400)


def test_only_signals_in_a_feedback_loop_have_its_radius():
    coef = np.array([[[0, 0.4, 0], [0.9, 0, 0], [0.5, 0, 0.99]]])
    assert_same(loop_radii(coef), [0.6, 0.6, 0])


def test_a_floor_is_white_noise_and_a_ridge_spares_the_present():
    raised = with_ridge(MOMENTS, 0.5, 0.1).gram / MOMENTS.gram
    assert_same(raised, np.ones((9, 9)) + np.diag([0.1] * 3 + [0.65] * 6))


def test_the_least_unexplained_share_is_that_of_a_regression_on_older_samples():
    present, past = lagged(DATA, 2)
    columns = np.hstack([present, past.reshape(198, -1)])
    shares = [
        (residual(columns[:, k], columns[:, k + 1 :]) ** 2).sum() / (columns[:, k] ** 2).sum()
        for k in range(8)
    ]
    assert_same(least_unexplained(MOMENTS), min(shares))


@pytest.mark.parametrize("solver", ["ols", "lwr"])
def test_dependent_signals_are_fitted_within_their_span(solver):
    embedding = np.linalg.qr(np.random.default_rng(3).standard_normal((4, 3)))[0]
    coef, cov = fit_spanned(MOMENTS, solver)
    found = fit_spanned(lagged_moments([embedding @ DATA], 2), solver)
    assert_same(found[1], embedding @ cov @ embedding.T, 0.02)
    assert_same(found[0], embedding @ coef @ embedding.T, 0.02)


def test_whittles_recursion_finds_a_var_and_stops_there():
    asked = []

    def autocovariance(n_lags):
        asked.append(n_lags)
        transfer = ParametricSpectrum(MOMENTS, "ols", 2 * np.pi * np.fft.rfftfreq(512))
        return np.fft.irfft(transfer.spectrum(), axis=0)[:n_lags, None]

    taps, cov, error = whittle(autocovariance, 3, 200)
    coef, expected = fit_spanned(MOMENTS, "ols")
    assert taps.shape[1] == 1 + 2 + 3 and error[0] < 1e-9 and len(asked) == 2
    assert_same(taps[0, 1:3], -coef)
    assert_same(cov[0], expected)


def test_a_blocks_share_of_the_spectrum_is_the_derivative_in_its_weight():
    angles, block = np.array([0.3, 1.1, 2.5]), lagged_moments([DATA[:, 50:90]], 2).gram
    before, after = (
        ParametricSpectrum(Moments(gram, MOMENTS.count, 2), "ols", angles).spectrum()
        for gram in (MOMENTS.gram, MOMENTS.gram + 1e-6 * block)
    )
    found = var_shares(MOMENTS, iter([block]), np.arange(3), angles)[0]
    assert_same(found, (after - before) / 1e-6, 1e-4)


def test_a_sample_spectrum_knows_the_angles_of_its_bins():
    spectrum = SampleSpectrum(np.ones((9, 1, 1)), 16, np.array([2, 8]))
    assert_same(spectrum.angles, [np.pi / 4, np.pi])


def test_rounding_does_not_count_towards_the_rank_and_a_shared_drift_does():
    rng = np.random.default_rng(4)
    signals = rng.standard_normal((6, 5000)) * np.c_[1:7]
    referenced = np.round(signals - signals.mean(axis=0), 2)
    assert rank_of(np.cov(referenced), [referenced]) == 5
    drifting = signals.copy()
    drifting[:2] += 3000 * np.sin(np.arange(5000) / 3000)
    assert rank_of(np.cov(drifting), [drifting]) == 6
    for data, expected in ((referenced, True), (signals, False)):
        for unit in (1e-6, 1e3):
            assert sum_to_zero(np.corrcoef(data), unit * data.std(axis=1)) == expected
