"""Cross-spectra in blocks of time and bins of frequency."""

import numpy as np

from ...._bands import BANDS
from ...._linalg import Array
from ....cleaning._fourier import OVERLAP
from ....measures._lag_maps import FEWEST_BLOCKS, Bins, packed
from ....nulls._blocks import split
from ....samples._bands import N_BANDS, warped
from ..lagged._cross_spectra import evenly_pooled

STORED_BLOCKS = 20  # which give a standard error to about a sixth; a result's file holds them all
_BINS_PER_RHYTHM = 3  # so that each rhythm on its own shows a change of phase
_EDGES = [low for low, _ in BANDS.values()][1:]


def bins_of(freqs: Array) -> Bins:
    """Group frequencies, with an edge wherever one of the usual rhythms ends.

    The groups depend on nothing else, so that the maps of long and short data can be compared.
    """
    groups = []
    for rhythm in np.split(freqs, np.searchsorted(freqs, _EDGES)):
        if len(rhythm):
            share = np.ptp(warped(rhythm)) / np.ptp(warped(freqs))
            count = min(max(round(N_BANDS * share), _BINS_PER_RHYTHM), len(rhythm) // 2)
            groups += split(rhythm, max(count, 1))
    if len(groups) < _BINS_PER_RHYTHM:
        groups = list(freqs[:, None])
    return Bins(*np.transpose([(group[0], group[-1], len(group)) for group in groups]))


def usual_blocks(n_windows: int, n_segments: int, most: int = STORED_BLOCKS) -> int:
    """Return the number of blocks into which the Fourier windows of some segments are cut."""
    separate = max(n_windows // OVERLAP, n_segments)
    return int(np.clip(separate, FEWEST_BLOCKS, most))


def pooled_real_part(coefficients: Array, bins: Bins) -> Array:
    """Return the sensors' covariance, in which every bin has the same weight."""
    return evenly_pooled(np.array([_products(z).real for z in _by_bin(coefficients, bins)]))


def block_spectra(coefficients: Array, basis: Array, bins: Bins, n_blocks: int) -> Array:
    """Return `packed` spectra, (blocks, bins, ...), of coefficients (frequencies, windows, ...)."""
    spectra = [
        [packed(_products(block)) for block in split((in_bin @ basis.T).swapaxes(0, 1), n_blocks)]
        for in_bin in _by_bin(coefficients, bins)
    ]
    return np.ascontiguousarray(np.swapaxes(spectra, 0, 1))


def _by_bin(coefficients: Array, bins: Bins) -> list[Array]:
    return np.split(coefficients, np.cumsum(bins.sizes[:-1]).astype(int))


def _products(coefficients: Array) -> Array:
    samples = coefficients.reshape(-1, coefficients.shape[-1])
    return samples.T @ samples.conj() / len(samples)
