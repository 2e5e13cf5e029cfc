"""The lagged moments of a few signals at a time, in every block of a recording."""

from collections.abc import Sequence

import numpy as np

from .._linalg import Array
from .._threads import thread_map
from ._moments import edges_of, first_row


class BlockMoments:
    """Keeps only what `lagged_moments` builds its sums from, which is far smaller than they are."""

    def __init__(self, parts: Sequence[Sequence[Array]], order: int) -> None:
        """``parts`` has the samples of each block."""
        size, most = len(parts[0][0]), 2 * max(map(len, parts))
        self._first = np.empty((size, size, order + 1, len(parts)))
        self._edges = np.zeros((size, order, len(parts), most))
        self._signs = np.zeros((len(parts), 1, most))

        def keep(number: int) -> None:
            self._first[..., number] = first_row(parts[number], order).transpose(1, 2, 0)
            rows, signs = edges_of(parts[number], order)
            self._edges[:, :, number, : len(rows)] = rows.reshape(len(rows), order, size).T
            self._signs[number, 0, : len(rows)] = signs

        thread_map(keep, range(len(parts)))

    def of(self, signals: Array) -> Array:
        """Return the sums for each row of signals, as (rows of signals, z, z, blocks)."""
        (count, size), (n_lags, n_blocks) = signals.shape, self._first.shape[2:]
        total = np.empty((count, n_lags, size, n_lags, size, n_blocks))
        total[:, 0] = self._first[signals[:, :, None], signals[:, None]].swapaxes(2, 3)
        total[:, 1:, :, 0] = total[:, 0, :, 1:].transpose(0, 2, 3, 1, 4)
        edges = self._edges[signals].transpose(0, 3, 2, 1, 4)
        edges = edges.reshape(count, n_blocks, -1, edges.shape[-1])
        steps = np.moveaxis((edges * self._signs) @ edges.mT, 1, -1)
        steps = steps.reshape(count, *2 * (n_lags - 1, size), n_blocks)
        for lag in range(n_lags - 1):
            np.add(total[:, lag, :, :-1], steps[:, lag], out=total[:, lag + 1, :, 1:])
        return total.reshape(count, n_lags * size, -1, n_blocks)
