"""The parts of the spectral factorisations, which an iteration would forgive an error in."""

import numpy as np
import pytest
from support import random_var

from mne_granger.spectra._wilson import wilson
from mne_granger.var._long_memory import _divided, _misfit
from mne_granger.var._marginal import Marginals
from mne_granger.var._process import lag_polynomial


def complex_noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0]


def matrices_first(stack):
    return np.moveaxis(stack, (-2, -1), (0, 1)).copy()


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("n_fft", [256, 257])
def test_wilsons_factor_of_an_autoregression_is_that_autoregression(size, n_fft):
    coef, cov = random_var(np.random.default_rng(size), size, 2, 0.7)
    polynomial = lag_polynomial(coef, 2 * np.pi * np.fft.rfftfreq(n_fft))
    transfer = np.linalg.inv(polynomial)
    factor = wilson((transfer @ cov @ transfer.conj().mT)[None], n_fft)
    np.testing.assert_allclose(factor.cov[0], cov, atol=1e-7)
    np.testing.assert_allclose(factor.filter[0], polynomial, atol=1e-7)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_elimination_and_the_misfit_are_those_of_numpy(size):
    left, right = complex_noise(size, 2, 3, 5, size, size)
    positive = left @ left.conj().mT + np.eye(size)
    solved = _divided(matrices_first(positive), matrices_first(right))
    np.testing.assert_allclose(solved, matrices_first(np.linalg.solve(positive, right)))

    misfit, largest = _misfit(matrices_first(right), matrices_first(positive))
    expected = right @ positive @ right.conj().mT - np.eye(size)
    np.testing.assert_allclose(misfit, matrices_first(expected)[np.triu_indices(size)])
    np.testing.assert_allclose(largest, np.abs(expected.view(float)).max(axis=(1, 2, 3)))


@pytest.mark.parametrize("route", ["_by_recursion", "_on_grids"])
def test_a_factorisation_waits_for_a_lag_that_follows_many_silent_ones(route):
    coef = np.zeros((12, 3, 3))
    coef[11, 0, 0], coef[11, 1, 0], coef[11, 1, 2] = 0.8, 0.5, 0.4
    factor = getattr(Marginals(coef, np.eye(3)), route)(np.array([[0, 1]]), np.empty(0))
    np.testing.assert_allclose(factor.cov[0], np.diag([1, 1 + 0.4**2]), atol=1e-6)
