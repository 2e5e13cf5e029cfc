"""The band, the cross-spectra, the amplifier's delays, the eyes and the heart."""

import mne
import numpy as np
import pytest
from scipy import signal, stats

from mne_granger.cleaning._delays import find_delays
from mne_granger.cleaning._eyes import Eyes
from mne_granger.cleaning._fourier import choose_windows
from mne_granger.cleaning._heart import without_heartbeat
from mne_granger.cleaning._loudness import Loudness
from mne_granger.methods.nlgc.lagged._cross_spectra import cross_spectra


def mixture(rng, n_channels=12, n_times=20_000):
    """Return independent coloured sources, mixed without delay."""
    sources = signal.lfilter([1], [1, -0.7], rng.standard_normal((2 * n_channels, n_times)))
    sources[:3] *= 6
    return rng.standard_normal((n_channels, len(sources))) @ sources


def bands_of(data, sfreq=100.0, fmax=None):
    windows = choose_windows([data], sfreq, None, fmax)
    coefficients = windows.coefficients([data])
    weighed = Loudness.learn(coefficients, windows.freqs).weighed(coefficients)
    return cross_spectra(weighed, windows.freqs, 1)


def test_coefficients_give_scipys_cross_spectrum():
    data = mixture(np.random.default_rng(0), 3, 4020)
    data[1] += np.roll(data[0], 2)
    windows = choose_windows([data], 90.0, 5, 30)
    found = windows.coefficients([data]) * windows.scale[:, None, None]
    taper = signal.windows.hann(182)[1:-1]
    expected = signal.csd(data[0], data[1], 90.0, taper, noverlap=120)[1][windows.bins] * 45
    np.testing.assert_allclose((found[..., 1] * found[..., 0].conj()).mean(1), expected, rtol=1e-3)
    assert windows.freqs[[0, -1]].tolist() == [5, 30]


@pytest.mark.parametrize(
    ("edges", "kept", "gone"),
    [((8, 30), (9, 29), (40, 80)), ((40, 20), (2, 19), (26, 29)), ((20, None), (21, 45), (0, 10))],
)
def test_stop_bands_are_found_from_the_data(edges, kept, gone):
    data = mne.filter.filter_data(mixture(np.random.default_rng(1)), 200.0, *edges, pad="reflect")
    freqs = choose_windows([data], 200.0, None, None).freqs
    assert np.isin(np.arange(*kept), freqs).all()
    assert not ((freqs > gone[0]) & (freqs < gone[1])).any()


def test_a_loud_line_is_left_out_and_takes_nothing_else_with_it():
    rng = np.random.default_rng(2)
    data = mixture(rng)
    data += 300 * np.sin(2 * np.pi * 33.3 * np.arange(20_000) / 200 + rng.uniform(0, 6, (12, 1)))
    freqs = choose_windows([data], 200.0, None, None).freqs
    assert np.abs(freqs - 33.3).min() > 1 and np.isin([2, 20, 29, 38, 75], freqs).all()


def test_the_imaginary_part_of_a_mixture_is_standard_normal_despite_bursts():
    rng = np.random.default_rng(3)
    data = mixture(rng, 16) * np.repeat(np.exp(rng.standard_normal(50)), 400)
    bands = bands_of(data)
    entries = bands.standardised(bands.imaginary)[:, *np.triu_indices(16, 1)].ravel()
    assert stats.kstest(entries, "norm").pvalue > 0.01


@pytest.mark.parametrize("referenced", [False, True])
def test_an_amplifiers_delays_are_measured_and_undone(referenced):
    data, delays = mixture(np.random.default_rng(4), 16), np.linspace(-0.5, 0.5, 16)
    spectrum = np.fft.rfft(data) * np.exp(-2j * np.pi * np.outer(delays, np.fft.rfftfreq(20_000)))
    late = np.fft.irfft(spectrum)
    found, lost = find_delays([late - referenced * late.mean(axis=0)], 160.0)
    np.testing.assert_allclose(found.seconds * 160, delays, atol=0.15 if referenced else 0.02)
    assert len(lost) == 2 * referenced
    found.weights[0] = delays / 160
    assert np.std((found.undone(late, 160.0) - data)[:, 200:-200]) < 0.01 * data.std()


def test_delays_are_found_in_a_few_seconds():
    data, delays = mixture(np.random.default_rng(8), 32, 960), np.linspace(-0.5, 0.5, 32)
    spectrum = np.fft.rfft(data) * np.exp(-2j * np.pi * np.outer(delays, np.fft.rfftfreq(960)))
    found, _ = find_delays([np.fft.irfft(spectrum)], 160.0)
    np.testing.assert_allclose(found.seconds * 160, delays, atol=0.1)
    assert find_delays([data], 160.0) is None


def test_channels_with_a_filter_of_their_own_are_left_without_lag():
    rng, freqs = np.random.default_rng(6), np.fft.rfftfreq(20_000, 1 / 160)
    data = mixture(rng, 24) + 50 * rng.standard_normal(20_000)
    response = np.exp(-2j * np.pi * np.outer(np.arange(24) / 24 / 160, freqs))
    low_pass = signal.butter(2, 30, analog=True)
    response[-3:] *= signal.freqs(*low_pass, freqs)[1]
    late = np.fft.irfft(np.fft.rfft(data) * response)
    found, _ = find_delays([late], 160.0)
    assert np.flatnonzero(found.weights[1:].any(axis=0)).tolist() == [21, 22, 23]

    def largest_lag():
        bands = bands_of(found.undone(late, 160.0), 160.0, 44)
        return np.linalg.norm(bands.standardised(bands.imaginary), 2, axis=(1, 2)).max()

    chance = 2 * np.sqrt(24)
    assert largest_lag() < 1.2 * chance
    found.weights[1:] = 0
    assert largest_lag() > 2 * chance


def test_blinks_are_held_still_and_the_rest_is_left_as_it_is():
    rng = np.random.default_rng(7)
    brain, field = mixture(rng), rng.standard_normal((1, 12))
    blinks = np.convolve(np.arange(20_000) % 1000 == 500, signal.windows.hann(30), "same")
    data = brain + 300 * field.T * blinks
    eyes = Eyes.learn([data], field, 100.0)
    steps, quiet = np.diff(eyes.held_still(data)), np.abs(np.arange(19_999) % 1000 - 500) > 80
    assert np.abs(steps[:, blinks[1:] > 0]).max() < 1e-6 and 0.03 < eyes.share < 0.2
    assert np.isclose(steps, np.diff(brain))[:, quiet].mean() > 0.9


def test_the_heartbeat_is_subtracted_although_its_field_turns():
    rng = np.random.default_rng(9)
    brain, beats = mixture(rng), np.zeros(20_000)
    beats[np.cumsum(rng.integers(70, 95, 200))] = 1
    ecg = np.convolve(beats, [-0.2, 0.5, 1, -0.4, 0.1], "same")
    heart = 100 * rng.standard_normal((12, 2)) @ [ecg, np.roll(ecg, 3)]
    (cleaned,) = without_heartbeat([np.vstack([brain + heart, ecg])], 1, 100.0)
    assert np.std(cleaned - brain) < 0.1 * heart.std()


def test_a_link_is_not_taken_for_delays():
    rng = np.random.default_rng(5)
    data, driver = mixture(rng, 16), 5 * rng.standard_normal(20_000)
    data += rng.standard_normal((16, 2)) @ [driver, np.roll(driver, 2)]
    assert find_delays([data], 160.0) is None


@pytest.mark.parametrize("n_channels", [8, 12, 19])
def test_among_few_electrodes_no_link_is_taken_for_delays_and_true_ones_are_found(n_channels):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        gain = rng.standard_normal((n_channels, n_channels)) * np.geomspace(1, 0.05, n_channels)
        data = gain @ signal.lfilter([1], [1, -0.8], rng.standard_normal((n_channels, 6000)))
        driver = signal.lfilter([1], [1, -1.2, 0.7], rng.standard_normal(6000))
        data += gain @ rng.standard_normal((n_channels, 2)) @ [driver, np.roll(driver, 1)] / 8
        assert find_delays([data - data.mean(axis=0)], 100.0) is None
    delays = np.linspace(-0.3, 0.3, n_channels)
    spectrum = np.fft.rfft(data) * np.exp(-2j * np.pi * np.outer(delays, np.fft.rfftfreq(6000)))
    found, _ = find_delays([np.fft.irfft(spectrum)], 100.0)
    np.testing.assert_allclose(found.seconds * 100, delays, atol=0.1)
