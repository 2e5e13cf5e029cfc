"""The Fisher information of the Whittle likelihood.

Two parameters change the sensor spectrum by ``z^k u v* + h.c.`` and ``z^l s t* + h.c.``
(see `_likelihood`). With ``G[a, b] = a* inv(Sigma) b``, their information is::

    T Re mean_w ( G[v, s] G[t, u] z^(k + l) + G[v, t] G[s, u] z^(k - l) )
"""

from collections.abc import Callable, Sequence

import numpy as np

from ....._linalg import Array, adjoint
from ....._threads import CACHE_BYTES, batches, thread_map
from ._likelihood import Entries, Likelihood


class Information:
    """The information at one model, for any parameters, whether free in it or not."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.angles = likelihood, likelihood.data.angles
        size = likelihood.bands[0].vectors.shape[1]
        # The angle comes last, so that picking entries copies whole runs of memory.
        self.gram = np.empty((size, size, len(self.angles)), complex)
        white = np.concatenate(
            thread_map(lambda band: band.vectors @ adjoint(band.whitener), likelihood.bands)
        )
        white_adjoint = adjoint(white)

        def fill(rows: slice) -> None:
            lower = (white[:, rows] @ white_adjoint[..., : rows.stop]).transpose(1, 2, 0)
            self.gram[rows, : rows.stop] = lower
            earlier = self.gram[rows, : rows.start].swapaxes(0, 1)
            np.conjugate(earlier, out=self.gram[: rows.start, rows])

        thread_map(fill, batches(size, 32)[::-1])

    def matrix(self, rows: Sequence[Entries], columns: Sequence[Entries] | None = None) -> Array:
        """Return the information between two lists of parameters, or within one."""
        symmetric = columns is None
        columns = rows if columns is None else columns
        tops, lefts = (np.cumsum([0] + [e.size for e in side]) for side in (rows, columns))
        matrix = np.empty((tops[-1], lefts[-1]))

        def fill(job: tuple[int, int, slice]) -> None:
            row, column, batch = job
            first, second = rows[row].part(batch), columns[column]
            if symmetric and row == column:
                second = second.part(slice(batch.stop))
            top, left = tops[row] + batch.start * len(first.lags), lefts[column]
            down, across = slice(top, top + first.size), slice(left, left + second.size)
            block = self.between(first, second)
            matrix[down, across] = block
            if symmetric:
                matrix[across, down] = block.T

        jobs = [
            (row, column, batch)
            for row, first in enumerate(rows)
            for column, second in enumerate(columns[: row + 1] if symmetric else columns)
            if second.size
            for batch in batches(len(first.u), CACHE_BYTES // self.gram[0, second.u].nbytes)
        ]
        thread_map(fill, jobs)
        return matrix

    def between(self, first: Entries, second: Entries) -> Array:
        """Return the information between entries, which may have leading batch axes."""
        u, v = first.u[..., None], first.v[..., None]
        s, t = second.u[..., None, :], second.v[..., None, :]
        size, _, n_angles = self.gram.shape
        flat = self.gram.reshape(-1, n_angles)

        def transform(left: Array, right: Array, lags: Array) -> Array:
            products = flat.take(left.ravel(), axis=0)
            products *= flat.take(right.ravel(), axis=0)
            waves = np.exp(1j * np.outer(lags, self.angles))
            return (products.view(float) @ waves.view(float).T).reshape(*left.shape, *lags.shape)

        blocks = transform(v * size + s, t * size + u, first.lags[:, None] + second.lags)
        blocks += transform(v * size + t, s * size + u, first.lags[:, None] - second.lags)
        scale = self.likelihood.weight * first.scale[..., None] * second.scale[..., None, :]
        blocks *= scale[..., None, None]
        return blocks.swapaxes(-3, -2).reshape(*u.shape[:-2], first.size, second.size)

    def against_all_targets(
        self, entries: Sequence[Entries], targets: Array
    ) -> Callable[[Array], Array]:
        """Prepare the information of entries with all coefficients from sources to ``targets``.

        The function gives (parameters, sources, lags, targets), in single precision. For one
        parameter the sum over angles is a product of a matrix of sources and one of targets.
        """
        lags = np.arange(1, self.likelihood.model.order + 1)
        phases = np.exp(-1j * np.outer(lags, self.angles)).astype(np.complex64)
        of_targets = []
        for s, t, scale, entry_lags in entries:
            waves = np.exp(-1j * np.outer(entry_lags, self.angles))[:, None]
            halves = [
                self.gram[t[:, None], targets][:, None] * waves,
                self.gram[s[:, None], targets][:, None] * waves.conj(),
            ]
            joined = np.concatenate(halves, axis=-1, dtype=np.complex64)
            joined *= self.likelihood.weight * scale[:, None, None, None]
            of_targets.append(_real_pairs(joined.conj()).mT)

        def cross(sources: Array) -> Array:
            states = self.gram[self.likelihood.first_state + sources].astype(np.complex64)
            lagged = states.swapaxes(0, 1)[:, :, None] * phases
            n_rows = len(sources) * len(lags)
            out = np.empty((sum(e.size for e in entries), n_rows, len(targets)), np.float32)
            out_blocks = np.split(out, np.cumsum([e.size for e in entries])[:-1])
            for (s, t, *_), right, out_block in zip(entries, of_targets, out_blocks, strict=True):
                left = _real_pairs(np.concatenate([lagged[s], lagged[t]], axis=-1))
                shape = (len(s), -1, n_rows, len(targets))
                np.matmul(left.reshape(len(s), 1, n_rows, -1), right, out=out_block.reshape(shape))
            return out.reshape(-1, len(sources), len(lags), len(targets))

        return cross


def _real_pairs(values: Array) -> Array:
    """Interleave real and imaginary parts, so that a dot product gives ``Re(a conj(b))``."""
    return np.ascontiguousarray(values, dtype=np.complex64).view(np.float32)
