"""Steady sinusoids at any frequency, which make unrelated signals predict each other."""

import numpy as np
import pytest
from scipy import signal
from spoiled import OFF, rhythms

from mne_granger import MGC
from mne_granger.cleaning._lines import sharp_lines, without_interference

pytestmark = pytest.mark.filterwarnings("ignore:The data are narrowly")


def with_lines(rng, data, freqs, size):
    phases = 2 * np.pi * np.outer(freqs, np.arange(data.shape[1])) / 160
    return data + size * np.cos(phases + rng.uniform(0, 6, (4, len(freqs), 1))).sum(axis=1)


@pytest.mark.parametrize(
    ("freqs", "size"),
    [([16.7], 1.5), ([71.3], 0.15), ([45.2], 5), ([80], 0.2), ([12, 24, 36, 48], 1)],
)
def test_lines_make_no_links(freqs, size):
    rngs = map(np.random.default_rng, range(15))
    runs = [with_lines(rng, rhythms(rng, 4480), freqs, size) for rng in rngs]
    known, unknown = (
        np.mean([MGC(4).fit(run, sfreq=rate).connectivity_.pvalues[OFF] < 0.05 for run in runs])
        for rate in (160, None)
    )
    assert known < 0.1
    assert unknown > 0.2  # without the rate nothing is taken out


@pytest.mark.parametrize("seconds", [4.0, 16.0])
@pytest.mark.parametrize("freq", [23.41, 77.77])
def test_a_line_is_found_where_it_is(freq, seconds):
    rng = np.random.default_rng(0)
    found, _ = sharp_lines([with_lines(rng, rhythms(rng, 9600), [freq], 2)], 160, seconds)
    assert found == pytest.approx([freq], abs=0.25 / seconds)


def test_a_faint_line_takes_little_with_it():
    rng = np.random.default_rng(1)
    data = rhythms(rng, 9600)
    cleaned = without_interference([with_lines(rng, data, [33.3], 0.6)], 160.0)[0]
    assert np.std(cleaned - data) < 0.1 * np.std(data)


def test_rhythms_and_the_edges_of_filters_are_no_lines():
    noise = np.random.default_rng(2).standard_normal((4, 19_200))
    alpha = signal.lfilter([1], [1, -2 * 0.99 * np.cos(np.pi / 8), 0.99**2], noise)
    notched = signal.sosfiltfilt(signal.butter(8, [0.4, 0.5], "bandstop", output="sos"), noise)
    for data in (alpha, notched + 1e-3 * noise[::-1], np.cumsum(noise, axis=1)):
        assert not len(sharp_lines([data / data.std()], 160, 16.0)[0])


def test_a_link_outlasts_the_removal():
    rng = np.random.default_rng(3)
    data = with_lines(rng, rhythms(rng, 4480, 0.1), [25.0], 3)
    found = MGC(6).fit(data, sfreq=160).connectivity_.significant()
    assert np.argwhere(found).tolist() == [[0, 1]]
