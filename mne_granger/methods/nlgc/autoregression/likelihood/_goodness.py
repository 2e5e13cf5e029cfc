"""How well a fitted model explains the sensors."""

import numpy as np
from scipy.special import chdtrc

from ....._linalg import adjoint, diagonal
from .._grid import WINDOW_VARIANCE
from ._likelihood import Likelihood


def innovation_whiteness(likelihood: Likelihood) -> tuple[float, float]:
    """Return a portmanteau statistic over its expectation, and its p-value.

    Whitening the sensors by the model's spectrum gives their innovations, whose spectrum
    should be the identity. The statistic sums its squared departures over the band, which
    is Hosking's (1980) sum over lags, written in frequencies.
    """
    data = likelihood.data
    total = 0.0
    for band, terms in zip(data.bands(), likelihood.bands, strict=True):
        departure = terms.whitener @ data.spectrum[band] @ adjoint(terms.whitener)
        diagonal(departure)[:] -= 1
        total += float(np.vdot(departure, departure).real)
    statistic = likelihood.weight / 2 * total / WINDOW_VARIANCE
    dof = max(data.spectrum.size - len(likelihood.model.vector), data.spectrum.size / 2)
    return statistic / dof, float(chdtrc(dof, statistic))
