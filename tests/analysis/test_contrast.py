"""Two conditions of one person."""

import warnings

import numpy as np
import pytest
from scipy import signal, stats
from spoiled import NULLS, OFF, epochs_of, rhythms
from support import as_raw

from mne_granger import CGC, MGC, SpectralGC, compare_weights, contrast
from mne_granger.simulation import make_network

pytestmark = pytest.mark.filterwarnings("ignore:A lone link")
CHAIN = make_network([("a", "b", 0.5), ("b", "c", 0.5)], order=2, random_state=0)


def test_it_is_unbiased_and_calibrated_with_unequal_counts():
    found = [
        contrast(
            MGC(2), *np.split(CHAIN.simulate(20, 50, s), [10]), n_permutations=39, random_state=s
        )
        for s in range(100)
    ]
    raw, corrected = np.mean(
        [[r.first[2, 0] - r.second[2, 0], r.get_data()[2, 0]] for r in found], axis=0
    )
    assert abs(corrected) < raw / 3
    assert np.mean([r.pvalues[2, 0] for r in found]) == pytest.approx(0.51, abs=0.09)


@pytest.mark.parametrize(
    "estimator",
    [MGC(2, window=0.5, step=0.5), SpectralGC(2, window=0.5, step=0.5, freqs=[5, 20, 35])],
    ids=repr,
)
def test_it_finds_when_conditions_differ_whichever_is_larger(estimator):
    first, second = np.random.default_rng(0).standard_normal((2, 30, 2, 100))
    first[:, 1, 50:] += 0.6 * first[:, 0, 49:-1]
    conditions = [as_raw(first), as_raw(second[:20])]
    for sign in (1, -1):
        result = contrast(estimator, *conditions[::sign], n_permutations=199, random_state=0)
        assert (sign * result.get_data("dense")[0, 1, ..., 1] > 0.1).all()
        for correction in (None, "max", "cluster", "network"):
            found = result.significant(0.02, correction)
            assert found[0, 1, ..., 1].all() and found.sum() == found[0, 1, ..., 1].size


def test_one_change_among_many_links_passes_the_default_correction():
    first, second = np.random.default_rng(0).standard_normal((2, 40, 20, 50))
    first[:, 1, 1:] += 0.6 * first[:, 0, :-1]
    result = contrast(MGC(1), first, second, random_state=0)
    assert np.argwhere(result.significant()).tolist() == [[0, 1]]


@pytest.mark.parametrize("wrap", [np.array, as_raw])
@pytest.mark.parametrize("options", [{}, {"window": 0.5, "step": 0.5}], ids=["whole", "windows"])
def test_each_condition_has_its_own_mean_and_scale(wrap, options):
    first, second = np.split(CHAIN.simulate(100, 24, 0), 2)
    step = 3.0 * (np.arange(100) >= 50) if options else 0
    changed = (second + step) * [[1], [5], [0.2]] + [[40], [-9], [7]]
    how = {"n_permutations": 19, "random_state": 0, "sfreq": 100}
    result = contrast(MGC(2, **options), wrap(first), wrap(changed), **how)
    for found, data in ((result.first, first), (result.second, second)):
        alone = MGC(2, **options).fit(data, sfreq=100).connectivity_
        np.testing.assert_allclose(found, alone.get_data("dense"), atol=1e-8)


@pytest.mark.parametrize("match_noise", [False, True])
def test_each_conditions_own_rank_is_checked(match_noise):
    first, second = np.split(CHAIN.simulate(100, 24, 0), 2)
    first[:, 2], second[:, 2] = first[:, 0] - 2 * first[:, 1], second[:, 0] + second[:, 1]
    with pytest.raises(ValueError, match="have rank 2"):
        contrast(MGC(2), first, second, match_noise=match_noise)


def test_conditions_may_have_epochs_of_different_lengths():
    conditions = CHAIN.simulate(100, 30, 0), CHAIN.simulate(200, 30, 1)
    assert contrast(MGC(2), *conditions, n_permutations=9).settings["n_units"] == [30, 60]


@pytest.mark.filterwarnings("ignore:The noise floor", "ignore:The epochs hold")
@pytest.mark.parametrize("estimator", [MGC(2), SpectralGC(method="multitaper")], ids=repr)
def test_a_window_that_is_flat_in_one_condition_is_left_out(estimator):
    first, second = np.split(CHAIN.simulate(100, 24, 0), 2)
    first[:, 2, :50] = 0.3
    estimator.set_params(window=0.5, step=0.5)
    with pytest.warns(RuntimeWarning, match="flat stretch"):
        alone = estimator.fit(first, sfreq=100).connectivity_
    for result in (alone, contrast(estimator, first, second, sfreq=100, n_permutations=9)):
        values = result.get_data("dense")[0, 1]
        assert np.isnan(values[..., 0]).all() and np.isfinite(values[..., 1]).all()


@pytest.mark.filterwarnings("ignore:The noise floor is unequal")
def test_overlapping_epochs_count_once():
    def pvalues(seed):
        rng = np.random.default_rng(seed)
        first, second = (NULLS["overlap"](rng, rhythms(rng)) for _ in range(2))
        return contrast(MGC(2), first, second, n_permutations=19, random_state=seed).pvalues[OFF]

    assert np.mean([pvalues(seed) <= 0.05 for seed in range(20)]) < 0.09


def noisy_halves(seed, noise, gain=1.0):
    rng = np.random.default_rng(seed)
    data = epochs_of(signal.lfilter([1], [1, -0.7], rhythms(rng, 8000, 0.5, 0.5)), 100, 100)
    return data[:40], gain * (data[40:] + noise * rng.standard_normal(data[40:].shape))


def test_unequal_noise_is_named_and_can_be_matched():
    def rate(**options):
        found = [
            contrast(MGC(4), *noisy_halves(s, 0.4), n_permutations=19, random_state=s, **options)
            for s in range(10)
        ]
        return np.mean([result.pvalues[OFF] <= 0.05 for result in found])

    with pytest.warns(RuntimeWarning, match="noise floor is unequal.*second side.*match_noise"):
        assert rate() > 0.3
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The noise floor")
        assert rate(match_noise=True) < 0.1
        contrast(MGC(4), *noisy_halves(0, 0, gain=3), n_permutations=19)


def regions(rng, first_weights, second_weights=None, n_epochs=40):
    """Three channels drive two others; the weights may change in the middle of each epoch."""
    data = rng.standard_normal((n_epochs, 5, 60))
    weights = np.repeat([first_weights, second_weights or first_weights], 30, axis=0)
    data[:, 3, 1:] += np.einsum("tc,ect->et", weights[1:], data[:, :3, :-1])
    return data


GROUPS = {"x": [0, 1, 2], "y": [3, 4]}


def test_a_change_of_weights_is_found_between_times_and_between_conditions():
    rng, how = np.random.default_rng(0), {"n_resamples": 60, "random_state": 0, "sfreq": 100}
    before, after = [0.6, 0.8, 0], [0, 0.8, 0.6]
    windows, whole = CGC(1, groups=GROUPS, window=0.3, step=0.3), CGC(1, groups=GROUPS)
    data = regions(rng, before, after)
    for table in (
        compare_weights(windows, data, "x", ("x", "y", 0.15), ("x", "y", 0.45), **how),
        compare_weights(
            whole, regions(rng, before), "x", ("x", "y"), other=regions(rng, after), **how
        ),
    ):
        np.testing.assert_allclose(table[["first", "second"]].abs().T, [before, after], atol=0.07)
        assert (table["pvalue"] < 0.01).tolist() == [True, False, True]
    with pytest.raises(ValueError, match="second link or time"):
        compare_weights(whole, data, "x", ("x", "y"))
    with pytest.raises(ValueError, match="has a window"):
        compare_weights(windows, data, "x", ("x", "y"), sfreq=100)


def test_equal_weights_give_uniform_pvalues():
    def pvalue(seed):
        first, second = np.split(regions(np.random.default_rng(seed), [0.6, 0.8, 0]), 2)
        how = {"other": second, "n_resamples": 30, "random_state": seed}
        return compare_weights(CGC(1, groups=GROUPS, n_restarts=0), first, "x", ("x", "y"), **how)

    assert (
        stats.kstest([pvalue(seed)["pvalue"].iloc[2] for seed in range(40)], "uniform").pvalue
        > 0.01
    )
