"""Grids of frequencies, line noise, and spectra as input."""

import numpy as np
import pytest
from scipy.signal import lfilter
from spoiled import epochs_of
from support import as_raw, assert_same, spectral

from mne_granger import MGC, SpectralGC, SpectralGrangerConnectivity, check_model, prepare


def alpha_link(sfreq, n_epochs=10, seconds=4):
    """Return epochs in which a 10 Hz rhythm drives, and its Granger spectrum in closed form."""
    rng, radius = np.random.default_rng(0), np.exp(-np.pi / sfreq)
    poly = [1, -2 * radius * np.cos(2 * np.pi * 10 / sfreq), radius**2]
    source = lfilter([1], poly, rng.standard_normal((n_epochs, (seconds + 3) * sfreq)))
    gain = 3 / np.sqrt(sfreq) / source.std()
    target = gain * np.roll(source, 1, axis=1) + rng.standard_normal(source.shape)

    def truth(freqs):
        return np.log1p(
            gain**2 / abs(np.polyval(poly[::-1], np.exp(-2j * np.pi * freqs / sfreq))) ** 2
        )

    return np.stack([source, target], axis=1)[..., 3 * sfreq :], truth


@pytest.mark.filterwarnings("ignore:The data are narrowly")
@pytest.mark.parametrize("sfreq", [128, 250, 1000, 2048])
def test_band_means_are_right_at_any_rate(sfreq):
    data, truth = alpha_link(sfreq, 30)
    bands = SpectralGC(2).fit(data, sfreq=sfreq).connectivity_.average_bands()
    for name, edges in {"theta": (4, 8), "alpha": (8, 13)}.items():
        assert bands[name].get_data()[0, 1] == pytest.approx(
            truth(np.linspace(*edges, 500)).mean(), rel=0.15
        )


@pytest.mark.filterwarnings("ignore:The data are narrowly")
@pytest.mark.parametrize("sfreq", [128, 1024])
def test_wavelets_find_the_peak_at_any_rate(sfreq):
    estimator = SpectralGC(method="morlet", step=1.0, fmax=30, n_cycles=7)
    result = estimator.fit(alpha_link(sfreq, 60, 2)[0], sfreq=sfreq).connectivity_
    assert_same(np.diff(result.freqs), 0.5)
    assert result.freqs[result.get_data("dense")[0, 1, :, 1].argmax()] == pytest.approx(10, abs=0.5)


@pytest.mark.parametrize("method", ["var", "multitaper", "morlet"])
def test_a_narrow_band_gets_a_finer_grid(method):
    freqs = (
        spectral(2, method=method, fmin=0.1, fmax=0.3)
        .fit(alpha_link(128)[0], sfreq=128)
        .connectivity_.freqs
    )
    assert len(freqs) >= 4 and freqs[0] >= 0.1 and freqs[-1] <= 0.3


@pytest.mark.parametrize(
    "freqs", [np.arange(0, 40, 0.7), np.arange(0, 40, 3.0), np.geomspace(1, 40, 30)]
)
def test_a_bands_mean_reaches_its_very_edges(freqs):
    result = SpectralGrangerConnectivity(np.ones((2, 2, 1)) * freqs, ["a", "b"], freqs=freqs)
    assert result.average(8, 13).get_data()[0, 1] == pytest.approx(10.5)


def test_a_far_neighbour_stays_out_of_a_band():
    result = SpectralGrangerConnectivity(np.ones((2, 2, 1)) * [1, 9], ["a", "b"], freqs=[10, 40])
    assert result.average(8, 13).get_data()[0, 1] == 1


@pytest.mark.parametrize(
    ("named", "true", "sfreq", "n_times", "drift"),
    [
        (50, 50, 250, 251, 0),
        (50, 49.6, 250, 5000, 0),
        (60, 60, 500, 10_000, 0.3),
        (50, 50, 500, 40, 0),
        (50, 50.3, 200, 70, 0),
        (60, 60, 100, 1000, 0),
        (50, 50, 100, 1000, 0),
    ],
    ids=["between bins", "off", "drifting", "four cycles", "short and off", "folded", "at Nyquist"],
)
@pytest.mark.filterwarnings("ignore:These stretches hold under ten")
def test_a_line_is_removed_where_it_truly_is(named, true, sfreq, n_times, drift):
    rng, times = np.random.default_rng(0), np.arange(n_times) / sfreq
    phase = 2 * np.pi * np.cumsum(true + drift * np.sin(times / 3)) / sfreq
    line = 30 * np.sin(phase + rng.uniform(0, 6, (12, 3, 1)))
    noise = rng.standard_normal(line.shape) + 100
    left = prepare(noise + line, line_freqs=named, sfreq=sfreq) - noise
    assert left.std() < 0.02 * line.std()


@pytest.mark.parametrize(
    ("mains", "harmonics", "sfreq"),
    [(50.15, [1, 3, 5, 7, 9], 1000), (60.02, [1], 100), (50.02, [1], 100), (50, [1, 3], 128)],
)
def test_the_default_test_finds_harmonics_that_stray_or_fold(mains, harmonics, sfreq):
    phase = 2 * np.pi * mains * np.arange(30 * sfreq) / sfreq + np.c_[:3]
    data = np.random.default_rng(0).standard_normal(phase.shape)
    data += sum(5 / k * np.sin(k * phase) for k in harmonics)
    assert not MGC(4).fit(data, sfreq=sfreq).connectivity_.significant().any()
    cleaned = prepare(data, line_freqs=np.multiply(round(mains), harmonics), sfreq=sfreq)
    assert cleaned.std() < 1.02 and MGC(4).fit(data).connectivity_.significant().any()


def test_a_few_cycles_of_a_line_draw_a_warning():
    with pytest.warns(RuntimeWarning, match="under ten cycles"):
        prepare(np.random.default_rng(0).standard_normal((9, 2, 25)), line_freqs=50, sfreq=250)


def test_what_is_left_of_a_line_makes_no_link():
    rng = np.random.default_rng(1)
    line = 5 * np.sin(np.arange(251) * 2 * np.pi / 5 + rng.uniform(0, 6, (100, 1, 1)) + np.c_[:3])
    cleaned = prepare(rng.standard_normal(line.shape) + line, line_freqs=[50, 100], sfreq=250)
    assert not MGC(5, test="parametric").fit(cleaned).connectivity_.significant().any()


def lagged_epochs():
    noise = np.random.default_rng(0).standard_normal((2, 8000))
    noise[1, 1:] += noise[0, :-1]
    return as_raw(epochs_of(noise, 200, 200))


@pytest.mark.parametrize(
    "transform",
    [
        lambda e: e.compute_psd(output="complex"),
        lambda e: e.compute_psd("welch", n_fft=50, output="complex", average=False),
        lambda e: e.compute_tfr(
            "morlet",
            np.arange(2, 51.0, 2),
            n_cycles=np.arange(2, 51, 2) / 3,
            output="complex",
            decim=20,
        ).crop(0.5, 1.5),
        lambda e: e.compute_tfr(
            "multitaper", np.arange(2, 51.0, 2), n_cycles=np.arange(2, 51, 2) / 2, output="complex"
        ).crop(1.0, 1.02),
    ],
    ids=["multitaper", "Welch", "Morlet", "tapered TFR"],
)
def test_complex_spectra_give_the_causality_and_the_power(transform):
    given = transform(lagged_epochs())
    result = SpectralGC(method="multitaper").fit(given).connectivity_
    assert_same(result.average().get_data(), [[0, np.log(2)], [0, 0]], 0.09)
    np.testing.assert_allclose(result.power.reshape(2, -1).mean(axis=1), [0.02, 0.04], rtol=0.15)
    assert_same(result.times or [], getattr(given, "times", []))


def test_other_spectra_are_refused_by_name():
    epochs = lagged_epochs()
    with pytest.raises(TypeError, match="EpochsSpectrum holds power"):
        SpectralGC().fit(epochs.compute_psd())
    with pytest.raises(ValueError, match="EpochsSpectrum runs from 0 to 30 Hz"):
        SpectralGC().fit(epochs.compute_psd(fmax=30, output="complex"))
    half = {"freqs": np.arange(1, 26), "n_cycles": np.arange(1, 26) / 4, "decim": 2}
    with pytest.raises(ValueError, match="Nyquist at 50 Hz"):
        SpectralGC().fit(epochs.compute_tfr("morlet", output="complex", **half))
    with pytest.raises(ValueError, match="EpochsTFR has only"):
        SpectralGC().fit(epochs.compute_tfr("morlet", [10, 20], output="complex"))
    for call in (MGC().fit, prepare, lambda given: check_model(MGC(), given)):
        with pytest.raises(TypeError, match="got EpochsSpectrum"):
            call(epochs.compute_psd(output="complex"))
    with pytest.raises(TypeError, match="got AverageTFR"):
        SpectralGC().fit(epochs.compute_tfr("morlet", [10, 20], average=True))
