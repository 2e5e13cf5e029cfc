"""Inference from deviances that are chi-squared under the null."""

import numpy as np
from scipy.special import chdtri, chndtr

from ..._linalg import Array

# A dispersion above this is a misfit. The median of 80 null deviances passes it far less than once
# in a thousand times, at the usual 12 degrees of freedom.
INFLATED = 1.3
_CERTAIN = 1e5  # a non-centrality past which the power is 1 to every digit


def dispersion(deviance: Array, dof: Array) -> float:
    """Return the ratio of the typical deviance to its null median (Devlin and Roeder 1999)."""
    return float(np.median(deviance / chdtri(dof, 0.5)))


def youden_j(deviance: Array, dof: Array, alpha: float) -> Array:
    """Return power minus size for a test at level ``alpha``, at the estimated effect.

    The non-centrality is the deviance's excess over its degrees of freedom (Saxena and
    Alam 1982). This is the J statistic of the NLGC poster (Soleimani et al.), whose outer
    function is the non-central CDF, not its inverse as printed there.
    """
    noncentrality = np.clip(deviance - dof, 0, _CERTAIN)
    return np.maximum(1 - alpha - chndtr(chdtri(dof, alpha), dof, noncentrality), 0)
