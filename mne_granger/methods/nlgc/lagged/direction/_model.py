"""The likelihood of links among a few unmixed sources, whose own spectra are free.

At each frequency the sources are ``x = B x + e``, where ``B`` holds the links' transfer
functions and the innovations ``e`` are independent, with any spectra ``D``. The filters give
``M x`` plus noise ``N``, where ``M`` is near the identity and allows for leakage::

    Sigma = N + M H D H* M',    H = inv(I - B)

Each parameter changes ``Sigma`` by ``c u v* + h.c.``:

==================  =============  ==============  ================
Parameter           ``u``          ``v``           ``c``
==================  =============  ==============  ================
``B[i, j]``         ``(M H)_i``    ``(M P)_j``     1, and ``i``
``M[i, j]``         unit ``i``     ``(M P)_j``     1
log gain of noise   unit ``i``     ``N_i``         1
``log D_i``         ``(M H)_i``    ``(M H)_i``     ``D_i / 2``
==================  =============  ==============  ================

with ``P = H D H*``. Parameters are scaled so that each has a standard normal prior.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve
from scipy.linalg.lapack import dpotri

from ....._linalg import Array, adjoint, diagonal, logdet, whitener_of
from ._unmixing import SourceSpectrum

_LINK_SD = 0.5
"""The prior standard deviation of a transfer function between sources of the same power: a typical
link then carries a quarter of its target's power."""

_LEAKAGE_SD = 0.15
"""The prior standard deviation of a field's error along another's; about twice the largest error
that a place may have."""

_NOISE_SD = 0.3
"""The prior standard deviation of the log amplitude of a source's noise, which is estimated from
the other directions. Holding it fixed changes the links of real EEG."""

_SPECTRUM_SD = 0.9
"""The prior standard deviation of a log innovation spectrum about its first estimate, which is too
high by what the links carry."""

_FAINTEST = 0.05
"""A source's least share of its filter's output at the start, since the noise's estimate can exceed
all of it."""

_FLOOR = 1e-8
"""The share of its own power that each source has as noise, even if the filters pass none."""

_TOLERANCE = 0.5
"""The log-likelihood that a fit may leave ungained; small beside the log odds that keep a link."""

_MOST_STEPS = 12
"""The most steps of Fisher scoring. Fits start from a neighbouring model, and the few that crawl
would take most of the time."""


@dataclass(frozen=True)
class Problem:
    """What stays the same while links come and go."""

    data: SourceSpectrum
    basis: Array  # (bins, functions)
    leaks: Array  # rows of (from, to) between which the filters may leak
    power: Array  # a first estimate of the sources' spectra, (bins, sources)

    @classmethod
    def of(cls, data: SourceSpectrum, basis: Array, leaks: Array) -> "Problem":
        """Take the first estimate from the data."""
        total = diagonal(data.spectrum).real
        return cls(data, basis, leaks, np.maximum(total - diagonal(data.noise), _FAINTEST * total))

    def start(self, links: Array) -> "Fit":
        """Return the model in which these links, rows of (source, target), have no effect."""
        nuisance = np.zeros(len(self.leaks) + self.power.shape[1])
        weights = np.zeros((len(links), self.basis.shape[1]))
        return Fit(self, links, weights, nuisance, np.zeros_like(self.power))


class _Curvature(NamedTuple):
    gradient: Array  # in the weights and the nuisance, with the spectra profiled out
    factor: Array  # the information's lower Cholesky factor
    spectra_step: Array  # the step in the spectra if nothing else moves
    spectra_pull: Array  # and how it changes with each local coordinate
    spectra_decrement: float  # twice the gain in log posterior expected of that step alone


@dataclass(frozen=True)
class Fit:
    """One value of the parameters."""

    problem: Problem
    links: Array
    weights: Array  # of each link on the basis
    nuisance: Array  # the leaks, then the noise's gains
    spectra: Array  # (bins, sources)

    @cached_property
    def transfer(self) -> Array:
        """The links' transfer functions, (bins, links)."""
        return self.problem.basis @ self.weights.T * self._link_scale

    @cached_property
    def innovations(self) -> Array:
        """The innovations' spectra, (bins, sources)."""
        return self.problem.power * np.exp(_SPECTRUM_SD * self.spectra)

    @property
    def granger(self) -> Array:
        """Geweke's spectrum of each link's two sources on their own, (bins, links).

        It is the causality that shows above the filters' noise. Without that floor, a ratio of
        two spectra that the data hardly fix would rule the bins in which the sources are silent.
        """
        noise = diagonal(self._terms[2][..., -self.spectra.shape[1] :]).real
        source, target = self.links.T
        seen = self.innovations + noise
        passed = np.abs(self.transfer) ** 2 * self.innovations[:, source] ** 2 / seen[:, source]
        return np.log1p(passed / seen[:, target])

    @cached_property
    def value(self) -> float:
        """The log posterior, up to a constant."""
        data = self.problem.data
        try:
            total, precision, *_ = self._terms
        except np.linalg.LinAlgError:  # a step has made a loop of links ring without end
            return -np.inf
        misfit = logdet(total) + (precision * data.spectrum.conj()).real.sum(axis=(1, 2))
        prior = sum(
            (parameters**2).sum() for parameters in (self.weights, self.nuisance, self.spectra)
        )
        return float(-data.n_samples @ misfit - prior / 2)

    @property
    def evidence(self) -> float:
        """The log probability of the data given these links, by Laplace's approximation."""
        return self.value - float(np.log(diagonal(self._curvature.factor)).sum())

    def changes(self, fluctuations: Array) -> Array:
        """Return by how much some small changes of the data's spectrum would move `value`."""
        misfits = (self._terms[1] * fluctuations.conj()).real.sum(axis=(2, 3))
        return -misfits @ self.problem.data.n_samples

    def posterior(self) -> tuple[Array, Array]:
        """Return the mean and the covariance of the links' weights, link after link."""
        inverse = dpotri(self._curvature.factor, lower=True)[0]
        size = self.weights.size
        covariance = inverse + np.tril(inverse, -1).T
        step = covariance[:size] @ self._curvature.gradient
        return self.weights.ravel() + step, covariance[:size, :size]

    def with_links(self, links: Array, weights: Array) -> "Fit":
        """Return other links, with the same nuisance."""
        return replace(self, links=links, weights=weights)

    def maximised(self) -> "Fit":
        """Climb by Fisher scoring, halving steps that overshoot."""
        fit = self
        for _ in range(_MOST_STEPS):
            curvature = fit._curvature
            step = cho_solve((curvature.factor, True), curvature.gradient, check_finite=False)
            if step @ curvature.gradient + curvature.spectra_decrement < 2 * _TOLERANCE:
                break
            trials = (fit._moved(step, 0.5**halvings) for halvings in range(8))
            better = next((trial for trial in trials if trial.value > fit.value), fit)
            gain = better.value - fit.value
            fit = better
            if gain < _TOLERANCE:
                break
        return fit

    def _moved(self, step: Array, share: float) -> "Fit":
        weights, nuisance = np.split(step, [self.weights.size])
        weights = weights.reshape(self.weights.shape)
        transfer = self.problem.basis @ weights.T
        local = np.hstack([transfer.real, transfer.imag, np.tile(nuisance, (len(transfer), 1))])
        spectra = self._curvature.spectra_step - np.vecdot(
            self._curvature.spectra_pull, local[:, None]
        )
        return replace(
            self,
            weights=self.weights + share * weights,
            nuisance=self.nuisance + share * nuisance,
            spectra=self.spectra + np.clip(share * spectra, -1, 1),
        )

    @cached_property
    def _link_scale(self) -> Array:
        size = np.exp(np.log(self.problem.power).mean(axis=0) / 2)
        return _LINK_SD * size[self.links[:, 1]] / size[self.links[:, 0]]

    @cached_property
    def _terms(self) -> tuple[Array, Array, Array, Array]:
        """Return ``Sigma``, its inverse, the columns of ``M H``, ``M P``, ``I`` and ``N``.

        Last comes the whitener of ``Sigma``.
        """
        data = self.problem.data
        leaks = self.problem.leaks
        eye = np.eye(data.noise.shape[-1])
        mixing = eye.copy()
        system = np.tile(eye.astype(complex), (len(data.noise), 1, 1))
        mixing[leaks[:, 1], leaks[:, 0]] = _LEAKAGE_SD * self.nuisance[: len(leaks)]
        system[:, self.links[:, 1], self.links[:, 0]] = -self.transfer
        gains = np.exp(_NOISE_SD * self.nuisance[len(leaks) :])
        noise = data.noise * np.outer(gains, gains)
        response = np.linalg.inv(system)
        impulses = mixing @ response
        states = impulses * self.innovations[:, None] @ adjoint(response)
        total = noise + states @ mixing.T
        vectors = np.concatenate([impulses, states, np.broadcast_to(eye, noise.shape), noise], 2)
        diagonal(total)[:] *= 1 + _FLOOR
        whitener = whitener_of(total)
        return total, adjoint(whitener) @ whitener, vectors, whitener

    def _local(self) -> tuple[Array, Array]:
        """Return each bin's gradient and information in the parameters of the table above."""
        total, precision, vectors, whitener = self._terms
        data = self.problem.data
        n = total.shape[-1]
        leaks = self.problem.leaks
        links = np.tile(self.links, (2, 1))
        sources = np.arange(n)
        u = np.concatenate([links[:, 1], 2 * n + leaks[:, 1], 2 * n + sources, sources])
        v = np.concatenate([n + links[:, 0], n + leaks[:, 0], 3 * n + sources, sources])
        scales = (self._link_scale, 1j * self._link_scale, [_LEAKAGE_SD] * len(leaks))
        constant = np.tile(np.concatenate([*scales, [_NOISE_SD] * n]), (len(total), 1))
        c = np.hstack([constant, _SPECTRUM_SD * self.innovations / 2])
        c *= np.sqrt(2 * data.n_samples)[:, None]
        white = whitener @ vectors
        first = white[..., u] * c[:, None]
        second = white[..., v]
        filters = precision @ vectors
        misfit = adjoint(filters) @ (data.spectrum - total) @ filters
        gradient = (c * misfit[:, v, u]).real * np.sqrt(2 * data.n_samples)[:, None]
        crossed = adjoint(second) @ first
        alike = (adjoint(second) @ second) * (first.mT @ first.conj())
        return gradient, (crossed * crossed.mT).real + alike.real

    @cached_property
    def _curvature(self) -> _Curvature:
        gradient, information = self._local()
        n = self.spectra.shape[1]
        basis = self.problem.basis
        n_links = len(self.links)
        inverse = np.linalg.inv(information[:, -n:, -n:] + np.eye(n))
        spectra_gradient = gradient[:, -n:] - self.spectra
        pull = inverse @ information[:, -n:, :-n]
        step = np.vecdot(inverse, spectra_gradient[:, None])
        gradient = gradient[:, :-n] - (spectra_gradient[:, None] @ pull)[:, 0]
        information = information[:, :-n, :-n] - information[:, :-n, -n:] @ pull

        # From the real and imaginary parts in each bin to the weights on the basis.
        basis_parts = np.stack([basis.real, basis.imag], axis=1)
        split = 2 * n_links
        shape = (len(basis), 2, n_links)
        size = self.weights.size
        among = information[:, :split, :split].reshape(*shape, 2, n_links)
        outer = basis_parts[:, :, None, :, None] * basis_parts[:, None, :, None, :]
        among = np.tensordot(among, outer, ([0, 1, 3], [0, 1, 2])).swapaxes(1, 2)
        cross = information[:, :split, split:].reshape(*shape, len(self.nuisance))
        cross = np.tensordot(cross, basis_parts, ([0, 1], [0, 1]))
        cross = cross.mT.reshape(size, len(self.nuisance))
        rest = information[:, split:, split:].sum(axis=0)
        matrix = np.block([[among.reshape(size, size), cross], [cross.T, rest]])
        diagonal(matrix)[:] = diagonal(matrix) * (1 + 1e-9) + 1
        of_links = np.tensordot(gradient[:, :split].reshape(shape), basis_parts, ([0, 1], [0, 1]))
        of_nuisance = gradient[:, split:].sum(axis=0)
        total = np.concatenate([(of_links - self.weights).ravel(), of_nuisance - self.nuisance])
        factor = np.linalg.cholesky(matrix)
        return _Curvature(total, factor, step, pull, float((spectra_gradient * step).sum()))
