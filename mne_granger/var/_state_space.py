"""What a VAR implies for a subset of its signals (Barnett and Seth 2015).

Leave some signals out, and the rest are a state-space process whose only unknown state
is the past of those left out. So the Riccati equation has the size of that past, not of
the whole model (Gutknecht and Barnett 2023).
"""

from dataclasses import dataclass

import numpy as np

from .._checks import warn
from .._exceptions import ConvergenceWarning
from .._linalg import Array, blocks, logdet
from ._process import companion

_MAX_DOUBLINGS = 60  # each doubles the number of time steps that the solution covers
_TOLERANCE = 1e-14  # change, relative to the solution's largest entry, at which doubling stops
LARGEST_ERROR = 1e-5  # relative, of a solver that has converged; the values are good to four digits


@dataclass(frozen=True)
class HiddenPast:
    """The steady Kalman filter for the past of hidden signals.

    Arrays have the model's batch axes, then one axis of hidden subsets. Rows of ``targets``
    are sets of signals that are seen.
    """

    cov: Array  # of the whole model's innovations
    loading: Array  # of all signals on the hidden past, (..., subsets, signals, states)
    transition: Array  # of that past, once the seen signals' effect is taken off
    information: Array  # that one sample of the seen signals holds on it
    error_cov: Array  # of its estimate
    error: Array  # of the solver, (..., subsets)

    def granger(self, targets: Array) -> Array:
        """Return how much hiding raises the log generalised variance, (..., subsets, targets).

        For one target this is the conditional causality of Wen et al. (2013), equation 2.20.
        """
        loading = self.loading[..., targets, :]
        full_cov = self._target_cov(targets)
        reduced_cov = full_cov + loading @ self.error_cov[..., None, :, :] @ loading.mT
        return logdet(reduced_cov) - logdet(full_cov)

    def spectrum(self, targets: Array, angles: Array) -> Array:
        """Return Geweke's (1984) decomposition of `granger`, with the angle last.

        What a target's own innovation contributes to its reduced innovation is
        ``I - C inv(exp(iw) - A + A M G) A M C' inv(cov)``, where ``M = P inv(I + G P)``.

        The result is the conditional spectrum of Wen et al. (2013), equation 2.21.
        """
        response = self._response(angles)
        loading = self.loading[..., targets, :]
        full_cov = self._target_cov(targets)
        pairs = loading[..., :, None, :, None] * loading[..., None, :, None, :]
        pairs = pairs.reshape(*loading.shape[:-3], -1, loading.shape[-1] ** 2)
        flat = np.ascontiguousarray(response.reshape(*response.shape[:-2], -1).mT)
        echo = (pairs @ flat.view(float)).view(complex)
        echo = np.moveaxis(echo.reshape(*loading.shape[:-1], -1, len(angles)), -1, -3)
        kept = logdet(full_cov[..., None, :, :] - echo) - logdet(full_cov)[..., None]
        return self.granger(targets)[..., None] - 2 * kept

    def chance(self, error: Array, angles: Array | None) -> Array:
        """Return the mean causality of small random loadings, as (..., subsets, angles or 1).

        ``error`` is their covariance, for one target of unit innovation variance.
        """
        weights = self.error_cov[..., None, :, :]
        if angles is not None:
            weights = weights + 2 * self._response(angles).real
        return (weights * error[..., None, :, :]).sum(axis=(-2, -1))

    def _response(self, angles: Array) -> Array:
        eye = np.eye(self.transition.shape[-1])
        gain = self.transition @ np.linalg.solve(
            eye + self.error_cov @ self.information, self.error_cov
        )
        closed = self.transition - gain @ self.information
        shifted = np.exp(1j * angles)[:, None, None] * eye - closed[..., None, :, :]
        return np.linalg.solve(shifted, gain[..., None, :, :])

    def _target_cov(self, targets: Array) -> Array:
        return blocks(self.cov, targets)[..., None, :, :, :]


def loading_of(coef: Array, hidden: Array) -> Array:
    """Return the coefficients on each subset's past, (..., subsets, signals, states)."""
    picked = np.moveaxis(coef[..., hidden], (-4, -2), (-2, -4))
    return picked.reshape(*picked.shape[:-2], -1)


def hide(coef: Array, cov: Array, hidden: Array) -> HiddenPast:
    """Hide each row of ``hidden`` from a VAR with innovation covariance ``cov``."""
    n_subsets, n_hidden = hidden.shape
    precision = np.linalg.inv(cov)
    loading = loading_of(coef, hidden)
    weighted = precision[..., None, :, :] @ loading
    # Given the innovations of the signals that are seen, the hidden ones have this covariance.
    drive = np.linalg.inv(blocks(precision, hidden))
    hidden_rows = weighted[..., np.arange(n_subsets)[:, None], hidden, :]
    transition = companion(np.zeros((*hidden_rows.shape[:-2], coef.shape[-3], n_hidden, n_hidden)))
    transition[..., :n_hidden, :] = drive @ hidden_rows
    information = loading.mT @ weighted - hidden_rows.mT @ drive @ hidden_rows
    noise = np.zeros_like(transition)
    noise[..., :n_hidden, :n_hidden] = drive
    solved = solve_riccati(transition, information, noise)
    return HiddenPast(cov, loading, transition, information, *solved)


def solve_riccati(transition: Array, information: Array, noise: Array) -> tuple[Array, Array]:
    """Solve ``P = A inv(inv(P) + G) A' + Q`` by doubling (Anderson 1978), and give the errors."""
    step = transition.mT
    solution = noise
    eye = np.eye(noise.shape[-1])
    for _ in range(_MAX_DOUBLINGS):
        inverse = np.linalg.inv(eye + information @ solution)
        carried = inverse @ step
        change = step.mT @ solution @ carried
        information = information + step @ inverse @ information @ step.mT
        step = step @ carried
        solution = solution + change
        if ((error := _relative(change, solution)) <= _TOLERANCE).all():
            break
    return (solution + solution.mT) / 2, error


def solve_lyapunov(transition: Array, noise: Array) -> tuple[Array, Array]:
    """Solve ``P = A P A' + Q`` for a stable ``A`` by doubling, and give the error."""
    solution = noise
    for _ in range(_MAX_DOUBLINGS):
        change = transition @ solution @ transition.mT
        solution = solution + change
        transition = transition @ transition
        if (error := _relative(change, solution)) <= _TOLERANCE:
            break
    return solution, error


def warn_if_unconverged(error: Array, what: str) -> None:
    """Warn of a solver's error. An analysis of links names those itself."""
    if np.max(error) > LARGEST_ERROR:
        warn(ConvergenceWarning, f"The solver did not converge for {what}: it is nearly unstable.")


def _relative(change: Array, solution: Array) -> Array:
    changed, size = (np.abs(matrix).max(axis=(-2, -1)) for matrix in (change, solution))
    return np.nan_to_num(changed / (size + 1e-300), nan=np.inf)
