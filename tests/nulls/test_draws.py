"""The draws under the null: their size, and the limits that are taken from them."""

import numpy as np
import pytest
from scipy import stats
from spoiled import rhythms
from support import assert_same, lagged, residual

from mne_granger import GCCA, MGC, PartialGC, SpectralGC, permutation_test
from mne_granger.fitting._robust import link_scores
from mne_granger.fitting.resampling._permutations import _Direction, _NetNull, _Values
from mne_granger.inputs._reading import ArrayAxes
from mne_granger.nulls._blocks import equal_blocks
from mne_granger.nulls._draws import Draws, signed_root
from mne_granger.nulls._nulls import FlippedScores, Widened
from mne_granger.nulls._signs import random_signs
from mne_granger.var._moments import lagged_moments

pytestmark = pytest.mark.filterwarnings("ignore:A lone link")


def analysed(estimator, data):
    return estimator._analyse(estimator._read([data], ArrayAxes(100)))


def test_signs_are_fair_and_roots_keep_them():
    signs = random_signs([*range(50)], (2, 40))
    assert set(signs.ravel()) == {-1, 1} and abs(signs.mean()) < 0.04
    assert signed_root(np.array([-9.0, 4.0])).tolist() == [-3, 2]


def test_a_pilot_gives_the_mean_and_spread_of_its_draws():
    drawn = []

    def draw(seeds):
        drawn.extend(np.random.default_rng(seed).normal(3, 2, 2) for seed in seeds)
        return np.array(drawn[-len(seeds) :])

    found = Draws(80, 0, None).pilot(draw, 2)
    assert_same(found, [np.mean(drawn, axis=0), np.std(drawn, axis=0)])
    draws = Draws(80, 0, None, cluster_level=0.1)
    assert_same([draws.normal_limit(False), draws.normal_limit(True)], stats.norm.isf([0.1, 0.05]))


@pytest.mark.parametrize(("kind", "count"), [(_Values, 40), (_Direction, 20)])
def test_points_join_a_cluster_as_often_as_the_level_says(kind, count):
    analysis = analysed(SpectralGC(3, freqs=[10, 30]), rhythms(np.random.default_rng(0)))
    test = kind(analysis, {0: analysis.blocks(0, count)}, None, count)
    forming = test.forming(Draws(100, 0, None, cluster_level=0.1))
    assert (test.draw([*range(300)]) > forming).mean() == pytest.approx(0.1, abs=0.02)
    assert_same(test.as_values(test.evidence), test.values)


def test_a_blocks_scores_add_up_to_the_regression_and_its_partial_correlation():
    data = rhythms(np.random.default_rng(1), 300, 0.3) * [[1], [5], [0.3], [2]]
    data -= data.mean(axis=1, keepdims=True)
    nodes = [np.array([k]) for k in range(4)]
    scores = link_scores(
        equal_blocks([data], 2, 6), lagged_moments([data], 2), nodes, None, "none", 1
    )
    present, past = lagged(data, 2)
    weights = np.linalg.lstsq(past.reshape(len(past), -1), present[:, 1])[0].reshape(2, 4)
    assert_same(scores["coefficients"][0, 1].sum(axis=0)[:, 0], weights[:, 0], 1e-5)
    full, reduced = ((residual(present[:, 1], past[..., k:]) ** 2).sum() for k in (0, 1))
    assert_same((scores["correlations"][0, 1].sum(axis=0) ** 2).sum(), 1 - full / reduced, 1e-6)
    assert_same(scores["shrinkage"][0, 1], (298 - 6) / 298)


@pytest.mark.parametrize(
    "estimator",
    [
        MGC(4),
        MGC(4, method="state_space"),
        GCCA(4),
        PartialGC(4),
        SpectralGC(4, freqs=[10, 30]),
    ],
    ids=repr,
)
def test_draws_are_as_large_as_absent_links_where_the_model_uses_up_many_samples(estimator):
    observed, drawn = [], []
    for data in np.random.default_rng(2).standard_normal((8, 40, 10, 9)):
        analysis = analysed(estimator, data)
        null = analysis.null(analysis.blocks(0, 40), 0)
        observed.append(null.observed().mean())
        drawn.append(null.draw(random_signs([*range(6)], (10, 40))).mean())
    assert np.mean(drawn) == pytest.approx(np.mean(observed), rel=0.12)


def test_net_draws_vary_as_much_as_two_equal_links_differ_between_recordings():
    nets, spreads = [], []
    for noise in np.random.default_rng(3).standard_normal((60, 2, 800)):
        analysis = analysed(MGC(1), noise + 0.5 * np.roll(noise[::-1], 1, axis=1))
        null = _NetNull(analysis, analysis.blocks(0, 20), 0)
        nets.append(null.observed()[0])
        spreads.append(null.draw(random_signs([*range(20)], (2, 20)))[:, 0].std())
    assert np.mean(spreads) == pytest.approx(np.std(nets), rel=0.2)


def test_spectra_that_would_not_fit_in_memory_are_refused(monkeypatch):
    data = np.random.default_rng(4).standard_normal((12, 2000))
    estimator = SpectralGC(2, conditional=False)
    # The blocks' spectra take 16 bytes x 129 frequencies x 40 blocks x (3 x 144 + 132 links).
    needed = 16 * 129 * 40 * (3 * 144 + 132) / 1e9
    monkeypatch.setenv("MNE_GRANGER_MEMORY", str(0.95 * needed))
    with pytest.raises(ValueError, match="Name the links to test in indices"):
        permutation_test(estimator, data, sfreq=128, n_permutations=2)
    monkeypatch.setenv("MNE_GRANGER_MEMORY", str(1.05 * needed))
    assert permutation_test(estimator, data, sfreq=128, n_permutations=2).pvalues.min() > 0


def test_net_draws_of_a_link_are_minus_those_of_its_reverse_and_ignore_the_net_itself():
    noise = np.random.default_rng(5).standard_normal((2, 4000))
    analysis = analysed(MGC(1), noise + [[0.2], [0.8]] * np.roll(noise[::-1], 1, axis=1))
    null = _NetNull(analysis, analysis.blocks(0, 20), 0)
    drawn = null.draw(random_signs([*range(200)], (2, 20)))
    assert_same(drawn[:, 0], -drawn[:, 1])
    assert_same(null.errors.sum(axis=0), 0)


@pytest.mark.parametrize("link", [0, 3])
def test_draws_are_widened_by_the_memory_of_each_frequency(link):
    noise = np.random.default_rng(0).standard_normal((41, 3000, 2, 1))
    scores = link + noise[1:] + np.c_[[0, 0.3]] * noise[:-1]
    null = Widened(FlippedScores(scores, np.ones(3000), lambda sums: sums[..., 0] ** 2), 40)
    assert null.inflation == pytest.approx([1, 1.3**2 / (1 + 0.3**2)], abs=0.09)
