import numpy as np
import pytest
from sklearn.base import clone
from support import LINKS, dense, small_recording

from mne_granger import CGC, MGC, SpectralGC, bootstrap, contrast, permutation_test
from mne_granger.fitting.resampling import _resampler
from mne_granger.simulation import example_network, make_network, simulate_ashrafulla

CHAIN = make_network([("a", "b", 0.5), ("b", "c", 0.5)], order=2, random_state=0)


def test_seths_second_figure_by_permutation_and_by_bootstrap():
    network, estimator = example_network("seth2"), SpectralGC(3, freqs=np.arange(1, 101, 3))
    data, options = network.simulate(4000, random_state=0), {"sfreq": 500, "random_state": 0}
    tested = permutation_test(estimator, data, n_permutations=499, **options)
    np.testing.assert_array_equal(
        tested.significant(0.05, "bonferroni").any(axis=2), network.truth()
    )
    lower = bootstrap(estimator, data, n_resamples=200, confidence=1 - 0.05 / 12, **options).lower
    np.testing.assert_array_equal((lower > 0).any(axis=2), network.truth())


def test_intervals_cover_the_true_value():
    true = dense(MGC(2).fit(CHAIN.simulate(300_000, random_state=0)))
    found = [
        bootstrap(MGC(2), CHAIN.simulate(40, 40, s), n_resamples=150, random_state=s)
        for s in range(60)
    ]
    for prefix, value in (("", true), ("net_", true - true.T)):
        covered = [
            r.measures[prefix + "lower"][0, 1] <= value[0, 1] <= r.measures[prefix + "upper"][0, 1]
            for r in found
        ]
        assert np.mean(covered) >= 0.85
    assert np.mean([r.upper[0, 1] - r.lower[0, 1] for r in found]) < 0.6 * true[0, 1]


def test_cgc_weights_get_intervals_of_one_sign():
    data, _ = simulate_ashrafulla(8000, 2, snr=1, random_state=1)
    cgc = CGC(2, groups={"x": range(4), "y": range(4, 8)}).fit(data)
    result = bootstrap(cgc, data, n_resamples=60, random_state=0)
    weights, lower, upper = (
        result.arrays[f"weights{end}"][1, 0, 0] for end in ("", "_lower", "_upper")
    )
    np.testing.assert_allclose(weights, cgc.get_weights("y", "x")[0], atol=0.05)
    largest = np.abs(weights).argmax()
    assert (
        lower[largest] < weights[largest] < upper[largest] and lower[largest] * upper[largest] > 0
    )


@pytest.mark.parametrize("function", [permutation_test, bootstrap, contrast])
def test_results_ignore_the_number_of_workers_and_what_is_stored(function, monkeypatch):
    data = [CHAIN.simulate(60, 10, seed) for seed in range(1 + (function is contrast))]
    options = {"n_resamples" if function is bootstrap else "n_permutations": 120, "random_state": 3}
    one, two = (function(MGC(2), *data, n_jobs=n, **options).to_data_frame() for n in (1, 2))
    assert one.equals(two)
    monkeypatch.setattr(_resampler, "_STORED_BYTES", 0)
    np.testing.assert_allclose(
        function(MGC(2), *data, **options).to_data_frame().select_dtypes(float),
        one.select_dtypes(float),
    )


@pytest.mark.filterwarnings("ignore:A lone link among")
def test_nlgc_can_be_bootstrapped_and_contrasted(nlgc, raw):
    result = bootstrap(nlgc, raw, n_resamples=12, random_state=0)
    np.testing.assert_array_equal(result.lower > 0, nlgc.connectivity_.significant())
    assert (result.upper >= result.get_data()).all()
    cut = small_recording([LINKS[0], (*LINKS[1][:2], 0.0)], seed=3, snr_db=9)
    changed = contrast(nlgc, raw, cut, n_permutations=19, random_state=0)
    pair = tuple(changed.names.index(name) for name in LINKS[1][:2])
    assert changed.get_data()[pair] > 0.5 * changed.first[pair] > 0 and changed.significant()[pair]
    with pytest.raises(TypeError, match="own pvalues"):
        permutation_test(clone(nlgc).set_params(model="published"), raw)


@pytest.mark.parametrize("function", [permutation_test, bootstrap])
def test_too_few_blocks_are_refused(function):
    with pytest.raises(ValueError, match="2 blocks"):
        function(MGC(2), CHAIN.simulate(500, random_state=0), sfreq=100, block=2)
