"""The exact innovations of any subset of a VAR's signals."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._linalg import Array, blocks
from ._process import companion, lag_phases, lag_polynomial
from ._state_space import hide, solve_lyapunov

_SMALL_STATE = 96
_FADED = 1e-13  # what further lags may still take off the log generalised variance
_QUIET_LAGS = 4
_MOST_LAGS = 3000


class Factor(NamedTuple):
    """A spectrum as ``inv(filter) cov inv(filter)*``, with a minimum-phase filter."""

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

    def factor(self, subsets: Array, angles: Array) -> Factor:
        """Factorise the spectrum of each row of signals.

        With few signals left out, that is a small Riccati equation. With many, Whittle's
        (1963) recursion on the exact autocovariances is far quicker, and is run until more
        lags change nothing.
        """
        n_hidden = len(self.cov) - subsets.shape[1]
        if self._regular and n_hidden * len(self.coef) <= _SMALL_STATE / len(subsets) ** (1 / 6):
            return self._by_riccati(subsets, angles)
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
    def _first_lags(self) -> list[Array]:
        transition, size = companion(self.coef), len(self.cov)
        drive = np.zeros_like(transition)
        drive[:size, :size] = self.cov
        return np.split(solve_lyapunov(transition, drive)[:size], len(self.coef), axis=1)

    def _by_riccati(self, seen: Array, angles: Array) -> Factor:
        polynomial = lag_polynomial(self.coef, angles)
        own, cov = blocks(polynomial, seen).swapaxes(0, 1), blocks(self.cov, seen)
        if seen.shape[1] == len(self.cov):
            return Factor(own, cov, np.zeros(len(seen)))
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
        own = own - (blocks(polynomial, seen, hidden) @ through).swapaxes(0, 1)
        reduced = np.linalg.solve(np.eye(seen.shape[1]) + loading[:, None] @ response, own)
        return Factor(reduced, cov, np.zeros(len(seen)))

    def _by_recursion(self, subsets: Array, angles: Array) -> Factor:
        n_subsets, size = subsets.shape
        forward = backward = np.broadcast_to(np.eye(size), (n_subsets, size, size))
        lagged = blocks(self.autocovariance(1), subsets)[0]
        ahead = behind = lagged
        gains = [np.full(n_subsets, np.inf)] * (len(self.coef) + _QUIET_LAGS)
        for lag in range(1, _MOST_LAGS):
            if lagged.shape[1] <= lag * size:  # stacked from the longest lag down to lag 0
                lagged = blocks(self.autocovariance(2 * lag + 30), subsets)[::-1].swapaxes(0, 1)
                lagged = lagged.reshape(n_subsets, -1, size)
            miss = forward @ lagged[:, -(lag + 1) * size : -size]
            left, right = np.linalg.solve(behind, miss.mT).mT, np.linalg.solve(ahead, miss).mT
            zeros = np.zeros((n_subsets, size, size))
            forward, backward = (
                np.concatenate([forward, zeros], 2),
                np.concatenate([zeros, backward], 2),
            )
            forward, backward = forward - left @ backward, backward - right @ forward
            ahead, behind = ahead - left @ miss.mT, behind - right @ miss
            gains = [*gains[1:], np.abs(np.einsum("sij,sji->s", left, right))]
            if np.max(gains) < _FADED:
                break
        taps = forward.reshape(n_subsets, size, -1, size).transpose(0, 2, 1, 3)
        phases = np.column_stack([np.ones(len(angles)), lag_phases(angles, taps.shape[1] - 1)])
        filters = phases @ taps.reshape(n_subsets, -1, size**2)
        filters = filters.reshape(n_subsets, len(angles), size, size)
        return Factor(filters, ahead, np.sqrt(np.max(gains, axis=0)))
