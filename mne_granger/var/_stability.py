"""Whether a fitted VAR describes a stationary process."""

import numpy as np
from scipy.linalg import eigvals

from .._linalg import Array
from ._process import spectral_radius

_SMALL_STATE = 150  # order times signals, up to which the poles are computed exactly
_STEPS = 600  # of the free response, whose second half gives the rate of growth
UNIT_ROOT = 22.0  # the 1 % point of the Dickey-Fuller statistic, samples * (1 - root)


def estimated_radius(coef: Array) -> float:
    """Return the spectral radius; for a large model, from the growth of its free response."""
    order, size, _ = coef.shape
    if order * size <= _SMALL_STATE:
        return spectral_radius(coef)
    rows = np.concatenate(coef, axis=1)
    state = np.random.default_rng(0).standard_normal(order * size)
    growth = []
    for _ in range(_STEPS):
        state = np.concatenate([rows @ state, state[:-size]])
        growth.append(np.linalg.norm(state))
        state /= growth[-1]
    return float(np.exp(np.log(growth[_STEPS // 2 :]).mean()))


def has_unit_root(coef: Array, n_samples: float) -> bool:
    """Say whether a pole lies too near 1 for this many samples to tell it from 1."""
    order, size, _ = coef.shape
    slope = np.tensordot(np.arange(1, order + 1), coef, axes=1)
    gaps = eigvals(np.eye(size) - coef.sum(axis=0), slope)  # of the poles near 1, to first order
    return bool((np.abs(gaps) < min(UNIT_ROOT / n_samples, 0.05)).any())


def made_stable(coef: Array) -> Array:
    """Pull the poles of an unstable model just inside the unit circle."""
    if estimated_radius(coef) < 0.998:
        return coef
    radius = spectral_radius(coef)
    if radius < 1 - 1e-6:
        return coef
    return coef * (0.9999 / radius) ** np.arange(1, len(coef) + 1)[:, None, None]
