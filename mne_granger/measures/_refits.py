"""Conditional causality of many weightings of the same blocks, at a fraction of a fit's cost.

Each weighting is near the fit of all blocks. In coordinates in which that fit's past and residuals
are white, its moments are near the identity, however collinear the signals are. So single
precision is enough, and one sweep gives both the Cholesky factor and what the measure needs of it.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from .._linalg import Array, blocks, logdet, whitener_of
from .._threads import BATCH_ELEMENTS, batches, thread_map
from ..var._moments import lag_rows, lagged_moments
from ._nodes import NodeList, by_size

_STRIP = 128  # columns of a triangle that are multiplied at a time
_PANEL = 32  # rows that are swept at a time
_ELEMENTS_PER_BATCH = 2_000_000  # of the sweeps that are made together


class Refits:
    """Holds the upper panels of each block's moments, in the coordinates of the whole fit."""

    def __init__(self, n_lags: int, nodes: NodeList, parts: Sequence[Sequence[Array]]) -> None:
        """``parts`` has the samples of each block."""
        moments = lagged_moments([piece for block in parts for piece in block], n_lags)
        self._sizes = list(by_size(nodes))
        self._n_nodes, size = len(nodes), moments.n_signals
        # The past is put in the order of the nodes, by size, and the present comes last.
        pasts = [moments.columns(signals, 1) for _, signals in self._sizes]
        order = np.concatenate([*map(np.ravel, pasts), np.arange(size)])
        self._n_past = n_past = len(order) - size
        ordered = blocks(moments.gram, order)
        white = whitener_of(ordered)
        errors = np.linalg.solve(white[n_past:, n_past:], white[n_past:])
        errors /= np.sqrt(np.vecdot(errors @ ordered, errors))[:, None]
        white[n_past:] = errors
        # The measure is the same in any basis of a node's past. In this one, its precision is 1.
        columns = np.vstack([white[:n_past, :n_past], -errors[:, :n_past]])
        for of_size in self._by_source(columns):
            precision = of_size[..., :n_past, :].mT @ of_size[..., :n_past, :]
            of_size[:] = of_size @ whitener_of(precision[..., ::-1, ::-1])[..., ::-1, ::-1].mT
        self._whitener, self._rows = np.split(columns.astype(np.float32), [n_past])
        self._panels = batches(n_past, _PANEL)
        white = white[:, np.argsort(order)]

        def upper_panels(block: Sequence[Array]) -> Array:
            gram = np.zeros(white.shape, np.float32)
            for lagged in lag_rows(block, n_lags):
                whitened = (white @ lagged).astype(np.float32)
                gram += whitened @ whitened.T
            spans = [*self._panels, slice(n_past, None)]
            return np.concatenate([gram[span, span.start :].ravel() for span in spans])

        self._stored = np.array(thread_map(upper_panels, parts))

    def values(self, counts: Array) -> Array:
        """Return (draws, sources, targets) when each block is taken so many times."""
        weights = counts.astype(np.float32)
        sums = np.empty((len(counts), self._stored.shape[1]), np.float32)
        entries = batches(sums.shape[1], BATCH_ELEMENTS // len(self._stored))
        thread_map(
            lambda span: np.matmul(weights, self._stored[:, span], out=sums[:, span]), entries
        )
        draws = batches(len(counts), _ELEMENTS_PER_BATCH // self._n_past**2)
        return np.concatenate(thread_map(lambda span: self._of_sums(sums[span]), draws))

    def _of_sums(self, sums: Array) -> Array:
        n_past, size = self._n_past, len(self._rows)
        n_draws, width = len(sums), n_past + size
        # A row has the past's factor, the present that it explains, and the past's whitener.
        swept = np.zeros((n_draws, n_past, width + n_past), np.float32)
        for span in self._panels:
            height, end = span.stop - span.start, width + span.stop
            panel, sums = np.split(sums, [height * (width - span.start)], axis=1)
            done = swept[:, : span.start]
            rows = np.zeros((n_draws, height, end - span.start), np.float32)
            moments, inverse = rows[..., : -span.stop], rows[..., -span.stop :]
            np.matmul(done[..., span].mT, done[..., span.start : width], out=moments)
            _times_lower(done[..., span].mT, done[..., width:], inverse)
            moments -= panel.reshape(moments.shape)
            inverse -= self._whitener[span, : span.stop]
            pivot = whitener_of(-rows[..., :height])
            np.matmul(-pivot, rows[..., height:], out=swept[:, span, span.stop : end])
        explained, whitener = swept[..., n_past:width], swept[..., width:]
        residual = (sums.reshape(-1, size, size) - explained.mT @ explained).astype(float)
        coefficients = _times_lower(explained.mT, whitener, np.empty_like(explained.mT, order="C"))
        coefficients += self._rows
        values = np.empty((n_draws, self._n_nodes, self._n_nodes))
        by_source = zip(self._by_source(whitener), self._by_source(coefficients), strict=True)
        for (sources, _), (columns, weights) in zip(self._sizes, by_source, strict=True):
            lost = (weights @ whitener_of(columns.mT @ columns).mT).astype(float)
            for targets, signals in self._sizes:
                full, change = blocks(residual, signals)[:, None], lost[..., signals, :]
                reduced = full + np.einsum("...ik,...jk->...ij", change, change)
                values[:, sources[:, None], targets] = logdet(reduced) - logdet(full)
        return values

    def _by_source(self, matrices: Array) -> Iterable[Array]:
        """Yield views of the past's columns by size of node, as (..., sources, rows, lags)."""
        order, start = self._n_past // sum(signals.size for _, signals in self._sizes), 0
        for sources, signals in self._sizes:
            columns = matrices[..., start : start + order * signals.size]
            yield columns.reshape(*columns.shape[:-1], len(sources), -1).swapaxes(-3, -2)
            start += order * signals.size


def _times_lower(left: Array, lower: Array, out: Array) -> Array:
    """Multiply by the first columns of a lower triangle, and skip most of its zeros."""
    for span in batches(lower.shape[-2], _STRIP):
        np.matmul(left[..., span.start :], lower[..., span.start :, span], out=out[..., span])
    return out
