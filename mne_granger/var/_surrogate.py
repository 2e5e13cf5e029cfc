"""Moments under the null, by permuting the innovations against the past (ter Braak 1992).

The regressors keep every tie to each other, so the null holds for conditional measures,
and for each link whatever the others are.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._linalg import Array, blocks
from ._fit import Regression, regress
from ._moments import Moments


def chance_rows(fit: Regression, shuffled: Array) -> tuple[Array, Array]:
    """Regress permuted innovations on the past; return the coefficients and the residual.

    ``shuffled`` holds the products of the permuted epochs' ``z`` with the others'.
    """
    size = fit.moments.n_signals
    white = (shuffled[..., :size, size:] - fit.rows @ shuffled[..., size:, size:]) @ fit.whitener.mT
    return white @ fit.whitener, fit.residual - white @ white.mT


def null_moments(moments: Moments, shuffled: Array, nodes: Sequence[Array]) -> Moments:
    """Return the moments of a present made of each node's own past and permuted innovations."""
    return moments_with(moments, *chance_rows(regress(moments), shuffled), nodes)


def moments_with(moments: Moments, rows: Array, residual: Array, nodes: Sequence[Array]) -> Moments:
    """Return the moments that have this residual, and these rows beside each node's own."""
    size, (_, cross, past), rows = moments.n_signals, moments.parts(), rows.copy()
    for node in nodes:
        own = moments.columns(node, 1) - size
        rows[..., node[:, None], own] += np.linalg.solve(
            blocks(past, own), blocks(cross, node, own).mT
        ).mT
    gram = moments.gram.copy()
    gram[..., :size, size:] = cross = rows @ past
    gram[..., size:, :size], gram[..., :size, :size] = cross.mT, residual + cross @ rows.mT
    return replace(moments, gram=gram)
