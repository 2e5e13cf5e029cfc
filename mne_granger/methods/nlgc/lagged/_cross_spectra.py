"""The cross-spectrum in a few bands, split into the part that mixing can make and the rest.

Independent sources give a real cross-spectrum, however they are mixed (Nolte et al. 2004).
So the real part serves only to whiten, and the imaginary part is the evidence.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression

from ...._linalg import Array, loaded, whitener_of
from ...._threads import thread_map
from ....nulls._blocks import split
from ....nulls._signs import half_reversed, neighbour_inflation
from ....samples._bands import N_BANDS, band_numbers

_FEWEST_BANDS = 4
"""The fewest bands, however short the data are. In a wider band, a lag's positive and negative
phases would cancel."""

_COEFFICIENTS_PER_BAND = 150
"""Short data get fewer bands, so that each has about as many coefficients as there can be sensor
directions to whiten."""


_N_BLOCKS = 45  # stretches that count as independent; odd, so that they can lie symmetrically
_N_FOLDS = 5  # for cross-validating a whitener's eigenvalues; odd, and a divisor of the blocks
_N_RESAMPLES = 20  # which give a stability to about 0.1
_LEAST_DISTINCT = 1e-3  # squared sine between two whitened fields; rounding rules below it


@dataclass(frozen=True)
class Bands:
    """Arrays have the band first. Each part of a recording that was split has bands of its own."""

    real: Array
    imaginary: Array
    fluctuations: Array  # each block's share of the standardised part, less the mean share
    whitener: Array  # of the real part
    n_samples: Array  # independent complex samples
    band_of: Array  # the band of each Fourier bin, (parts, bins)
    centres: Array  # of one part's bands, in hertz

    def __len__(self) -> int:
        return len(self.real)

    @cached_property
    def precision(self) -> Array:
        """The inverse of the real part."""
        return self.whitener.mT @ self.whitener

    def standardised(self, imaginary: Array) -> Array:
        """Whiten an imaginary part, so that its entries have unit variance where nothing lags."""
        size = np.sqrt(2 * self.n_samples)[:, None, None]
        return (size * self.whitener @ imaginary @ self.whitener.mT).astype(np.float32)

    def unit(self, topographies: Array) -> Array:
        """Return columns whitened in each band, at unit length."""
        white = self.whitener.astype(np.float32) @ topographies.astype(np.float32)
        return white / np.sqrt(np.einsum("fik,fik->fk", white, white))[:, None]

    def likeness(self, first: Array, second: Array) -> Array:
        """Return the whitened cosines between two sets of fields in rows."""
        return np.abs(self.unit(first.T).mT @ self.unit(second.T)).mean(axis=0)

    def reversed_at_random(self, rng: np.random.Generator) -> Array:
        """Return the standardised part when half the blocks run backwards, so nothing lags.

        It is also by how much the other half of the blocks differs from the whole.
        """
        n_blocks = self.fluctuations.shape[1]
        flat = self.fluctuations.reshape(len(self), n_blocks, -1)
        return (half_reversed(rng, n_blocks) @ flat).reshape(self.real.shape)

    def halves(self) -> list[Array]:
        """Return by how much the standardised part differs in random halves of the blocks."""
        rng = np.random.default_rng(0)
        halves = [self.reversed_at_random(rng) for _ in range(_N_RESAMPLES // 2)]
        return [*halves, *(-half for half in halves)]

    def deviances(self, first: Array, second: Array, white: Array) -> Array:
        """Return the sum over bands of ``(a'Kb)² / (1 - (a'b)²)`` for pairs of `unit` columns.

        It is lowered as far as a pair's lag varies more between blocks than that assumes. This
        happens where both sources are loud at the same times, or fill only part of a band.
        ``white`` may be a stack of standardised parts.
        """
        n_bands, n_blocks, n_signals, _ = self.fluctuations.shape
        blocks = self.fluctuations.reshape(n_bands, -1, n_signals) @ second
        blocks = np.einsum("fbik,fik->fbk", blocks.reshape(n_bands, n_blocks, n_signals, -1), first)
        assumed = np.maximum(1 - (first * second).sum(axis=1) ** 2, _LEAST_DISTINCT)
        by_band = (first * (white @ second)).sum(axis=-2) ** 2 / assumed
        total = by_band.sum(axis=-2)
        ratios = (by_band * (blocks**2).sum(axis=1) / assumed).sum(axis=-2) / (total + 1e-30)
        return total / np.maximum(ratios, 1)


def cross_spectra(coefficients: Array, freqs: Array, n_parts: int) -> Bands:
    """Average Fourier coefficients, (bins, windows, sensors), over bands and blocks."""
    affordable = coefficients[..., 0].size // (n_parts * _COEFFICIENTS_PER_BAND)
    affordable = min(affordable, len(freqs) // 2)  # neighbouring bins are much alike
    numbers = band_numbers(freqs, int(np.clip(affordable, _FEWEST_BANDS, N_BANDS)))
    parts = np.array_split(np.arange(coefficients.shape[1]), n_parts)
    n_blocks = min(_N_BLOCKS, len(parts[-1]))
    size = coefficients.shape[-1]

    def averaged(part_and_band: tuple[Array, int]) -> tuple[Array, Array]:
        part, band = part_and_band
        in_band = coefficients[numbers == band][:, part]
        blocks = [block.reshape(-1, size) for block in split(in_band.swapaxes(0, 1), n_blocks)]
        products = np.array([block.T @ block.conj() for block in blocks]) / in_band[..., 0].size
        folds = [fold.sum(axis=0) for fold in split(products.real, _N_FOLDS)]
        return np.array(folds), products.imag

    parts_and_bands = [(part, band) for part in parts for band in range(numbers.max() + 1)]
    folds, blocks = map(np.array, zip(*thread_map(averaged, parts_and_bands), strict=True))
    pooled = _pooled(folds, coefficients[..., 0].size)
    whitener = np.array(thread_map(lambda band_folds: _cross_validated(band_folds, pooled), folds))

    def fluctuation(band: int) -> tuple[Array, float]:
        white = whitener[band] @ (blocks[band] - blocks[band].mean(axis=0)) @ whitener[band].T
        variance = (white**2).sum() / (size * (size - 1))
        n_samples = (n_blocks - 1) / n_blocks / (2 * variance * neighbour_inflation(white[:, None]))
        return (white / np.sqrt(variance)).astype(np.float32), n_samples

    fluctuations, n_samples = zip(
        *thread_map(fluctuation, range(len(parts_and_bands))), strict=True
    )
    return Bands(
        folds.sum(axis=1),
        blocks.sum(axis=1),
        np.array(fluctuations),
        whitener,
        np.array(n_samples),
        numbers + (numbers.max() + 1) * np.arange(n_parts)[:, None],
        np.bincount(numbers, freqs) / np.bincount(numbers),
    )


def evenly_pooled(real: Array) -> Array:
    """Return the mean of some bands' real parts, in which a loud band counts for no more."""
    sizes = np.tensordot(real, np.linalg.pinv(real.mean(axis=0), hermitian=True))
    return np.average(real, axis=0, weights=1 / sizes)


def _pooled(folds: Array, n_samples: int) -> Array:
    """Return the whitener of the bands' common shape, to which each gives the same weight.

    The sensor space follows the lead field's directions, in which a uniform background is
    diagonal. So that is what the shape is drawn towards where samples are few.
    """
    real = folds.sum(axis=1)
    weights = np.ones(len(folds))
    for _ in range(4):
        whitener = whitener_of(loaded(np.average(real, axis=0, weights=weights), n_samples))
        weights = 1 / np.tensordot(real, whitener.T @ whitener)
    pooled = np.average(folds, axis=0, weights=weights)
    return _cross_validated(pooled, np.diag(np.diag(pooled.sum(axis=0)) ** -0.5))


def _cross_validated(folds: Array, pooled: Array) -> Array:
    """Return a band's whitener, with the eigenvalues that held-out data give.

    A band has few samples for so many sensors. What is chance in its departure from the
    pooled shape does not repeat in the held-out fold, and what is a rhythm does.
    """
    folds = pooled @ folds @ pooled.T
    total = folds.sum(axis=0)
    trained = np.linalg.eigh(total - folds)[1]
    values = isotonic_regression((trained * (folds @ trained)).sum(axis=(0, 1))).x
    values = np.maximum(values, 1e-12 * values[-1])
    return (np.linalg.eigh(total)[1] / np.sqrt(values)).T @ pooled
