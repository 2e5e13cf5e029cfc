"""Lagged second moments: all that the time-domain estimators need of the samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from .._linalg import Array, blocks
from .._threads import batches, thread_imap
from ..samples._on_disk import ELEMENTS_PER_PIECE, on_disk

_ELEMENTS_PER_CHUNK = 2**18  # signals times samples that are multiplied at a time
_SEGMENTS_PER_GROUP = 500  # whose edges are corrected for in one product


@dataclass(frozen=True)
class Moments:
    """Sums of ``z z'`` over times, where ``z = [x(t), x(t - 1), ..., x(t - order)]``.

    Both arrays may have leading batch axes: windows, epochs, pairs or resamples.
    """

    gram: Array
    count: Array  # the number of times
    order: int

    @property
    def n_signals(self) -> int:
        """Number of signals."""
        return int(self.gram.shape[-1] // (self.order + 1))

    def columns(self, signals: Array, first_lag: int = 0) -> Array:
        """Return where all lags of each row of signals stand in ``z``."""
        lags = np.arange(first_lag, self.order + 1)[:, None] * self.n_signals
        return (lags + signals[..., None, :]).reshape(*signals.shape[:-1], -1)

    def of(self, signals: Array) -> "Moments":
        """Return the moments of some signals. Rows of signals make a further batch axis."""
        count = np.reshape(self.count, np.shape(self.count) + (1,) * (signals.ndim - 1))
        return replace(self, gram=blocks(self.gram, self.columns(signals)), count=count)

    @property
    def oldest_first(self) -> Array:
        """The entries of ``z`` in the order that they would have with time reversed."""
        return np.arange(self.gram.shape[-1]).reshape(self.order + 1, -1)[::-1].ravel()

    def reversed(self) -> "Moments":
        """Return the moments of the data with time reversed."""
        return replace(self, gram=blocks(self.gram, self.oldest_first))

    def mixed(self, weights: Array) -> "Moments":
        """Return the moments of ``weights @ x``."""
        gram = self.gram
        for _ in range(2):
            by_lag = gram.reshape(*gram.shape[:-2], self.order + 1, -1, gram.shape[-1])
            gram = (weights @ by_lag).reshape(*gram.shape[:-2], -1, gram.shape[-1]).mT
        return replace(self, gram=gram)

    def parts(self) -> tuple[Array, Array, Array]:
        """Return the blocks present by present, present by past, and past by past."""
        size = self.n_signals
        return (
            self.gram[..., :size, :size],
            self.gram[..., :size, size:],
            self.gram[..., size:, size:],
        )


def lagged_moments(segments: Sequence[Array], order: int) -> Moments:
    """Sum over every time whose ``order`` predecessors lie in the same segment.

    No lag matrix is built. Each block differs from the one above and to its left only by
    the samples at the segments' edges, so one row of blocks gives all.
    """
    size = len(segments[0])
    total = np.zeros((order + 1, size, order + 1, size))
    total[0] = first_row(segments, order).swapaxes(0, 1)
    total[1:, :, 0] = total[0, :, 1:].transpose(1, 2, 0)
    for group in batches(len(segments), _SEGMENTS_PER_GROUP):
        rows, signs = edges_of(segments[group], order)
        signed = rows.T * signs
        for lag in range(order if len(rows) else 0):
            products = signed[lag * size : (lag + 1) * size] @ rows
            total[lag + 1, :, 1:] += products.reshape(size, order, size)
    for lag in range(order):
        total[lag + 1, :, 1:] += total[lag, :, :-1]
    count = sum(max(segment.shape[1] - order, 0) for segment in segments)
    return Moments(total.reshape((order + 1) * size, -1), np.array(count), order)


def first_row(segments: Sequence[Array], order: int) -> Array:
    """Return the sums of the present times each lag, as (lags, present, past)."""

    def of_chunk(chunk: list[tuple[int, slice]]) -> Array:
        joined = np.concatenate([segments[k][:, span] for k, span in chunk], axis=1)
        valid = np.concatenate([np.arange(s.stop - s.start) >= order for _, s in chunk])[order:]
        present = joined[:, order:] * valid
        end = joined.shape[1]
        return np.array([present @ joined[:, order - k : end - k].T for k in range(order + 1)])

    total = np.zeros((order + 1, len(segments[0]), len(segments[0])))
    for products in thread_imap(of_chunk, _chunks(segments, order)):
        total += products
    return total


def edges_of(segments: Sequence[Array], order: int) -> tuple[Array, Array]:
    """Return the pasts that one more lag brings into the sums or takes out, and their signs."""
    long = [segment for segment in segments if segment.shape[1] > order > 0]
    edges = [segment[:, :order] for segment in long] + [segment[:, -order:] for segment in long]
    rows = np.reshape(edges, (len(edges), len(segments[0]), order))[..., ::-1].mT
    return rows.reshape(len(edges), order * len(segments[0])), np.repeat([1.0, -1.0], len(long))


def lag_rows(segments: Sequence[Array], order: int, dtype: DTypeLike = float) -> Iterator[Array]:
    """Yield the vectors ``z`` as columns, a bounded number at a time."""
    for chunk in _chunks(segments, order):
        held = [np.asarray(segments[k][:, span], dtype) for k, span in chunk]
        for piece_spans in _chunks(held, order):
            yield _lag_matrix([held[k][:, span] for k, span in piece_spans], order)


def _lag_matrix(pieces: list[Array], order: int) -> Array:
    counts = [piece.shape[1] - order for piece in pieces]
    matrix = np.empty((order + 1, len(pieces[0]), sum(counts)), pieces[0].dtype)
    start = 0
    for piece, count in zip(pieces, counts, strict=True):
        for lag in range(order + 1):
            matrix[lag, :, start : start + count] = piece[:, order - lag : order - lag + count]
        start += count
    return matrix.reshape(-1, start)


def _chunks(segments: Sequence[Array], order: int) -> Iterator[list[tuple[int, slice]]]:
    """Cut long segments, with overlap, and gather short ones."""
    n_elements = ELEMENTS_PER_PIECE if on_disk(segments) else _ELEMENTS_PER_CHUNK
    most = max(n_elements // len(segments[0]), 4 * len(segments[0]), 4 * order)
    chunk: list[tuple[int, slice]] = []
    held = 0
    for number, segment in enumerate(segments):
        for times in batches(segment.shape[1] - order, most):
            chunk.append((number, slice(times.start, times.stop + order)))
            held += times.stop - times.start + order
            if held >= most:
                yield chunk
                chunk, held = [], 0
    if chunk:
        yield chunk
