"""Wilcoxon's signed-rank test, for many links at once."""

import numpy as np
from scipy import stats

from .._linalg import Array

_MOST_EXACT = 50


def signed_rank(changes: Array) -> tuple[Array, Array]:
    """Return the smaller rank sum along the first axis, and its two-sided p-value.

    Zeros and NaNs are left out. Sparse networks are full of zeros and ties, for which
    SciPy enumerates each link's signs anew; here links with the same ranks share one law.
    """
    flat = changes.reshape(len(changes), -1).T
    sizes = np.where(flat == 0, np.nan, np.abs(flat))
    missing = np.isnan(sizes)
    ranks = stats.rankdata(np.where(missing, np.inf, sizes), axis=1)
    doubled = np.rint(2 * ranks * ~missing).astype(int)  # tied ranks are halves
    positive = (doubled * (flat > 0)).sum(axis=1)
    smaller = np.minimum(positive, doubled.sum(axis=1) - positive)
    patterns, which = np.unique(np.sort(doubled, axis=1), axis=0, return_inverse=True)
    pvalues = np.empty(len(flat))
    for number, pattern in enumerate(patterns):
        own = which.ravel() == number
        pvalues[own] = np.minimum(2 * _lower_tail(pattern[pattern > 0], smaller[own]), 1)
    absent = np.isnan(flat).all(axis=1)
    statistic, pvalues = (np.where(absent, np.nan, own) for own in (smaller / 2, pvalues))
    return statistic.reshape(changes.shape[1:]), pvalues.reshape(changes.shape[1:])


def _lower_tail(ranks: Array, sums: Array) -> Array:
    """Return the chance that a random half of the ranks adds up to no more than each sum."""
    if len(ranks) > _MOST_EXACT:
        return stats.norm.cdf(sums, ranks.sum() / 2, np.linalg.norm(ranks) / 2)
    law = np.ones(1)
    for rank in ranks:
        gap = np.zeros(rank)
        law = (np.concatenate([law, gap]) + np.concatenate([gap, law])) / 2
    return np.cumsum(law)[sums]
