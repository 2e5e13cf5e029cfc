"""The default frequencies, and the checks of those that a user asks for."""

from typing import Any

import numpy as np

from .._exceptions import ArgumentError
from .._linalg import Array
from .._wording import named

_SPACING = 0.5  # hertz; it resolves the rhythms of the brain, whatever the sampling rate
USUAL_STEPS = 128  # from 0 to Nyquist, wherever that makes them 1 Hz or less
_FEWEST_IN_BAND = 4  # steps; a narrower band gets a finer grid


def default_freqs(sfreq: float, low: float = 0.0, high: float = np.inf) -> Array:
    """Return the part of an even grid from 0 to Nyquist that lies in a band, or just beyond it."""
    high = min(high, sfreq / 2)
    step = sfreq / 2 / USUAL_STEPS
    step = step if step <= 2 * _SPACING else _SPACING
    while 0 < high - low < _FEWEST_IN_BAND * step:
        step /= 2
    first = np.floor(max(low, 0) / step)
    last = np.ceil(high / step - 1e-9)
    return np.minimum(np.arange(min(first, last), last + 1) * step, sfreq / 2)


def grid_length(sfreq: float | None, shortest: int) -> int:
    """Return an even length of a Fourier transform that is as fine as the default grid."""
    return max(2 * round((sfreq or 0) / _SPACING / 2), shortest)


def check_freqs(freqs: Any, sfreq: float) -> Array:
    """Return rising frequencies in hertz."""
    hertz = np.atleast_1d(np.array(freqs, dtype=float))
    if hertz.ndim > 1 or not hertz.size or not (hertz >= 0).all() or (np.diff(hertz) <= 0).any():
        raise ArgumentError(f"freqs must be rising frequencies from 0 Hz up, got {freqs!r}.")
    check_below_nyquist("freqs", hertz[-1], sfreq)
    return hertz


def check_below_nyquist(name: str, freq: float | None, sfreq: float) -> None:
    """Refuse a frequency that the data cannot hold."""
    if freq is not None and np.isfinite(freq) and freq > sfreq / 2 * (1 + 1e-12):
        raise ArgumentError(
            f"{named(name)} reaches {freq:g} Hz, above the Nyquist frequency of {sfreq / 2:g} Hz."
        )
