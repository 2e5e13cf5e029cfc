"""The test of direction for spectra and CGC, and its power."""

import mne
import numpy as np
import pytest
from scipy import signal
from spoiled import OFF, epochs_of, mixed
from support import LINKS, spectral

from mne_granger import CGC, MGC, SpectralGC, permutation_test, read_granger

FREQS = {"freqs": np.arange(0, 41, 4)}
ESTIMATORS = [
    SpectralGC(3, test_direction=True, **FREQS),
    SpectralGC(3, conditional=False, test_direction=True, **FREQS),
    SpectralGC(method="multitaper", conditional=False, duration=1, test_direction=True),
    CGC(3, groups={"a": [0, 2], "b": [1, 3]}, n_restarts=0, test_direction=True),
]


def fit(estimator, seed, link):
    return estimator.fit(mixed(np.random.default_rng(seed), link), sfreq=80).connectivity_


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=["VAR", "pairs", "tapers", "CGC"])
def test_mixing_passes_no_link_and_a_lag_passes_its_own_way(estimator):
    chance, real = (
        np.array([fit(estimator, s, link).average().trgc_pvalues for s in range(n_runs)])
        for link, n_runs in ((0, 20), (1, 2))
    )
    assert (chance[:, ~np.eye(chance.shape[1], dtype=bool)] < 0.05).mean() <= 0.05
    assert (real[:, 0, 1] < 0.01).all() and (real[:, 1, 0] > 0.99).all()


@pytest.mark.parametrize("method", ["var", "multitaper"])
def test_trgc_is_that_of_the_reversed_samples(method):
    data = epochs_of(mixed(np.random.default_rng(0), 1), 80, 80)
    estimator = spectral(3, method=method, measure="net")
    ahead, behind = (
        estimator.fit(x, sfreq=80).connectivity_.get_data("dense") for x in (data, data[..., ::-1])
    )
    result = estimator.set_params(measure="trgc").fit(data, sfreq=80).connectivity_
    tolerance = 1e-9 if method == "var" else 0.05
    np.testing.assert_allclose(result.get_data("dense"), ahead - behind, atol=tolerance)
    np.testing.assert_allclose(
        result.trgc.mean(axis=2), (ahead - behind).mean(axis=2), atol=tolerance
    )
    assert (ahead - behind)[0, 1].max() > 0.5 and result.significant()[0, 1].any()


def test_the_jackknifes_error_is_the_spread_between_recordings():
    def one(seed):
        noise = np.random.default_rng(seed).standard_normal((2, 1000))
        noise[1, 1:] += 0.5 * noise[0, :-1]
        result = SpectralGC(1, freqs=[10], test_direction=True).fit(noise, sfreq=80).connectivity_
        return result.trgc[0, 1, 0], result.trgc_blocks[:, 0, 1, 0].std(ddof=1) / np.sqrt(20)

    values, errors = np.transpose([one(seed) for seed in range(40)])
    assert errors.mean() == pytest.approx(values.std(), rel=0.25)


def test_each_band_has_its_own_direction_and_keeps_it_in_a_file(tmp_path):
    noise = np.random.default_rng(0).standard_normal((4, 6000))
    slow, fast = (
        signal.lfilter([1], [1, -1.8 * np.cos(f * np.pi / 40), 0.81], e)
        for f, e in zip((10, 30), noise, strict=False)
    )
    data = np.array([slow + np.roll(fast, 2), fast + np.roll(slow, 2)]) + noise[2:]
    SpectralGC(8, test_direction=True).fit(data, sfreq=80).connectivity_.save(tmp_path / "gc.nc")
    bands = read_granger(tmp_path / "gc.nc").average_bands({"slow": (8, 13), "fast": (27, 33)})
    for name, link in (("slow", [0, 1]), ("fast", [1, 0])):
        assert np.argwhere(bands[name].use_test("direction").significant()).tolist() == [link]


def test_a_result_switches_between_its_tests():
    data, estimator = (
        mixed(np.random.default_rng(0), 1),
        SpectralGC(3, test_direction=True, **FREQS),
    )
    plain = permutation_test(estimator, data, sfreq=80, n_permutations=99, random_state=0)
    directed = plain.use_test("direction")
    np.testing.assert_array_equal(directed.use_test("plain").significant(), plain.significant())
    np.testing.assert_array_equal(directed.average().pvalues, plain.average().trgc_pvalues)
    np.testing.assert_array_equal(
        directed.average().use_test("plain").pvalues, plain.average().pvalues
    )
    estimator.fit(data, sfreq=80)
    np.testing.assert_array_equal(
        estimator.get_measure("trgc").significant(), directed.significant()
    )
    assert estimator.get_measure("coherence").pvalues is None


def test_too_few_stretches_are_refused_only_if_the_test_was_asked_for():
    data, options = mixed(np.random.default_rng(0))[:, :800], {"method": "multitaper"}
    assert SpectralGC(measure="trgc", **options).fit(data, sfreq=80).connectivity_.pvalues is None
    with pytest.raises(ValueError, match="has 5. Shorten duration"):
        SpectralGC(test_direction=True, **options).fit(data, sfreq=80)


def test_the_error_of_mgcs_test_is_not_doubled_where_links_are_absent():
    runs = np.random.default_rng(0).standard_normal((60, 4, 2000))
    pvalues = np.array([MGC(15).fit(run).connectivity_.trgc_pvalues[OFF] for run in runs])
    assert 0.025 < (pvalues < 0.05).mean() < 0.07


def test_the_beamformer_recipe_finds_the_direction(head, raw):
    raw = raw.copy().pick("mag")
    cov = mne.compute_raw_covariance(raw)
    filters = mne.beamformer.make_lcmv(
        raw.info, head.forward, cov, pick_ori="vector", weight_norm=None, reduce_rank=True
    )
    estimate = mne.beamformer.apply_lcmv_raw(raw, filters)
    estimator = MGC(4, labels=head.labels, n_components=3, conditional=False)
    result = estimator.fit(estimate).connectivity_.use_test("direction")
    for link in LINKS:
        source, target = (result.names.index(name) for name in link[:2])
        assert result.significant()[source, target] and not result.significant()[target, source]
