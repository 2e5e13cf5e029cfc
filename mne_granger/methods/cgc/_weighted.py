"""The causality between two weighted sums of signals, and its gradient in the weights.

With the regression coefficients held at their optimum, a residual variance is a quadratic form in
the weights, which gives the gradient. The matrices are tiny and many, so they come first in each
array, and every entry is one long vector over pairs and points.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._linalg import Array, triangle
from ..._threads import batches
from ...var._moments import Moments

_POINTS_AT_ONCE = 4500  # More outgrow the cache, and fewer make the threads wait for each other.


@dataclass(frozen=True)
class WeightedCausality:
    """An objective for a batch of pairs. Blocks are (pairs, lags squared, signals squared).

    A region's block with itself is symmetric in both, and holds only the upper triangles.
    """

    target_block: Array  # the target's lags 0 to p with themselves
    cross_block: Array  # those with the source's lags 1 to p
    source_block: Array  # the source's lags with themselves
    split: int  # the number of the target's signals, which come first
    order: int

    @classmethod
    def of(cls, moments: Moments, split: int) -> "WeightedCausality":
        """Lay out the moments of two regions."""
        order, size = moments.order, moments.n_signals
        gram = moments.gram.reshape(-1, order + 1, size, order + 1, size).transpose(0, 1, 3, 2, 4)
        target, source = slice(split), slice(split, None)
        cross_block = gram[:, :, 1:, target, source].reshape(len(gram), (order + 1) * order, -1)
        target_block = _halved(gram[..., target, target])
        source_block = _halved(gram[:, 1:, 1:, source, source])
        return cls(target_block, cross_block, source_block, split, order)

    def subset(self, problems: Array | slice) -> "WeightedCausality":
        """Return some of the pairs."""
        return replace(
            self,
            target_block=self.target_block[problems],
            cross_block=self.cross_block[problems],
            source_block=self.source_block[problems],
        )

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """Return the values and the gradients at (pairs, points, weights)."""
        pieces = batches(len(points), _POINTS_AT_ONCE // points.shape[1])
        evaluated = [self.subset(pairs)._evaluate(points[pairs]) for pairs in pieces]
        values, gradients = zip(*evaluated, strict=True)
        return np.concatenate(values), np.concatenate(gradients)

    def _evaluate(self, points: Array) -> tuple[Array, Array]:
        """Return the values and the gradients at once.

        The value is equation 4 of Ashrafulla et al. (2013) for the two weighted sums, and the
        gradient is their equation A.2. The value ignores the weights' lengths, so the gradient is
        already tangent to the spheres, and needs no projection by equation A.3.
        """
        alpha, beta = np.split(np.ascontiguousarray(np.moveaxis(points, -1, 0)), [self.split])
        order = self.order
        cross_shape = (order + 1, order, *beta.shape[1:])
        reduced, full = _error_filters(
            _through(self.target_block, _square(alpha))[triangle(order + 1).places],
            _through(self.cross_block, _outer(alpha, beta)).reshape(cross_shape),
            _through(self.source_block, _square(beta))[triangle(order).places],
        )
        on_target, on_source = full[: order + 1], full[order + 1 :]
        target_form = _through(self.target_block.mT, _square(reduced) - _square(on_target))
        target_form = target_form[triangle(len(alpha)).places]
        cross_form = _through(self.cross_block.mT, _outer(on_target, on_source))
        cross_form = cross_form.reshape(-1, *beta.shape)
        source_form = _through(self.source_block.mT, _square(on_source))[triangle(len(beta)).places]
        to_alpha = _applied(target_form, alpha) - _applied(cross_form, beta)
        to_beta = -_applied(source_form, beta) - _applied(cross_form.swapaxes(0, 1), alpha)
        gradient = 2 * np.moveaxis(np.concatenate([to_alpha, to_beta]), 0, -1)
        return 2 * np.log(full[0] / reduced[0]), gradient


def _halved(block: Array) -> Array:
    """Take the triangles of (pairs, lags, lags, signals, signals)."""
    lags, signals = triangle(block.shape[1]), triangle(block.shape[-1])
    by_lags = block[:, lags.rows, lags.columns]
    return np.ascontiguousarray((by_lags + by_lags.mT)[..., signals.rows, signals.columns]) / 2


def _square(vectors: Array) -> Array:
    """Return the triangle of an outer product. An entry off the diagonal stands for two."""
    rows, columns, _ = triangle(len(vectors))
    both = np.concatenate([vectors, 2 * vectors])
    return vectors[rows] * both[columns + len(vectors) * (rows != columns)]


def _outer(first: Array, second: Array) -> Array:
    return (first[:, None] * second).reshape(-1, *first.shape[1:])


def _applied(matrices: Array, vectors: Array) -> Array:
    return np.einsum("ij...,j...->i...", matrices, vectors)


def _through(blocks: Array, products: Array) -> Array:
    """Multiply each pair's products by its block."""
    result = np.empty((blocks.shape[1], *products.shape[1:]))
    np.matmul(blocks, products.swapaxes(0, 1), out=result.swapaxes(0, 1))
    return result


def _error_filters(target: Array, cross: Array, source: Array) -> tuple[Array, Array]:
    """Return the weights that give the target's residual without and with the source's past.

    Each residual has a sum of squares of 1. One elimination serves both regressions, since the
    target's own lags come first, and its present last.
    """
    order = len(source)
    width = 2 * order + 1
    rows = np.empty((width, width, *target.shape[2:]))  # only the upper half is used
    rows[:order, :order] = target[1:, 1:]
    rows[:order, order:-1] = cross[1:]
    rows[:order, -1] = target[1:, 0]
    rows[order:-1, order:-1] = source
    rows[order:-1, -1] = cross[0]
    for k in range(2 * order):
        if k:
            rows[k, k:] -= _applied(rows[:k, k:].swapaxes(0, 1), rows[:k, k])
        rows[k, k:] /= np.sqrt(np.abs(rows[k, k]))
    filters = []
    for size in (order, 2 * order):
        weights = np.ones((size + 1, *target.shape[2:]))
        for k in reversed(range(size)):
            later = _applied(rows[None, k, k + 1 : size], weights[k + 2 :])[0]
            weights[k + 1] = -(rows[k, -1] + later) / rows[k, k]
        filters.append(weights / np.sqrt(np.abs(target[0, 0] - (rows[:size, -1] ** 2).sum(axis=0))))
    return filters[0], filters[1]
