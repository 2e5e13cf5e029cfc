"""Find steady sinusoids at any frequency: of screens, railways, or mains that have been folded.

Two signals that hold one such line predict each other for as long as it keeps its phase.
"""

from collections.abc import Sequence

import numpy as np
from scipy.fft import next_fast_len
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import digamma, gammainccinv

from .._linalg import Array
from .._threads import side_by_side
from ..samples._segments import n_samples_in
from ._mains import (
    RHYTHMS,
    find_lines,
    folded,
    half_overlapping,
    tapered_power,
    without_lines,
    without_mains,
)

_SECONDS = (16.0, 8.0, 4.0)  # of the windows; shorter ones cannot tell a line from a rhythm
_MOST_WINDOWS = 12  # that are searched
_SIDE_HERTZ = 1.0  # of the spectrum on either side of a bin, with which it is compared
_LOBE = 2  # bins to either side, over which the taper spreads a line
_FALSE_ALARMS = 0.3  # in a spectrum, if all signals were one; each costs a narrow notch
_LEAST_HEIGHT = 3.0  # times the power beside it, which few fast rhythms reach
_RHYTHM_HEIGHT = 12.0  # the same for slow ones; a sharp alpha peak has up to about 10
_STRONG = 6.0  # height for each second of the window, from which a line's wandering matters


def without_interference(segments: list[Array], sfreq: float | None) -> list[Array]:
    """Return copies without lines; or the same list, if there are none or no known rate.

    The mains are sought on their own. Since their frequency is known, they are also found in
    short stretches, and where their phase jumps.
    """
    seconds = None if sfreq is None else _window_seconds(segments, sfreq)
    if sfreq is None or seconds is None:
        return without_mains(segments, sfreq)
    mains, (freqs, heights) = side_by_side(
        lambda: find_lines(segments, sfreq), lambda: sharp_lines(segments, sfreq, seconds)
    )
    other = (np.abs(freqs[:, None] - folded(mains, sfreq)) > _SIDE_HERTZ).all(axis=1)
    strong = heights > _STRONG * seconds
    for lines, steady_for in (
        (np.append(mains, freqs[other & strong]), None),
        (freqs[other & ~strong], seconds),
    ):
        if len(lines):
            segments = without_lines(segments, lines, sfreq, steady_for)
    return segments


def sharp_lines(segments: Sequence[Array], sfreq: float, seconds: float) -> tuple[Array, Array]:
    """Return the frequencies of sharp peaks, and their heights in the two clearest signals."""
    length = round(seconds * sfreq)
    windows = [
        segment[:, span]
        for segment in segments
        if segment.shape[1] >= length
        for span in half_overlapping(segment.shape[1], length)
    ]
    windows = windows[:: -(-len(windows) // _MOST_WINDOWS)]
    count = min(len(windows), 2 * n_samples_in(segments) / length - 1)  # of independent windows
    n_fft = 2 * next_fast_len(-(-length // 2), real=True)
    log_power = np.log(sum(tapered_power(np.asarray(window), n_fft) for window in windows) + 1e-30)
    side = round(_SIDE_HERTZ * n_fft / sfreq) // 2 * 2 + 1
    if log_power.shape[1] <= 2 * (side + _LOBE):
        return np.empty(0), np.empty(0)
    above = log_power - _beside(log_power, side) + digamma(count) - np.log(count)
    heights = np.exp(np.partition(above, -min(2, len(above)), axis=0)[-2:].mean(axis=0))
    heights[: side + _LOBE] = 0  # where drift has its peak
    by_chance = gammainccinv(count, _FALSE_ALARMS / len(heights)) / count
    summits = heights == maximum_filter1d(heights, 2 * _LOBE + 1)
    fast = np.fft.rfftfreq(n_fft, 1 / sfreq) > RHYTHMS
    least = np.where(fast, max(by_chance, _LEAST_HEIGHT), _RHYTHM_HEIGHT)
    bins = np.flatnonzero(summits & (heights > least))
    left, right = np.pad(heights, 1, "reflect")[[bins, bins + 2]]
    centres = bins + (right - left) / (left + heights[bins] + right)
    return centres * sfreq / n_fft, heights[bins]


def _window_seconds(segments: Sequence[Array], sfreq: float) -> float | None:
    """Return the longest window for which the stretches that can hold it have half the samples."""
    lengths = np.array([segment.shape[1] for segment in segments])
    for seconds in _SECONDS:
        if 2 * lengths[lengths >= round(seconds * sfreq)].sum() >= lengths.sum():
            return seconds if sfreq >= 4 * _SIDE_HERTZ else None
    return None


def _beside(log_power: Array, side: int) -> Array:
    """Return the mean of the louder side of each bin, so that a filter's edge makes no peak."""
    reach = _LOBE + 1 + side // 2
    means = uniform_filter1d(log_power, side, mode="mirror")
    means = np.pad(means, ((0, 0), (reach, reach)), "reflect")
    return np.maximum(means[:, : -2 * reach], means[:, 2 * reach :])
