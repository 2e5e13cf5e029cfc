"""Subsets of a VAR with poles that no grid resolves, against the Riccati equation."""

import numpy as np
import pytest
from support import assert_same, random_var

from mne_granger.var._marginal import Marginals

ANGLES = np.linspace(0.05, 3.1, 30)
RADIUS = 1 - 1e-5
SUBSETS = [[[2, 3], [0, 2], [3, 4]], [[2, 3, 4], [0, 1, 4]]]


@pytest.mark.parametrize("subsets", [*map(np.array, SUBSETS)])
def test_a_line_and_a_drift_are_filtered_out_exactly(subsets, monkeypatch):
    rng = np.random.default_rng(0)
    coef, cov = random_var(rng, 5, 2, 0.6)
    coef[:, :2] = 0
    coef[:, 0, 0], coef[0, 1, 1] = [2 * RADIUS * np.cos(2.3), -(RADIUS**2)], RADIUS
    marginals = Marginals(coef, cov)
    expected = marginals._by_riccati(subsets, ANGLES)
    monkeypatch.setattr(marginals, "_by_recursion", None)  # which would take thousands of lags
    found = marginals._on_grids(subsets, ANGLES)
    assert len(marginals._fine.slow.poles) == 2
    assert_same(found.filter, expected.filter, 1e-4)
    assert_same(found.cov, expected.cov, 1e-5)


def test_a_pair_that_does_not_hold_the_line_is_right_too():
    coef, cov = random_var(np.random.default_rng(0), 4, 2, 0.6)
    coef[:, 0] = coef[:, 2:, :2] = 0
    coef[:, 0, 0] = 2 * RADIUS * np.cos(2.3), -(RADIUS**2)
    marginals, pairs = Marginals(coef, cov), np.array([[2, 3], [1, 2]])
    found, expected = marginals._on_grids(pairs, ANGLES), marginals._by_riccati(pairs, ANGLES)
    assert_same(found.filter, expected.filter, 1e-4)


def test_drift_is_stretched_onto_a_coarse_grid():
    rng = np.random.default_rng(0)
    mixing = np.eye(4) + 0.3 * rng.standard_normal((4, 4))
    coef = (mixing @ np.diag([0.999, 0.995, 0.5, -0.3]) @ np.linalg.inv(mixing))[None]
    marginals, pairs = Marginals(coef, np.eye(4)), np.array([[0, 1], [1, 3]])
    assert marginals._fine.coarsest <= 1024  # the pole itself has a memory of 1,000 samples
    angles = np.array([0, 0.002, 0.3, np.pi])
    found, expected = marginals._on_grids(pairs, angles), marginals._by_riccati(pairs, angles)
    np.testing.assert_allclose(found.cov, expected.cov, rtol=1e-6)
    np.testing.assert_allclose(found.filter, expected.filter, atol=1e-5)
