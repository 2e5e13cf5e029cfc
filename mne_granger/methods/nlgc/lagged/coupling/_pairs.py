"""The imaginary cross-spectrum as a sum over pairs of sources.

A pair with topographies ``a`` and ``b`` adds ``k (a b' - b a')``, with a free ``k`` in each
band. Once the real part has whitened it, the noise is white, and this is a linear regression.
"""

import numpy as np

from ....._linalg import Array, diagonal
from .._cross_spectra import Bands

_JITTER = 1e-8  # relative; keeps pairs that cannot be told apart invertible


class PairModel:
    """The least-squares fit of some pairs. Sources are columns of ``topographies``."""

    def __init__(self, bands: Bands, topographies: Array, pairs: Array) -> None:
        self.bands, self.topographies, self.pairs = bands, topographies, pairs
        filters = bands.precision @ topographies
        self._gram = topographies.T @ filters
        self._lagged = filters.mT @ bands.imaginary @ filters
        products = self._products(pairs, pairs)
        diagonal(products)[:] += _JITTER * self._sizes(pairs)
        self._inverse = np.linalg.inv(products)
        self._strengths = (self._inverse @ self._lagged[:, *pairs.T, None])[..., 0]
        self.coupling = np.zeros_like(self._gram)  # k, antisymmetric
        self.coupling[:, *pairs.T] = self._strengths
        self.coupling = self.coupling - self.coupling.mT
        self.residual = bands.imaginary - topographies @ self.coupling @ topographies.T
        self.by_band = 2 * bands.n_samples[:, None] * self._strengths**2 / diagonal(self._inverse)

    @property
    def deviances(self) -> Array:
        """What each pair explains beyond the others: chi-squared, with one degree a band."""
        return self.by_band.sum(axis=0)

    def topography_likelihood(self, source: int) -> tuple[Array, Array]:
        """Return ``J`` and ``b`` of a topography's log-likelihood, ``b't - t'Jt / 2``.

        Adding a partner's topography to it changes nothing that other pairs could not undo,
        so those directions carry no information.
        """
        precision = self.bands.precision
        involved = (self.pairs == source).any(axis=1)
        # A band in which the coupling is no larger than chance would only add noise.
        signal = 1 - involved.sum() / np.maximum(self.by_band[:, involved].sum(axis=1), 1e-9)
        weights = 2 * self.bands.n_samples * np.maximum(signal, 1e-6)
        driven = self.coupling[:, source] @ self.topographies.T
        filters = (precision @ driven[..., None])[..., 0]
        information = np.tensordot(weights * np.vecdot(driven, filters), precision, axes=1)
        information -= (filters.T * weights) @ filters
        score = information @ self.topographies[:, source]
        score += weights @ (precision @ (self.residual @ filters[..., None]))[..., 0]
        partners = self.topographies[:, self.pairs[involved].sum(axis=1) - source]
        cross = information @ partners
        ridge = 1e-6 * diagonal(information).mean() * np.eye(partners.shape[1])
        profiled = cross @ np.linalg.pinv(partners.T @ cross + ridge, hermitian=True)
        return information - profiled @ cross.T, score - profiled @ (partners.T @ score)

    def _sizes(self, pairs: Array) -> Array:
        return diagonal(self._gram)[:, pairs].prod(axis=-1)

    def _products(self, rows: Array, columns: Array) -> Array:
        a, b = rows.T[..., None]
        c, d = columns.T
        gram = self._gram
        return gram[:, a, c] * gram[:, b, d] - gram[:, a, d] * gram[:, b, c]
