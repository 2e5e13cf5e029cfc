"""Tests over subjects."""

import warnings
from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from spoiled import OFF, epochs_of, mixed, rhythms

from mne_granger import (
    CGC,
    GCCA,
    MGC,
    GrangerConnectivity,
    GrangerGroup,
    PartialGC,
    SpectralGC,
    SpectralGrangerConnectivity,
    bootstrap,
)
from mne_granger.analysis.groups._group_tests import corrected_pvalues
from mne_granger.nulls._draws import Draws
from mne_granger.stats._subjects import Ratio

BETWEEN = ~np.eye(3, dtype=bool)
FEW = {"freqs": [2, 15, 40]}


def group(values):
    if np.ndim(values) == 3:
        return GrangerGroup([GrangerConnectivity(subject, list("abc")) for subject in values])
    freqs = range(values.shape[-1])
    return GrangerGroup([SpectralGrangerConnectivity(v, list("abc"), freqs=freqs) for v in values])


def fitted(estimator, rng, n_epochs, noise=0.0):
    data = epochs_of(rhythms(rng, 64 * n_epochs), 64, 64)
    return estimator.fit(data + noise * rng.standard_normal(data.shape), sfreq=100).connectivity_


@pytest.mark.parametrize(
    "estimator",
    [
        MGC(4),
        MGC(4, test="parametric", conditional=False),
        MGC(4, groups={"a": [0], "b": [1, 2], "c": [3]}),
        MGC(4, method="state_space"),
        PartialGC(4),
        GCCA(4),
        SpectralGC(4, **FEW),
        SpectralGC(method="multitaper"),
        SpectralGC(method="multitaper", conditional=False),
    ],
    ids=repr,
)
def test_the_sample_bias_is_what_absent_links_read(estimator):
    results = GrangerGroup([fitted(estimator, np.random.default_rng(s), 15) for s in range(40)])
    between = ~np.eye(len(results.names), dtype=bool)
    values, bias = (results.get_data(name)[:, between] for name in (None, "sample_bias"))
    if getattr(estimator, "method", None) == "multitaper":
        values, bias = values.mean(axis=2), bias.mean(axis=2)
    tolerance = 0.25 if isinstance(estimator, GCCA) else 0.18
    np.testing.assert_allclose(bias.mean(axis=(0, 1)), values.mean(axis=(0, 1)), rtol=tolerance)


@pytest.mark.parametrize("method", ["regression", "state_space"])
def test_the_sample_bias_holds_when_the_model_uses_up_a_fifth_of_the_samples(method):
    noise = np.random.default_rng(0).standard_normal((400, 4, 80))
    result = MGC(4, method=method, test="parametric", average=False).fit(noise).connectivity_
    absent = result.get_data("dense")[:, OFF]
    assert result.sample_bias[:, OFF].mean() == pytest.approx(absent.mean(), rel=0.04)


def test_unequal_trials_make_no_difference():
    rng = np.random.default_rng(0)
    few, many = (GrangerGroup([fitted(MGC(5), rng, n) for _ in range(30)]) for n in (15, 45))
    assert (few.compare(many, paired=True).pvalues[OFF] < 0.05).sum() <= 2
    assert (stats.ttest_rel(few.get_data()[:, OFF], many.get_data()[:, OFF]).pvalue < 0.05).all()


def test_unequal_trials_leave_no_skew_for_the_maximum_to_find():
    def side(rng, bias, link=0.0):
        parts = {"freqs": range(40), "measures": {"sample_bias": np.full((3, 3, 40), bias)}}
        values = bias * rng.exponential(size=(16, 3, 3, 40))
        values[:, 0, 1] += link
        kind = partial(SpectralGrangerConnectivity, n_epochs_used=round(1 / bias), **parts)
        return GrangerGroup([kind(subject, list("abc")) for subject in values])

    def any_false_link(rng):
        few, many = (bias * (rng.exponential(size=(16, 6, 40)) - 1) for bias in (1 / 20, 1 / 60))
        test = Ratio(few, many, np.full((1, 6, 40), 1 / 20), paired=False)
        draws = Draws(39, rng, None)
        return corrected_pvalues(test, np.argwhere(BETWEEN), draws)["max_pvalues"].min() <= 0.05

    n_false = sum(any_false_link(np.random.default_rng(seed)) for seed in range(150))
    assert n_false <= stats.binom.ppf(0.99, 150, 0.05)
    few = side(np.random.default_rng(1), 1 / 20)
    linked = side(np.random.default_rng(0), 1 / 60, 0.3)
    found = linked.compare(few, paired=True, n_permutations=99, random_state=0)
    assert np.argwhere(found.significant(correction="max").any(axis=2)).tolist() == [[0, 1]]
    assert found.get_data("dense")[0, 1].mean() == pytest.approx(0.3, abs=0.01)
    with pytest.warns(RuntimeWarning, match='shifts the ranks.*test="t"'):
        few.compare(linked, paired=False, test="rank")


def test_one_way_links_are_not_taken_for_net_values():
    values = np.full((6, 3, 3), np.nan)
    values[:, 0, 1] = -1 + np.random.default_rng(0).normal(0, 0.1, 6)
    found = group(values).one_sample(n_permutations=999, random_state=0)
    assert found.pvalues[0, 1] < 1e-4 and found.significant(correction="network")[0, 1]
    with pytest.raises(ValueError, match="both directions"):
        group(values).one_sample("net")


def test_an_unknown_bias_is_named_and_the_bootstrap_supplies_it():
    rng, estimator = np.random.default_rng(0), CGC(5, n_restarts=0)
    sides = [[epochs_of(rhythms(rng, 64 * n), 64, 64) for _ in range(8)] for n in (15, 45)]
    few, many = (GrangerGroup([estimator.fit(x).connectivity_ for x in side]) for side in sides)
    with pytest.warns(RuntimeWarning, match="3.00 times the other's amount.*bootstrap"):
        biased = few.compare(many, paired=False).get_data()[OFF].mean()
    few, many = (
        GrangerGroup([bootstrap(estimator, x, n_resamples=15, random_state=0) for x in side])
        for side in sides
    )
    assert abs(few.compare(many, paired=False).get_data()[OFF].mean()) < biased / 3


@pytest.mark.parametrize("paired", [True, False])
def test_a_noisier_side_is_named(paired):
    rng = np.random.default_rng(0)
    quiet, alike, noisy = (
        GrangerGroup([fitted(MGC(2), rng, 20, noise) for _ in range(10)]) for noise in (0, 0, 0.4)
    )
    with pytest.warns(RuntimeWarning, match="noise floor is unequal.*first side"):
        noisy.compare(quiet, paired=paired)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        alike.compare(quiet, paired=paired)


def test_each_link_has_its_own_law_of_the_rank_sum():
    first, second = np.random.default_rng(0).random((2, 5, 3, 3)) * BETWEEN
    first[:, 0, 1] += 1
    first[:2, 1, 2], second[0, 2, 0] = 0, np.nan
    found = group(first).compare(group(second), paired=False, test="rank").pvalues
    assert found[0, 1] == pytest.approx(2 / 252)
    for link in [(1, 2), (2, 0)]:
        peer = stats.mannwhitneyu(first[:, *link], second[:, *link], nan_policy="omit")
        assert found[link] == pytest.approx(peer.pvalue)


@pytest.mark.parametrize(("test", "peer"), [("t", stats.ttest_1samp), ("rank", stats.wilcoxon)])
def test_one_sample_tests_are_one_sided_for_net_values(test, peer):
    values = np.random.default_rng(0).standard_normal((12, 3, 3)) + np.triu(np.ones(3))
    zero = [0] * (test == "t")
    found = group(values).one_sample(test=test).pvalues[0, 1]
    assert found == pytest.approx(peer(values[:, 0, 1], *zero).pvalue)
    net = group(values).one_sample("net", test=test)
    for i, j in [(0, 1), (1, 0)]:
        expected = peer(values[:, i, j] - values[:, j, i], *zero, alternative="greater")
        assert net.pvalues[i, j] == pytest.approx(expected.pvalue)
    with pytest.raises(ValueError, match="above zero with or without a link"):
        group(np.abs(values)).one_sample()


def test_a_group_finds_the_direction_under_mixing():
    runs = (mixed(np.random.default_rng(seed), 0.7) for seed in range(14))
    found = GrangerGroup([MGC(3).fit(run).connectivity_ for run in runs]).one_sample("trgc")
    assert found.significant()[0, 1] and not found.significant()[:, 0].any()


def test_the_maximum_and_clusters_equal_mnes():
    values = np.random.default_rng(0).standard_normal((11, 3, 3, 8))
    values[:, 0, 1, 2:6] += 0.9
    values[:, 2, 0, 5:] -= 0.9
    result = group(values).one_sample(n_permutations=6000, random_state=0)
    flat = values[:, BETWEEN]
    expected = mne.stats.permutation_t_test(flat.reshape(11, -1), "all")[1]
    np.testing.assert_allclose(result.max_pvalues[BETWEEN].ravel(), expected, atol=0.025)
    adjacency = mne.stats.combine_adjacency(np.zeros((6, 6)), 8)
    _, clusters, pvalues, _ = mne.stats.permutation_cluster_1samp_test(
        flat, stats.t.isf(0.025, 10), 2**10, adjacency=adjacency, out_type="mask"
    )
    expected = np.ones(flat.shape[1:])
    for cluster, pvalue in zip(clusters, pvalues, strict=True):
        expected[cluster] = pvalue
    np.testing.assert_allclose(result.cluster_pvalues[BETWEEN], expected, atol=0.03)
    assert expected.min() < 0.05


TABLE = pd.DataFrame(
    {
        "age": np.random.default_rng(0).uniform(20, 70, 18),
        "site": list("xyz") * 6,
        "ill": [0, 1] * 9,
    }
)


@pytest.mark.parametrize("kind", ["t", "rank", "regress"])
def test_the_maximum_holds_its_level(kind):
    def smallest(seed):
        values = np.random.default_rng(seed).standard_normal((18, 3, 3))
        values[0, 0, 1], how = np.nan, {"n_permutations": 19, "random_state": seed}
        if kind == "regress":
            values += TABLE["age"].to_numpy()[:, None, None]
            return group(values).regress("ill + age", TABLE, term="ill", **how).max_pvalues.min()
        return (
            group(values[:8])
            .compare(group(values[8:]), paired=False, test=kind, **how)
            .max_pvalues.min()
        )

    assert stats.kstest([smallest(seed) - 0.025 for seed in range(60)], "uniform").pvalue > 0.01


def test_covariates_equal_statsmodels_with_a_missing_node_and_any_row_order():
    values = np.random.default_rng(1).standard_normal((18, 3, 3))
    values[:, 0, 1] -= 0.1 * TABLE["age"]
    values[3, 0, 1] = np.nan
    peer = smf.ols("y ~ age + site", TABLE.assign(y=values[:, 0, 1])).fit()
    table = TABLE.assign(subject=TABLE.index.astype(str)).iloc[::-1].reset_index(drop=True)
    for term in ("age", "site[T.z]", "Intercept"):
        found = group(values).regress("age + site", table, term=term)
        ours = [found.get_data()[0, 1], found.statistic[0, 1], found.pvalues[0, 1]]
        np.testing.assert_allclose(
            ours, [peer.params[term], peer.tvalues[term], peer.pvalues[term]]
        )
    found, expected = (
        group(values).regress("y ~ age + site", table, term="site"),
        sm.stats.anova_lm(peer, typ=2),
    )
    np.testing.assert_allclose(
        [found.statistic[0, 1], found.pvalues[0, 1]], expected.loc["site", ["F", "PR(>F)"]]
    )


@pytest.mark.parametrize(
    ("formula", "table", "message"),
    [
        ("age + site", TABLE, "Name the term"),
        ("weight", TABLE, "cannot be read with the columns 'age'"),
        ("age", TABLE[1:], "no row for '0'"),
        ("age + I(2 * age)", TABLE, "cannot tell the regressors"),
    ],
)
def test_a_wrong_design_is_refused(formula, table, message):
    with pytest.raises(ValueError, match=message):
        group(np.zeros((18, 3, 3))).regress(formula, table)


def test_a_term_is_one_test_however_it_is_coded():
    subjects = group(np.random.default_rng(0).standard_normal((18, 3, 3)))
    table = TABLE.assign(site=pd.Categorical(TABLE["site"], list("wxyz")))
    plain, summed = (subjects.regress(formula, table) for formula in ("site", "C(site, Sum)"))
    np.testing.assert_allclose(plain.pvalues, summed.pvalues)


def test_a_subject_without_a_covariate_is_named_and_left_out():
    values = np.random.default_rng(0).standard_normal((18, 3, 3))
    with pytest.warns(RuntimeWarning, match="'17' lack a covariate"):
        found = group(values).regress("age", TABLE.assign(age=TABLE["age"][:17]))
    assert found.pvalues[0, 1] == pytest.approx(
        stats.linregress(TABLE["age"][:17], values[:17, 0, 1]).pvalue
    )
