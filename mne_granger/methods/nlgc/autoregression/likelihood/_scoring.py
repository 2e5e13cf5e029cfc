"""Maximise the likelihood, under a weak prior, for a fixed set of free coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve

from ....._linalg import Array, diagonal
from .....var._process import loop_radii
from ._coordinates import coordinate_jacobian, from_coordinates, to_coordinates
from ._information import Information
from ._likelihood import Likelihood, Observations
from ._model import SourceModel

# The deviance that a fit may leave ungained. A link must gain about 40 to enter the model.
ROUGH = 10.0  # for a start or a comparison of orders, which need only find the plain links
FINE = 3.0  # for a fit that is tested; the score statistics make up for the rest
TRIAL = 1.0  # for the refit of a few sources, which is cheap and decides a close call

_SELF_SD = 0.5
"""The prior standard deviation of a source's partial autocorrelations about the common ones; two of
them span white noise to a rhythm."""

LINK_SD = 1.0
"""The prior standard deviation of coefficients between sources, of ties and of shifts. Sources
share a scale, so 1 is a strong link."""

_LOG_VAR_SD = 1.5  # of log variances about the common one; two of them are a factor of 20

_LARGEST_STEP = 0.7
"""The longest step in the Fisher transform of a partial autocorrelation. Longer steps can reach the
edge of stability, where the curvature is singular."""

_LARGEST_FACTOR = 3.0
"""The factor by which a variance may fall in one step, which keeps it positive. It may rise by the
square."""

_OPTIMISM = 5.0  # times one step's predicted gain: the most that a whole climb is likely to gain
# Damping adds this multiple of the prior's precision to the curvature.
_FIRST_DAMPING = 3.0  # at the first step, where the sources that are hardly seen would overshoot
_LEAST_DAMPING = 0.3  # however well the steps go, so that one bad step does not cost many retries
_MOST_DAMPING = 1e9  # at which the climb is given up, since the steps are lost in rounding


@dataclass(frozen=True)
class Prior:
    """A Gaussian prior that holds what the sensors cannot see near a common source."""

    centre: Array  # the common source's coordinates

    def moments(self, positions: Array, size: int) -> tuple[Array, Array]:
        """Return each coordinate's mean and precision; ``positions`` locates the sources' own."""
        mean = np.zeros(size)
        sd = np.full(size, LINK_SD)
        mean[positions] = self.centre[:, None]
        sd[positions[0]], sd[positions[1:]] = _LOG_VAR_SD, _SELF_SD
        return mean, sd**-2.0


class Fit:
    """A model with its penalised likelihood. ``value`` is on the scale of a deviance."""

    def __init__(self, model: SourceModel, data: Observations, prior: Prior) -> None:
        self.model = model
        self.data = data
        self.prior = prior
        self.likelihood = Likelihood(model, data)
        sources = np.arange(len(model.log_var))
        self._source_positions = np.vstack([sources, model.coef_positions(sources, sources).T])
        self.radius = largest_radius(data)
        self._point = model.vector
        self._point[self._source_positions] = to_coordinates(
            self._point[self._source_positions], self.radius
        )
        mean, self._precision = prior.moments(self._source_positions, len(self._point))
        self._prior_slope = self._precision * (self._point - mean)
        self.value = self.likelihood.value + float(self._prior_slope @ (self._point - mean))
        self.converged = False

    @cached_property
    def gradient(self) -> Array:
        """Gradient of the log-posterior in the model's parameters."""
        return self.likelihood.gradient - self._map_sources(self._jacobian.mT, self._prior_slope)

    @cached_property
    def information(self) -> Information:
        """The Fisher information, without the prior."""
        return Information(self.likelihood)

    def curvature(self, damping: float = 0.0) -> Array:
        """Return the information plus the prior's precision, which damping multiplies."""
        curvature = self._fisher.copy()
        diagonal(curvature)[:] *= 1 + 1e-11  # rounding must not make it indefinite
        positions = self._source_positions.T
        precision = self._precision * (1 + damping)
        curvature[positions[:, :, None], positions[:, None, :]] += self._jacobian.mT @ (
            precision[positions][..., None] * self._jacobian
        )
        precision[positions] = 0
        diagonal(curvature)[:] += precision
        return curvature

    def moved(self, step: Array) -> SourceModel:
        """Return the model a step away, along a path on which each source stays stable."""
        move = self._map_sources(self._jacobian, step)
        source_move = move[self._source_positions]
        # The spectrum is linear in a source's variance, so that is what takes the step.
        source_move[0] = np.log(
            np.clip(1 + source_move[0], 1 / _LARGEST_FACTOR, _LARGEST_FACTOR**2)
        )
        source_move[1:] = np.clip(source_move[1:], -_LARGEST_STEP, _LARGEST_STEP)
        vector = self._point + move
        vector[self._source_positions] = from_coordinates(
            self._point[self._source_positions] + source_move, self.radius
        )
        return self.model.with_vector(vector)

    @cached_property
    def _fisher(self) -> Array:
        return self.information.matrix(self.likelihood.entries)

    @cached_property
    def _jacobian(self) -> Array:
        return coordinate_jacobian(self.model.vector[self._source_positions], self.radius)

    def _map_sources(self, matrices: Array, vector: Array) -> Array:
        mapped = vector.copy()
        mapped[self._source_positions] = np.einsum(
            "sij,js->is", matrices, vector[self._source_positions]
        )
        return mapped


def maximize(fit: Fit, tolerance: float, max_steps: int = 50, goal: float = np.inf) -> Fit:
    """Climb by damped Fisher scoring, until a step's predicted gain is under ``tolerance``.

    The climb is given up once the value is plainly not going to fall below ``goal``.
    """
    damping = _FIRST_DAMPING
    n_steps = 0
    while n_steps < max_steps and damping < _MOST_DAMPING:
        factor = np.linalg.cholesky(fit.curvature(damping))
        step = cho_solve((factor.T, False), fit.gradient, check_finite=False)
        predicted_gain = float(step @ fit.gradient)
        if predicted_gain < tolerance:
            fit.converged = True
            break
        if fit.value - _OPTIMISM * predicted_gain > goal:
            break
        trial = _after(fit, step)
        gain_ratio = (fit.value - trial.value) / predicted_gain
        if gain_ratio > 0:
            fit = trial
            n_steps = n_steps + 1
        damping = next_damping(damping, gain_ratio)
    return fit


def _after(fit: Fit, step: Array) -> Fit:
    """Return the fit after a step, or the same one if the step leaves the models that can exist."""
    model = fit.moved(step)
    if loop_radii(model.coef).max() >= (1 + fit.radius) / 2:
        return fit
    try:
        return Fit(model, fit.data, fit.prior)
    except np.linalg.LinAlgError:  # a source so loud that the others are lost in its rounding
        return fit


def next_damping(damping: float, gain_ratio: float) -> float:
    """Adapt the damping to a step's actual over its predicted gain (Marquardt 1963)."""
    if gain_ratio > 0.7:
        return max(damping / 3, _LEAST_DAMPING)
    return damping if gain_ratio > 0.3 else (1 + damping) * (2 if gain_ratio > 0 else 5)


def largest_radius(data: Observations) -> float:
    """Return the modulus of the sharpest pole that the grid of angles can still see."""
    return float(1 - (data.angles[1] - data.angles[0]) / np.pi)
