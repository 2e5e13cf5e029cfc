"""How strongly every two labels lag each other, and which leads, from a few filters a label.

Both maps are sums of products of two cross-spectra. The two always come from different blocks of
time, so that the noise of one does not meet itself. That leaves no bias at any duration, and the
spread of the products gives a standard error.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, stdtr

from .._linalg import Array, diagonal
from .._threads import thread_map
from ..nulls._signs import neighbour_inflation

MAPS = ("coupling", "net_flow")

FEWEST_BLOCKS = 6  # which leave ten products between blocks that are not neighbours

USUAL_LAG = 0.03
"""In seconds. Lags between regions are taken to fall off exponentially with this mean. It sets
how far apart two frequencies may be, for the change of phase between them to count."""

_FEWEST_TERMS = 12
"""By chance, a coupling is a sum of squares less its mean. It has more terms than this, so a
chi-squared law with so many degrees of freedom overstates its upper tail."""


class Bins(NamedTuple):
    """Groups of neighbouring Fourier frequencies."""

    low: Array  # in hertz
    high: Array
    sizes: Array  # the number of frequencies

    @property
    def centres(self) -> Array:
        """In hertz."""
        return (self.low + self.high) / 2

    @property
    def shares(self) -> Array:
        """Of all the frequencies."""
        return self.sizes / self.sizes.sum()

    def lead_kernel(self) -> Array:
        """Return the weight of the real part in one bin times the imaginary part in another.

        With weights for neighbours alone, the sum would be the phase slope index (Nolte et al.
        2008). Mixing adds to the real part, so what all bins share of it gets no weight.
        """
        turn = 2 * np.pi * USUAL_LAG * (self.centres - self.centres[:, None])
        kernel = turn / (1 + turn**2) * np.outer(self.shares, self.shares)
        return kernel - np.outer(self.shares, kernel.sum(axis=0))


class Maps(NamedTuple):
    """Arrays that end in (maps, sources, targets), with the maps in the order of `MAPS`."""

    values: Array
    errors: Array
    pvalues: Array  # of a value above zero
    by_block: Array  # the jackknife's pseudo-values, blocks first: their mean is the value


class _Sums(NamedTuple):
    values: Array
    errors: Array
    of_noise: Array  # the errors if nothing were coupled
    by_block: Array


# What exchanging source and target does to each of those, in each map.
_MIRRORS = np.array([[1, -1], [1, 1], [1, 1], [1, -1]])


def packed(spectra: Array) -> Array:
    """Return Hermitian matrices as real ones, whose symmetric part is their real part."""
    return (spectra.real + spectra.imag).astype(np.float32)


class LagMapper:
    """Reads label filters, (labels, filters, sensors), on `packed` spectra (blocks, bins, ...).

    Each label is scaled by its ``power`` in each bin, which is by default that in these spectra.
    """

    def __init__(
        self, filters: Array, spectra: Array, bins: Bins, power: Array | None = None
    ) -> None:
        self.filters, self.bins = filters.astype(np.float32), bins
        self._real = (spectra + spectra.mT) / 2
        self._imaginary = spectra - self._real
        self.power = label_power(filters, spectra) if power is None else power
        self._scale = (1 / np.sqrt(np.maximum(self.power, 1e-30))).astype(np.float32)
        numbers = np.arange(len(spectra))
        self._apart = np.abs(numbers - numbers[:, None]) > 1  # neighbours share some samples
        self._inflation = neighbour_inflation(self._imaginary.astype(float))

    def between_labels(self) -> Maps:
        """Return the maps of all pairs of labels."""
        count = len(self.filters)
        rows = thread_map(
            lambda source: self._summed(self._products(source, slice(source, None))), range(count)
        )
        dense = []
        for pieces, mirror in zip(zip(*rows, strict=True), _MIRRORS, strict=True):
            upper = np.concatenate(pieces, axis=-1)
            both = np.empty((*upper.shape[:-1], count, count))
            both[..., *np.triu_indices(count)[::-1]] = upper * mirror[:, None]
            both[..., *np.triu_indices(count)] = upper
            dense.append(both)
        return _tested(_Sums(*dense))

    def between_regions(self, members: Array) -> Maps:
        """Return the means over the pairs of labels of some regions, (regions, labels)."""
        used = np.flatnonzero(members.any(axis=0))
        weights = (members / members.sum(axis=1, keepdims=True))[:, used]

        def region(own_weights: Array) -> _Sums:
            products = sum(
                own_weights[k] * self._products(used[k], used) for k in np.flatnonzero(own_weights)
            )
            return self._summed(np.einsum("rl,mlbc->mrbc", weights, products))

        rows = zip(*thread_map(region, weights), strict=True)
        dense = (np.stack(pieces, axis=-2) for pieces in rows)
        # The two halves differ by rounding alone.
        halves = zip(dense, _MIRRORS, strict=True)
        return _tested(_Sums(*((x + mirror[:, None, None] * x.mT) / 2 for x, mirror in halves)))

    def _products(self, source: int, targets: slice | Array) -> Array:
        """Return each map's products between every two blocks, (maps, targets, blocks, blocks)."""
        filters = self.filters[targets]
        scale = (self._scale[targets] * self._scale[source])[:, None, None]

        def between(spectra: Array) -> Array:
            """Return (targets, their filters, blocks, the source's filters times the bins)."""
            seen = (self.filters[source] @ spectra).swapaxes(1, 2).reshape(-1, spectra.shape[-1])
            cross = filters.reshape(-1, spectra.shape[-1]) @ seen.T
            return cross.reshape(*filters.shape[:2], len(spectra), -1)

        imaginary, real = between(self._imaginary), between(self._real)
        n_own = self.filters.shape[1]
        imaginary *= np.tile(scale * np.sqrt(self.bins.shares, dtype=np.float32), n_own)
        # The real part takes up the scale and the kernel, in one small matrix for each target.
        kernel = self._kernel * scale[:, 0].mT
        turned = (real.reshape(len(filters), -1, len(self._kernel)) @ kernel).reshape(real.shape)
        return np.stack([(left @ imaginary.mT).sum(axis=1) for left in (imaginary, turned)])

    @cached_property
    def _kernel(self) -> Array:
        return (self.bins.lead_kernel() / np.sqrt(self.bins.shares)).astype(np.float32)

    def _summed(self, products: Array) -> _Sums:
        """Average the products of blocks that lie apart, and see how much they vary."""
        apart, n_blocks = self._apart, len(self._apart)
        products = (products + products.mT).astype(float) / 2
        values = (products * apart).sum(axis=(-2, -1)) / apart.sum()
        centred = (products - values[..., None, None]) * apart
        shifts = centred.sum(axis=-1) / (apart.sum(axis=1).mean() - 1)
        left = (centred - shifts[..., None] - shifts[..., None, :]) * apart
        # Noise times noise is always there. Noise times signal shows as whole blocks that differ.
        n_products = apart.sum()
        of_noise = 2 * (left**2).sum(axis=(-2, -1)) / (n_products - 2 * n_blocks + 2) / n_products
        jackknife = 4 * (shifts**2).sum(axis=-1) / (n_blocks * (n_blocks - 1))
        variance = _variance(of_noise, jackknife - 2 * of_noise)
        errors = np.sqrt((variance + of_noise * (self._inflation - 1)) * self._inflation)
        by_block = values + 2 * np.sqrt(self._inflation) * np.moveaxis(shifts, -1, 0)
        return _Sums(values, errors, np.sqrt(of_noise) * self._inflation, by_block)


def _variance(of_noise: Array, of_signal: Array) -> Array:
    """Add the two parts of each map's variance. The jackknife counts the first twice.

    A coupling that chance has raised also raises the second part, and would hide behind it. So
    there it counts in full only once it exceeds what chance gives. In the flow it is real with or
    without a link, because mixing is a signal in the real part.
    """
    believed = np.clip(of_signal[0] / (3 * of_noise[0] + 1e-300), 0, 1) ** 2
    coupling = of_noise[0] + believed * of_signal[0]
    return np.stack([coupling, of_noise[1] + np.maximum(of_signal[1], -of_noise[1] / 4)])


def label_power(filters: Array, spectra: Array) -> Array:
    """Return the mean power of each label's filters, weighted as they are, (labels, bins)."""
    flat = filters.reshape(-1, filters.shape[-1])
    by_filter = np.vecdot(flat @ spectra.mean(axis=0), flat).reshape(-1, *filters.shape[:2])
    return (by_filter.sum(axis=-1) / ((filters**2).sum(axis=(1, 2)) + 1e-30)).T


def _tested(sums: _Sums) -> Maps:
    """Add the p-values. The flow from a label to itself is zero but for rounding."""
    for array in sums:
        diagonal(array[..., 1, :, :])[:] = 0
    n_blocks = len(sums.by_block)
    score = sums.values[0] / (sums.of_noise[0] + 1e-300)
    squares = np.maximum(_FEWEST_TERMS + score * np.sqrt(2 * _FEWEST_TERMS), 0)
    n_products = (n_blocks - 1) * (n_blocks - 2) // 2
    coupling = np.maximum(chdtrc(_FEWEST_TERMS, squares), stdtr(n_products - n_blocks + 1, -score))
    flow = stdtr(n_blocks - 1, -sums.values[1] / (sums.errors[1] + 1e-300))
    return Maps(sums.values, sums.errors, np.stack([coupling, flow]), sums.by_block)
