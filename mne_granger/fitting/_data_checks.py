"""Checks that a VAR can describe some signals."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import welch

from .._checks import listed, warn
from .._exceptions import DataError, DataWarning
from .._linalg import Array
from ..inputs._signals import Signals
from ..samples._noise import FILTERED_OUT
from ..var._stability import estimated_radius, has_unit_root

SINGULAR = 1e-13  # share of a variable that a regression must leave unexplained

_PROBE_ORDER = 4  # lags with which each signal is predicted from its own past
_PROBE_SAMPLES = 2000  # the checks read this many, from the start of the longest segment
_SMOOTH = 2e-4  # signals whose past leaves less of their variance are filtered or oversampled
NARROW = 0.25  # share of the spectrum, under which three lags span under half a cycle of the band
_PROBE_WINDOW = 256  # samples in each segment of Welch's spectrum


def check_predictability(signals: Signals) -> bool:
    """Refuse a deterministic signal. Warn of a narrow band, and say if there is one."""
    longest = np.asarray(max(signals.segments, key=np.size)[:, :_PROBE_SAMPLES])
    unexplained = np.ones(len(longest))
    if longest.shape[1] > 5 * _PROBE_ORDER:
        lagged = sliding_window_view(longest, _PROBE_ORDER + 1, axis=1)
        lagged = lagged - lagged.mean(axis=1, keepdims=True)
        squares = np.asarray(np.linalg.qr(lagged, mode="r"))[..., -1] ** 2
        varies = squares.sum(axis=1) > 1e-20 * longest.shape[1]  # a flat start tells nothing
        unexplained[varies] = squares[varies, -1] / squares[varies].sum(axis=1)
    band_share = 1.0
    info = signals.origin
    if isinstance(info, mne.Info):
        band_share = abs(info["lowpass"] - info["highpass"]) / (info["sfreq"] / 2)
    if longest.shape[1] >= 2 * _PROBE_WINDOW:
        power = welch(longest, window="blackmanharris", nperseg=_PROBE_WINDOW)[1]
        filled = (power >= FILTERED_OUT * power.mean(axis=1, keepdims=True)).mean(axis=1)
        band_share = min(band_share, np.median(filled))
    if (band_share >= NARROW and np.median(unexplained) > _SMOOTH) or unexplained.min() < 1e-20:
        _refuse_exact(signals, unexplained < SINGULAR)
    narrow = bool(band_share < NARROW or np.median(unexplained) < _SMOOTH)
    if narrow:
        warn(
            DataWarning,
            "The data are narrowly filtered or heavily oversampled, which makes Granger "
            "causality unreliable.",
            "{resample:Resample them}, or average the spectra of unfiltered data over the band.",
        )
    return narrow


def warn_of_instability(fits: Sequence[tuple[Array, Any]], filtered: bool) -> None:
    """Warn if any of some coefficients, each with its sample count, is not stationary.

    A filter leaves poles near 1 too, and there is then no drift to take out.
    """
    advice = "{highpass:Detrend or difference the data, or high-pass filter them at 1 Hz}."
    if filtered:
        advice = "{resample:Resample} to lower the rate, or lower {order}."
    radius = max(estimated_radius(coef) for coef, _ in fits)
    if radius >= 1:
        cause = f"The fitted model is unstable (spectral radius {radius:.4f})."
        warn(DataWarning, cause, advice, highpass=1)
    elif not filtered and any(has_unit_root(coef, count) for coef, count in fits):
        cause = "The data drift, as with a unit root, so p-values may be too small."
        warn(DataWarning, cause, advice, highpass=1)


def _refuse_exact(signals: Signals, exact: Array) -> None:
    if exact.any():
        raise DataError(
            f"The residual variance is zero: {listed(np.array(signals.signal_names)[exact])} can "
            "be predicted exactly from its own past, as a pure sine can.",
            "Leave it out.",
        )
