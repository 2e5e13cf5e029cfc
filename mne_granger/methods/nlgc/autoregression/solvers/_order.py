"""Choose the order of the source model."""

from dataclasses import replace

import numpy as np

from ....._linalg import Array, logdet
from ..likelihood._scoring import ROUGH, Fit, maximize
from ..likelihood._setup import Setup


def order_scores(setup: Setup, fit: Fit) -> Array:
    """Return the BIC of each order up to that of a fit, with that fit's links.

    The usual ``log T`` a parameter would charge in full for sources that the sensors hardly
    see. So this is the form that BIC is derived from (Schwarz 1978): each parameter pays
    the logarithm of how far the data narrow its prior.
    """
    scores = []
    for order in range(1, fit.model.order + 1):
        start = setup.at_order(order)
        self_pairs = np.eye(len(fit.model.free), dtype=bool)
        model = replace(fit.model, coef=start.model.coef * self_pairs, log_var=start.model.log_var)
        refit = maximize(Fit(model, fit.data, start.prior), ROUGH)
        curvature = refit.curvature()
        scores.append(refit.value + logdet(curvature) - logdet(refit.curvature(1.0) - curvature))
    return np.array(scores)
