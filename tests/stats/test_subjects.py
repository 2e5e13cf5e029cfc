"""The tests over subjects and their random draws, against SciPy and statsmodels."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS
from support import assert_same

from mne_granger.stats._ranks import rank_sum, signed_rank
from mne_granger.stats._student import above_zero, standard_error
from mne_granger.stats._subjects import Linear, OneSample, Ratio, TwoSample

RNG = np.random.default_rng(0)
FIRST, SECOND = RNG.gamma(3, size=(2, 9, 4)) * [[[1.0]], [[1.6]]]
SECOND = SECOND + FIRST / 2
KEYS = RNG.random((3, 18))


def test_the_standard_error_and_the_one_sided_test_skip_missing_subjects():
    values = FIRST - 2.5
    values[0, 1] = np.nan
    assert_same(standard_error(values), stats.sem(values, nan_policy="omit"))
    peer = stats.ttest_1samp(values, 0, nan_policy="omit", alternative="greater")
    assert_same(above_zero(values), peer.pvalue)


@pytest.mark.parametrize("two_sided", [True, False])
def test_one_sample_draws_are_the_t_of_flipped_subjects(two_sided):
    test = OneSample(FIRST - 2, False, two_sided)
    for keys, drawn in zip(KEYS[:, :9], test.draw(KEYS[:, :9]), strict=True):
        flipped = (FIRST - 2) * np.where(keys > 0.5, 1, -1)[:, None]
        assert_same(drawn, stats.ttest_1samp(flipped, 0).statistic)
    assert_same(stats.t.sf(test.limit(0.1), 8), 0.05 if two_sided else 0.1)


def test_ranked_draws_are_the_t_of_the_signed_ranks():
    values = FIRST - 2
    ranks = np.sign(values) * stats.rankdata(np.abs(values), axis=0)
    assert_same(OneSample(values, True, True).evidence, stats.ttest_1samp(ranks, 0).statistic)


def test_two_sample_draws_are_welchs_t_of_shuffled_subjects():
    test, everyone = TwoSample(FIRST[:6], SECOND, False), np.vstack([FIRST[:6], SECOND])
    assert_same(test.effect, FIRST[:6].mean(axis=0) - SECOND.mean(axis=0))
    assert_same(test.evidence, test.statistic)
    for keys, drawn in zip(KEYS[:, :15], test.draw(KEYS[:, :15]), strict=True):
        chosen = keys.argsort() < 6
        peer = stats.ttest_ind(everyone[chosen], everyone[~chosen], equal_var=False)
        assert_same(drawn, peer.statistic)
    assert_same(2 * stats.t.sf(test.limit(0.1), 13), 0.1)


def log_ratio_and_error(first, second, paired):
    """Apply the delta method: the error of a log mean is that of the values over their mean."""
    relative = first / first.mean(axis=0), second / second.mean(axis=0)
    if paired:
        error = stats.sem(relative[0] - relative[1])
    else:
        error = np.hypot(stats.sem(relative[0]), stats.sem(relative[1]))
    return np.log(first.mean(axis=0) / second.mean(axis=0)), error


@pytest.mark.parametrize("paired", [True, False])
def test_the_ratio_of_means_follows_the_delta_method(paired):
    offset = np.full((1, 4), 0.7)
    test = Ratio(FIRST, SECOND, offset, paired)
    ratio, error = log_ratio_and_error(FIRST + offset, SECOND + offset, paired)
    assert_same(test.effect, (FIRST - SECOND).mean(axis=0))
    assert_same(test.statistic, ratio / error)
    plain = (
        stats.ttest_rel(FIRST, SECOND)
        if paired
        else stats.ttest_ind(FIRST, SECOND, equal_var=False)
    )
    assert_same(test.pvalues, np.maximum(2 * stats.t.sf(np.abs(ratio / error), 8), plain.pvalue))
    assert_same(2 * stats.t.sf(test.limit(0.1), 8), 0.1)
    assert test.n_subjects == 18
    for keys, drawn in zip(KEYS, test.draw(KEYS), strict=True):
        rows = np.floor(9 * keys).astype(int).reshape(2, 9)
        resampled = FIRST[rows[0]] + offset, SECOND[rows[0 if paired else 1]] + offset
        new_ratio, new_error = log_ratio_and_error(*resampled, paired)
        assert_same(drawn, (new_ratio - ratio) / new_error)


@pytest.mark.parametrize("n_tested", [1, 2])
def test_a_linear_models_draws_refit_the_flipped_residuals(n_tested):
    rng = np.random.default_rng(1)
    design = np.column_stack([rng.standard_normal((18, 3)), np.ones(18)])
    values, tested = rng.standard_normal(18) + design[:, 0], np.arange(4) < n_tested
    test = Linear(values[:, None], design, tested)
    without = OLS(values, design[:, ~tested]).fit()
    for keys, drawn in zip(KEYS, test.draw(KEYS), strict=True):
        peer = OLS(without.resid * np.where(keys > 0.5, 1, -1), design).fit()
        root_of_f = np.sqrt(peer.f_test(np.eye(4)[tested]).fvalue)
        assert_same(drawn, peer.tvalues[0] if n_tested == 1 else root_of_f)
    whole = OLS(values, design).fit()
    assert_same(test.effect, whole.params[0] if n_tested == 1 else 1 - whole.ssr / without.ssr)
    assert_same(stats.f.sf(test.limit(0.1) ** 2, n_tested, 14), 0.1)


@pytest.mark.parametrize(("n_subjects", "method"), [(12, "exact"), (70, "approx")])
def test_the_signed_rank_test_is_scipys_for_few_and_many_subjects(n_subjects, method):
    changes = np.random.default_rng(2).normal(0.2, 1, (n_subjects, 5))
    peer = stats.wilcoxon(changes, method=method)
    assert_same(signed_rank(changes), [peer.statistic, peer.pvalue])


def test_a_paired_ratio_keeps_the_subjects_whose_value_is_zero():
    first, second = FIRST.copy(), SECOND.copy()
    first[0], second[1] = 0, 0
    assert_same(Ratio(first, second, np.ones(4), True).effect, (first - second).mean(axis=0))


@pytest.mark.parametrize("sizes", [(5, 12), (12, 5), (12, 10)])
def test_the_rank_sum_takes_scipys_law_whichever_side_is_the_smaller(sizes):
    first, second = np.split(np.random.default_rng(1).random((sum(sizes), 3)), sizes[:1])
    assert_same(rank_sum(first, second), tuple(stats.mannwhitneyu(first, second)))
