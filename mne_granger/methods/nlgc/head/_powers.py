"""Power spectra of independent components with known spatial covariances.

This is sparse Bayesian learning (MacKay 1992; Wipf and Nagarajan 2009), with each
component's power a smooth function of frequency. It learns the background, and gives the
source model its start.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache
from math import isqrt

import numpy as np

from ...._linalg import Array, diagonal, whitener_of
from ...._threads import batches, thread_map

_KNOTS = 6
"""The knots of each component's piecewise linear spectrum. With more, the background could take a
source's rhythm."""

_PRIOR_WEIGHT = 1.0  # shape of the inverse-gamma prior that holds unseen components in place

_LARGEST_RATIO = 3.0
"""The factor by which one step may change a power, since components that look alike overshoot
together."""

_FLOOR = 1e-11  # of the mean power; keeps the sum invertible where the data have no noise


class Family(IntEnum):
    """The kinds of independent component."""

    NOISE = 0
    ELECTRODE = 1
    REST = 2  # all of a node's lead field that its sources leave out
    SOURCE = 3


@dataclass(frozen=True)
class Powers:
    """Component ``m`` has power ``common[w, family[m]] * (hats[w] @ weights[:, m])``."""

    covariances: Array  # lower triangles, (components, entries)
    family: Array  # components of a family share a spectrum, and a prior
    hats: Array  # (angles, knots)
    common: Array  # (angles, families)
    weights: Array  # (knots, components)

    @classmethod
    def flat(cls, covariances: Array, family: Array, power: Array, n_angles: int) -> "Powers":
        """Start from white components. Knots crowd the low end, where spectra change most."""
        position = np.sqrt(np.linspace(0, 1, n_angles)) * (min(_KNOTS, n_angles) - 1)
        hats = np.maximum(1 - np.abs(position[:, None] - np.arange(min(_KNOTS, n_angles))), 0)
        common = np.ones((n_angles, family.max() + 1))
        return cls(covariances, family, hats, common, np.tile(power, (hats.shape[1], 1)))

    @property
    def power(self) -> Array:
        """The power of each component, (angles, components)."""
        return self.common[:, self.family] * (self.hats @ self.weights)

    def total(self) -> Array:
        """Return the summed spectrum, (angles, sensors, sensors)."""
        entries = _unpacking(self.covariances.shape[1])
        total = np.take(self.power @ self.covariances, entries, axis=1)
        diagonal(total)[:] += _FLOOR * diagonal(total).mean(axis=1, keepdims=True)
        return total

    def subset(self, kept: Array) -> "Powers":
        """Return some of the components."""
        return replace(
            self,
            covariances=self.covariances[kept],
            family=self.family[kept],
            weights=self.weights[:, kept],
        )

    def updated(self, precision: Array, residual: Array, weight: float, common: bool) -> "Powers":
        """Take one fixed-point step, in the families' spectra or in the components' own.

        ``residual`` is ``inv(Sigma) (S - Sigma) inv(Sigma)``, and ``weight`` is the number
        of samples that each angle stands for.
        """
        doubled = 2 - np.eye(precision.shape[-1])  # an entry stands for its mirror image too
        traces = (
            packed(np.concatenate([precision.real, residual.real]) * doubled) @ self.covariances.T
        )
        expected, excess = np.split(traces * weight / 2, 2)
        if common:
            members = self.family[:, None] == np.arange(self.common.shape[1])
            expected, excess = ((values * self.power) @ members for values in (expected, excess))
            return replace(self, common=self.common * _bounded(1 + excess / (expected + 1e-3)))
        expected, excess = (
            self.weights * (self.hats.T @ (self.common[:, self.family] * values))
            for values in (expected, excess)
        )
        typical = np.empty_like(self.weights)
        for family in np.unique(self.family):
            members = self.family == family
            typical[:, members] = np.median(self.weights[:, members], axis=1, keepdims=True)
        level = np.exp(np.log(self.weights / typical).mean(axis=0))
        pull = _PRIOR_WEIGHT * (typical * np.sqrt(level) / self.weights - 1)
        ratio = 1 + (excess + pull) / (expected + _PRIOR_WEIGHT)
        return replace(self, weights=self.weights * _bounded(ratio))


def fit_powers(powers: Powers, spectrum: Array, n_samples: float, n_steps: int) -> Powers:
    """Fit the components to a real spectrum."""
    bands = batches(len(spectrum), -(-len(spectrum) // 2))
    for step in range(n_steps):
        total = powers.total()

        def misfit(band: slice, total: Array = total) -> tuple[Array, Array]:
            return precision_and_residual(total[band], spectrum[band])

        precision, residual = map(np.concatenate, zip(*thread_map(misfit, bands), strict=True))
        common = step < 3 or step % 5 == 0
        powers = powers.updated(precision, residual, n_samples / len(spectrum), common)
    return powers


def precision_and_residual(model: Array, sample: Array) -> tuple[Array, Array]:
    """Return ``inv(Sigma)`` and ``inv(Sigma) (S - Sigma) inv(Sigma)`` for real matrices."""
    whitener = whitener_of(model)
    precision = whitener.mT @ whitener
    return precision, precision @ sample @ precision - precision


def packed(matrices: Array) -> Array:
    """Return the lower triangles of symmetric matrices."""
    return matrices[..., np.tri(matrices.shape[-1], dtype=bool)]


@cache
def _unpacking(n_entries: int) -> Array:
    size = isqrt(2 * n_entries)
    index = np.zeros((size, size), int)
    index[np.tri(size, dtype=bool)] = np.arange(n_entries)
    return np.maximum(index, index.T)


def _bounded(ratio: Array) -> Array:
    return np.clip(ratio, 1 / _LARGEST_RATIO, _LARGEST_RATIO)
