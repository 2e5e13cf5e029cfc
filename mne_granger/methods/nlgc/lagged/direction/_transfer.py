"""The transfer functions that a link may have: any causal filter that fades with time."""

from typing import NamedTuple

import numpy as np

from ....._linalg import Array

_KEPT_VARIANCE = 0.995
"""The share of the prior variance that the basis spans. The rest would add parameters that the
prior holds near zero."""


class TransferBasis(NamedTuple):
    """Transfer functions whose coefficients are independent and standard normal a priori."""

    responses: Array  # (bins, functions), complex, with a summed mean square of 1
    sums: Array  # of each impulse response over its lags


def transfer_basis(freqs: Array, members: Array) -> TransferBasis:
    """Return the principal components of random impulse responses with a decaying variance.

    ``members`` averages the Fourier bins at ``freqs`` into the model's bins. The variance has
    two time scales: the shortest period for a conduction delay, and the middle one for a target
    that rings.
    """
    fast = 1 / freqs[-1]
    slow = 1 / np.median(members @ freqs)
    step = 1 / (4 * freqs[-1])
    lags = np.arange(step, 8 * max(fast, slow), step)
    variance = np.exp(-lags / fast) / fast + np.exp(-lags / slow) / slow
    sd = np.sqrt(variance / variance.sum())
    responses = members @ np.exp(-2j * np.pi * np.outer(freqs, lags)) * sd
    _, strengths, impulses = np.linalg.svd(np.vstack([responses.real, responses.imag]), False)
    count = np.searchsorted(np.cumsum(strengths**2), _KEPT_VARIANCE * (strengths**2).sum()) + 1
    return TransferBasis(responses @ impulses[:count].T, impulses[:count] @ sd)
