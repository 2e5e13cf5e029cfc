"""Geweke's (1982, 1984) spectra, from spectral factors."""

import numpy as np

from .._linalg import Array, adjoint, blocks, logdet, small_inverse, small_product
from ..var._marginal import Factor


def conditional_spectrum(response: Array, reduced_cov: Array, full_cov: Array) -> Array:
    """Return the causality that is left when the target's own innovation is accounted for.

    ``response`` is the cross-spectrum of the target's innovation in the model without the
    source and its innovation in the full model, (..., angles, target, target). The result is
    equation 2.35 of Wen et al. (2013). Working with ``response`` does the work of their normalising
    transforms, equations 2.31 to 2.34, of which the first is misprinted. In their symbols,
    ``response`` is Q_ii Σ_ii, ``full_cov`` is Σ_ii, and ``reduced_cov`` is Ω_ii.
    """
    constant = logdet(reduced_cov) + logdet(full_cov)
    return np.maximum(np.asarray(constant)[..., None] - 2 * logdet(response), 0)


def directed(full: Factor, reduced: Factor, kept: Array, n_targets: int) -> Array:
    """Return the spectrum from the signals of ``full`` that are not ``kept``, to the first kept.

    ``full`` and ``reduced`` are the factors of Wen et al. (2013), equations 2.28 and 2.30, and the
    result is their equation 2.35.
    """
    targets = kept[:n_targets]
    reduced_rows = np.arange(n_targets)
    cross = np.linalg.solve(full.filter, full.cov[:, None][..., targets])[..., kept, :]
    response = reduced.filter[..., reduced_rows, :] @ cross
    return conditional_spectrum(
        response, blocks(reduced.cov, reduced_rows), blocks(full.cov, targets)
    )


def pair_terms(pair: Factor, parts: list[Array]) -> dict[str, Array]:
    """Return both directions and the other terms of two nodes, as (pairs, 2, 2, angles).

    In Wen et al. (2013), the two directions are equations 2.13 and 2.14, and the total is equation
    2.11. The instantaneous term, equation 2.15, is what the directions leave of the total, by
    equation 2.16.
    """
    transfer = small_inverse(pair.filter)
    cross = small_product(transfer, pair.cov[:, None])
    granger = np.zeros((len(cross), 2, 2, cross.shape[1]))
    log_powers = []
    for target, rows in enumerate(parts):
        log_powers.append(
            logdet(small_product(cross[..., rows, :], adjoint(transfer[..., rows, :])))
        )
        intrinsic = 2 * logdet(blocks(cross, rows)) - logdet(blocks(pair.cov, rows))[:, None]
        granger[:, 1 - target, target] = np.maximum(log_powers[-1] - intrinsic, 0)
    logdet_spectrum = logdet(pair.cov)[:, None] - 2 * logdet(pair.filter)
    total = np.broadcast_to((sum(log_powers) - logdet_spectrum)[:, None, None], granger.shape)
    instantaneous = total - granger - granger.swapaxes(1, 2)
    error = np.broadcast_to(pair.error[:, None, None], (len(cross), 2, 2))
    return {"granger": granger, "total": total, "instantaneous": instantaneous, "error": error}
