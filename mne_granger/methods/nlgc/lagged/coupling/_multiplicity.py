"""How many separate tests the pairs of some fields amount to."""

import numpy as np
from scipy.special import chdtrc, chdtri
from scipy.stats import ncx2

from ....._linalg import Array

_N_STEPS = 100  # in which the likeness of two fields is counted


def separate_tests(filters: Array, expected: float) -> float:
    """Count each pair as one over the number of pairs that chance would raise along with it.

    ``filters`` are unit columns, (bands, sensors, fields). To be raised is to pass the level that
    ``expected`` pairs pass by chance. A like pair's deviance is then noncentral chi-squared.
    """
    n_bands, _, count = filters.shape
    level = chdtri(n_bands, expected / (count * (count - 1) / 2))
    reached = n_bands * chdtrc(n_bands + 2, level) / chdtrc(n_bands, level)  # on average
    steps = np.linspace(0, 1, _N_STEPS + 1)
    shared = np.minimum(np.outer(steps, steps), 1 - 1e-4)  # of two pairs, from that of their ends
    chances = ncx2.sf(level / (1 - shared), n_bands, reached * shared / (1 - shared))
    likeness = np.asarray(sum(np.square(band.T @ band) for band in filters)) / n_bands
    numbers = np.rint(likeness * _N_STEPS).astype(int)
    histograms = np.array([np.bincount(row, minlength=len(steps)) for row in numbers], float)
    together = histograms @ chances @ histograms.T
    return max(float(np.triu(1 / together, 1).sum()), 1.0)
