"""Find mains interference, and take it out: of the samples by least squares, or of a spectrum."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.ndimage import binary_dilation, median_filter

from .._linalg import Array
from ..nulls._blocks import stretches
from ..samples._on_disk import OnDisk, on_disk

MAINS = (50.0, 60.0)  # hertz
_SECONDS = 2.0  # over which the mains keep their frequency and amplitude
_FEWEST_CYCLES = 10  # of the mains in a window; a shorter one cannot tell them from a rhythm
_MOST_WINDOWS = 60  # that are searched for a line
_SURROUND = np.array([-5, -4, -3, 3, 4, 5])  # bins; the taper spreads a line over those between
_STANDS_OUT = 2.5  # standard errors of a log power; a faint line does harm, and a false alarm none
_STRAY = 1.0  # hertz by which the mains may be off
_STEP = 0.05  # hertz to which their frequency is found
_MOST_HARMONICS = 7  # that are sought above Nyquist, where they fold
_FOLDED = 20.0  # times the power around it, for a line that a rhythm could be taken for
_RHYTHMS = 15.0  # hertz; below railway current, even such a peak is the brain's own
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
    taper = np.hanning(length + 1)[:-1]
    centred = (window - window.mean(axis=1, keepdims=True) for window in map(np.asarray, windows))
    power = np.asarray(sum(np.abs(np.fft.rfft(window * taper)) ** 2 for window in centred))
    bins = np.round(folded(freqs, sfreq) * length / sfreq).astype(int).clip(0, power.shape[1] - 1)
    around = power[:, folded(bins[:, None] + _SURROUND, length).astype(int)].mean(axis=-1)
    peaks = power[:, bins] > around * np.exp(_STANDS_OUT / np.sqrt(len(windows) + 2))
    return freqs[peaks.sum(axis=0) >= 2]


def line_bins(power: Array, freqs: Array) -> Array:
    """Return the bins at or beside a sinusoid, whose phases across sensors would pass for lag."""
    surround = median_filter(power, (_LINE_SURROUND, 1), mode="nearest")
    if freqs[1] * _LINE_SURROUND < _RHYTHMS:  # or else a rhythm would look like a line
        lines = (power > _LINE_HEIGHT * surround).any(axis=1) & (freqs > _RHYTHMS)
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
    return freqs[folded(freqs, sfreq) > _RHYTHMS] if folded(hertz, sfreq) > _RHYTHMS else freqs[:0]


def without_lines(segments: Sequence[Array], freqs: Array, sfreq: float) -> list[Array]:
    """Subtract sinusoids that are fitted in overlapping windows, so that they may drift.

    A line above Nyquist is taken off where it folds to, since its samples are the same there.
    """
    tracked = [_clearest(_peaks(segments, freq, sfreq)[0]) for freq in freqs]
    degree = 2 if any(map(len, tracked)) else 1  # a strong line shows how its frequency changes

    def cleaned(segment: Array, windows: list[slice], first: int, last: int) -> Array:
        """Return some times of a segment, for which only the windows over them are read."""
        spans = [span for span in windows if span.start < last and span.stop > first]
        start, stop = (spans[0].start, spans[-1].stop) if spans else (first, last)
        samples = np.asarray(segment[:, start:stop])
        fitted = np.zeros_like(samples)
        weight = np.full(stop - start, 1e-300)
        for span in (slice(span.start - start, span.stop - start) for span in spans):
            window = samples[:, span]
            true_freqs = tuple(
                _true_frequency(window[rows], freq, sfreq)
                for freq, rows in zip(freqs, tracked, strict=True)
            )
            filters, waves, taper = _fit(true_freqs, window.shape[1], sfreq, degree)
            fitted[:, span] += window @ filters @ waves
            weight[span] += taper
        fitted /= -weight
        fitted += samples
        return fitted[:, first - start : last - start]

    def of_segment(segment: Array) -> Any:
        read = partial(cleaned, segment, _windows(segment.shape[1], sfreq))
        return OnDisk(read, *segment.shape) if on_disk([segment]) else read(0, segment.shape[1])

    return [of_segment(segment) for segment in segments]


def _windows(n_times: int, sfreq: float) -> list[slice]:
    length = min(max(round(_SECONDS * sfreq), 8 * _FEWEST_SAMPLES), n_times)
    if length < _FEWEST_SAMPLES:
        return []
    count = -(-2 * (n_times - length) // length) + 1
    return [
        slice(k, k + length) for k in np.linspace(0, n_times - length, count).round().astype(int)
    ]


def _peaks(segments: Sequence[Array], freq: float, sfreq: float) -> tuple[Array, Array]:
    """Return how far each signal's line stands above the power around it, and its frequency."""
    spans = [(segment, span) for segment in segments for span in _windows(segment.shape[1], sfreq)]
    searched = _searched(freq)
    total = np.zeros((len(segments[0]), len(searched) + len(_SURROUND)))
    for segment, span in spans[:: len(spans) // _MOST_WINDOWS + 1]:
        total += _power(segment[:, span], freq, sfreq)
    line, around = np.split(total, [len(searched)], axis=1)
    return line.max(axis=1) / (around.max(axis=1) + 1e-300), searched[line.argmax(axis=1)]


def _clearest(heights: Array) -> Array:
    """Return the signals in which a line is strong enough to show its frequency."""
    return np.argsort(-heights)[: min((heights > _TRACKED).sum(), _PROBED_SIGNALS)]


def _true_frequency(window: Array, freq: float, sfreq: float) -> float:
    """Return a line's frequency in one window, with each signal counting alike."""
    if not len(window):
        return freq
    power = _power(window, freq, sfreq)[:, : -len(_SURROUND)]
    return _searched(freq)[(power / (power.max(axis=1)[:, None] + 1e-300)).sum(axis=0).argmax()]


def _searched(freq: float) -> Array:
    """Return where a line may truly be. A harmonic strays as many times further."""
    count = round(_STRAY * max(round(freq / np.mean(MAINS)), 1) / _STEP)
    return freq + _STEP * np.arange(-count, count + 1)


def _power(window: Array, freq: float, sfreq: float) -> Array:
    return np.abs((window @ _probes(freq, window.shape[1], sfreq)).view(complex)) ** 2


@lru_cache(10)
def _probes(freq: float, length: int, sfreq: float) -> Array:
    """Return tapered waves, as pairs of real columns, at the searched frequencies and beyond."""
    searched = _searched(freq)
    beyond = np.where(_SURROUND < 0, searched[0], searched[-1]) + _SURROUND * sfreq / length
    angles = 2 * np.pi * np.outer(range(length), np.append(searched, beyond)) / sfreq
    waves = np.exp(1j * angles) * np.hanning(length + 2)[1:-1, None]
    return (waves - waves.mean(axis=0)).view(float)


@lru_cache(24)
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
    filters = np.linalg.pinv(design, rcond=1e-6)[:, : len(waves)] * np.sqrt(taper)[:, None]
    return filters, waves * taper, taper
