"""The search for CGC's weights: its steps on the spheres, and its starts."""

from dataclasses import dataclass

import numpy as np
import pytest
from support import assert_same, lagged, random_var, residual

from mne_granger import MGC
from mne_granger.methods.cgc import _canonical
from mne_granger.methods.cgc._spheres import _geodesic, ascend, normalised
from mne_granger.methods.cgc._weighted import WeightedCausality
from mne_granger.simulation import Network
from mne_granger.var._fit import regress
from mne_granger.var._moments import Moments, lagged_moments

DATA = Network(list("abcde"), *random_var(np.random.default_rng(0), 5, 2)).simulate(400, None, 0)
DATA -= DATA.mean(axis=1, keepdims=True)
MOMENTS = lagged_moments([DATA], 2).of(np.arange(5)[None])


@dataclass
class Bilinear:
    """The function a'Mb, whose maximum on two spheres is M's first singular value."""

    matrix: np.ndarray
    split: int

    def __call__(self, points):
        first, second = np.split(points, [self.split], axis=-1)
        values = np.vecdot(first, second @ self.matrix.T)
        gradient = np.concatenate([second @ self.matrix.T, first @ self.matrix], axis=-1)
        return values, gradient - values[..., None] * points

    def subset(self, problems):
        return self


def test_each_sphere_turns_along_its_great_circle_at_its_own_speed():
    point, direction = np.array([1.0, 0, 0, 1]), np.array([0, 0.6, 0.8, 0])
    moved, carried = _geodesic(point, direction, np.array(0.5), 2)
    assert_same(moved, [np.cos(0.3), np.sin(0.3), np.sin(0.4), np.cos(0.4)])
    later = _geodesic(point, direction, np.array(0.5 + 1e-7), 2)[0]
    assert_same(carried, (later - moved) / 1e-7, 1e-6)


def test_conjugate_gradients_climb_a_narrow_ridge_in_few_steps():
    # Steepest ascent would zigzag here, since the first two singular values are close.
    objective = Bilinear(np.diag([1, 0.97, 0.6, 0.3, 0.1]), 5)
    starts = normalised(np.random.default_rng(1).standard_normal((200, 1, 10)), 5)
    assert ascend(objective, starts, 45, 1e-12).converged.mean() > 0.9
    assert not ascend(objective, starts, 8, 1e-12).converged.any()
    final = ascend(objective, starts, 100, 1e-12)
    assert_same(final.values, 1, 1e-9)


def test_one_start_is_the_best_pair_of_single_signals():
    start = _canonical._best_channels(WeightedCausality.of(MOMENTS, 2), np.eye(5)[None])
    pairwise = MGC(2, conditional=False).fit(DATA).connectivity_.get_data("dense")[2:, :2]
    source, target = np.unravel_index(pairwise.argmax(), pairwise.shape)
    assert_same(start[0, 0], np.eye(5)[target] + np.eye(5)[2 + source])


def test_the_first_informed_start_is_the_mixture_that_the_source_predicts_best():
    present, past = lagged(DATA, 2)
    full, reduced = (residual(present[:, :2], past[..., :last]) for last in (5, 2))
    gains, mixtures = np.linalg.eig(np.linalg.solve(full.T @ full, reduced.T @ reduced))
    alpha = mixtures[:, gains.argmax()]
    filters = np.linalg.lstsq(past.reshape(len(past), -1), present[:, :2] @ alpha)[0]
    beta = np.linalg.svd(filters.reshape(2, 5)[:, 2:])[2][0]
    start = normalised(_canonical._informed_starts(MOMENTS, 2), 2)[0, 0]
    assert_same(np.abs([start[:2] @ alpha, start[2:] @ beta]), 1)


def test_the_standard_basis_whitens_each_region_and_ignores_its_mixing():
    mixing = np.random.default_rng(2).standard_normal((5, 5))
    mixing[:2, 2:] = mixing[2:, :2] = 0
    white, again = (
        _canonical._standard_basis(lagged_moments([data], 2).of(np.arange(5)[None]), 2)[0] @ data
        for data in (DATA, mixing @ DATA)
    )
    for region in (slice(2), slice(2, 5)):
        assert_same(white[region, 2:] @ white[region, 2:].T, np.eye(len(white[region])))
        assert_same(np.sign(white[region][0] @ again[region][0]) * again[region], white[region])


def test_a_changed_link_keeps_the_residual_and_the_targets_own_regression():
    change = np.random.default_rng(3).standard_normal((1, 6, 2))
    changed = _canonical.with_changed_link(MOMENTS, 2, change)
    before, after = regress(MOMENTS), regress(changed)
    assert_same((after.coef - before.coef)[0, :, :2, 2:], change.reshape(2, 3, 2).mT)
    assert_same(after.residual, before.residual, 1e-6)
    alone = [regress(moments.of(np.arange(2))).coef for moments in (MOMENTS, changed)]
    assert_same(*alone)


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_search_is_refined_to_a_stationary_point(seed):
    best = _canonical.canonical_granger(MOMENTS, 2, 1, 2, 200, seed)
    value, gradient = WeightedCausality.of(MOMENTS, 2)(normalised(best.weights, 2))
    assert_same(value, best.values)
    assert np.abs(gradient).max() < 1e-4 * value.item()


def test_pairs_that_are_evaluated_in_pieces_keep_their_own_values(monkeypatch):
    rng = np.random.default_rng(0)
    grams = [lagged_moments([rng.standard_normal((5, 200))], 2).gram for _ in range(7)]
    points = normalised(rng.standard_normal((7, 3, 5)), 2)
    alone = [
        WeightedCausality.of(Moments(gram, 198, 2), 2)(of_pair[None])
        for gram, of_pair in zip(grams, points, strict=True)
    ]
    monkeypatch.setattr("mne_granger.methods.cgc._weighted._POINTS_AT_ONCE", 6)
    together = WeightedCausality.of(Moments(np.array(grams), 198, 2), 2)(points)
    for found, expected in zip(together, zip(*alone, strict=True), strict=True):
        np.testing.assert_allclose(found, np.concatenate(expected), atol=1e-12)
