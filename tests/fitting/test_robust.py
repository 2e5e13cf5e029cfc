"""The default p-values, on data whose residuals are neither white nor of one size."""

import itertools
import warnings

import mne
import numpy as np
import pytest
from scipy import signal
from spoiled import NULLS, OFF, epochs_of, rhythms, with_evoked, with_mains

from mne_granger import CGC, GCCA, MGC, PartialGC, SpectralGC, contrast, read_granger
from mne_granger.cleaning._mains import without_mains
from mne_granger.measures._scores import BlockScores, ScoredModel, ScoreFilters
from mne_granger.nulls._blocks import equal_blocks
from mne_granger.nulls._signs import flip_pvalue
from mne_granger.samples._overlaps import overlaps, without_repeats
from mne_granger.var._block_moments import BlockMoments
from mne_granger.var._moments import Moments, lag_rows, lagged_moments

pytestmark = pytest.mark.filterwarnings("ignore:The data are narrowly", "ignore:The data drift")


def rate(estimator, make, name="pvalues", n_runs=50):
    rngs = map(np.random.default_rng, range(n_runs))
    results = (estimator.fit(make(rng, rhythms(rng)), sfreq=160).connectivity_ for rng in rngs)
    return np.mean([getattr(result, name)[OFF] < 0.05 for result in results])


@pytest.mark.parametrize("null", NULLS)
def test_the_level_holds_where_the_f_test_fails(null):
    assert 0.025 < rate(MGC(4), NULLS[null]) < 0.085
    textbook = rate(MGC(4, test="parametric"), NULLS[null], n_runs=15)
    assert textbook < 0.1 if null == "overlap" else textbook > 0.17  # each sample counts once


@pytest.mark.parametrize(
    ("estimator", "name"),
    [
        (MGC(3, conditional=False), "pvalues"),
        (MGC(3), "instantaneous_pvalues"),
        (GCCA(3, remove_instantaneous=True), "pvalues"),
        (PartialGC(3), "pvalues"),
    ],
)
def test_the_other_tests_hold_under_uneven_loudness(estimator, name):
    assert 0.025 < rate(estimator, NULLS["loudness"], name) < 0.085


@pytest.mark.parametrize(
    "estimator",
    [MGC(2), MGC(2, conditional=False), PartialGC(2), GCCA(2, remove_instantaneous=True)],
)
@pytest.mark.parametrize("groups", [None, {"a": [0], "b": [1, 2], "c": [3]}])
def test_gaussian_data_get_nearly_the_textbooks_pvalues(estimator, groups):
    runs = [rhythms(np.random.default_rng(seed), link=0.04) for seed in range(12)]
    robust, textbook = (
        np.array([
            estimator.set_params(test=test, groups=groups).fit(run).connectivity_.pvalues
            for run in runs
        ])
        for test in ("robust", "parametric")
    )  # fmt: skip
    assert np.abs(robust - textbook).mean() < 0.08
    assert abs(np.log(robust[:, 0, 1] / textbook[:, 0, 1]).mean()) < 1.4


def test_many_pairs_are_tested_as_each_is_alone(monkeypatch):
    monkeypatch.setattr("mne_granger.fitting._robust._MOST_PRODUCTS", 30)
    data = rhythms(np.random.default_rng(0), 600, 0.1)
    together = MGC(2, conditional=False).fit(data).connectivity_
    for pair in map(list, itertools.combinations(range(4), 2)):
        alone = MGC(2, conditional=False).fit(data[pair]).connectivity_
        for name in ("pvalues", "trgc_pvalues"):
            found = getattr(together, name)[np.ix_(pair, pair)]
            np.testing.assert_allclose(found, getattr(alone, name), rtol=1e-6)


def test_the_moments_of_blocks_are_those_of_their_lag_matrices():
    data = rhythms(np.random.default_rng(0), 200)
    parts = equal_blocks([data[:, :90], data[:, 90:92], data[:, 92:]], 3, 3)
    signals = np.array([[2, 0], [1, 3]])
    for found, rows in zip(BlockMoments(parts, 3).of(signals), signals, strict=True):
        lagged = [np.hstack([*lag_rows([x[rows] for x in block], 3)]) for block in parts]
        np.testing.assert_allclose(found.T, [z @ z.T for z in lagged], atol=1e-9)


def test_a_problem_too_large_for_blocks_gets_parametric_pvalues(monkeypatch):
    monkeypatch.setenv("MNE_GRANGER_MEMORY", "2e-5")
    data = rhythms(np.random.default_rng(0))
    with pytest.warns(RuntimeWarning, match="no memory for the robust test"):
        found = MGC(2).fit(data).connectivity_.pvalues
    np.testing.assert_array_equal(found, MGC(2, test="parametric").fit(data).connectivity_.pvalues)


def test_the_tail_is_that_of_all_sign_patterns():
    rng = np.random.default_rng(0)
    signs = np.array([*itertools.product([-1, 1], repeat=16)])
    for shift in (0.1, 0.3, 0.5):
        scores = rng.standard_normal((16, 5)) * rng.uniform(0.5, 1.5, (16, 1)) + shift
        apart = np.triu(scores @ scores.T, 2)
        exact = (np.vecdot(signs @ apart, signs) >= apart.sum()).mean()
        assert flip_pvalue(scores) == pytest.approx(exact, rel=0.3, abs=0.002)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_blocks_influence_is_the_derivative_in_its_weight(backwards):
    data, nodes = rhythms(np.random.default_rng(1), 400, 0.3), [np.array([0]), np.array([1, 2, 3])]
    parts, moments = equal_blocks([data], 2, 5), lagged_moments([data], 2)

    def causality(gram):
        model = ScoredModel.of(Moments(gram, moments.count, 2))
        filters = ScoreFilters(model.reversed() if backwards else model, nodes)
        sums = [filters.of_samples(lag_rows(part, 2), 1) for part in parts]
        return BlockScores(
            filters, [np.array(by_block) for by_block in zip(*sums, strict=True)]
        ).causality()

    values, influence = causality(moments.gram)
    heavier = causality(moments.gram + 1e-6 * lagged_moments(parts[3], 2).gram)[0]
    np.testing.assert_allclose(influence[3], (heavier - values) / 1e-6, rtol=1e-3)


@pytest.mark.parametrize("conditional", [True, False])
def test_trgc_is_net_causality_less_that_of_the_reversed_data(conditional):
    data = rhythms(np.random.default_rng(2), link=0.3)
    forwards, backwards = (
        MGC(3, conditional=conditional).fit(signals).connectivity_
        for signals in (data, data[:, ::-1])
    )
    np.testing.assert_allclose(forwards.trgc, forwards.net - backwards.net, atol=1e-9)


def test_mixing_fools_the_plain_test_and_not_that_of_direction(tmp_path):
    def mixed(rng, data):
        data = signal.lfilter([1], [1, -0.8], data * [[1], [0], [1], [0]]) + data
        return (np.eye(4) + 0.3 * rng.random((4, 4))) @ data + rng.standard_normal(data.shape)

    assert rate(MGC(3), mixed, n_runs=15) > 0.3
    assert rate(MGC(3), mixed, "trgc_pvalues") < 0.05
    rng = np.random.default_rng(3)
    plain = MGC(3).fit(mixed(rng, rhythms(rng, 10_000, 0.5))).connectivity_
    plain.use_test("direction").save(tmp_path / "direction.nc")
    directed = read_granger(tmp_path / "direction.nc")
    assert directed.significant()[0, 1]
    assert not (directed.significant() & directed.significant().T).any()
    assert directed.to_data_frame()["significant"].sum() < plain.significant().sum()
    np.testing.assert_array_equal(directed.use_test("plain").pvalues, plain.pvalues)
    with pytest.raises(ValueError, match="holds no direction test"):
        MGC(3, test="parametric").fit(rhythms(rng)).connectivity_.use_test("direction")


def test_scalp_sensors_are_pointed_to_the_test_of_direction():
    for kind, count in (("eeg", 1), ("seeg", 0)):
        raw = mne.io.RawArray(rhythms(np.random.default_rng(4)), mne.create_info(4, 80, kind))
        with mne.utils.catch_logging() as log:
            MGC(2, verbose="info").fit(raw)
        assert log.getvalue().count('use_test("direction")') == count


def test_each_sample_of_overlapping_epochs_is_predicted_once():
    rng = np.random.default_rng(5)
    data = rhythms(rng, 1000)
    epochs = [*epochs_of(data, 200, 50) + rng.standard_normal((17, 4, 1))]
    once = without_repeats(epochs, overlaps(epochs), 3)
    assert [block.shape[1] - 3 for block in once] == [197] + [50] * 16
    apart = [*with_evoked(rng, data / 100)]
    assert not overlaps(apart).any()


def test_drifting_mains_go_and_little_else():
    rng = np.random.default_rng(6)
    data = [rhythms(rng)]
    assert without_mains(data, 160.0) is data
    assert np.std(without_mains([with_mains(rng, data[0])], 160.0)[0] - data[0]) < 0.1


@pytest.mark.parametrize("kind", [MGC, GCCA, PartialGC, CGC, SpectralGC])
def test_an_evoked_response_is_named_and_nothing_else_is(kind):
    rng = np.random.default_rng(7)
    with pytest.warns(RuntimeWarning, match="evoked response.*remove_evoked=True"):
        kind(2).fit(with_evoked(rng, rhythms(rng)), sfreq=160)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        kind(2, remove_evoked=True).fit(with_evoked(rng, rhythms(rng)), sfreq=160)
        kind(2).fit(epochs_of(with_mains(rng, rhythms(rng)), 160, 160), sfreq=160)
    with pytest.raises(ValueError, match="two or more epochs"):
        kind(2, remove_evoked=True).fit(rhythms(rng), sfreq=160)


def test_removing_the_evoked_response_restores_the_level():
    assert 0.025 < rate(MGC(3, remove_evoked=True), with_evoked) < 0.085


@pytest.mark.filterwarnings("ignore:A lone link among")
@pytest.mark.filterwarnings("ignore:The noise floor is unequal")
def test_each_condition_loses_its_own_evoked_response():
    rng = np.random.default_rng(8)
    ongoing = [epochs_of(rhythms(rng), 80, 80) for _ in range(2)]
    answering = [condition + 3 * rng.standard_normal((4, 80)) for condition in ongoing]
    found, expected = (
        contrast(MGC(2, remove_evoked=True), *conditions, n_permutations=9, random_state=0).first
        for conditions in (answering, ongoing)
    )
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_correlated_innovations_make_no_links_for_gcca():
    def correlated(rng, _):
        return rhythms(rng, correlation=0.3)

    assert rate(GCCA(2), correlated) < 0.085
    with pytest.warns(RuntimeWarning, match="Use remove_instantaneous=False"):
        GCCA(2, remove_instantaneous=True).fit(correlated(np.random.default_rng(9), None))


def test_partial_causality_names_a_link_that_a_common_input_copied():
    data = rhythms(np.random.default_rng(10), link=0.5, correlation=0.3)
    with pytest.warns(RuntimeWarning, match="a -> c.* show only once.*Confirm them with MGC"):
        PartialGC(2).fit(data, names=[*"abcd"])
