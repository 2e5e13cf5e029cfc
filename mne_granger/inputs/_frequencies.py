"""Check the frequencies that a user asks for."""

from typing import Any

import numpy as np

from .._linalg import Array

_DEFAULT_COUNT = 129


def check_freqs(freqs: Any, sfreq: float) -> Array:
    """Return frequencies in hertz; by default an even grid from 0 to Nyquist."""
    if freqs is None:
        return np.linspace(0, sfreq / 2, _DEFAULT_COUNT)
    found = np.atleast_1d(np.array(freqs, dtype=float))
    if found.ndim > 1 or not found.size or not (found >= 0).all() or (np.diff(found) <= 0).any():
        raise ValueError(f"freqs must be rising frequencies from 0 Hz up, got {freqs!r}.")
    check_below_nyquist("freqs", found[-1], sfreq)
    return found


def check_below_nyquist(name: str, freq: float | None, sfreq: float) -> None:
    """Refuse a frequency that the data cannot hold."""
    if freq is not None and np.isfinite(freq) and freq > sfreq / 2 * (1 + 1e-12):
        raise ValueError(
            f"{name} reaches {freq:g} Hz, above the Nyquist frequency of {sfreq / 2:g} Hz."
        )
