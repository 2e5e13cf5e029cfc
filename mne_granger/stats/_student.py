"""Student's t for many links at once. Subjects or blocks come first, and NaN is missing."""

import numpy as np
from scipy.special import stdtr

from .._linalg import Array


def standard_error(values: Array) -> Array:
    """Return that of the mean, or NaN where there are under two values."""
    count, total, squares = sums(np.ones((1, len(values))), values)
    return np.sqrt(_variance(count, total, squares) / count)[0]


def flipped_t(values: Array, signs: Array, least_variance: Array | float = 0.0) -> Array:
    """Return the one-sample t for each row of signs."""
    count, _, squares = sums(np.ones((1, len(values))), values)
    total = np.tensordot(signs, np.nan_to_num(values), 1)
    variance = np.maximum(_variance(count, total, squares), least_variance)
    return _ratio(total / count, variance / count)


def welch_t(values: Array, in_first: Array) -> Array:
    """Return Welch's t for each row that says who is in the first group."""
    sides = [sums(chosen.astype(float), values) for chosen in (in_first, ~in_first)]
    first, second = (total / count for count, total, _ in sides)
    return _ratio(first - second, sum(_variance(*side) / side[0] for side in sides))


def welch(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Return Welch's t of two samples, its standard error and its degrees of freedom."""
    samples = (first, second)
    variances = [standard_error(sample) ** 2 for sample in samples]
    dofs = [np.isfinite(sample).sum(axis=0) - 1 for sample in samples]
    total = variances[0] + variances[1] + 1e-300
    inverse = sum((part / total) ** 2 / dof for part, dof in zip(variances, dofs, strict=True))
    difference = np.nanmean(first, axis=0) - np.nanmean(second, axis=0)
    return difference / np.sqrt(total), np.sqrt(total), 1 / np.maximum(inverse, 1 / sum(dofs))


def two_sided(statistic: Array, dof: Array | float) -> Array:
    """Return the p-value of Student's t."""
    return 2 * stdtr(dof, -np.abs(statistic))


def above_zero(values: Array) -> Array:
    """Return the one-sided p-value that the mean is positive."""
    statistic = flipped_t(values, np.ones((1, len(values))))[0]
    return stdtr(np.isfinite(values).sum(axis=0) - 1, -statistic)


def sums(weights: Array, values: Array) -> tuple[Array, Array, Array]:
    """Return the count, the sum and the sum of squares, for each row of weights."""
    known = np.nan_to_num(values)
    count, total, squares = (
        np.tensordot(weights, terms, 1) for terms in (np.isfinite(values), known, known**2)
    )
    return np.where(count > 1, count, np.nan), total, squares


def _variance(count: Array, total: Array, squares: Array) -> Array:
    return np.maximum(squares - total**2 / count, 1e-15 * squares) / (count - 1)


def _ratio(mean: Array, variance: Array | int) -> Array:
    return mean / np.sqrt(variance + 1e-300)
