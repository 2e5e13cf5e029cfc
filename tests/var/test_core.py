import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.signal import butter, sosfiltfilt
from statsmodels.tsa.api import VAR
from support import lagged, log_variance, random_var, residual

from mne_granger import MGC
from mne_granger.methods.nlgc.autoregression._grid import Grid, sample_spectrum
from mne_granger.simulation import Network, example_network
from mne_granger.var import _moments
from mne_granger.var._autocovariance import autocovariance
from mne_granger.var._fit import fit_var
from mne_granger.var._marginal import Marginals
from mne_granger.var._process import lag_polynomial, spectral_radius
from mne_granger.var._stability import estimated_radius
from mne_granger.var._state_space import hide


def rows_of(segments, order):
    return np.array(
        [s.T[t - order : t + 1][::-1].ravel() for s in segments for t in range(order, s.shape[1])]
    )


@pytest.mark.parametrize("seed", range(6))
def test_moments_equal_the_lag_matrixs_however_it_is_cut(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(_moments, "_ELEMENTS_PER_CHUNK", int(rng.integers(20, 400)))
    order, lengths = int(rng.integers(0, 5)), [*rng.integers(1, 90, 4), 50]
    segments = [rng.standard_normal((3, n)) for n in lengths]
    left, moments = rows_of(segments, order), _moments.lagged_moments(segments, order)
    assert moments.count == len(left)
    np.testing.assert_allclose(moments.gram, left.T @ left, atol=1e-10)


def test_autocovariance_spans_no_edge_and_is_unbiased():
    rng = np.random.default_rng(0)
    segments = [rng.standard_normal((2, n)) for n in (5, 30_000, 37)]
    for lag, found in enumerate(autocovariance(segments, 8)):
        now = np.hstack([s[:, lag:] for s in segments])
        before = np.hstack([s[:, : max(s.shape[1] - lag, 0)] for s in segments])
        np.testing.assert_allclose(found, now @ before.T / now.shape[1], atol=1e-12)


def test_sample_spectrum_of_short_epochs_approaches_the_true_one():
    network = Network(["a", "b"], *random_var(np.random.default_rng(0), 2, 2, 0.7))
    grid = Grid(np.pi * (np.arange(20) + 0.5) / 20)
    transfer = np.linalg.inv(lag_polynomial(network.coef, grid.angles))
    true = transfer @ network.innovation_cov @ transfer.conj().mT
    found = sample_spectrum(list(network.simulate(40, 5000, random_state=0)), grid)
    assert np.abs(found - true).max() < 0.04 * np.abs(true).max()


def test_model_and_criteria_equal_statsmodels():
    data = example_network("seth1").simulate(2000, random_state=0) * np.arange(1, 6)[:, None]
    peer = VAR((data - data.mean(axis=1, keepdims=True)).T)
    mgc = MGC("aic", max_order=6).fit(data)
    fitted = peer.fit(3, trend="n")
    assert mgc.order_ == 3
    np.testing.assert_allclose(mgc.model_.coef, fitted.coefs, atol=1e-9)
    np.testing.assert_allclose(mgc.model_.innovation_cov, fitted.sigma_u_mle, atol=1e-9)
    for name, curve in mgc.order_scores_.items():
        expected = peer.select_order(6, trend="n").ics[name][-6:]
        np.testing.assert_allclose(np.diff(curve), np.diff(expected), atol=1e-7)


def test_leave_one_out_equals_refitting_without_each_sample():
    data = example_network("seth2").simulate(40, 3, random_state=0)
    found = MGC("loo", max_order=4).fit(data).order_scores_["loo"]
    now, past = lagged(data, 4)
    expected = []
    for order in range(1, 5):
        design = past[:, :order].reshape(len(now), -1)
        refits = [
            np.linalg.lstsq(np.delete(design, t, 0), np.delete(now, t, 0))[0]
            for t in range(len(now))
        ]
        expected.append(log_variance(now - np.einsum("tk,tkj->tj", design, refits)))
    np.testing.assert_allclose(np.diff(found), np.diff(expected), atol=1e-6)


@pytest.mark.filterwarnings("ignore:The data are narrowly filtered")
def test_lattice_agrees_with_least_squares_and_stays_stable_where_that_does_not():
    data = example_network("wen2").simulate(100, 100, random_state=0)
    lattice, squares = (MGC(4, solver=solver).fit(data) for solver in ("lwr", "ols"))
    np.testing.assert_allclose(lattice.model_.coef, squares.model_.coef, atol=0.02)
    np.testing.assert_allclose(
        lattice.connectivity_.get_data(), squares.connectivity_.get_data(), atol=0.01
    )
    growing = np.random.default_rng(0).standard_normal((2, 200)) + 1.03 ** np.arange(200)
    with pytest.warns(RuntimeWarning, match="unstable"):
        assert spectral_radius(MGC(2).fit(growing).model_.coef) > 1
    assert spectral_radius(MGC(2, solver="lwr").fit(growing).model_.coef) < 1


def test_ridge_solves_the_penalised_normal_equations():
    data = example_network("seth2").simulate(200, random_state=0)
    now, past = lagged(data, 2)
    design = past.reshape(len(now), -1)
    gram = design.T @ design
    expected = np.linalg.solve(gram + 0.3 * np.diag(np.diag(gram)), design.T @ now)
    np.testing.assert_allclose(
        np.hstack(MGC(2, ridge=0.3).fit(data).model_.coef), expected.T, atol=1e-10
    )
    assert log_variance(now - design @ expected) > log_variance(residual(now, design))


@pytest.mark.parametrize("seed", range(4))
def test_every_route_to_a_subset_equals_scipys_riccati_solution(seed):
    coef, cov = random_var(np.random.default_rng(seed), 5, 3, 0.9)
    seen, hidden, angles = np.array([4, 0, 2]), np.array([1, 3]), np.linspace(0, np.pi, 7)
    transition, drive = np.eye(15, k=-5), np.eye(15, 5)
    transition[:5] = np.hstack(coef)
    design, seen_cov = transition[seen], cov[np.ix_(seen, seen)]
    error = solve_discrete_are(
        transition.T, design.T, drive @ cov @ drive.T, seen_cov, s=drive @ cov[:, seen]
    )
    expected = design @ error @ design.T + seen_cov
    found = hide(coef, cov, hidden[None]).granger(seen[None])[0, 0]
    assert found == pytest.approx(np.linalg.slogdet(expected)[1] - np.linalg.slogdet(seen_cov)[1])
    transfer = np.linalg.inv(lag_polynomial(coef, angles))[:, seen]
    for route in (Marginals._by_riccati, Marginals._by_recursion, Marginals._on_grids):
        factor = route(Marginals(coef, cov), seen[None], angles)
        np.testing.assert_allclose(factor.cov[0], expected, atol=1e-9)
        white = factor.filter[0] @ transfer
        np.testing.assert_allclose(white @ cov @ white.conj().mT, [expected] * 7, atol=1e-4)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_a_long_memory_is_factorised_as_the_riccati_equation_has_it(size):
    coef, cov = random_var(np.random.default_rng(size), 6, 3, 0.998)
    subsets, angles = (
        np.array([np.roll(range(6), k)[:size] for k in range(3)]),
        np.linspace(0, 3, 50),
    )
    marginals = Marginals(coef, cov)
    found, exact = marginals._on_grids(subsets, angles), marginals._by_riccati(subsets, angles)
    np.testing.assert_allclose(found.cov, exact.cov, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(found.filter, exact.filter, atol=1e-4)


@pytest.mark.parametrize("route", ["factor", "_by_recursion"])
@pytest.mark.parametrize("size", [2, 10])
def test_band_passed_signals_have_kolmogorovs_innovation_variance(route, size):
    rng = np.random.default_rng(0)
    mixed = (1 + 0.1 * rng.standard_normal((24, 24))) @ rng.standard_normal((24, 8000))
    data = sosfiltfilt(butter(4, [0.02, 0.5], "bandpass", output="sos"), mixed)
    coef, cov = fit_var(_moments.lagged_moments([data], 10), "ols")
    transfer = np.linalg.inv(lag_polynomial(coef, np.pi * (np.arange(4096) + 0.5) / 4096))[:, :size]
    expected = np.linalg.slogdet(transfer @ cov @ transfer.conj().mT)[1].mean()
    found = getattr(Marginals(coef, cov), route)(np.arange(size)[None], np.empty(0)).cov[0]
    assert np.linalg.slogdet(found)[1] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("radius", [0.9, 1.01])
def test_radius_of_a_large_model_is_close(radius):
    coef, _ = random_var(np.random.default_rng(0), 40, 5, radius)
    assert estimated_radius(coef) == pytest.approx(radius, abs=0.004)
