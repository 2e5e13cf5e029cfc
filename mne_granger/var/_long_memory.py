"""Factorise small subsets of a VAR whose memory is long, as line noise and drift make it.

Such a subset's whitening filter has thousands of lags, and a recursion costs their square.
Here Wilson's (1972) step improves the filter on a Fourier grid, which is doubled until the last
lags are negligible. Matrices come first in all arrays, (rows, columns, subsets, angles), so that
each entry is one long vector.
"""

from collections.abc import Sequence
from math import isqrt
from threading import Lock

import numpy as np
from scipy import fft

from .._linalg import Array, adjoint, triangle, whitener_of
from .._memory import memory_limit
from .._threads import BATCH_ELEMENTS, batches
from ._process import SMALLEST_GRID, lag_polynomial, poles_of
from ._slow_poles import SlowPoles
from ._stability import estimated_radius
from ._warp import Warp
from ._whittle import FADED, whittle

_LONGEST_GRID = 2**16  # points at which the doubling stops
_START_LAGS = 16  # of the filter from which the steps begin
_GRID_BYTES = 6e8  # memory for the whole model's spectral matrices, which limits the finest grid
_TIME_CONSTANTS = 6  # of the slowest pole, that the first grid must span to see its peak
_DOUBLED = 4  # times the first grid, on which most filters end
_MOST_SLOW = 8  # poles; the mains with their harmonics have fewer, and a filter leaves more
_MOST_POLES = 1000  # that are computed to choose a warp; more take longer than it saves
_ROUGH = 0.3  # misfit above which a filter is too far from its solution to be kept
_CONVERGED = 1e-3  # misfit before the last step; what the step leaves is its square
_MOST_STEPS = 30  # on one grid
_ANGLES_PER_CHUNK = 64  # that one thread fills in at a time


class FineSpectrum:
    """A VAR's spectral matrices on ever finer grids. Threads share the work of filling them in.

    The matrices are Hermitian, so only their upper triangles are kept.
    """

    def __init__(self, coef: Array, cov: Array) -> None:
        values, vectors = np.linalg.eigh(cov)
        self.coef = coef
        self.root = vectors * np.sqrt(np.maximum(values, 0))
        n_points = max(min(_GRID_BYTES, memory_limit() / 2) / 8 / cov.size, 1)
        self.finest = min(2 ** int(np.log2(n_points)), _LONGEST_GRID)
        resolved = 1 - _TIME_CONSTANTS * _DOUBLED / self.finest
        radius = estimated_radius(coef)
        self.slow = SlowPoles.of(coef, resolved) if radius > resolved else None
        self.warp = Warp()
        if self.slow:
            radius = self.slow.next_radius
        elif radius > 1 - _TIME_CONSTANTS / SMALLEST_GRID and coef[:, 0].size <= _MOST_POLES:
            self.warp, radius = Warp.for_poles(poles_of(coef))
        span = _TIME_CONSTANTS / max(1 - radius, 1e-9)
        self.coarsest = max(2 ** int(np.ceil(np.log2(span))), SMALLEST_GRID)
        self.fits_in_memory = self.finest >= _DOUBLED * self.coarsest
        # A subset that hardly holds such a pole gets a notch, which no grid resolves.
        if self.slow:
            self.finest = min(self.finest, _DOUBLED**2 * self.coarsest)
            self.fits_in_memory &= len(self.slow.poles) <= _MOST_SLOW
        self._lock = Lock()
        self._levels: dict[int, tuple[Array, list[Lock], list[bool]]] = {}

    def of(self, subsets: Array, n_fft: int, coarser: Array | None) -> Array:
        """Return the subsets' spectra, given those on the grid that is half as fine, if any."""
        rows, columns = subsets.T[:, None], subsets.T
        added = self._added(n_fft).take(triangle(len(self.root)).places[rows, columns], axis=0)
        for entry in zip(*np.nonzero(rows > columns), strict=True):
            np.conj(added[entry], out=added[entry])
        if self.slow:
            added = self.slow.filtered(added, subsets, self._new_angles(n_fft))
        if coarser is None:
            return added
        spectra = np.empty((*added.shape[:-1], n_fft // 2 + 1), complex)
        spectra[..., ::2], spectra[..., 1::2] = coarser, added
        return spectra

    def _new_angles(self, n_fft: int) -> Array:
        new = np.s_[1::2] if n_fft > self.coarsest else np.s_[:]
        return self.warp.true(2 * np.pi * np.fft.rfftfreq(n_fft)[new])

    def _added(self, n_fft: int) -> Array:
        """Return the triangles at the angles that this grid has and no coarser one."""
        upper = triangle(len(self.root))
        entries = upper.rows * len(self.root) + upper.columns
        angles = self._new_angles(n_fft)
        chunks = batches(len(angles), _ANGLES_PER_CHUNK)
        with self._lock:
            if n_fft not in self._levels:
                empty = np.empty((len(upper.rows), len(angles)), complex)
                self._levels[n_fft] = empty, [Lock() for _ in chunks], [False] * len(chunks)
        matrices, locks, done = self._levels[n_fft]
        for wait in (False, True):  # first the chunks that no other thread is at
            for number, chunk in enumerate(chunks):
                if not done[number] and locks[number].acquire(wait):
                    try:
                        if not done[number]:
                            transfer = np.linalg.solve(
                                lag_polynomial(self.coef, angles[chunk]), self.root[None]
                            )
                            spectra = (transfer @ adjoint(transfer)).reshape(len(transfer), -1)
                            matrices[:, chunk] = spectra.take(entries, axis=1).T
                            done[number] = True
                    finally:
                        locks[number].release()
        return matrices


def long_filters(spectrum: FineSpectrum, subsets: Array) -> list[tuple[Array, float]]:
    """Return each subset's whitening filter as (rows, columns, warped lags), and its error."""
    lagged = fft.irfft(spectrum.of(subsets, spectrum.coarsest, None)).transpose(3, 2, 0, 1)
    short, cov, _ = whittle(lambda n_lags: lagged[:n_lags], _START_LAGS, _START_LAGS)
    start = (whitener_of(cov)[:, None] @ short).transpose(2, 3, 0, 1)
    filters: dict[int, tuple[Array, float]] = {}

    def on_grid(numbers: Array, taps: Array, coarser: Array | None, n_fft: int) -> None:
        for batch in batches(len(numbers), BATCH_ELEMENTS // (len(taps) ** 2 * n_fft)):
            chosen = numbers[batch]
            spectra = spectrum.of(
                subsets[chosen], n_fft, None if coarser is None else coarser[:, :, batch]
            )
            better, errors = _improved(spectra, taps[:, :, batch], start[:, :, chosen], n_fft)
            for row, number in enumerate(chosen.tolist()):
                filters[number] = better[:, :, row], errors[row]
            unconverged = errors > FADED
            if n_fft < spectrum.finest and unconverged.any():
                on_grid(
                    chosen[unconverged],
                    better[:, :, unconverged],
                    spectra[:, :, unconverged],
                    2 * n_fft,
                )

    on_grid(np.arange(len(subsets)), start, None, spectrum.coarsest)
    return [filters[number] for number in range(len(subsets))]


def _improved(spectra: Array, taps: Array, start: Array, n_fft: int) -> tuple[Array, Array]:
    """Take Newton's steps until the grid, and not the misfit, limits the filters.

    The steps keep a filter minimum-phase, but cutting it short may not have. So one that fits this
    grid badly begins again at the ``start``.
    """
    filters = fft.rfft(taps, n_fft)
    misfit, largest = _misfit(filters, spectra)
    rough = largest > _ROUGH
    if taps.shape != start.shape and rough.any():
        filters[:, :, rough] = fft.rfft(start[:, :, rough], n_fft)
        misfit, largest = _misfit(filters, spectra)
    for _ in range(_MOST_STEPS):
        filters = _divided(_newton_step(misfit, n_fft), filters)
        if largest.max() < _ROUGH:
            taps = fft.irfft(filters, n_fft)[..., : n_fft // 2]
            last = np.abs(taps[..., 3 * n_fft // 8 :]).max(axis=(0, 1, 3))
            errors = last / np.abs(taps[..., 0]).max(axis=(0, 1))
            if ((errors > FADED) | (largest < _CONVERGED)).all():
                return taps, errors
        misfit, largest = _misfit(filters, spectra)
    return fft.irfft(filters, n_fft)[..., : n_fft // 2], largest


def _newton_step(misfit: Array, n_fft: int) -> Array:
    """Return the identity plus the causal half of a misfit, given its upper triangle.

    Single precision is enough for a correction. The misfit is Hermitian, so the lower entries
    follow from the upper ones.
    """
    lags = fft.irfft(misfit.astype(np.complex64), n_fft)
    lags[..., 0] /= 2
    lags[..., n_fft // 2 :] = 0
    causal = fft.rfft(lags)
    size = isqrt(2 * len(misfit))
    upper = triangle(size)
    step = np.empty((size, size, *misfit.shape[1:]), complex)
    for place, (row, column) in enumerate(zip(upper.rows, upper.columns, strict=True)):
        step[row, column] = causal[place]
        if row == column:
            step[row, row] += 1
        else:
            np.conj(misfit[place] - step[row, column], out=step[column, row])
    return step


def _misfit(filters: Array, spectra: Array) -> tuple[Array, Array]:
    """Return how far the filtered spectra are from white, and each subset's largest entry.

    Only the upper triangle is computed, and each entry in place, since this is the slowest step.
    """
    size = len(filters)
    misfit = np.empty((size * (size + 1) // 2, *filters.shape[2:]), complex)
    conjugates = filters.conj()
    for row in range(size):
        filtered = [_dot(filters[row], spectra[:, column]) for column in range(size)]
        for column in range(row, size):
            _dot(filtered, conjugates[column], misfit[triangle(size).places[row, column]])
        misfit[triangle(size).places[row, row]] -= 1
    parts = misfit.view(float)
    return misfit, np.maximum(parts.max(axis=(0, 2)), -parts.min(axis=(0, 2)))


def _dot(first: Sequence[Array] | Array, second: Array, out: Array | None = None) -> Array:
    """Return the sum of products of two vectors, each of whose entries is an array."""
    total = np.multiply(first[0], second[0], out=out)
    for k in range(1, len(second)):
        total += first[k] * second[k]
    return total


def _divided(left: Array, right: Array) -> Array:
    """Solve by elimination, in place. A Newton step's matrix is positive, and needs no pivot."""
    for k in range(len(left)):
        inverse = left[k, k].conj() * (1 / (left[k, k].real ** 2 + left[k, k].imag ** 2))
        left[k, k + 1 :] *= inverse
        right[k] *= inverse
        for row in set(range(len(left))) - {k}:
            left[row, k + 1 :] -= left[row, k] * left[k, k + 1 :]
            right[row] -= left[row, k] * right[k]
    return right
