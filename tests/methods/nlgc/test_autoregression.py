from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother
from support import random_var

from mne_granger.methods.nlgc.autoregression._grid import Grid, sample_spectrum
from mne_granger.methods.nlgc.autoregression.likelihood._information import Information
from mne_granger.methods.nlgc.autoregression.likelihood._likelihood import Likelihood, Observations
from mne_granger.methods.nlgc.autoregression.likelihood._model import SourceModel
from mne_granger.methods.nlgc.autoregression.likelihood._scoring import Fit, Prior, maximize
from mne_granger.methods.nlgc.autoregression.likelihood._smoother import Smoother
from mne_granger.methods.nlgc.autoregression.likelihood._terms import Kind, Nodes, Term
from mne_granger.methods.nlgc.autoregression.solvers._em import (
    PenalisedEM,
    em_step,
    lagged_moments,
    lasso,
)
from mne_granger.methods.nlgc.autoregression.solvers._links import LinkTests
from mne_granger.simulation import Network

ANGLES = np.pi * (np.arange(32) + 0.5) / 32
NOISE = np.broadcast_to(np.eye(3), (32, 3, 3))


def system(seed, n_times=4000, plain=False):
    """Return a model of 4 sources seen by 3 sensors, its observations, and the samples."""
    rng = np.random.default_rng(seed)
    free, tied = np.eye(4, dtype=bool), np.zeros((4, 4), bool)
    free[[2, 3, 0], [0, 0, 3]], tied[[1, 3], [0, 1]] = True, not plain
    coef = 0.3 * rng.uniform(-1, 1, (2, 4, 4)) * free
    shifted = np.array([] if plain else [0, 0, 2], int)
    shifts = 0.3 * rng.standard_normal(len(shifted))
    model = SourceModel(coef, rng.normal(0, 0.3, 4), free, 0.4 * tied, tied, shifts)
    head = rng.standard_normal((4, 3)), rng.standard_normal((len(shifted), 3)), shifted
    data = Observations(NOISE, ANGLES, n_times, NOISE, *head)
    sources = Network(list("abcd"), coef, model.innovation_cov).simulate(n_times, random_state=rng)
    samples = data.topographies_of(model).T @ sources + rng.standard_normal((3, n_times))
    return model, replace(data, spectrum=sample_spectrum([samples], Grid(ANGLES))), samples


def state_space(model, data):
    transition, drive = np.eye(8, k=-4), np.zeros((8, 8))
    transition[:4], drive[:4, :4] = np.hstack(model.coef), model.innovation_cov
    design = np.hstack([data.topographies_of(model).T, np.zeros((3, 4))])
    return transition, drive, design


def kalman_deviance(model, data, samples):
    transition, drive, design = state_space(model, data)
    state, cov, total = np.zeros(8), solve_discrete_lyapunov(transition, drive), 0.0
    for sample in samples.T:
        error, spread = sample - design @ state, design @ cov @ design.T + np.eye(3)
        total += np.linalg.slogdet(spread)[1] + error @ np.linalg.solve(spread, error)
        gain = cov @ design.T @ np.linalg.inv(spread)
        state = transition @ (state + gain @ error)
        cov = transition @ (cov - gain @ design @ cov) @ transition.T + drive
    return total


def peer_smoother(model, data, samples):
    transition, drive, design = state_space(model, data)
    peer = KalmanSmoother(3, 8, 8, tolerance=0)
    peer.bind(samples.T.copy())
    peer["design"], peer["obs_cov"], peer["transition"] = design, np.eye(3), transition
    peer["selection"], peer["state_cov"] = np.eye(8), drive
    peer.initialize_stationary()
    return peer.smooth()


def derivative(function, vector, step=1e-5):
    moves = step * np.eye(len(vector))
    return np.array([function(vector + m) - function(vector - m) for m in moves]) / (2 * step)


@pytest.mark.parametrize("seed", range(3))
def test_likelihood_is_the_kalman_filters_up_to_the_edges(seed):
    model, data, samples = system(seed)
    other = model.with_vector(0.5 * model.vector)
    exact = [kalman_deviance(candidate, data, samples) for candidate in (model, other)]
    found = [Likelihood(candidate, data).value for candidate in (model, other)]
    np.testing.assert_allclose(found, exact, rtol=1e-3)
    assert found[1] - found[0] == pytest.approx(exact[1] - exact[0], rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_gradient_matches_finite_differences(seed):
    model, data, _ = system(seed)
    prior = Prior(np.array([0.1, 0.2, -0.1]))
    slope = derivative(lambda v: -Fit(model.with_vector(v), data, prior).value / 2, model.vector)
    np.testing.assert_allclose(Fit(model, data, prior).gradient, slope, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_information_is_the_curvature_on_the_models_own_spectrum(seed):
    model, data, _ = system(seed)
    of_model = np.linalg.inv(
        np.concatenate([band.precision for band in Likelihood(model, data).bands])
    )
    data = replace(data, spectrum=of_model)
    curvature = derivative(lambda v: -Likelihood(model.with_vector(v), data).gradient, model.vector)
    likelihood = Likelihood(model, data)
    found = Information(likelihood).matrix(likelihood.entries)
    np.testing.assert_allclose(found, curvature, rtol=1e-5, atol=1e-4)


def test_bulk_scores_equal_exact_ones_and_predict_the_likelihood_ratio():
    model, data, _ = system(1)
    nodes = Nodes(np.array([[0, 1], [2, -1], [3, -1]]), np.array([0, 0, 1, 2]))
    fit = maximize(Fit(model, data, Prior(np.zeros(3))), 1e-6)
    tests, link = LinkTests(fit, nodes), np.array([[1, 2]])
    exact = tests.outside(link)
    assert tests.all_outside().deviance[5] == pytest.approx(exact.deviance[0], rel=1e-2)
    free = model.free | nodes.structure([Term(Kind.LINK, 1, 2)])[0]
    wider = maximize(Fit(fit.model.with_structure(free, model.tied), data, fit.prior), 1e-6)
    assert fit.value - wider.value == pytest.approx(exact.gain[0], rel=0.25, abs=0.3)


def test_a_step_to_a_singular_spectrum_is_refused_and_the_climb_goes_on(monkeypatch):
    model, data, _ = system(1)
    start = Fit(model, data, Prior(np.zeros(3)))
    best, moved, steps = maximize(start, 1e-6), Fit.moved, []

    def overshooting_once(fit, step):
        steps.append(step)
        after = moved(fit, step)
        return after if len(steps) > 1 else replace(after, log_var=after.log_var + [80, 0, 0, 0])

    with pytest.raises(np.linalg.LinAlgError):
        Fit(overshooting_once(start, 0 * model.vector), data, start.prior)
    steps.clear()
    monkeypatch.setattr(Fit, "moved", overshooting_once)
    assert maximize(start, 1e-6).value == pytest.approx(best.value, abs=1e-3)


def test_smoother_matches_statsmodels():
    model, data, samples = system(0, 300)
    noise = np.empty((0, 3, 3)), np.eye(3)
    smoother = Smoother(model.coef, model.innovation_cov, data.topographies_of(model), *noise)
    expected = peer_smoother(model, data, samples).smoothed_state[:4]
    np.testing.assert_allclose(smoother.smooth(samples[None])[0], expected, atol=1e-8)


def test_smoother_in_coloured_noise_is_the_wiener_filter_away_from_the_edges():
    rng = np.random.default_rng(0)
    (coef, cov), (noise_coef, noise_cov) = random_var(rng, 4, 2), random_var(rng, 3, 1, 0.6)
    topographies, samples = rng.standard_normal((4, 3)), rng.standard_normal((3, 400))
    phases = np.exp(-2j * np.pi * np.outer(np.fft.rfftfreq(400), [1, 2]))

    def spectrum(lagged, drive):
        transfer = np.linalg.inv(
            np.eye(len(drive)) - np.tensordot(phases[:, : len(lagged)], lagged, 1)
        )
        return transfer @ drive @ transfer.conj().mT

    cross = spectrum(coef, cov) @ topographies
    wiener = cross @ np.linalg.inv(topographies.T @ cross + spectrum(noise_coef, noise_cov))
    expected = np.fft.irfft(np.einsum("fij,jf->if", wiener, np.fft.rfft(samples)))
    found = Smoother(coef, cov, topographies, noise_coef, noise_cov).smooth(samples[None])[0]
    np.testing.assert_allclose(found[:, 150:250], expected[:, 150:250], atol=1e-6)


def test_e_step_moments_match_the_smoothers():
    model, data, samples = system(2, plain=True)
    peer = peer_smoother(model, data, samples)
    states = peer.smoothed_state
    expected = states @ states.T / states.shape[1] + peer.smoothed_state_cov.mean(axis=2)
    found = lagged_moments(Likelihood(model, data))
    np.testing.assert_allclose(np.hstack(found[:2]), expected[:4], atol=0.005)


def test_m_step_reaches_the_optimum_of_irls():
    rng = np.random.default_rng(0)
    design = rng.standard_normal((60, 20))
    gram, linear, bound = design.T @ design / 60, rng.standard_normal((3, 20)) / 2, 0.4
    found, reweighted = np.zeros((3, 20)), np.ones((3, 20))
    for _ in range(12):
        found = lasso(gram, linear, np.full((3, 20), bound), found)
    for _ in range(3000):
        weights = bound / np.sqrt(reweighted**2 + 1e-18)
        reweighted = np.linalg.solve(gram + weights[..., None] * np.eye(20), linear[..., None])[
            ..., 0
        ]
    np.testing.assert_allclose(found, reweighted, atol=1e-5)
    assert 0 < (found == 0).mean() < 1


@pytest.mark.parametrize("seed", range(3))
def test_plain_em_never_lowers_the_penalised_likelihood_and_acceleration_goes_further(seed):
    _, data, _ = system(seed, plain=True)
    fit = Fit(SourceModel.independent(np.zeros((2, 4)), np.zeros(4)), data, Prior(np.zeros(3)))
    weight = 30 * (1 - np.eye(4)) * [1, 2, 0.5, 1]
    solver = PenalisedEM(fit, weight)
    values = [solver.value(fit)]
    for _ in range(30):  # without the solver's safeguard, so that this can fail
        fit = Fit(em_step(fit, weight, solver.allowed), data, fit.prior)
        values.append(solver.value(fit))
    assert (np.diff(values) < 0).all()
    solver.run(1e-3, 30)
    assert solver.history[-1] <= values[-1]
