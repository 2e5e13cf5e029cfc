import numpy as np
import pytest
from mne.time_frequency import csd_multitaper, psd_array_multitaper
from scipy.signal import coherence
from sklearn.exceptions import ConvergenceWarning
from support import as_raw, dense, random_var, spectral

from mne_granger import MGC, GrangerConnectivity, SpectralGC
from mne_granger.simulation import Network, example_network, make_network
from mne_granger.spectra import _wilson
from mne_granger.spectra._measures import UNITS, spectral_measure
from mne_granger.spectra._models import ParametricSpectrum, SampleSpectrum
from mne_granger.var._moments import lagged_moments

GROUPS = {"a": [0], "b": [1, 2], "c": [3, 4]}


@pytest.fixture(scope="module")
def wen():
    return example_network("wen2").simulate(500, 100, random_state=0)


def test_spectrum_of_a_one_way_link_has_its_closed_form():
    coef = np.array([[[0.6, 0], [0.7, -0.3]]])
    data = Network(["x", "y"], coef, np.diag([1.0, 2.0])).simulate(200_000, random_state=0)
    fitted = SpectralGC(1).fit(data, sfreq=2 * np.pi)
    source = 1 / np.abs(1 - 0.6 * np.exp(-1j * np.array(fitted.connectivity_.freqs))) ** 2
    np.testing.assert_allclose(dense(fitted)[0, 1], np.log(1 + 0.49 * source / 2), rtol=0.03)
    np.testing.assert_allclose(
        dense(fitted.set_params(measure="time_reversed").fit(data[:, ::-1], sfreq=2 * np.pi))[0, 1],
        np.log(1 + 0.49 * source / 2),
        rtol=0.03,
    )
    np.testing.assert_allclose(fitted.connectivity_.power[0], source / np.pi, rtol=0.03)


@pytest.mark.parametrize("n_fft", [512, 513])
@pytest.mark.parametrize("conditional", [True, False])
def test_wilson_agrees_with_the_state_space_route(n_fft, conditional):
    rng = np.random.default_rng(n_fft)
    data = Network(list("abcde"), *random_var(rng, 5, 2, 0.7)).simulate(500, random_state=rng)
    bins, nodes = np.arange(n_fft // 2 + 1), [np.array(members) for members in GROUPS.values()]
    exact = ParametricSpectrum(lagged_moments([data], 2), "ols", 2 * np.pi * bins / n_fft)
    sampled, wanted = SampleSpectrum(exact.spectrum(), n_fft, bins), ~np.eye(3, dtype=bool)
    for name in set(UNITS) - {"time_reversed", "trgc"}:
        first, second = (
            spectral_measure(m, name, nodes, conditional, wanted) for m in (exact, sampled)
        )
        np.testing.assert_allclose(second[0][wanted], first[0][wanted], atol=2e-5, err_msg=name)
    transfer = np.linalg.inv(sampled.whole.filter[0])
    np.testing.assert_allclose(
        transfer @ sampled.whole.cov[0] @ transfer.conj().mT, exact.spectrum(), atol=1e-7
    )


@pytest.mark.parametrize("n_times", [300, 301, 31])
def test_factor_reproduces_a_sample_spectrum_of_any_length(wen, n_times):
    fitted = SpectralGC(method="multitaper").fit(wen[..., :n_times], sfreq=200)
    assert 0 < fitted.factorization_error_.max() < 1e-8
    np.testing.assert_allclose(fitted.connectivity_.freqs, np.fft.rfftfreq(n_times, 1 / 200))


@pytest.mark.parametrize("conditional", [True, False])
def test_means_over_frequency_are_the_time_domain_terms(conditional):
    network = make_network([(0, 1), (1, 3), (4, 2)], range(5), correlation=0.2, random_state=0)
    data, options = (
        network.simulate(3000, random_state=0),
        {"groups": GROUPS, "conditional": conditional},
    )
    fitted = SpectralGC(3, **options).fit(data, sfreq=100)
    in_time = MGC(3, method="state_space", **options).fit(data).connectivity_
    expected = in_time.measures | {"granger": in_time.get_data("dense")}
    for name in ("granger", "net", "instantaneous", "total"):
        np.testing.assert_allclose(
            fitted.get_measure(name).average().get_data(), expected[name], atol=1e-6
        )


def test_total_is_gewekes_function_of_coherence_and_the_sum_of_three_terms(wen):
    fitted = SpectralGC(4, conditional=False).fit(wen, sfreq=200)
    granger, shared, total, squared = (
        fitted.get_measure(name).get_data()
        for name in ("granger", "instantaneous", "total", "coherence")
    )
    np.testing.assert_allclose(
        granger + granger.swapaxes(0, 1) + shared, -np.log(1 - squared), atol=1e-4
    )
    np.testing.assert_allclose(total, -np.log(1 - squared), atol=1e-4)
    long = example_network("wen2").simulate(100_000, random_state=0)
    np.testing.assert_allclose(
        squared[0, 1], coherence(long[0], long[1], nperseg=256)[1], atol=0.12
    )


@pytest.mark.parametrize("method", ["var", "multitaper"])
@pytest.mark.parametrize("name", ["wen1", "wen2"])
def test_wens_examples_give_exactly_the_true_links(method, name):
    network = example_network(name)
    data = network.simulate(500, 200, random_state=0)
    given, alone = (
        spectral(5, method=method, conditional=c).fit(data, sfreq=200) for c in (True, False)
    )
    floor = 0.01 if method == "var" else 0.13  # tapers flatten the peak, and leave a trace
    np.testing.assert_array_equal(dense(given).max(axis=2) > floor, network.truth())
    peaks = np.array(given.connectivity_.freqs)[dense(given)[network.truth()].argmax(axis=1)]
    np.testing.assert_allclose(peaks, 40, atol=6)
    assert dense(alone)[~network.truth()].max() > 0.3


def test_multitaper_approaches_the_parametric_spectrum_as_trials_grow():
    data = example_network("wen1").simulate(400, 320, random_state=0)
    exact = dense(SpectralGC(4, freqs=np.fft.rfftfreq(400, 1 / 200)).fit(data, sfreq=200))
    errors = [
        np.abs(
            dense(SpectralGC(method="multitaper", bandwidth=2).fit(data[:n], sfreq=200)) - exact
        ).mean()
        for n in (20, 80, 320)
    ]
    assert errors[0] > 1.7 * errors[1] > 1.7**2 * errors[2]


@pytest.mark.parametrize("method", ["var", "multitaper"])
def test_queries_equal_fits_of_the_same_question(wen, method):
    fitted = spectral(4, method=method).fit(wen, sfreq=200)
    np.testing.assert_allclose(fitted.query(0, 2, [1, 3, 4]), dense(fitted)[0, 2], atol=1e-7)
    blocks = dense(spectral(4, method=method, groups=GROUPS, conditional=False).fit(wen, sfreq=200))
    np.testing.assert_allclose(fitted.query(["3", "4"], [1, 2]), blocks[2, 1], atol=2e-3)
    with pytest.raises(ValueError, match="twice"):
        fitted.query(0, 1, [0])


def test_transfer_measures_follow_their_definitions(wen):
    fitted = SpectralGC(4, freqs=[40]).fit(wen, sfreq=200)
    model = fitted.model_
    polynomial = np.eye(5) - np.tensordot(np.exp(-0.4j * np.pi * np.arange(1, 5)), model.coef, 1)
    var = np.diag(model.innovation_cov)
    partial, transfer = (
        np.abs(polynomial) ** 2 / var[:, None],
        np.abs(np.linalg.inv(polynomial)) ** 2 * var,
    )
    for name, expected in (
        ("gpdc", partial / partial.sum(0)),
        ("gdtf", transfer / transfer.sum(1)[:, None]),
    ):
        np.testing.assert_allclose(
            fitted.get_measure(name).get_data()[..., 0], expected.T * (1 - np.eye(5))
        )


def test_time_reversal_discounts_volume_conduction():
    rng = np.random.default_rng(0)
    source = make_network([], ["s"], random_state=0).simulate(50_000, random_state=0)
    mixed = SpectralGC(15).fit(
        source + [[0.2], [1.5]] * rng.standard_normal((2, 50_000)), sfreq=100
    )
    assert mixed.get_measure("net").average().get_data()[0, 1] > 0.1
    assert abs(mixed.get_measure("trgc").average().get_data()[0, 1]) < 0.02
    linked = SpectralGC(3).fit(
        make_network([(0, 1)], random_state=0).simulate(5000, None, 0), sfreq=100
    )
    assert linked.get_measure("trgc").average().get_data()[0, 1] > 0.1


@pytest.mark.parametrize(
    "options",
    [{"method": "morlet"}, {"order": 2, "window": 0.4}, {"method": "multitaper", "window": 0.4}],
)
def test_a_link_that_starts_midway_shows_then(options):
    data = np.random.default_rng(0).standard_normal((200, 2, 200))
    data[:, 1, 100:] += data[:, 0, 99:-1]
    result = SpectralGC(**options).fit(data, sfreq=100).connectivity_
    early, late = (result.average(20, 45, *span).get_data() for span in [(0, 0.7), (1.3, 2)])
    assert late[0, 1] == pytest.approx(np.log(2), abs=0.12) and max(early.max(), late[1, 0]) < 0.03


@pytest.mark.parametrize("method", ["var", "multitaper", "morlet"])
def test_fmin_and_fmax_only_crop(wen, method):
    whole, part = (
        spectral(3, method=method, **band).fit(wen[:40, :3, :100], sfreq=200).connectivity_
        for band in ({}, {"fmin": 8, "fmax": 30})
    )
    np.testing.assert_allclose(part.get_data(), whole.crop(8, 30).get_data(), atol=1e-12)
    assert 8 <= part.freqs[0] < part.freqs[-1] <= 30


def test_named_bands_give_plain_results(wen):
    result = SpectralGC(4).fit(wen, sfreq=200).connectivity_
    bands = result.average_bands()
    assert isinstance(bands["gamma"], GrangerConnectivity)
    assert bands["gamma"].get_data()[0, 1] > 2 * bands["theta"].get_data()[0, 1]
    expected = result.crop(8, 13).get_data().mean(axis=2)
    np.testing.assert_allclose(bands["alpha"].get_data(), expected, atol=1e-3)


@pytest.mark.parametrize("n_times", [500, 499])
def test_mnes_cross_spectrum_gives_the_same_and_a_partial_one_is_refused(wen, n_times):
    epochs = as_raw(wen[:30, :3, :n_times], 200.0)
    from_epochs = SpectralGC(method="multitaper", bandwidth=8 * 200 / n_times).fit(epochs)
    given = SpectralGC().fit(csd_multitaper(epochs, verbose="error"))
    np.testing.assert_allclose(dense(given)[..., 8:-8], dense(from_epochs)[..., 8:-8], atol=0.03)
    power = psd_array_multitaper(epochs.get_data(), 200, normalization="full")[0].mean(axis=0)
    for fitted in (from_epochs, given):
        np.testing.assert_allclose(fitted.connectivity_.power[:, 8:-8], power[:, 8:-8], rtol=0.02)
    for band in ({"fmin": 8}, {"fmax": 30}):
        with pytest.raises(ValueError, match="0 Hz to Nyquist"):
            SpectralGC().fit(csd_multitaper(epochs, verbose="error", **band))


def test_an_unfinished_factorization_names_its_pair(wen, monkeypatch):
    monkeypatch.setattr(_wilson, "_MAX_ITERATIONS", 2)
    with pytest.warns(ConvergenceWarning, match="0 -> 1"):
        SpectralGC(method="multitaper", conditional=False).fit(wen, sfreq=200)


@pytest.mark.parametrize(
    ("options", "sfreq", "message"),
    [
        ({}, None, "sfreq"),
        ({"freqs": [10, 120]}, 200, "freqs.*Nyquist"),
        ({"method": "multitaper", "fmax": 150}, 200, "fmax.*Nyquist"),
        ({"method": "multitaper", "bandwidth": 0.1}, 200, "bandwidth"),
        ({"method": "morlet"}, 200, "too few"),
    ],
)
def test_bad_spectral_arguments_are_named(wen, options, sfreq, message):
    with pytest.raises(ValueError, match=message):
        spectral(2, **options).fit(wen[:3], sfreq=sfreq)
