"""Read MNE's cross-spectra and complex coefficients as spectra from 0 to Nyquist."""

from typing import Any, NamedTuple

import numpy as np
from mne.time_frequency import BaseTFR, CrossSpectralDensity, EpochsSpectrum, EpochsTFR

from .._checks import check_memory, warn
from .._exceptions import ArgumentError, DataError, DataWarning
from .._geometry import Place
from .._linalg import Array, adjoint, diagonal
from ._channels import channel_place, check_finite
from ._components import Components
from ._members import channel_members, choose_members
from ._signals import Selection, Signals
from ._spans import time_span

SPECTRA = (CrossSpectralDensity, EpochsSpectrum, EpochsTFR)


class GivenSpectra(NamedTuple):
    """Spectra that come without their samples. White noise of unit variance would read 1."""

    signals: Signals
    matrices: Array  # standardised, (times or 1, frequencies, signals, signals)
    n_fft: int
    n_estimates: float  # behind each matrix, or infinite if that is not known
    times: Array | None


def read_spectra(given: Any, selection: Selection, sfreq: float | None) -> GivenSpectra:
    """Read one of `SPECTRA`. MNE omits or halves 0 Hz and Nyquist, so both are filled in."""
    kind = type(given).__name__
    over_time = isinstance(given, BaseTFR)
    if any(value is not None for value in selection[2 : 5 if over_time else 7]):
        raise ArgumentError(f"A {kind} takes picks and groups, but no other selection.")
    members, places = _nodes(given, selection)
    channels = [name for group in members.values() for name in group]
    rows = [given.ch_names.index(name) for name in channels]
    times = None
    if isinstance(given, CrossSpectralDensity):
        freqs = _csd_frequencies(given)
        n_estimates = np.inf
        sfreq, n_fft, bins = _grid(
            kind, freqs, sfreq or given.n_fft and given.n_fft * _spacing(freqs)
        )
        csd = np.array([[given.get_data(index=k)[np.ix_(rows, rows)] for k in range(len(freqs))]])
        csd = csd * sfreq / 2
    else:
        sfreq, n_fft, bins = _grid(kind, given.freqs, sfreq or _rate_of(given))
        coefficients = _coefficients(given, rows, sfreq)
        if over_time:
            span = time_span(given.times, given.sfreq, selection.tmin, selection.tmax)
            coefficients, times = coefficients[span], given.times[span]
        check_memory(64 * coefficients[..., 0].size * len(rows), "Use fewer channels or times.")
        n_estimates = coefficients.shape[-1]
        csd = coefficients @ adjoint(coefficients) / n_estimates
    power = diagonal(csd).real.reshape(-1, len(rows)).T
    check_finite(power, channels)
    flat = np.flatnonzero(~power.any(axis=1))
    if len(flat):
        raise DataError(f"The channel {channels[flat[0]]!r} is flat.")
    inner = np.clip(np.arange(n_fft // 2 + 1), 1, (n_fft - 1) // 2)
    matrices = csd[:, inner - bins[0]]
    scale = np.sqrt(power.mean(axis=1))
    real_bins = [0, -1] if n_fft % 2 == 0 else [0]
    for end in real_bins:
        matrices[:, end] = matrices[:, end].real
    nodes = [
        Components(group, np.eye(len(group)), np.eye(len(group))) for group in members.values()
    ]
    signals = Signals(
        [],
        np.empty(0),
        False,
        sfreq,
        [*members],
        places,
        nodes,
        scale,
        getattr(given, "info", None),
    )
    return GivenSpectra(signals, matrices / np.outer(scale, scale), n_fft, n_estimates, times)


def _nodes(given: Any, selection: Selection) -> tuple[dict[str, list[str]], list[Place]]:
    if isinstance(given, CrossSpectralDensity):
        members = choose_members(given.ch_names, selection)
        return members, [Place() for _ in members]
    members = channel_members(given.info, selection)
    return members, [channel_place(given.info, group) for group in members.values()]


def _csd_frequencies(csd: Any) -> Array:
    bands = any(np.ndim(freq) for freq in csd.frequencies)
    return np.empty(0) if bands else np.array(csd.frequencies, float)


def _spacing(freqs: Array) -> float:
    return float(np.ptp(freqs) / (len(freqs) - 1)) if len(freqs) > 1 else np.nan


def _rate_of(given: Any) -> float | None:
    """Return the samples' rate. A decimated TFR has only a whole fraction of it."""
    decimation = 2 * max(given.info["lowpass"], given.freqs[-1]) / given.sfreq
    if decimation <= 1 + 1e-9:
        return float(given.sfreq)
    factor = round(decimation)
    return float(given.sfreq * factor) if abs(decimation - factor) < 0.05 else None


def _grid(kind: str, freqs: Array, sfreq: float | None) -> tuple[float, int, Array]:
    """Return the rate, the length of the transform, and the frequencies' bins in it."""
    why = "Factorization needs every frequency from 0 Hz to Nyquist, evenly spaced"
    advice = "Compute it without fmin and fmax, or pass the Epochs."
    if len(freqs) < 4:
        raise DataError(f"{why}, but this {kind} has only bands or a few frequencies.", advice)
    if sfreq is None:
        raise DataError(
            f"{why}, and this {kind} does not tell its Nyquist.",
            "{sfreq:Call fit(..., sfreq=...)}.",
        )
    spacing = _spacing(freqs)
    n_fft = round(sfreq / spacing)
    bins = np.round(freqs / spacing).astype(int)
    even = np.allclose(freqs / spacing, bins[0] + np.arange(len(bins)), atol=1e-3)
    if not even or bins[0] > 1 or not (n_fft - 1) // 2 <= bins[-1] <= n_fft // 2:
        raise DataError(
            f"{why}, because causality at one frequency depends on all others. This {kind} runs "
            f"from {freqs[0]:g} to {freqs[-1]:g} Hz, with Nyquist at {sfreq / 2:g} Hz.",
            advice,
        )
    return sfreq, n_fft, bins


def _coefficients(given: Any, rows: list[int], sfreq: float) -> Array:
    """Return (times or 1, frequencies, signals, estimates), on the scale of the variance."""
    data = given.get_data(picks=rows, exclude=())
    if not np.iscomplexobj(data):
        raise TypeError(
            f"This {type(given).__name__} holds power, which has lost the phases. Compute it with "
            'output="complex", or pass the Epochs.'
        )
    weights = given.weights
    if isinstance(given, EpochsTFR):
        data = data / np.sqrt(2)  # the squared norm of MNE's wavelets
        weights = None if weights is None else weights[:, :, None]
    elif data.ndim == 4 and weights is None:  # Welch's segments come last
        data = np.moveaxis(data, -1, 2)[..., None] * np.sqrt(sfreq)
    else:
        if given.method == "welch":
            warn(
                DataWarning,
                "Any segments of this Welch spectrum were averaged. Their mean wastes data and "
                "power, and their median loses the phase.",
                "Compute it with average=False.",
            )
        data = data[..., None] * (np.sqrt(sfreq) if given.method == "welch" else 1)
        weights = None if weights is None else weights.reshape(-1, 1, 1)
    # The axes are now epochs, signals, tapers, frequencies and times.
    data = data if data.ndim == 5 else data[:, :, None]
    if weights is not None:
        data = data * (np.abs(weights) / np.sqrt((np.abs(weights) ** 2).mean(axis=0)))
    data = data.transpose(4, 3, 1, 0, 2)
    return data.reshape(*data.shape[:3], -1)
