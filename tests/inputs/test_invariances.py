"""Properties that hold for every estimator, on inputs that Hypothesis draws."""

import tempfile
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.signal import resample
from spoiled import rhythms
from support import ALL, as_raw, assert_same, values

from mne_granger import SpectralGC

quickly = settings(
    max_examples=15,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=HealthCheck,
)
ESTIMATORS = st.sampled_from(list(ALL)).map(ALL.get)
RECORDINGS = st.integers(0, 99).map(lambda seed: rhythms(np.random.default_rng(seed), 1200, 0.3))
CUTS = st.tuples(st.integers(250, 500), st.integers(700, 950))


@quickly
@given(ESTIMATORS, RECORDINGS, CUTS, st.integers(0, 10**6))
def test_cutting_by_a_mark_equals_joining_the_parts(estimator, data, cut, first_samp):
    marked = mne.io.RawArray(data, as_raw(data).info, first_samp)
    marked.set_annotations(mne.Annotations([cut[0] / 100], [(cut[1] - cut[0]) / 100], ["BAD"]))
    parts = [data[:, : cut[0]], data[:, cut[1] :]]
    joined = mne.concatenate_raws([as_raw(part) for part in parts])
    for other in (parts, joined, parts[::-1]):
        assert_same(values(estimator, marked), values(estimator, other))


@quickly
@given(ESTIMATORS, RECORDINGS, CUTS)
def test_limits_equal_a_crop(estimator, data, cut):
    tmin, tmax = np.divide(cut, 100)
    expected = values(estimator, as_raw(data).crop(tmin - 2, tmax + 2))
    for given_as in (data, as_raw(data)):
        assert_same(values(estimator, given_as, tmin=tmin - 2, tmax=tmax + 2), expected)


@quickly
@given(ESTIMATORS, RECORDINGS, st.permutations(range(4)), st.permutations(range(6)))
def test_the_order_of_channels_and_epochs_does_not_matter(estimator, data, channels, order):
    epochs = data.reshape(4, 6, 200).swapaxes(0, 1)
    found = values(estimator, epochs[order][:, channels])
    assert_same(found, values(estimator, epochs)[np.ix_(channels, channels)])


@quickly
@given(
    ESTIMATORS,
    RECORDINGS,
    st.lists(
        st.tuples(st.floats(-15, 6), st.sampled_from([1, -1]), st.floats(-1e3, 1e3)),
        min_size=4,
        max_size=4,
    ),
)
def test_scale_polarity_and_offset_do_not_matter(estimator, data, changes):
    exponent, sign, offset = np.transpose(changes)[..., None]
    assert_same(values(estimator, (data + offset) * sign * 10**exponent), values(estimator, data))


@pytest.mark.filterwarnings("ignore:The data are narrowly")
@settings(quickly, max_examples=5)
@given(st.integers(0, 99), st.sampled_from([2, 4, 16]))
def test_a_bands_mean_survives_resampling(seed, factor):
    """Each rate has the same rhythm and link, and white noise of the same density."""
    rng = np.random.default_rng(seed)
    freqs = np.fft.rfftfreq(128 * 120 * factor, 1 / (128 * factor))
    noise = np.fft.rfft(rng.standard_normal((2, 128 * 120 * factor)))
    resonance = 1 / (
        1 - 2 * 0.9 * np.cos(np.pi / 6.4) * (z := np.exp(-2j * np.pi * freqs / 128)) + 0.81 * z**2
    )
    noise[1] += 0.1 * noise[0] * resonance * z**2 * (freqs < 64)
    fast = np.fft.irfft(noise)
    estimator = SpectralGC(method="multitaper", fmax=40)
    found, expected = (
        estimator.fit(data, sfreq=sfreq).connectivity_
        for data, sfreq in ((fast, 128 * factor), (resample(fast, 128 * 120, axis=1), 128))
    )
    assert_same(found.freqs, expected.freqs)
    assert_same(found.average(8, 13).get_data(), expected.average(8, 13).get_data(), 0.03)
    assert expected.average(8, 13).get_data()[0, 1] > 0.5


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["x_raw.fif", "x.edf", "x.vhdr", "x.set"])
@settings(quickly, max_examples=6)
@given(ESTIMATORS, RECORDINGS, CUTS, st.sampled_from(["BAD_blink", "boundary", "EDGE"]))
def test_a_file_gives_what_was_written_to_it(name, estimator, data, cut, text):
    raw = as_raw(2e-5 * data).set_annotations(
        mne.Annotations(np.divide(cut, 100), [0.4, 0.6], text)
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        raw.save(path) if path.suffix == ".fif" else raw.export(path)
        found = values(estimator, mne.io.read_raw(path))
    assert_same(found, values(estimator, raw), 2e-4)
