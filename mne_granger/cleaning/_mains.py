"""Find mains interference, and take it out: of the samples by least squares, or of a spectrum."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.fft import rfft
from scipy.ndimage import binary_dilation, median_filter
from scipy.special import ndtri

from .._linalg import Array
from .._threads import BATCH_ELEMENTS, batches, thread_map
from ..nulls._blocks import stretches
from ..samples._on_disk import OnDisk, on_disk

MAINS = (50.0, 60.0)  # hertz
_SECONDS = 2.0  # over which the mains keep their frequency and amplitude
_FEWEST_CYCLES = 10  # of the mains in a window; a shorter one cannot tell them from a rhythm
_MOST_WINDOWS = 60  # that are searched for a line
_MOST_PROBED = 16  # windows that show how strong a line is
_PIECE = 30.0  # seconds that a thread cleans at least, since the windows at its ends count twice
_SURROUND = np.array([-5, -4, -3, 3, 4, 5])  # bins; the taper spreads a line over those between
_BY_CHANCE = 0.025  # signals with a peak; a faint line does harm, and a false alarm hardly any
_STRAY = 1.0  # hertz by which the mains may be off
_STEP = 0.05  # hertz to which their frequency is found
_MOST_HARMONICS = 7  # that are sought above Nyquist, where they fold
_FOLDED = 20.0  # times the power around it, for a line that a rhythm could be taken for
RHYTHMS = 15.0  # hertz; below railway current, even such a peak is the brain's own
_TRACKED = 5.0  # times the power around it, from which a line shows its own frequency
_FEWEST_SAMPLES = 8  # of a stretch in which a line is fitted
_PROBED_SIGNALS = 8  # with the clearest line, from which its frequency is read
_LINE_HEIGHT = 3.0
"""The power of a spectral line over that of the bins around it. A mean over many windows does not
get there by chance."""
_LINE_SURROUND = 13  # bins; wider than a line with its skirts


def without_mains(segments: list[Array], sfreq: float | None) -> list[Array]:
    """Return copies without the mains; or the same list, if there are none or no known rate."""
    if sfreq is None:
        return segments
    lines = find_lines(segments, sfreq)
    return without_lines(segments, lines, sfreq) if len(lines) else segments


def folded(freqs: Array | float, sfreq: float) -> Array:
    """Return where frequencies show once they are sampled."""
    return np.abs((np.asarray(freqs) + sfreq / 2) % sfreq - sfreq / 2)


def too_short(segments: Sequence[Array], freq: float, sfreq: float) -> bool:
    """Say whether even the longest stretch holds too few cycles to tell a line from a rhythm."""
    return max(segment.shape[1] for segment in segments) / sfreq * freq < _FEWEST_CYCLES


def find_lines(segments: Sequence[Array], sfreq: float) -> Array:
    """Return the multiples of 50 and 60 Hz at which two or more signals have a sharp peak."""
    if too_short(segments, MAINS[0], sfreq) or sfreq < MAINS[0]:
        return np.empty(0)
    length = int(min(_SECONDS * sfreq, max(segment.shape[1] for segment in segments)))
    freqs = np.concatenate([_harmonics(segments, hertz, sfreq) for hertz in MAINS])
    _, distinct = np.unique(folded(freqs, sfreq).round(1), return_index=True)
    freqs = freqs[distinct]
    if not len(freqs):
        return np.empty(0)
    windows = stretches(segments, length)
    windows = windows[:: -(-len(windows) // _MOST_WINDOWS)]
    power = np.asarray(sum(tapered_power(np.asarray(window), length) for window in windows))
    bins = np.round(folded(freqs, sfreq) * length / sfreq).astype(int).clip(0, power.shape[1] - 1)
    around = power[:, folded(bins[:, None] + _SURROUND, length).astype(int)].mean(axis=-1)
    errors = -ndtri(_BY_CHANCE / len(power))
    peaks = power[:, bins] > around * np.exp(errors / np.sqrt(len(windows) + 2))
    return freqs[peaks.sum(axis=0) >= 2]


def tapered_power(window: Array, n_fft: int) -> Array:
    """Return each signal's periodogram under a Hann taper, in single precision."""
    tapered = (window - window.mean(axis=1, keepdims=True)).astype(np.float32)
    tapered *= np.hanning(window.shape[1] + 1)[:-1].astype(np.float32)
    spectrum = rfft(tapered, n_fft)
    return spectrum.real**2 + spectrum.imag**2


def line_bins(power: Array, freqs: Array) -> Array:
    """Return the bins at or beside a sinusoid, whose phases across sensors would pass for lag."""
    surround = median_filter(power, (_LINE_SURROUND, 1), mode="nearest")
    if freqs[1] * _LINE_SURROUND < RHYTHMS:  # or else a rhythm would look like a line
        lines = (power > _LINE_HEIGHT * surround).any(axis=1) & (freqs > RHYTHMS)
    else:
        lines = np.zeros(len(freqs), bool)
    for mains in MAINS:
        lines |= np.abs(freqs - mains) <= freqs[1] / 2
    return np.asarray(binary_dilation(lines))


def _harmonics(segments: Sequence[Array], hertz: float, sfreq: float) -> Array:
    """Return where to look for the mains. A clear fundamental shows where its multiples are."""
    heights, peaks = _peaks(segments, hertz, sfreq)
    sampled = hertz < sfreq / 2
    if np.sort(heights)[-2:][0] < (_TRACKED if sampled else _FOLDED):
        return np.arange(hertz, sfreq / 2, hertz)
    freqs = peaks[heights.argmax()] * np.arange(1, max(sfreq / 2 / hertz, _MOST_HARMONICS) + 1e-9)
    return freqs[folded(freqs, sfreq) > RHYTHMS] if folded(hertz, sfreq) > RHYTHMS else freqs[:0]


def without_lines(
    segments: Sequence[Array], freqs: Array, sfreq: float, steady_for: float | None = None
) -> list[Array]:
    """Subtract sinusoids that are fitted in overlapping windows, so that they may drift.

    A line above Nyquist is taken off where it folds to, since its samples are the same there.
    Lines that are ``steady_for`` some seconds are fitted over those, which makes a narrow notch.
    """
    tracked = [np.empty(0, int)] * len(freqs)
    if not steady_for:
        tracked = thread_map(lambda freq: _clearest(_peaks(segments, freq, sfreq)[0]), freqs)
    # A strong line, or a long window, shows how the frequency changes.
    degree = 2 if steady_for or any(map(len, tracked)) else 1

    def cleaned(segment: Array, windows: list[slice], first: int, last: int) -> Array:
        """Return some times of a segment, for which only the windows over them are read."""
        spans = [span for span in windows if span.start < last and span.stop > first]
        start, stop = (spans[0].start, spans[-1].stop) if spans else (first, last)
        samples = np.asarray(segment[:, start:stop])
        fitted = np.zeros_like(samples)
        weight = np.full(stop - start, 1e-300)
        spans = [slice(span.start - start, span.stop - start) for span in spans]
        by_line = [
            _true_frequencies([samples[rows, span] for span in spans], freq, sfreq)
            for freq, rows in zip(freqs, tracked, strict=True)
        ]
        for span, *true_freqs in zip(spans, *by_line, strict=True):
            filters, waves, taper = _fit(tuple(true_freqs), span.stop - span.start, sfreq, degree)
            fitted[:, span] += samples[:, span] @ filters @ waves
            weight[span] += taper
        fitted /= -weight
        fitted += samples
        return fitted[:, first - start : last - start]

    def of_segment(segment: Array) -> Any:
        read = partial(cleaned, segment, _windows(segment.shape[1], sfreq, steady_for))
        if on_disk([segment]):
            return OnDisk(read, *segment.shape)
        spans = batches(
            segment.shape[1], max(BATCH_ELEMENTS // len(segment), round(_PIECE * sfreq))
        )
        return np.hstack([segment[:, :0], *thread_map(lambda s: read(s.start, s.stop), spans)])

    return [of_segment(segment) for segment in segments]


def _windows(n_times: int, sfreq: float, seconds: float | None = None) -> list[slice]:
    length = min(max(round((seconds or _SECONDS) * sfreq), 8 * _FEWEST_SAMPLES), n_times)
    return half_overlapping(n_times, length) if length >= _FEWEST_SAMPLES else []


def half_overlapping(n_times: int, length: int) -> list[slice]:
    """Return the fewest windows that cover some times, and overlap by half or more."""
    count = -(-2 * (n_times - length) // length) + 1
    return [
        slice(k, k + length) for k in np.linspace(0, n_times - length, count).round().astype(int)
    ]


def _peaks(segments: Sequence[Array], freq: float, sfreq: float) -> tuple[Array, Array]:
    """Return how far each signal's line stands above the power around it, and its frequency."""
    spans = [(segment, span) for segment in segments for span in _windows(segment.shape[1], sfreq)]
    searched = _searched(freq)
    total = np.zeros((len(segments[0]), len(searched) + len(_SURROUND)))
    for segment, span in spans[:: len(spans) // _MOST_PROBED + 1]:
        total += _power(segment[:, span], freq, sfreq)
    line, around = np.split(total, [len(searched)], axis=1)
    return line.max(axis=1) / (around.max(axis=1) + 1e-300), searched[line.argmax(axis=1)]


def _clearest(heights: Array) -> Array:
    """Return the signals in which a line is strong enough to show its frequency."""
    return np.argsort(-heights)[: min((heights > _TRACKED).sum(), _PROBED_SIGNALS)]


def _true_frequencies(windows: list[Array], freq: float, sfreq: float) -> Array:
    """Return a line's frequency in each of some equal windows, with each signal counting alike."""
    if not windows or not len(windows[0]):
        return np.full(len(windows), freq)
    power = _power(np.vstack(windows), freq, sfreq)[:, : -len(_SURROUND)]
    power /= power.max(axis=1, keepdims=True) + 1e-300
    return _searched(freq)[power.reshape(len(windows), -1, power.shape[1]).sum(axis=1).argmax(1)]


def _searched(freq: float) -> Array:
    """Return where a line may truly be. A harmonic strays as many times further."""
    count = round(_STRAY * max(round(freq / np.mean(MAINS)), 1) / _STEP)
    return freq + _STEP * np.arange(-count, count + 1)


def _power(window: Array, freq: float, sfreq: float) -> Array:
    centred = np.asarray(window) - np.asarray(window[:, :1])
    parts = (centred.astype(np.float32) @ _probes(freq, window.shape[1], sfreq)).astype(float) ** 2
    return parts[:, ::2] + parts[:, 1::2]


@lru_cache(10)
def _probes(freq: float, length: int, sfreq: float) -> Array:
    """Return tapered waves, as pairs of real columns, at the searched frequencies and beyond."""
    searched = _searched(freq)
    beyond = np.where(_SURROUND < 0, searched[0], searched[-1]) + _SURROUND * sfreq / length
    angles = 2 * np.pi * np.outer(range(length), np.append(searched, beyond)) / sfreq
    waves = np.exp(1j * angles) * np.hanning(length + 2)[1:-1, None]
    return (waves - waves.mean(axis=0)).view(float).astype(np.float32)


@lru_cache(64)
def _fit(
    freqs: tuple[float, ...], length: int, sfreq: float, degree: int
) -> tuple[Array, Array, Array]:
    """Return the filters that give the waves' amplitudes, the tapered waves, and the taper."""
    ramp = np.linspace(-1, 1, length)
    angles = 2 * np.pi * np.outer(freqs, range(length)) / sfreq
    waves = np.vstack([np.cos(angles), np.sin(angles)])
    # The amplitudes are polynomials in time. A few cycles cannot drift, nor leave room to fit that.
    room = min(length / sfreq * min(freqs) / _FEWEST_CYCLES, length / len(waves) / _FEWEST_SAMPLES)
    waves = np.vstack([waves * ramp**power for power in range(min(degree, int(room)) + 1)])
    # The taper keeps strong slow activity from leaking into the fit.
    taper = np.hanning(length + 2)[1:-1]
    design = np.vstack([waves, np.ones(length), ramp]) * np.sqrt(taper)
    inverse = np.linalg.pinv(design @ design.T, rcond=1e-12, hermitian=True)
    filters = design.T @ inverse[:, : len(waves)] * np.sqrt(taper)[:, None]
    return filters, waves * taper, taper
