"""Give blocks random signs, or exchange them between two sides."""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from .._linalg import Array, diagonal

# A skewness beyond what these degrees of freedom give is left to rounding or to few blocks.
_FEWEST_DOF = 0.5  # of the fitted chi-squared law, at its most skewed
_MOST_DOF = 1e4  # at its least skewed


def random_signs(seeds: list[Any], shape: tuple[int, ...]) -> Array:
    """Return an array of plus and minus ones for each seed."""
    return np.array(
        [2.0 * np.random.default_rng(seed).integers(2, size=shape) - 1 for seed in seeds]
    )


def half_reversed(rng: np.random.Generator, n_blocks: int) -> Array:
    """Return the signs that the blocks' lags get when a random half of them runs backwards."""
    return rng.permutation(np.resize(np.array([-1, 1], np.float32), n_blocks))


def exchanged(seeds: list[Any], in_first: Array) -> Array:
    """Return for each seed which blocks are on the first side, once they have been shuffled."""
    return np.array([np.random.default_rng(seed).permutation(in_first) for seed in seeds])


def flip_pvalue(scores: Array, shrinkage: float | Array = 1.0) -> Array:
    """Return how often random signs would make the sum of ``(..., blocks, parts)`` as long.

    Its squared length is a quadratic form in the signs, whose first three cumulants are known
    exactly. The tail is that of the chi-squared law with the same three (Pearson's fit).
    Neighbouring blocks share some activity, so their agreement does not count.
    ``shrinkage`` is the share of their variance that fitting has left in the blocks' scores.
    """
    products = scores @ scores.mT
    mean = diagonal(products).sum(axis=-1)
    order = np.arange(products.shape[-1])
    products *= np.abs(order[:, None] - order) > 1
    observed = (mean + products.sum(axis=(-2, -1))) * shrinkage
    variance = 2 * (products**2).sum(axis=(-2, -1)) + 1e-100
    skewness = 8 * (products @ products * products).sum(axis=(-2, -1)) / variance**1.5
    dof = np.clip(8 / np.maximum(skewness, 1e-9) ** 2, _FEWEST_DOF, _MOST_DOF)
    return chdtrc(dof, np.maximum(dof + (observed - mean) * np.sqrt(2 * dof / variance), 0))


def neighbour_inflation(scores: Array) -> float:
    """Return how much the agreement of neighbours raises the variance of a sum over blocks.

    ``scores`` is (blocks, links, ...). One factor serves all links, so that it is precise.
    """
    centred = (scores - scores.mean(axis=0)).reshape(*scores.shape[:2], -1)
    together = np.vecdot(centred[1:], centred[:-1]).sum(axis=0)
    correlation = np.mean(together / (np.vecdot(centred, centred).sum(axis=0) + 1e-300))
    return 1 + 2 * max(float(correlation) + 1 / len(scores), 0)
