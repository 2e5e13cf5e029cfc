"""The published estimator: l1-penalised EM, and the debiased deviance (Soleimani et al. 2020).

The E-step takes the sources' posterior moments from the likelihood, and the M-step is a
lasso for each source. Nearly all information about the sources is missing, which makes
plain EM crawl. So each iteration ends with a scoring step on the coefficients that are
not zero, kept only if the penalised likelihood rises (Jamshidian and Jennrich 1997).
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ....._linalg import Array, adjoint, diagonal
from ....._threads import thread_map
from .....var._process import loop_radii
from ..likelihood._coordinates import partial_correlations
from ..likelihood._likelihood import BandTerms, Likelihood, Transfer
from ..likelihood._model import SourceModel
from ..likelihood._scoring import Fit, next_damping

_NEW_PER_SOURCE = 6
"""The coefficients that one M-step may bring into an equation: one link of two modes at order 3. It
keeps the lasso small, and later steps bring the rest."""

_SWEEPS = 200
"""The most passes of coordinate descent, which is slow where sources look alike. The next M-step
goes on from there."""

_SWEEP_TOLERANCE = 1e-9  # step size under which the passes end, even if nothing has moved at all

_ATTEMPTS = 5
"""The attempts at a scoring step, and at stopping coefficients at zero. Giving up is safe, since EM
still gains."""

# The quantile of the scores' standard deviations that is the least unit of a penalty. Without a
# floor, unseen sources would be relays that cost nothing.
_UNIT_FLOOR = 0.85


def lagged_moments(likelihood: Likelihood) -> Array:
    """Return the posterior ``E[x(t) x(t - lag)']`` for lags 0 to the order: the E-step."""
    model, data = likelihood.model, likelihood.data

    def transformed(job: tuple[slice, BandTerms]) -> Array:
        band, terms = job
        states = terms.vectors[:, likelihood.first_state :]
        moment = states @ terms.residual @ adjoint(states)
        transfer = Transfer(model, data.angles[band])
        unlinked_power = np.abs(transfer.alone) ** 2 * likelihood.var
        linked = transfer.linked
        unlinked_power[:, linked] = 0
        diagonal(moment)[:] += unlinked_power
        block = transfer.block * np.sqrt(likelihood.var[linked])
        moment[:, linked[:, None], linked] += block @ adjoint(block)
        waves = np.exp(1j * np.outer(np.arange(model.order + 1), data.angles[band]))
        return np.tensordot(waves, moment, axes=1).real

    jobs = zip(data.bands(), likelihood.bands, strict=True)
    return np.sum(thread_map(transformed, jobs), axis=0) / len(data.angles)


def penalty_units(fit: Fit) -> Array:
    """Return the unit of each coefficient's penalty a root sample, [target, source].

    It is the standard deviation of the score, so that noise brings in no more links between
    bright sources than elsewhere. Without its floor, unseen sources would be relays that
    cost nothing. A source's own lags are not penalised.
    """
    size = len(fit.model.log_var)
    entries = fit.likelihood.coef_entries(*np.indices((size, size)).reshape(2, -1, 1))
    first_lag = entries._replace(lags=entries.lags[:1])
    information = fit.information.between(first_lag, first_lag).reshape(size, size)
    spread = np.sqrt(information / fit.data.n_samples)
    return np.maximum(spread, np.quantile(spread, _UNIT_FLOOR)) * ~np.eye(size, dtype=bool)


def em_step(fit: Fit, weight: Array, allowed: Array) -> SourceModel:
    """Return the model after an E-step and an M-step.

    The M-step's linear terms are taken from the gradient, which equals the complete-data
    one (Fisher's identity). That brings in the weak prior, one step late (Green 1990), and
    what the grid of angles leaves of ``logdet A``.
    """
    model, n_samples = fit.model, fit.data.n_samples
    order = model.order
    size = len(model.log_var)
    lagged = lagged_moments(fit.likelihood)
    two_sided = [*lagged[:0:-1].mT, *lagged]
    gram = np.block(
        [[two_sided[order + later - lag] for later in range(order)] for lag in range(order)]
    )
    var = np.exp(model.log_var)
    gradient = coef_gradient(fit)
    rows, slope = (a.swapaxes(0, 1).reshape(size, -1) for a in (model.coef, gradient))
    slope = slope * var[:, None] / n_samples
    bound = np.tile(weight, order) * var[:, None] / n_samples
    fitted = lasso(
        gram, rows @ gram + slope, np.where(np.tile(allowed, order), bound, np.inf), rows
    )
    change = fitted - rows
    residual = var * (1 + 2 * fit.gradient[:size] / n_samples)
    residual += np.vecdot(change, change @ gram - 2 * slope)
    coef = fitted.reshape(size, order, size).swapaxes(0, 1)
    return _with_coef(replace(model, log_var=np.log(np.maximum(residual, var / 100))), coef)


def coef_gradient(fit: Fit) -> Array:
    """Return the log-posterior's gradient in every coefficient, free or not."""
    model = fit.model
    size = len(fit.model.log_var)
    entries = fit.likelihood.coef_entries(*np.indices((size, size)).reshape(2, -1))
    gradient = fit.likelihood.score(entries).reshape(size, size, -1).transpose(2, 0, 1)
    gradient[:, model.free] = model.with_vector(fit.gradient).coef[:, model.free]
    return gradient


def lasso(gram: Array, linear: Array, bound: Array, start: Array) -> Array:
    """Minimise ``a G a' / 2 - a b' + sum(bound |a|)`` for each row, by coordinate descent.

    Only the coefficients in use and the few with the steepest slopes move. Calls that follow
    each other reach the optimum of all.
    """
    slope = linear - start @ gram
    priority = np.where(start != 0, np.inf, (np.abs(slope) - bound) / np.sqrt(np.diag(gram)))
    n_entering = np.minimum(((priority > 0) & (start == 0)).sum(1), _NEW_PER_SOURCE)
    width = (start != 0).sum(axis=1) + n_entering
    working = np.argsort(-priority, axis=1)[:, : width.max()]
    working_gram = gram[working[:, :, None], working[:, None, :]]
    coef, slope, limit = (np.take_along_axis(a, working, axis=1) for a in (start, slope, bound))
    limit[np.arange(working.shape[1]) >= width[:, None]] = np.inf
    for _ in range(_SWEEPS):
        largest = 0.0
        for k in range(working.shape[1]):
            partial_slope = slope[:, k] + working_gram[:, k, k] * coef[:, k]
            shrunk = np.sign(partial_slope) * np.maximum(np.abs(partial_slope) - limit[:, k], 0)
            step = shrunk / working_gram[:, k, k] - coef[:, k]
            coef[:, k] += step
            slope -= working_gram[:, k] * step[:, None]
            largest = max(largest, np.abs(step).max())
        total_change = np.abs(coef - np.take_along_axis(start, working, 1)).max(initial=0)
        if largest < _SWEEP_TOLERANCE + 1e-3 * total_change:
            break
    fitted = np.zeros_like(start)
    np.put_along_axis(fitted, working, coef, axis=1)
    return fitted


class PenalisedEM:
    """Iterations at one penalty, [target, source]. ``history`` holds the value after each."""

    def __init__(self, fit: Fit, weight: Array, allowed: Array | None = None) -> None:
        self.fit, self.weight = fit, weight
        self.allowed = np.ones_like(fit.model.free) if allowed is None else allowed
        self.history = [self.value(fit)]
        self._damping = 1.0

    def value(self, fit: Fit) -> float:
        """Return minus twice the penalised log-likelihood."""
        return fit.value + 2 * float((self.weight * np.abs(fit.model.coef)).sum())

    def run(self, tolerance: float, max_iterations: int) -> Fit:
        """Iterate until one iteration gains less than ``tolerance``."""
        for _ in range(max_iterations):
            self._accept(em_step(self.fit, self.weight, self.allowed))
            self._accelerate()
            self.history.append(self.value(self.fit))
            if self.history[-2] - self.history[-1] < tolerance:
                self.fit.converged = True
                break
        return self.fit

    def _accept(self, model: SourceModel) -> float:
        """Take a model if it is stable and better, and return the gain."""
        radius = self.fit.radius
        scaled_coef = diagonal(model.coef) / radius ** np.arange(1, model.order + 1)[:, None]
        if (
            np.abs(partial_correlations(scaled_coef)).max() >= 1
            or loop_radii(model.coef).max() >= radius
        ):
            return -np.inf
        trial = Fit(model, self.fit.data, self.fit.prior)
        gain = self.value(self.fit) - self.value(trial)
        if gain > 0:
            self.fit = trial
        return gain

    def _accelerate(self) -> None:
        fit, model = self.fit, self.fit.model
        links = ~np.eye(len(model.free), dtype=bool)
        blank = replace(model, log_var=0 * model.log_var)
        signs = replace(blank, coef=np.sign(model.coef) * self.weight).vector
        movable = replace(blank, coef=(model.coef == 0) * links).vector == 0
        slope = fit.gradient - signs
        now = model.vector
        for _ in range(_ATTEMPTS):
            curvature = fit.curvature(self._damping)
            moving = movable.copy()
            step = 0 * now
            for _ in range(_ATTEMPTS):  # a coefficient that would change sign stops at zero
                step[moving] = 0
                factor = cho_factor(curvature[np.ix_(moving, moving)], check_finite=False)
                step[moving] = cho_solve(factor, (slope - curvature @ step)[moving])
                crossing = moving & (signs * (now + step) < 0)
                step[crossing] = -now[crossing]
                moving = moving & ~crossing
                if not crossing.any():
                    break
            trial = fit.moved(step)
            gain = self._accept(_with_coef(trial, trial.coef))
            predicted_gain = max(float(2 * step @ slope - step @ curvature @ step), 1e-12)
            self._damping = next_damping(self._damping, gain / predicted_gain)
            if gain > 0 or predicted_gain < 1e-3:
                break


def _with_coef(model: SourceModel, coef: Array) -> SourceModel:
    """Return a model in which just the pairs with a coefficient are free."""
    return replace(model, coef=coef, free=coef.any(axis=0) | np.eye(coef.shape[1], dtype=bool))
