"""Properties of a VAR process. Coefficients are indexed ``[lag - 1, target, source]``."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .._linalg import Array

SMALLEST_GRID = 256  # points of a Fourier grid, since a coarser one aliases a spectrum's factor


def companion(coef: Array) -> Array:
    """Return the transition matrix of the state ``[x(t - 1), ..., x(t - order)]``."""
    *batch, order, size, _ = coef.shape
    transition = np.zeros((*batch, order * size, order * size))
    transition[..., :size, :] = np.moveaxis(coef, -3, -2).reshape(*batch, size, order * size)
    transition[..., size:, :-size] = np.eye((order - 1) * size)
    return transition


def loop_radii(coef: Array) -> Array:
    """Return for each signal the largest pole modulus of its feedback loop with others, or 0."""
    _, loop = connected_components(csr_array(np.any(coef, axis=0)), connection="strong")
    radii = np.zeros(len(loop))
    for number in np.flatnonzero(np.bincount(loop) > 1):
        members = np.flatnonzero(loop == number)
        radii[members] = spectral_radius(coef[:, members[:, None], members])
    return radii


def spectral_radius(coef: Array) -> float:
    """Return the largest pole modulus; the process is stable when it is below 1."""
    return float(np.abs(poles_of(coef)).max())


def poles_of(coef: Array) -> Array:
    """Return the poles. The last few are remembered, since several steps ask for the same."""
    return _poles(np.asarray(coef, float).tobytes(), coef.shape)


@lru_cache(4)
def _poles(coef: bytes, shape: tuple[int, ...]) -> Array:
    return np.linalg.eigvals(companion(np.frombuffer(coef).reshape(shape)))


def lag_phases(angles: Array, order: int, first: int = 1) -> Array:
    """Return ``exp(-i angle lag)`` for lags ``first`` to ``order``, angles by lags."""
    return np.exp(-1j * np.outer(angles, np.arange(first, order + 1)))


def lag_polynomial(coef: Array, angles: Array) -> Array:
    """Return ``I - sum_k coef[k] exp(-i angle k)``, the inverse transfer function.

    This is the matrix of Seth (2010), equation 2.6, whose Kronecker delta is misprinted: it is 1 on
    the diagonal. The coefficients may have batch axes.
    """
    *batch, order, size, _ = coef.shape
    lagged = lag_phases(angles, order) @ coef.reshape(*batch, order, size**2)
    return np.eye(size) - lagged.reshape(*batch, len(angles), size, size)


def run_process(coef: Array, innovations: Array) -> Array:
    """Drive the process, from rest, with innovations of shape (..., signals, times)."""
    order, size, _ = coef.shape
    weights = coef[::-1].transpose(0, 2, 1).reshape(order * size, size)
    *batch, _, n_times = innovations.shape
    series = np.concatenate([np.zeros((*batch, order, size)), innovations.mT], axis=-2)
    for time in range(n_times):
        past = series[..., time : time + order, :].reshape(*batch, order * size)
        series[..., time + order, :] += past @ weights
    return np.ascontiguousarray(series[..., order:, :].mT)
