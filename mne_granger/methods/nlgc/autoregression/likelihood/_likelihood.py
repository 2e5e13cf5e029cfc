"""The Whittle likelihood of the sensors, with its gradient.

The sensor spectrum is ``Sigma = R + C P C'``, with noise ``R``, topographies ``C``,
transfer function ``H = inv(A(w))`` and source spectrum ``P = H Q H*``. For the sample
spectrum ``S`` of ``T`` samples::

    -2 loglik = T mean_w [ logdet Sigma + tr(inv(Sigma) S) ] + const

Sensor-space matrices are inverted rather than source-space ones: they are the smaller,
and stay accurate when the signal is far above the noise.

Every parameter changes ``Sigma`` by ``z^lag u v* + h.c.`` with ``z = exp(-iw)``, where
``u`` and ``v`` come from one list of sensor-space vectors:

==============  ===========================  ===========================
Parameter       ``u``                        ``v``
==============  ===========================  ===========================
``A_k[i, j]``   impulse ``(C H)_i``          state ``(C P)_j``
``B[i, j]``     impulse ``(C H)_i``          ``q_j`` times drive ``j``
``log q_j``     drive ``(C H (I + B))_j``    ``q_j / 2`` times drive ``j``
shift           its direction                state of its source
==============  ===========================  ===========================
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....._linalg import Array, adjoint, diagonal, whitener_of
from ....._threads import CACHE_BYTES, batches, thread_map
from .....var._process import lag_phases, lag_polynomial
from ._model import SourceModel


@dataclass(frozen=True)
class Observations:
    """All that the likelihood needs of a recording."""

    spectrum: Array  # S, (angles, sensors, sensors)
    angles: Array  # w, in radians a sample, evenly spaced
    n_samples: float  # T, counting only the band that the angles cover
    noise: Array  # R, (angles, sensors, sensors)
    topographies: Array  # C' before any shift, (sources, sensors)
    directions: Array  # along which topographies may shift, (shifts, sensors)
    shifted: Array  # the source of each direction

    def bands(self) -> list[slice]:
        """Cut the angles into batches that fit a processor's cache."""
        n_bytes = 2 * self.topographies.nbytes * len(self.angles)  # since the fields are complex
        n_pairs = 1 + n_bytes // (2 * CACHE_BYTES)  # an even number suits two cores
        return batches(len(self.angles), -(-len(self.angles) // (2 * n_pairs)))

    def topographies_of(self, model: SourceModel) -> Array:
        """Return the topographies with a model's shifts applied."""
        moved = self.topographies.copy()
        np.add.at(moved, self.shifted, model.shifts[:, None] * self.directions)
        return moved


class Entries(NamedTuple):
    """Parameters, as positions of ``u`` and ``v`` in the list of vectors. Each has all lags."""

    u: Array
    v: Array
    scale: Array
    lags: Array

    def part(self, index: slice | Array) -> "Entries":
        """Return some of the entries."""
        return Entries(self.u[index], self.v[index], self.scale[index], self.lags)

    @property
    def size(self) -> int:
        """Number of parameters."""
        return self.u.shape[-1] * len(self.lags)


class Transfer:
    """The matrices ``H`` of a band: diagonal, but for one block of linked sources."""

    def __init__(self, model: SourceModel, angles: Array) -> None:
        self.linked = np.flatnonzero(model.linked)
        self.alone = 1 / (1 - lag_phases(angles, model.order) @ diagonal(model.coef))
        block = lag_polynomial(model.coef[:, self.linked[:, None], self.linked], angles)
        self.block = np.linalg.inv(block)

    def times(self, matrices: Array, out: Array, conjugate: bool = False) -> Array:
        """Write ``H @ matrices``, or ``H* @ matrices``, to ``out``."""
        alone = self.alone.conj() if conjugate else self.alone
        block = adjoint(self.block) if conjugate else self.block
        np.multiply(alone[..., None], matrices, out=out)
        out[:, self.linked] = block @ matrices[..., self.linked, :]
        return out


class BandTerms(NamedTuple):
    """The likelihood's matrices on a few angles."""

    value: float
    vectors: Array  # conjugated, one a row: impulses, tied drives, directions, states
    whitener: Array  # of Sigma
    precision: Array  # inv(Sigma)
    residual: Array  # E = inv(Sigma) (S - Sigma) inv(Sigma)
    misfit: Array  # the rows before the states, times E


class Likelihood:
    """The likelihood at one model. ``value`` is ``-2 loglik`` up to a constant."""

    def __init__(self, model: SourceModel, data: Observations) -> None:
        self.model, self.data = model, data
        self.var = np.exp(model.log_var)
        self._topographies = data.topographies_of(model)
        self._sharing = np.flatnonzero(model.tied.any(axis=0))
        self._drives = np.arange(len(self.var))  # an untied source's drive is its impulse
        self._drives[self._sharing] = len(self.var) + np.arange(len(self._sharing))
        self._first_direction = len(self.var) + len(self._sharing)
        self.first_state = self._first_direction + len(data.directions)
        self.bands = thread_map(self._evaluate, data.bands())
        self.weight = data.n_samples / len(data.angles)
        self.value = self.weight * sum(band.value for band in self.bands)

    def coef_entries(self, targets: Array, sources: Array) -> Entries:
        """Describe coefficients, free or not."""
        lags = np.arange(1, self.model.order + 1)
        return Entries(targets, self.first_state + sources, np.ones(targets.shape), lags)

    def tie_entries(self, targets: Array, sources: Array) -> Entries:
        """Describe ties, free or not."""
        return Entries(targets, self._drives[sources], self.var[sources], np.zeros(1, int))

    @cached_property
    def entries(self) -> tuple[Entries, Entries]:
        """The model's parameter vector: the part without lags, then the coefficients."""
        ties = self.tie_entries(*np.nonzero(self.model.tied))
        directions = np.arange(self._first_direction, self.first_state)
        static = Entries(
            np.concatenate([self._drives, directions, ties.u]),
            np.concatenate([self._drives, self.first_state + self.data.shifted, ties.v]),
            np.concatenate([self.var / 2, np.ones(len(directions)), ties.scale]),
            ties.lags,
        )
        return static, self.coef_entries(*np.nonzero(self.model.free))

    @cached_property
    def gradient(self) -> Array:
        """Gradient of the log-likelihood in the model's parameter vector."""

        def products(band: BandTerms) -> list[Array]:
            return [np.vecdot(band.misfit[:, e.u], band.vectors[:, e.v]) for e in self.entries]

        by_angle = map(np.concatenate, zip(*thread_map(products, self.bands), strict=True))
        return np.concatenate(
            [
                (self._by_lag(values, entries.lags) * entries.scale).T.ravel()
                for values, entries in zip(by_angle, self.entries, strict=True)
            ]
        )

    @cached_property
    def shares(self) -> Array:
        """The share of the power along each source's topography that is its own."""
        states = (band.vectors[:, self.first_state :] @ band.precision for band in self.bands)
        return np.vecdot(self._topographies, np.concatenate(list(states)).real.mean(axis=0))

    def score(self, entries: Entries) -> Array:
        """Return the gradient in any coefficients or ties, (..., entries * lags)."""
        values = self._scores[entries.v, entries.u][..., entries.lags] * entries.scale[..., None]
        return values.reshape(*entries.u.shape[:-1], entries.size)

    @cached_property
    def _scores(self) -> Array:
        impulses = slice(len(self.var))
        products = thread_map(lambda b: b.vectors @ adjoint(b.misfit[:, impulses]), self.bands)
        by_lag = self._by_lag(np.concatenate(products), np.arange(self.model.order + 1))
        return by_lag.transpose(1, 2, 0)

    def _by_lag(self, by_angle: Array, lags: Array) -> Array:
        phases = np.exp(-1j * np.outer(lags, self.data.angles))
        return self.weight * np.tensordot(phases, by_angle, axes=1).real

    def _evaluate(self, band: slice) -> BandTerms:
        model = self.model
        data = self.data
        sharing = self._sharing
        n_sources, n_sensors = data.topographies.shape
        transfer = Transfer(model, data.angles[band])
        vectors = np.empty((len(transfer.alone), self.first_state + n_sources, n_sensors), complex)
        impulses = transfer.times(self._topographies, vectors[:, :n_sources], conjugate=True)
        vectors[:, self._first_direction : self.first_state] = data.directions
        driven = self.var[:, None] * impulses  # becomes Q H* C'
        if len(sharing):
            ties = model.ties[:, sharing]
            drives = impulses[:, sharing] + ties.T @ impulses
            vectors[:, n_sources : self._first_direction] = drives
            driven[:, sharing] = self.var[sharing, None] * drives
            driven += ties @ driven[:, sharing]
        states = transfer.times(driven, vectors[:, self.first_state :])
        # The topographies are real, which halves the work of this product.
        predicted = (self._topographies.T @ states.view(float)).view(complex) + data.noise[band]
        whitener = whitener_of(predicted)
        precision = adjoint(whitener) @ whitener
        spectrum = data.spectrum[band]
        value = np.vdot(precision, spectrum).real - 2 * np.log(diagonal(whitener).real).sum()
        residual = precision @ spectrum @ precision - precision
        misfit = vectors[:, : self.first_state] @ residual
        return BandTerms(float(value), vectors, whitener, precision, residual, misfit)
