"""One spectral matrix that can factorise any subset of its signals (Wen et al. 2013)."""

from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from .._linalg import Array, adjoint, blocks
from .._threads import thread_map
from ..measures._nodes import NodeList
from ..measures._regression import hidden_pasts, solver_errors, state_space
from ..var._fit import fit_spanned
from ..var._marginal import Factor, Marginals
from ..var._moments import Moments
from ..var._process import lag_polynomial
from ..var._stability import made_stable
from ._geweke import conditional_spectrum
from ._hidden import HiddenSources, quicker_by_hiding
from ._wilson import wilson


class SpectralModel(Protocol):
    """A spectrum on some angles. White noise of unit variance has a spectrum of 1."""

    angles: Array
    n_signals: int

    def spectrum(self) -> Array:
        """Return the spectral matrices, (angles, signals, signals)."""

    def factor(self, subsets: Array) -> Factor:
        """Factorise the submatrix of each row of signals.

        These are equations 2.27 and 2.28 of Wen et al. (2013).
        """

    def conditional(self, nodes: NodeList) -> tuple[Array, Array]:
        """Return every link's spectrum given all other nodes, and each source's error."""

    def reversed(self) -> "SpectralModel":
        """Return the model of the same data with time running backwards."""


class ParametricSpectrum:
    """The spectrum of one fitted VAR."""

    def __init__(self, moments: Moments, solver: str, angles: Array) -> None:
        self.moments, self.solver, self.angles = moments, solver, angles
        self.n_signals = moments.n_signals
        self.coef, self.cov = fit_spanned(moments, solver)

    @cached_property
    def _marginals(self) -> Marginals:
        return Marginals(made_stable(self.coef), self.cov)

    def spectrum(self) -> Array:
        """Return the spectral matrices, by equation 2.26 of Wen et al. (2013)."""
        transfer = np.linalg.inv(lag_polynomial(self.coef, self.angles))
        return transfer @ self.cov @ adjoint(transfer)

    def factor(self, subsets: Array) -> Factor:
        """Factorise the submatrix of each row of signals."""
        return self._marginals.factor(subsets, self.angles)

    def conditional(self, nodes: NodeList) -> tuple[Array, Array]:
        """Return every link's spectrum given all other nodes, by the state-space route."""
        pasts = hidden_pasts(self.coef, self.cov, nodes)
        return state_space(pasts, nodes, self.angles), solver_errors(pasts)

    def reversed(self) -> "ParametricSpectrum":
        """Return the regression of the past on the future."""
        gram = blocks(self.moments.gram, self.moments.oldest_first)
        return ParametricSpectrum(replace(self.moments, gram=gram), self.solver, self.angles)


class SampleSpectrum:
    """An estimated spectrum on a whole Fourier grid, of which some bins are reported."""

    def __init__(self, matrices: Array, n_fft: int, bins: Array) -> None:
        self.matrices, self.n_fft, self.bins = matrices, n_fft, bins
        self.angles = 2 * np.pi * bins / n_fft
        self.n_signals = matrices.shape[-1]

    @cached_property
    def whole(self) -> Factor:
        """The factor of all signals, on the whole grid."""
        return wilson(self.matrices[None], self.n_fft)

    def spectrum(self) -> Array:
        """Return the spectral matrices."""
        return self.matrices[self.bins]

    def factor(self, subsets: Array) -> Factor:
        """Factorise the submatrix of each row of signals."""
        return self._reported(wilson(blocks(self.matrices, subsets).swapaxes(0, 1), self.n_fft))

    def conditional(self, nodes: NodeList) -> tuple[Array, Array]:
        """Return every link's spectrum given all other nodes.

        Each is equation 2.35 of Wen et al. (2013). Few signals get one factor a source.
        """
        if quicker_by_hiding(self.n_fft, self.n_signals, max(map(len, nodes))):
            hidden = HiddenSources(self.whole, self.n_fft)
            spectra = thread_map(lambda node: hidden.spectra(node, nodes)[:, self.bins], nodes)
            others = ~np.eye(len(nodes), dtype=bool)[..., None]
            return np.where(others, spectra, 0), np.full(len(nodes), self.whole.error[0])
        whole = self._reported(self.whole)
        transfer = np.linalg.inv(whole.filter[0]) @ whole.cov[0]
        values = np.zeros((len(nodes), len(nodes), len(self.bins)))

        def from_source(source: int) -> float:
            kept = np.setdiff1d(np.arange(self.n_signals), nodes[source])
            reduced = self._reported(wilson(blocks(self.matrices, kept)[None], self.n_fft))
            for target in set(range(len(nodes))) - {source}:
                target_signals = nodes[target]
                rows = np.searchsorted(kept, target_signals)
                values[source, target] = conditional_spectrum(
                    reduced.filter[0][:, rows] @ transfer[:, kept[:, None], target_signals],
                    blocks(reduced.cov[0], rows),
                    blocks(whole.cov[0], target_signals),
                )
            return float(max(reduced.error[0], whole.error[0]))

        return values, np.array(thread_map(from_source, range(len(nodes))))

    def reversed(self) -> "SampleSpectrum":
        """Return the transposed spectrum."""
        return SampleSpectrum(self.matrices.mT, self.n_fft, self.bins)

    def _reported(self, factor: Factor) -> Factor:
        return factor._replace(filter=factor.filter[:, self.bins])
