import numpy as np
import pytest
from scipy.io import loadmat
from sklearn.exceptions import ConvergenceWarning
from support import SHARED, dense, lagged, log_variance, random_var, residual

from mne_granger import CGC, MGC
from mne_granger.methods.cgc._weighted import WeightedCausality
from mne_granger.simulation import Network, make_network, simulate_ashrafulla
from mne_granger.var._moments import lagged_moments

HALVES = {"first": [0, 1, 2, 3], "second": [4, 5, 6, 7]}


def scalar_causality(source, target, order, *given):
    now, past = lagged(np.array([target, source]), order)
    reduced = residual(now[:, :1], past[..., 0], *given)
    return log_variance(reduced) - log_variance(residual(now[:, :1], past, *given))


def test_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    moments = lagged_moments([rng.standard_normal((5, 60))], 2).of(np.arange(5)[None])
    objective, point = WeightedCausality.of(moments, 2), rng.standard_normal(5)
    ahead, behind = (objective((point + s * 1e-6 * np.eye(5))[None])[0][0] for s in (1, -1))
    np.testing.assert_allclose(
        objective(point[None, None])[1][0, 0], (ahead - behind) / 2e-6, atol=1e-7
    )


@pytest.mark.parametrize("seed", range(4))
def test_maximum_is_that_of_a_dense_grid(seed):
    rng = np.random.default_rng(seed)
    data = Network(list("abcd"), *random_var(rng, 4, 2)).simulate(120, random_state=rng)
    found = dense(CGC(2, groups={"x": [0, 1], "y": [2, 3]}).fit(data))[0, 1]
    turns = np.linspace(0, np.pi, 90, endpoint=False)
    circle = np.column_stack([np.cos(turns), np.sin(turns)])
    now, past = lagged(data, 2)
    best = 0.0
    for alpha in circle:
        target_past = past[..., 2:] @ alpha
        left = residual(now[:, 2:] @ alpha, target_past)
        others = (
            residual(past[..., :2].reshape(len(now), -1), target_past).reshape(-1, 2, 2) @ circle.T
        )
        bases = np.linalg.qr(others.transpose(2, 0, 1))[0]
        best = max(best, -np.log(1 - ((left @ bases) ** 2).sum(axis=1).max() / (left @ left)))
    assert best - 1e-9 <= found <= best * 1.02


@pytest.mark.parametrize("seed", range(8))
def test_value_beats_every_channel_pair_and_ignores_mixing(seed):
    data, _ = simulate_ashrafulla(200, 3, random_state=seed)
    found = dense(CGC(3, groups=HALVES).fit(data))
    channels = dense(MGC(3, conditional=False).fit(data))
    assert found[0, 1] >= channels[:4, 4:].max() and found[1, 0] >= channels[4:, :4].max()
    mixed = np.random.default_rng(seed).standard_normal((2, 4, 4)) @ data.reshape(2, 4, -1)
    np.testing.assert_allclose(
        dense(CGC(3, groups=HALVES).fit(mixed.reshape(8, -1))), found, atol=1e-7
    )


def test_weights_time_courses_and_patterns_describe_the_link():
    data, mixing = simulate_ashrafulla(8000, 2, random_state=1)
    cgc = CGC(2, groups=HALVES, n_canonical=2).fit(data)
    courses = [cgc.get_time_courses("second", "first", k) for k in (0, 1)]
    assert scalar_causality(*courses[0], 2) == pytest.approx(dense(cgc)[1, 0])
    assert scalar_causality(*courses[1], 2) == pytest.approx(cgc.connectivity_.component_2[1, 0])
    assert abs(np.corrcoef(courses[0][0], courses[1][0])[0, 1]) < 0.01
    weights, patterns = cgc.get_weights("second", "first"), cgc.get_patterns("second", "first")
    assert list(weights[0].index) == ["4", "5", "6", "7"]
    assert np.corrcoef(weights[0].to_numpy() @ data[4:], courses[0][0])[0, 1] == pytest.approx(1)
    assert abs(patterns[0] @ mixing[1]) > 0.97 and abs(patterns[1] @ mixing[0]) > 0.97


def test_conditioning_regresses_out_the_other_regions_past():
    network = make_network([(0, 2, 0.6), (2, 4, 0.6)], range(6), random_state=0)
    data, groups = network.simulate(3000, random_state=0), {k: [2 * k, 2 * k + 1] for k in range(3)}
    plain, given = (CGC(3, groups=groups, conditional=c).fit(data) for c in (False, True))
    assert dense(given)[0, 2] < dense(plain)[0, 2] / 5
    expected = scalar_causality(*given.get_time_courses(0, 1), 3, lagged(data[4:], 3)[1])
    assert dense(given)[0, 1] == pytest.approx(expected)


def test_comparator_takes_the_weights_of_the_longest_lags_correlation():
    data, _ = simulate_ashrafulla(500, 3, random_state=0)
    now, past = lagged(data, 3)
    left, right = (np.linalg.qr(side) for side in (now[:, :4], past[:, -1, 4:]))
    first, _, second = np.linalg.svd(left[0].T @ right[0])
    alpha, beta = np.linalg.solve(left[1], first[:, 0]), np.linalg.solve(right[1], second[0])
    found = dense(CGC(3, groups=HALVES, method="lagged_correlation").fit(data))
    assert found[1, 0] == pytest.approx(scalar_causality(beta @ data[4:], alpha @ data[:4], 3))


def test_permutations_find_the_link_and_not_its_reverse():
    data, _ = simulate_ashrafulla(3000, 2, random_state=2)
    result = CGC(2, groups=HALVES, n_permutations=99, random_state=0).fit(data).connectivity_
    assert result.pvalues[1, 0] <= 0.01 and result.pvalues[0, 1] > 0.05


def test_an_unfinished_search_names_its_link():
    data, _ = simulate_ashrafulla(200, 3, random_state=0)
    with pytest.warns(ConvergenceWarning, match="first -> second"):
        CGC(3, groups=HALVES, max_iter=1).fit(data)


@pytest.mark.shared
@pytest.mark.parametrize("kind", [CGC, MGC])
def test_windows_run_on_real_field_potentials(kind):
    trials = loadmat(SHARED / "lfp" / "bsmart_test71.mat")["dat"].transpose(2, 1, 0)
    groups = {"a": [0, 1, 2], "b": [8, 9, 10]}
    found = dense(kind(3, groups=groups, window=0.055, step=0.005).fit(trials, sfreq=200))
    assert found.shape == (2, 2, 8)
    np.testing.assert_allclose(found[..., 3], dense(kind(3, groups=groups).fit(trials[..., 3:14])))
