"""Give blocks random signs, or exchange them between two sides."""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from .._linalg import Array, diagonal, ravelled, small_product

# A skewness beyond what these degrees of freedom give is left to rounding or to few blocks.
_FEWEST_DOF = 0.5  # of the fitted chi-squared law, at its most skewed
_MOST_DOF = 1e4  # at its least skewed
_USUAL = 0.025  # correlation of neighbouring blocks' scores in half a minute of real EEG
_SPREAD = 0.05  # by which a link's own may differ from that
_ROUNDING = 1e-14  # share of a sum that is lost in double precision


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
    Neighbouring blocks share some activity, so their agreement does not count. It also makes
    distant blocks agree or differ in runs, so the law is widened by as much.
    ``shrinkage`` is the share of their variance that fitting has left in the blocks' scores.
    """
    mean, length, square, cube = (
        _sums_by_parts if 2 * scores.shape[-1] < scores.shape[-2] else _sums_by_blocks
    )(scores)
    variance = 2 * square + 1e-100
    skewness = 8 * cube / variance**1.5
    dof = np.clip(8 / np.maximum(skewness, 1e-9) ** 2, _FEWEST_DOF, _MOST_DOF)
    # One link shows that correlation only roughly, so it is weighed against what is usual.
    trust = 1 / (1 + 1 / (_SPREAD**2 * scores.shape[-2] * scores.shape[-1]))
    correlation = trust * _neighbour_correlation(scores) + (1 - trust) * _USUAL
    excess = (length * shrinkage - mean) / _inflation(correlation)
    return chdtrc(dof, np.maximum(dof + excess * np.sqrt(2 * dof / variance), 0))


def _sums_by_blocks(scores: Array) -> tuple[Array, ...]:
    """Return the mean and the squared length, and the traces of the products' square and cube.

    Those products are between blocks that are not neighbours.
    """
    products = scores.astype(float) @ scores.mT
    mean = diagonal(products).sum(axis=-1)
    order = np.arange(products.shape[-1])
    products *= np.abs(order[:, None] - order) > 1
    flat = ravelled(products)
    cube = np.vecdot(ravelled(products @ products), flat)
    return mean, mean + flat.sum(axis=-1), np.vecdot(flat, flat), cube


def _sums_by_parts(scores: Array) -> tuple[Array, ...]:
    """Return the same from all products less the three middle diagonals, without forming them."""
    scores = scores.astype(float)
    parts = scores.mT @ scores
    pulled = small_product(scores, parts)
    own, first, second = (_at_distance(scores, scores, distance) for distance in range(3))
    own_pulled, first_pulled = (_at_distance(pulled, scores, distance) for distance in range(2))
    square = (
        np.vecdot(ravelled(parts), ravelled(parts))
        - np.vecdot(own, own)
        - 2 * np.vecdot(first, first)
    )
    near_cube = np.vecdot(own * own, own) + 3 * np.vecdot(
        first * first, own[..., 1:] + own[..., :-1]
    )
    cube = np.vecdot(ravelled(pulled), ravelled(pulled)) + 2 * near_cube
    cube += 6 * np.vecdot(first[..., 1:] * first[..., :-1], second)
    cube -= 3 * np.vecdot(own, own_pulled) + 6 * np.vecdot(first, first_pulled)
    total = np.ones(scores.shape[-2]) @ scores
    mean = own.sum(axis=-1)
    # What rounding leaves of the square, where a single block holds everything, is not evidence.
    square = np.maximum(square, _ROUNDING * mean**2)
    return mean, np.vecdot(total, total) - 2 * first.sum(axis=-1), square, cube


def _at_distance(left: Array, right: Array, distance: int) -> Array:
    """Return each block's product with the one that is so far ahead."""
    return np.einsum("...k,...k", left[..., distance:, :], right[..., : -distance or None, :])


def _neighbour_correlation(scores: Array) -> Array:
    """Return it for (..., blocks, parts), without the bias from taking off their mean."""
    count = scores.shape[-2]
    centred = ravelled(scores - np.full((1, count), 1 / count, scores.dtype) @ scores)
    step = scores.shape[-1]
    together = np.vecdot(centred[..., step:], centred[..., :-step])
    return together / (np.vecdot(centred, centred).astype(float) + 1e-300) + 1 / count


def _inflation(correlation: Array) -> Array:
    return 1 + 2 * np.maximum(correlation, 0)


def neighbour_inflation(scores: Array) -> float:
    """Return how much the agreement of neighbours raises the variance of a sum over blocks.

    ``scores`` is (blocks, links, ...). One factor serves all links, so that it is precise.
    """
    by_link = scores.reshape(*scores.shape[:2], -1).swapaxes(0, 1)
    return float(_inflation(_neighbour_correlation(by_link).mean()))
