"""The exact innovations of any subset of a VAR's signals."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .._linalg import Array, blocks, small_product
from ._long_memory import FineSpectrum, long_filters
from ._process import companion, lag_phases, lag_polynomial
from ._state_space import LARGEST_ERROR, hide, solve_lyapunov
from ._whittle import whittle

_SMALL_STATE = 96  # hidden signals times order, up to which a lone subset takes the Riccati route
_QUIET_LAGS = 4  # beyond the order, that must add nothing before Whittle's recursion ends
_MOST_LAGS = 3000  # of Whittle's recursion, whose cost is their square
_SMALL_SUBSET = 8  # signals kept, up to which Wilson's iteration is used


class Factor(NamedTuple):
    """A spectrum as ``inv(filter) cov inv(filter)*``, with a minimum-phase filter.

    This is equation 2.28 of Wen et al. (2013), whose transfer function ``H`` is ``inv(filter)``.
    """

    filter: Array  # turns signals into innovations, (subsets, angles, signals, signals)
    cov: Array  # of the innovations, (subsets, signals, signals)
    error: Array  # of the factorisation, for each subset


class Marginals:
    """Subsets of one stable VAR, whose innovation covariance may be singular."""

    def __init__(self, coef: Array, cov: Array) -> None:
        self.coef, self.cov = coef, cov
        values = np.linalg.eigvalsh(cov)
        self._regular = values[0] > 1e-12 * values[-1]
        self._lagged: list[Array] = []
        self.error = np.zeros(())  # of the autocovariances, once they have been solved for

    def factor(self, subsets: Array, angles: Array) -> Factor:
        """Factorise the spectrum of each row of signals.

        With few signals left out, that is a small Riccati equation. With few kept, it is Wilson's
        iteration on the exact spectrum. Otherwise it is Whittle's recursion on the exact
        autocovariances, which is slow for a long memory.
        """
        n_hidden = len(self.cov) - subsets.shape[1]
        if self._regular and n_hidden * len(self.coef) <= _SMALL_STATE / len(subsets) ** (1 / 6):
            return self._by_riccati(subsets, angles)
        if subsets.shape[1] <= _SMALL_SUBSET and self._fine.fits_in_memory:
            return self._on_grids(subsets, angles)
        return self._by_recursion(subsets, angles)

    def autocovariance(self, n_lags: int) -> Array:
        """Return ``E[x(t) x(t - lag)']`` for lags from 0."""
        lagged = self._lagged or list(self._first_lags)
        rows = np.concatenate(self.coef, axis=1)
        while len(lagged) < n_lags:
            lagged = [*lagged, rows @ np.concatenate(lagged[: -len(self.coef) - 1 : -1])]
        self._lagged = lagged
        return np.array(lagged[:n_lags])

    @cached_property
    def _fine(self) -> FineSpectrum:
        return FineSpectrum(self.coef, self.cov)

    @cached_property
    def _first_lags(self) -> list[Array]:
        """Solve for the covariance of the lags, in coordinates in which they are nearly white.

        The lags of band-passed signals are almost collinear. In their own coordinates, powers of
        the transition grow so large before they decay that rounding spoils the solution.
        """
        transition = companion(self.coef)
        size = len(self.cov)
        response = np.eye(len(transition), size)
        early = np.zeros_like(transition)
        for _ in range(2 * len(self.coef)):
            early += response @ self.cov @ response.T
            response = transition @ response
        values, vectors = np.linalg.eigh(early)
        scales = np.sqrt(np.maximum(values, np.finfo(float).eps * values[-1]))
        colour = vectors * scales
        whiten = (vectors / scales).T
        drive = whiten[:, :size] @ self.cov @ whiten[:, :size].T
        white_cov, self.error = solve_lyapunov(whiten @ transition @ colour, drive)
        state_cov = colour @ white_cov @ colour.T
        return np.split((state_cov + state_cov.T)[:size] / 2, len(self.coef), axis=1)

    def _by_riccati(self, seen: Array, angles: Array) -> Factor:
        polynomial = lag_polynomial(self.coef, angles)
        filters = blocks(polynomial, seen).swapaxes(0, 1)
        cov = blocks(self.cov, seen)
        if seen.shape[1] == len(self.cov):
            return Factor(filters, cov, np.zeros(len(seen)))
        hidden = np.array([np.setdiff1d(np.arange(len(self.cov)), row) for row in seen])
        past = hide(self.coef, self.cov, hidden)
        loading = np.take_along_axis(past.loading, seen[..., None], axis=1)
        transition = companion(blocks(self.coef, hidden).swapaxes(0, 1))
        cov = cov + loading @ past.error_cov @ loading.mT
        gain = transition @ past.error_cov @ loading.mT
        gain[:, : hidden.shape[1]] += blocks(self.cov, hidden, seen)
        shifted = np.exp(1j * angles)[:, None, None] * np.eye(transition.shape[-1])
        response = np.linalg.solve(
            shifted - transition[:, None], (gain @ np.linalg.inv(cov))[:, None]
        )
        through = np.linalg.solve(blocks(polynomial, hidden), blocks(polynomial, hidden, seen))
        filters = filters - (blocks(polynomial, seen, hidden) @ through).swapaxes(0, 1)
        reduced = np.linalg.solve(np.eye(seen.shape[1]) + loading[:, None] @ response, filters)
        return Factor(reduced, cov, past.error)

    def _by_recursion(self, subsets: Array, angles: Array) -> Factor:
        n_quiet = len(self.coef) + _QUIET_LAGS
        taps, cov, errors = whittle(
            lambda n: blocks(self.autocovariance(n), subsets), n_quiet, _MOST_LAGS
        )
        return Factor(
            _at_angles(np.moveaxis(taps, 1, -1), angles), cov, np.fmax(errors, self.error)
        )

    def _on_grids(self, subsets: Array, angles: Array) -> Factor:
        subset_taps, errors = zip(*long_filters(self._fine, subsets), strict=True)
        first = np.empty((len(subsets), *subset_taps[0].shape[:2]))
        lengths = np.array([taps.shape[-1] for taps in subset_taps])
        filters = np.empty((len(subsets), len(angles), *first.shape[1:]), complex)
        warped = self._fine.warp.warped(angles)
        for length in np.unique(lengths):
            alike = np.flatnonzero(lengths == length)
            taps = np.array([subset_taps[k] for k in alike])
            first[alike], filters[alike] = self._fine.warp.lag_zero(taps), _at_angles(taps, warped)
        root = np.linalg.inv(first)
        factor = Factor(small_product(root[:, None], filters), root @ root.mT, np.array(errors))
        if self._fine.slow:
            factor.filter[:] = factor.filter @ self._fine.slow.filters(subsets, angles)
            if (notched := ~(factor.error <= LARGEST_ERROR)).any():
                for part, own in zip(
                    factor, self._by_recursion(subsets[notched], angles), strict=True
                ):
                    part[notched] = own
        return factor


def _at_angles(taps: Array, angles: Array) -> Array:
    """Return the response of (subsets, rows, columns, lags) filters, with the angles second."""
    response = taps.reshape(-1, taps.shape[-1]) @ _phases(tuple(angles), taps.shape[-1])
    return np.moveaxis(response.view(complex).reshape(*taps.shape[:-1], len(angles)), -1, 1)


@lru_cache(16)
def _phases(angles: tuple[float, ...], n_lags: int) -> Array:
    """Return the phases as pairs of real columns. Every batch of pairs needs the same ones."""
    return np.ascontiguousarray(lag_phases(np.array(angles), n_lags - 1, first=0).T).view(float)
