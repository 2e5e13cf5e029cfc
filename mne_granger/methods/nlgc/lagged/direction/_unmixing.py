"""The coupled sources' own cross-spectrum, and how much of it is noise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....._linalg import Array, diagonal
from .....nulls._blocks import split
from .....samples._bands import N_BANDS, band_numbers
from .._cross_spectra import Bands

_NOISE_RATIOS = np.logspace(-5, 2, 29)
"""The ratios of sensor noise to the brightest brain direction: four to a decade, from no noise to
no brain."""


class SourceSpectrum(NamedTuple):
    """Arrays with the frequency first."""

    spectrum: Array
    noise: Array  # real: what the filters let through of the sensor noise and the other sources
    n_samples: Array

    def of(self, sources: Array) -> "SourceSpectrum":
        """Return the part that some sources span."""
        rows = (slice(None), sources[:, None], sources)
        return SourceSpectrum(self.spectrum[rows], self.noise[rows], self.n_samples)


@dataclass(frozen=True)
class Unmixer:
    """Minimum-variance filters, each with a null for the other sources of its group."""

    filters: Array  # (Fourier bins, sensors, sources)
    members: Array  # (bins, Fourier bins): the weights that average the first into the second
    noise: Array
    n_samples: Array

    @classmethod
    def of(
        cls, bands: Bands, freqs: Array, topographies: Array, group_of: Array, lead_cov: Array
    ) -> "Unmixer":
        """Design the filters. ``lead_cov`` is the sensors' covariance under independent dipoles."""
        filters = bands.precision @ topographies
        noise = np.zeros((len(bands), len(group_of), len(group_of)))
        lead = np.linalg.eigh(lead_cov)
        for group in np.unique(group_of):
            sources = np.flatnonzero(group_of == group)
            fields, seen = topographies[:, sources], filters[..., sources]
            filters[..., sources] = seen @ np.linalg.pinv(fields.T @ seen, hermitian=True)
            outside = bands.precision - filters[..., sources] @ seen.mT
            noise[:, sources[:, None], sources] = _noise(outside, fields, *lead)
        numbers = band_numbers(freqs, 2 * N_BANDS)  # a direction rests on how the phase changes
        members = numbers == np.arange(numbers.max() + 1)[:, None]
        per_bin = (bands.n_samples / np.bincount(bands.band_of.ravel()))[bands.band_of].sum(axis=0)
        weights = members / members.sum(axis=1, keepdims=True)
        noise = np.tensordot(weights, noise[bands.band_of].mean(axis=0), axes=1)
        return cls(filters[bands.band_of].mean(axis=0), weights, noise, members @ per_bin)

    def products(self, coefficients: Array) -> Array:
        """Return the sources' cross-products, summed over windows."""
        sources = coefficients @ self.filters
        return np.tensordot(self.members, sources.mT @ sources.conj(), axes=1)

    def spectrum(self, coefficients: Array) -> SourceSpectrum:
        """Return the spectrum of the data that the filters were designed on."""
        mean = self.products(coefficients) / coefficients.shape[1]
        return SourceSpectrum(mean, self.noise, self.n_samples)

    def fluctuations(self, coefficients: Array, n_blocks: int) -> Array:
        """Return by how much each block of windows moves that spectrum."""
        blocks = split(coefficients.swapaxes(0, 1), n_blocks)
        sums = np.array([self.products(block.swapaxes(0, 1)) for block in blocks])
        shares = np.array([len(block) for block in blocks]) / coefficients.shape[1]
        return (sums - np.multiply.outer(shares, sums.sum(axis=0))) / coefficients.shape[1]


def _noise(outside: Array, topographies: Array, lead_power: Array, directions: Array) -> Array:
    """Return the noise at the filters' output, from what the sensors show outside the sources.

    ``outside`` is the precision there. The background is taken as independent dipoles plus
    white noise. Matching precisions, not powers, ignores the loud sources that filters cancel.
    """
    turned = directions.T @ topographies
    precisions = 1 / (np.maximum(lead_power, 0) / lead_power[-1] + _NOISE_RATIOS[:, None])
    weighted = precisions[..., None] * turned
    noises = np.linalg.pinv(turned.T @ weighted, hermitian=True)
    expected = precisions - np.vecdot(weighted @ noises, weighted)
    observed = diagonal(directions.T @ outside @ directions)
    levels = np.log(np.maximum(expected, 1e-30)) - np.log(np.maximum(observed, 1e-30))[:, None]
    best = levels.var(axis=-1).argmin(axis=1)
    level = np.exp(np.median(levels, axis=-1)[np.arange(len(best)), best])
    return level[:, None, None] * noises[best]
