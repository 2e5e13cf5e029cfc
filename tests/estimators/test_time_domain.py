import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.multivariate.cancorr import CanCorr
from statsmodels.multivariate.multivariate_ols import _MultivariateOLS
from statsmodels.regression.linear_model import OLS
from support import dense, lagged, log_variance, residual

from mne_granger import CGC, GCCA, MGC, GrangerFeatures, PartialGC
from mne_granger.simulation import example_network, make_network

GROUPS = {"a": [0, 3, 4], "b": [1], "c": [2, 5]}
PAIRS = [(i, j) for i in range(3) for j in range(3) if i != j]


@pytest.fixture(scope="module")
def data():
    network = make_network([(0, 1), (1, 2), (5, 3)], range(6), correlation=0.3, random_state=0)
    return network.simulate(80, 4, random_state=0)


def first_correlation(*sides):
    return CanCorr(*sorted(sides, key=np.size, reverse=True)).cancorr[0]


def roles(source, target, conditional=True):
    nodes = list(GROUPS.values())
    return nodes[source], nodes[target], nodes[3 - source - target] if conditional else []


@pytest.mark.parametrize("conditional", [True, False])
def test_block_mgc_equals_brute_force_and_wilks(data, conditional):
    options = {"groups": GROUPS, "conditional": conditional, "test": "parametric"}
    result = MGC(2, **options).fit(data).connectivity_
    now, past = lagged(data, 2)
    for pair in PAIRS:
        source, target, given = roles(*pair, conditional)
        kept, tested = (
            past[..., columns].reshape(len(now), -1) for columns in (target + given, source)
        )
        full = residual(now[:, target], kept, tested)
        expected = log_variance(residual(now[:, target], kept)) - log_variance(full)
        assert result.get_data("dense")[pair] == pytest.approx(expected, abs=1e-10)
        design = np.hstack([tested, kept])
        contrast = np.eye(tested.shape[1], design.shape[1])
        if len(target) == 1:
            pvalue = OLS(now[:, target], design).fit().f_test(contrast).pvalue
        else:
            test = _MultivariateOLS(now[:, target], design).fit().mv_test([("link", contrast)])
            pvalue = test.results["link"]["stat"].loc["Wilks' lambda", "Pr > F"]
        assert result.pvalues[pair] == pytest.approx(float(pvalue), rel=1e-6)
        other = residual(now[:, source], kept, tested)
        shared = log_variance(full) + log_variance(other) - log_variance(np.hstack([full, other]))
        assert result.instantaneous[pair] == pytest.approx(shared, abs=1e-10)


def test_gewekes_total_is_the_dependence_of_the_two_whole_series(data):
    result = MGC(2, groups=GROUPS, conditional=False).fit(data).connectivity_
    now, past = lagged(data, 2)
    first, second, _ = roles(0, 2)
    alone = sum(
        log_variance(residual(now[:, group], past[..., group])) for group in (first, second)
    )
    joint = log_variance(residual(now[:, first + second], past[..., first + second]))
    assert result.total[0, 2] == pytest.approx(alone - joint)
    assert result.net[0, 2] == pytest.approx(result.get_data()[0, 2] - result.get_data()[2, 0])


def test_autonomy_tests_a_nodes_own_past(data):
    result = MGC(2, test="parametric").fit(data).connectivity_
    now, past = lagged(data, 2)
    full = OLS(now[:, 1], past.reshape(len(now), -1)).fit()
    reduced = OLS(now[:, 1], np.delete(past, 1, axis=2).reshape(len(now), -1)).fit()
    assert result.autonomy[1] == pytest.approx(np.log(reduced.ssr / full.ssr))
    assert result.autonomy_pvalues[1] == pytest.approx(full.compare_f_test(reduced)[1], rel=1e-6)


def test_partial_gc_is_seths_ratio_of_partial_variances(data):
    found = dense(PartialGC(2, groups=GROUPS).fit(data))
    now, past = lagged(data, 2)
    for pair in PAIRS:
        _, target, given = roles(*pair)
        full, reduced = residual(now, past), residual(now, past[..., target + given])
        top, bottom = (log_variance(residual(e[:, target], e[:, given])) for e in (reduced, full))
        assert found[pair] == pytest.approx(top - bottom, abs=1e-10)


@pytest.mark.parametrize("conditional", [True, False])
@pytest.mark.parametrize("remove", [True, False])
def test_gcca_equals_statsmodels_canonical_correlation(data, conditional, remove):
    options = {"conditional": conditional, "remove_instantaneous": remove}
    result = GCCA(2, groups=GROUPS, **options).fit(data).connectivity_
    now, past = lagged(data, 2)
    for pair in PAIRS:
        source, target, given = roles(*pair, conditional)
        known = [past[..., target + given]] + [now[:, source + given]] * remove
        sides = [
            residual(samples.reshape(len(now), -1), *known)
            for samples in (now[:, target], past[..., source])
        ]
        mirrored = [np.vstack([side, -side]) for side in sides]  # the peer removes a mean
        assert result.get_data("dense")[pair] == pytest.approx(first_correlation(*mirrored))
        errors = [
            residual(now[:, group], past[..., source + target + given])
            for group in (source, target)
        ]
        mirrored = [np.vstack([side, -side]) for side in errors]
        assert result.instantaneous[pair] == pytest.approx(first_correlation(*mirrored))


@pytest.mark.parametrize(
    ("estimator", "name"),
    [
        (MGC(2), "pvalues"),
        (MGC(2, groups=GROUPS, conditional=False), "pvalues"),
        (MGC(2, groups=GROUPS), "instantaneous_pvalues"),
        (PartialGC(2, groups=GROUPS), "pvalues"),
        (GCCA(2, groups=GROUPS, remove_instantaneous=True), "pvalues"),
        (GCCA(2, groups=GROUPS, remove_instantaneous=False), "instantaneous_pvalues"),
    ],
)
def test_parametric_pvalues_are_uniform_under_the_null(estimator, name):
    data = make_network([], range(6), random_state=1).simulate(300, 1200, random_state=1)
    estimator.set_params(average=False, test="parametric")
    pvalues = getattr(estimator.fit(data).connectivity_, name)[:, 0, 2]
    assert 0.035 <= (pvalues < 0.05).mean() <= 0.068
    assert stats.kstest(pvalues, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("conditional", [True, False])
def test_state_space_is_the_limit_of_long_reduced_regressions(conditional):
    data = example_network("seth1").simulate(60_000, random_state=0)
    derived = dense(MGC(3, method="state_space", conditional=conditional).fit(data))
    np.testing.assert_allclose(
        derived, dense(MGC(30, conditional=conditional).fit(data)), atol=0.006
    )


@pytest.mark.parametrize("kind", [MGC, GCCA, PartialGC, CGC])
def test_windows_and_single_epochs_equal_separate_fits(data, kind):
    result = kind(2, groups=GROUPS, window=0.4, step=0.2).fit(data, sfreq=100).connectivity_
    np.testing.assert_allclose(result.times, [0.195, 0.395, 0.595])
    alone = dense(kind(2, groups=GROUPS).fit(data[..., 20:60]))
    np.testing.assert_allclose(result.get_data("dense")[..., 1], alone, atol=1e-7)
    each = dense(kind(2, groups=GROUPS, average=False).fit(data))
    np.testing.assert_allclose(each[3], dense(kind(2, groups=GROUPS).fit(data[3])), atol=1e-7)


@pytest.mark.parametrize("kind", [MGC, GCCA, PartialGC, CGC])
def test_indices_give_those_pairs_alone(data, kind):
    found = dense(kind(2, groups=GROUPS, indices=(["a", 2], ["b", 0])).fit(data))
    wanted = ([0, 2], [1, 0])
    np.testing.assert_allclose(found[wanted], dense(kind(2, groups=GROUPS).fit(data))[wanted])
    assert np.isnan(found).sum() == 4


def test_features_decode_the_direction_of_a_link():
    epochs = make_network([("a", "b")], ["a", "b", "c"], random_state=0).simulate(150, 40, 0)
    epochs[20:] = epochs[20:, [1, 0, 2]]
    pipeline = make_pipeline(GrangerFeatures(MGC(3)), StandardScaler(), LogisticRegression())
    assert cross_val_score(pipeline, epochs, np.arange(40) < 20, cv=2).mean() > 0.9
    features = GrangerFeatures(names=list("abc")).fit(epochs)
    strongest = features.transform(epochs[:20]).mean(axis=0).argmax()
    assert features.get_feature_names_out()[strongest] == "a -> b"
