"""The laws that p-values come from, against enumeration, simulation and peers."""

import itertools

import numpy as np
import pytest
from scipy import stats
from statsmodels.multivariate.multivariate_ols import _MultivariateOLS
from support import assert_same, log_variance, residual

from mne_granger.nulls._signs import flip_pvalue, neighbour_inflation
from mne_granger.stats._families import n_exchanges, n_flips
from mne_granger.stats._multiple import adjust, fdr_cutoff
from mne_granger.stats._wilks import bartlett_lawley, chance_log_ratio, wilks_pvalue


@pytest.mark.parametrize(("n_targets", "n_tested"), [(2, 1), (2, 5), (3, 4), (5, 3)])
def test_raos_f_is_that_of_statsmodels_in_a_small_sample(n_targets, n_tested):
    targets, design = np.split(np.random.default_rng(0).normal(size=(20, 12)), [n_targets], axis=1)
    width = design.shape[1]
    full, reduced = (residual(targets, design[:, first:]) for first in (0, n_tested))
    log_ratio = log_variance(reduced) - log_variance(full)
    found = wilks_pvalue(log_ratio, np.array(n_targets), np.array(n_tested), 20 - width)
    peer = _MultivariateOLS(targets, design).fit().mv_test([("link", np.eye(n_tested, width))])
    assert_same(found, float(peer.results["link"]["stat"].loc["Wilks' lambda", "Pr > F"]))


def test_the_chance_log_ratio_is_the_mean_of_wishart_draws():
    error, extra = (stats.wishart(dof, np.eye(3)).rvs(20_000, dof) for dof in (9, 4))
    drawn = np.linalg.slogdet(error + extra)[1] - np.linalg.slogdet(error)[1]
    assert chance_log_ratio(3, 4, np.array(9.0)) == pytest.approx(drawn.mean(), rel=0.01)


def test_later_canonical_correlations_get_lawleys_correction():
    squares = np.array([0.6, 0.3, 0.1])
    for k, found in enumerate(bartlett_lawley(np.sqrt(squares), 3, 5, np.array(30.0))):
        factor = 30 - k - 4.5 + sum(1 / square for square in squares[:k])
        statistic = -factor * np.log(np.prod(1 - squares[k:]))
        assert found == pytest.approx(stats.chi2.sf(statistic, (3 - k) * (5 - k)))


@pytest.mark.parametrize(("shrinkage", "n_parts"), [(1.0, 1), (1.0, 3), (0.8, 3), (0.8, 12)])
def test_the_tail_of_flipped_scores_has_the_moments_of_all_sign_patterns(
    shrinkage, n_parts, monkeypatch
):
    monkeypatch.setattr("mne_granger.nulls._signs._inflation", lambda correlation: 1)
    scores = np.random.default_rng(1).normal(0.4, 1, (10, n_parts))
    signs = np.array([*itertools.product([-1, 1], repeat=10)])
    # The squared length of the signed sum, without the products of neighbouring blocks.
    neighbours = (signs[:, 1:] * signs[:, :-1]) @ np.vecdot(scores[1:], scores[:-1])
    lengths = ((signs @ scores) ** 2).sum(axis=1) - 2 * neighbours
    law = stats.pearson3(stats.skew(lengths), lengths.mean(), lengths.std())
    assert flip_pvalue(scores, shrinkage) == pytest.approx(law.sf(shrinkage * lengths[-1]))


def test_the_level_nearly_holds_when_neighbouring_blocks_agree():
    noise = np.random.default_rng(0).standard_normal((4000, 41, 20))
    scores = noise[:, 1:] + 0.15 * noise[:, :-1]  # plain random signs pass a tenth of these
    assert 0.04 < (flip_pvalue(scores) < 0.05).mean() < 0.075


@pytest.mark.parametrize(("weight", "expected"), [(0.0, 1.0), (0.5, 1.8), (-0.5, 1.0)])
def test_neighbours_inflate_a_sum_as_in_a_moving_average(weight, expected):
    noise = np.random.default_rng(2).standard_normal((41, 3000, 2))
    scores = 5 + noise[1:] + weight * noise[:-1]
    assert neighbour_inflation(scores) == pytest.approx(
        expected, abs=0.07 * weight**2 / 0.25 + 0.01
    )


def test_distinct_draws_are_counted():
    assert (n_flips(5, False), n_flips(5, True)) == (32, 16)
    assert (n_exchanges(2, 4), n_exchanges(3, 3)) == (15, 10)


@pytest.mark.parametrize("n_passed", [1, 3])
def test_the_cutoff_is_where_benjamini_and_yekutieli_stop(n_passed):
    cutoff = fdr_cutoff(n_passed, 20, 0.05)
    pvalues = np.where(np.arange(20) < n_passed, cutoff, 1.0)
    assert stats.false_discovery_control(pvalues, method="by")[0] == pytest.approx(0.05)


def test_untested_links_do_not_count_in_a_correction():
    pvalues = np.array([0.01, np.nan, 0.2, 0.5])
    assert_same(adjust(pvalues, "bonferroni"), [0.03, np.nan, 0.6, 1])
    assert_same(adjust(pvalues, "fdr_bh"), [0.03, np.nan, 0.3, 0.5])


def test_a_few_blocks_hide_little_of_their_agreement_by_losing_their_mean():
    noise = np.random.default_rng(3).standard_normal((11, 4000, 8))
    assert neighbour_inflation(noise[1:] + 0.2 * noise[:-1]) == pytest.approx(1.385, abs=0.1)
