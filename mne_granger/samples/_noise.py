"""The noise floor of signals. Noise in a signal hides links from it, and makes links onto it."""

from collections.abc import Sequence

import numpy as np

from .._exceptions import DataError
from .._linalg import Array

_WINDOW = 64  # samples; the floor is broad, and needs no finer resolution
_SHORTEST_WINDOW = 16  # samples, under which a segment gives no spectrum
_MOST_WINDOWS = 20  # of one segment
FILTERED_OUT = 3e-4  # share of the mean power under which a frequency holds nothing


def coarse_spectra(segments: Sequence[Array]) -> Array:
    """Return (segments, signals, frequencies), on which white noise reads as its variance.

    Segments that are too short for a spectrum hold NaN.
    """
    typical = np.quantile([segment.shape[1] for segment in segments], 0.1)
    length = int(np.clip(typical, _SHORTEST_WINDOW, _WINDOW))
    taper = np.blackman(length) / np.linalg.norm(np.blackman(length))
    spectra = np.full((len(segments), len(segments[0]), length // 2 - 1), np.nan)
    for out, segment in zip(spectra, segments, strict=True):
        spare = segment.shape[1] - length
        if spare >= 0:
            count = min(2 * spare // length + 1, _MOST_WINDOWS)
            starts = np.linspace(0, spare, count, dtype=int)
            windows = np.stack([segment[:, start : start + length] for start in starts], axis=1)
            windows = taper * (windows - windows.mean(axis=-1, keepdims=True))
            out[:] = (np.abs(np.fft.rfft(windows)[..., 1 : length // 2]) ** 2).mean(axis=1)
    return spectra


def levels(spectra: Array) -> tuple[Array, Array]:
    """Return the decibels at each signal's quietest and loudest quarter of frequencies."""
    decibels = 10 * np.log10(spectra + 1e-300)
    ranked = np.take_along_axis(decibels, np.argsort(np.nansum(decibels, axis=0))[None], axis=-1)
    quarter = ranked.shape[-1] // 4
    return ranked[..., :quarter].mean(axis=-1), ranked[..., -quarter:].mean(axis=-1)


def with_equal_floors(
    conditions: Sequence[Sequence[Array]], rng: np.random.Generator
) -> list[list[Array]]:
    """Add noise to each signal in the condition where it has less. Filtered bands stay empty."""
    longest = [max(segment.shape[1] for segment in condition) for condition in conditions]
    if min(longest) < _SHORTEST_WINDOW:
        raise DataError(f"A noise floor needs {_SHORTEST_WINDOW} samples an epoch to be matched.")
    by_segment = coarse_spectra([*conditions[0], *conditions[1]])
    by_condition = np.split(by_segment, [len(conditions[0])])
    spectra = np.array([np.nanmean(side, axis=0) for side in by_condition])
    pooled = spectra.mean(axis=0)
    in_band = np.where(pooled >= FILTERED_OUT * pooled.mean(axis=1, keepdims=True), pooled, np.nan)
    quiet = in_band <= np.nanquantile(in_band, 0.25, axis=1, keepdims=True)
    floors = (spectra * quiet).sum(axis=2) / quiet.sum(axis=1)
    shape = np.where(np.isnan(in_band), pooled / floors.mean(axis=0)[:, None], 1).clip(max=1)
    grid = np.arange(1, shape.shape[1] + 1) / (2 * shape.shape[1] + 2)

    def noise(n_times: int, variances: Array) -> Array:
        gains = np.sqrt([np.interp(np.fft.rfftfreq(n_times), grid, row) for row in shape])
        white = np.sqrt(variances)[:, None] * rng.standard_normal((len(shape), n_times))
        return np.fft.irfft(np.fft.rfft(white) * gains, n_times)

    return [
        [segment + noise(segment.shape[1], lacking) for segment in condition]
        for condition, lacking in zip(conditions, floors.max(axis=0) - floors, strict=True)
    ]
