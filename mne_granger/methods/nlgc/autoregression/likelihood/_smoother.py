"""Source activity from the fitted model, by fixed-interval Kalman smoothing.

This is the fast state smoother of Durbin and Koopman (2012), which needs the filter's gains
but no smoothed covariance. The gains are computed once, until they converge.
"""

import numpy as np
from scipy.sparse import csr_array

from ....._linalg import Array, whitener_of
from .....var._process import companion
from .....var._state_space import solve_lyapunov, warn_if_unconverged

_GAIN_TOLERANCE = 1e-10  # relative change of the state's covariance at which the gains are steady

_MOST_GAINS = 400
"""The Kalman gains that are kept, which bounds the memory. The last serves all later samples."""


class Smoother:
    """The posterior mean of ``x`` in ``y = C x + n``, from a stationary start.

    The noise ``n`` is a VAR of lower order than the sources. Filtering ``y`` with it gives
    white noise, and an observation of the sources' past too (Bryson and Henrikson 1968).
    """

    def __init__(
        self, coef: Array, cov: Array, topographies: Array, noise_coef: Array, noise_cov: Array
    ) -> None:
        order, self.size = coef.shape[:2]
        whitener = whitener_of(noise_cov)
        self.filter = whitener @ np.concatenate([np.eye(len(noise_cov))[None], -noise_coef])
        seen = np.zeros((order, len(noise_cov), self.size))
        seen[: len(self.filter)] = self.filter @ topographies.T
        self.observation = np.concatenate(seen, axis=1)
        self.transition = csr_array(companion(coef))
        self.cov = cov
        drive = np.zeros(self.transition.shape)
        drive[: self.size, : self.size] = cov
        state_cov, error = solve_lyapunov(companion(coef), drive)
        warn_if_unconverged(error, "the sources' covariance")
        self.start_cov = state_cov
        self.gains: list[tuple[Array, Array]] = []
        for _ in range(_MOST_GAINS):
            seen = self.observation @ state_cov
            precision = np.linalg.inv(seen @ self.observation.T + np.eye(len(seen)))
            self.gains.append((precision, seen.T @ precision))
            filtered = state_cov - self.gains[-1][1] @ seen
            before = state_cov
            state_cov = self.transition @ (self.transition @ filtered).T + drive
            # Rounding makes it asymmetric, and far above the noise that error grows without end.
            state_cov = (state_cov + state_cov.T) / 2
            if np.abs(state_cov - before).max() <= _GAIN_TOLERANCE * np.abs(before).max():
                break

    def smooth(self, data: Array) -> Array:
        """Map samples of shape (epochs, sensors, times) to (epochs, sources, times)."""
        n_epochs, _, n_times = data.shape
        errors = np.zeros((n_times, data.shape[1], n_epochs))
        for lag, matrix in enumerate(self.filter):
            errors[lag:] += matrix @ data.T[: n_times - lag]
        gains = self.gains[:n_times] + self.gains[-1:] * (n_times - len(self.gains))
        state = np.zeros((len(self.start_cov), n_epochs))
        for error, (_, gain) in zip(errors, gains, strict=True):
            error -= self.observation @ state
            state = self.transition @ (state + gain @ error)
        costates = np.empty((n_times, self.size, n_epochs))
        costate = np.zeros_like(state)
        backward = self.transition.T.tocsr()
        for time in reversed(range(n_times)):
            precision, gain = gains[time]
            costate = backward @ costate
            costate = costate + self.observation.T @ (precision @ errors[time] - gain.T @ costate)
            costates[time] = costate[: self.size]
        sources = self.cov @ costates
        state = self.start_cov @ costate
        for time in range(n_times):
            if time:
                state = self.transition @ state
                state[: self.size] += sources[time]
            sources[time] = state[: self.size]
        return sources.T


def noise_autoregression(noise: Array, angles: Array, order: int) -> tuple[Array, Array]:
    """Fit a VAR to a real spectrum, which is taken to go on flat outside its band."""
    everywhere = np.pi * (np.arange(256) + 0.5) / 256
    spread = np.array([np.interp(everywhere, angles, row) for row in np.eye(len(angles))])
    waves = np.cos(np.outer(np.arange(order + 1), everywhere)) @ spread.T / len(everywhere)
    lagged = np.tensordot(waves, noise, axes=1)
    if not order:
        return lagged[1:], lagged[0]
    past = np.block([[lagged[abs(i - j)] for j in range(order)] for i in range(order)])
    cross = np.concatenate(lagged[1:], axis=1)
    rows = np.linalg.solve(past, cross.T).T
    return np.array(np.split(rows, order, axis=1)), lagged[0] - rows @ cross.T
