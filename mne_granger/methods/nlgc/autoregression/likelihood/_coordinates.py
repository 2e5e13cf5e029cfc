"""Coordinates in which each source's own dynamics are stable and easy to optimise.

A source's innovation variance and own coefficients become the log variance of its
autoregression and the Fisher transforms of its partial autocorrelations
(Barndorff-Nielsen and Schou 1973). The sensors fix a source's power far better than its
spectrum, so this straightens the likelihood's valleys. The poles are scaled, so that
every point of the new space has them inside a given radius.
"""

import numpy as np

from ....._linalg import Array

_COMPLEX_STEP = 1e-30  # the imaginary step of the numerical derivative
_NEARLY_ONE = 1 - 1e-12  # bounds partial autocorrelations, so that their arctanh is finite


def partial_correlations(coef: Array) -> Array:
    """Run Levinson's recursion backwards on scalar autoregressions, lag first."""
    partial = []
    for _ in range(len(coef)):
        last, rest = coef[-1], coef[:-1]
        partial.append(last)
        coef = (rest + last * rest[::-1]) / (1 - last**2)
    return np.array(partial[::-1])


def from_partial_correlations(partial: Array) -> Array:
    """Undo `partial_correlations`."""
    coef = partial[:1]
    for last in partial[1:]:
        coef = np.concatenate([coef - last * coef[::-1], last[None]])
    return coef


def to_coordinates(parameters: Array, radius: float) -> Array:
    """Map rows ``log q, a_1, ..., a_p`` to the coordinates."""
    scaled = partial_correlations(parameters[1:] / _powers(radius, parameters))
    if not np.iscomplexobj(scaled):
        scaled = np.clip(scaled, -_NEARLY_ONE, _NEARLY_ONE)
    return np.concatenate([(parameters[0] + _log_gain(parameters[1:]))[None], np.arctanh(scaled)])


def from_coordinates(coordinates: Array, radius: float) -> Array:
    """Undo `to_coordinates`."""
    coef = from_partial_correlations(np.tanh(coordinates[1:])) * _powers(radius, coordinates)
    return np.concatenate([(coordinates[0] - _log_gain(coef))[None], coef])


def coordinate_jacobian(parameters: Array, radius: float) -> Array:
    """Return the derivative of `to_coordinates`, (sources, coordinates, parameters)."""
    probes = parameters[:, :, None] + 1j * _COMPLEX_STEP * np.eye(len(parameters))[:, None, :]
    return to_coordinates(probes, radius).imag.swapaxes(0, 1) / _COMPLEX_STEP


def _log_gain(coef: Array) -> Array:
    """Return the log ratio of an autoregression's variance to its innovations'."""
    return -np.log(1 - partial_correlations(coef) ** 2).sum(axis=0)


def _powers(radius: float, rows: Array) -> Array:
    return (radius ** np.arange(1, len(rows))).reshape(-1, *[1] * (rows.ndim - 1))
