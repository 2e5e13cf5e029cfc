"""The permutation test of links."""

import numpy as np
import pytest
from scipy import signal, stats
from spoiled import NULLS, OFF, mixed, rhythms

from mne_granger import CGC, GCCA, MGC, PartialGC, SpectralGC, permutation_test, read_granger
from mne_granger.inputs._reading import ArrayAxes
from mne_granger.simulation import make_network

pytestmark = pytest.mark.filterwarnings("ignore:A lone link", "ignore:The data are narrowly")
CHAIN = make_network([("a", "b", 0.5), ("b", "c", 0.5)], order=2, random_state=0)
FEW = {"freqs": [5, 20, 35]}
TAPERS = {"method": "multitaper", "duration": 0.5}
ESTIMATORS = [
    MGC(2),
    MGC(2, method="state_space"),
    GCCA(2),
    PartialGC(2),
    CGC(2, conditional=True, n_restarts=0),
    SpectralGC(2, **FEW),
]


def pvalues(estimator, make, n_runs, n_permutations=19, sfreq=160, **options):
    options |= {"sfreq": sfreq, "n_permutations": n_permutations}
    runs = ((make(np.random.default_rng(seed)), seed) for seed in range(n_runs))
    found = (permutation_test(estimator, x, random_state=seed, **options) for x, seed in runs)
    return np.array([result.average().pvalues for result in found])


@pytest.mark.parametrize("conditional", [True, False])
@pytest.mark.parametrize(
    "estimator",
    [*ESTIMATORS, GCCA(2, remove_instantaneous=True), SpectralGC(2, measure="pdc", **FEW)]
    + [SpectralGC(method="morlet", step=0.5)],
    ids=repr,
)
def test_with_no_block_flipped_a_draw_is_the_estimate(estimator, conditional):
    options = {"groups": {"a": [0], "b": [1, 2], "c": [3]}, "indices": ([0, 1, 2], [1, 2, 1])}
    options |= {} if isinstance(estimator, PartialGC) else {"conditional": conditional}
    estimator = type(estimator)(**estimator.get_params() | options)
    data = rhythms(np.random.default_rng(0), link=0.3, correlation=0.3).reshape(4, 24, 100)
    analysis = estimator._analyse(estimator._read([data.swapaxes(0, 1)], ArrayAxes(100)))
    summary = analysis.summarize(analysis.signals.segments, 0)
    expected = analysis.evaluate(summary[None], False)["values"][0, analysis.wanted]
    found = analysis.null(analysis.blocks(0, 40), 0).observed()
    on_a_grid = isinstance(estimator, SpectralGC) and not (analysis.order and conditional)
    np.testing.assert_allclose(
        found, expected, rtol=0.01 * on_a_grid, atol=2e-3 if on_a_grid else 1e-8
    )


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_an_indirect_link_has_uniform_pvalues(estimator):
    found = pvalues(estimator, lambda rng: CHAIN.simulate(40, 12, rng), 60, sfreq=100)
    assert (found[:, 0, 1] <= 0.05).all()
    assert stats.kstest(found[:, 0, 2] - 0.025, "uniform").pvalue > 0.01


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize(
    "estimator",
    [MGC(4), SpectralGC(4, conditional=False, **FEW), SpectralGC(**TAPERS)],
    ids=["MGC", "VAR", "tapers"],
)
def test_the_level_holds_on_spoiled_data(estimator, null):
    found = pvalues(estimator, lambda rng: NULLS[null](rng, rhythms(rng)), 30)
    assert 0.015 < (found[:, OFF] <= 0.05).mean() < 0.095


@pytest.mark.parametrize("conditional", [True, False])
def test_multitaper_permutations_see_the_indirect_link_only_pairwise(conditional):
    estimator = SpectralGC(method="multitaper", conditional=conditional, bandwidth=3)
    found = pvalues(estimator, lambda rng: CHAIN.simulate(256, 30, rng), 1, 99, 100)[0]
    assert max(found[0, 1], found[1, 2]) <= 0.01 and (found[0, 2] > 0.01) == conditional


@pytest.mark.parametrize("options", [TAPERS, {"order": 3}], ids=["tapers", "VAR"])
def test_a_pairwise_spectrum_is_tested_beside_its_reverse_and_a_correlation(options):
    estimator = SpectralGC(conditional=False, **options)
    found = pvalues(estimator, lambda rng: rhythms(rng, link=0.3, correlation=0.5)[:2], 60)
    assert (found[:, 0, 1] <= 0.05).all()
    assert stats.kstest(found[:, 1, 0] - 0.025, "uniform").pvalue > 0.01


def test_the_threshold_is_the_f_tests_on_gaussian_data():
    result = permutation_test(MGC(3), rhythms(np.random.default_rng(0)), random_state=0)
    expected = np.log1p(stats.f.isf(0.05, 3, 2385) * 3 / 2385)
    assert result.threshold[OFF].mean() == pytest.approx(expected, rel=0.15)


def test_a_lone_link_passes_every_correction_with_the_defaults(tmp_path):
    data = signal.lfilter(
        [1], [1, -0.9, 0.5], np.random.default_rng(0).standard_normal((40, 8, 100))
    )
    data[:, 1, 1:] += data[:, 0, :-1]
    permutation_test(MGC(3), data, random_state=0).save(tmp_path / "tested.nc")
    result = read_granger(tmp_path / "tested.nc")
    for correction in ("fdr_by", "bonferroni", "max"):
        assert np.argwhere(result.significant(correction=correction)).tolist() == [[0, 1]]
    assert result.significant(correction="network")[0, 1]
    with pytest.raises(ValueError, match="Clusters need frequencies or times"):
        result.significant(correction="cluster")
    with pytest.raises(ValueError, match='measure="trgc"'):
        result.use_test("direction").significant(correction="max")
    with pytest.raises(ValueError, match="come from permutation_test"):
        MGC(3).fit(data).connectivity_.significant(correction="max")


def test_it_says_when_no_link_could_pass():
    data = rhythms(np.random.default_rng(0), link=0.5)
    with pytest.warns(RuntimeWarning, match="Use n_permutations=63 or more"):
        permutation_test(MGC(3), data, n_permutations=19)
    assert permutation_test(MGC(3), data, n_permutations=63, random_state=0).significant()[0, 1]
    with pytest.warns(RuntimeWarning, match="only 128 different permutations"):
        permutation_test(MGC(3), data, sfreq=100, block=3)


def test_a_cluster_finds_when_a_link_is_there():
    data = np.random.default_rng(0).standard_normal((40, 3, 100))
    data[:, 1, 40:80] += 0.25 * data[:, 0, 39:79]
    estimator = MGC(1, window=0.1, step=0.1)
    result = permutation_test(estimator, data, sfreq=100, n_permutations=199, random_state=0)
    found = result.significant(correction="cluster")
    assert found[0, 1, 4:8].all() and found.sum() == found[0, 1, 3:9].sum()
    assert result.average().significant(correction="cluster").sum() == 1


def reciprocal(rng, back):
    noise = rng.standard_normal((2, 1500))
    return noise + np.array([[0, back], [0.4, 0]]) @ np.roll(noise, 1, axis=1)


def test_the_difference_of_influence_is_tested_with_and_without_links():
    for make in (lambda rng: rng.standard_normal((2, 1500)), lambda rng: reciprocal(rng, 0.4)):
        found = pvalues(MGC(2), make, 80, measure="net")
        assert 0.01 < (found[:, [0, 1], [1, 0]] <= 0.05).mean() < 0.09
    data = reciprocal(np.random.default_rng(0), 0.15)
    result = permutation_test(MGC(2), data, measure="net", random_state=0)
    np.testing.assert_allclose(result.get_data(), MGC(2).fit(data).connectivity_.net, atol=1e-9)
    assert np.argwhere(result.significant()).tolist() == [[0, 1]]


def test_mixing_does_not_fool_the_permutations_of_trgc():
    estimator = SpectralGC(3, measure="trgc", **FEW)
    assert (pvalues(estimator, mixed, 12, sfreq=80)[:, OFF] <= 0.05).mean() < 0.06
    assert (pvalues(SpectralGC(3, **FEW), mixed, 12, sfreq=80)[:, OFF] <= 0.05).mean() > 0.3
    found = permutation_test(
        MGC(3), mixed(np.random.default_rng(0), 1), measure="trgc", random_state=0
    )
    passed = found.significant(correction="max")
    assert passed[0, 1] and not passed[1, 0]
    np.testing.assert_array_equal(found.significant(0.05, None), found.get_data() > found.threshold)
