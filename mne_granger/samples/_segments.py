"""Pool and split a recording's segments, each of which is signals by times."""

from collections.abc import Sequence

import numpy as np

from .._exceptions import DataError
from .._linalg import Array
from ._on_disk import mapped, over_pieces

PROBED_SAMPLES = 20_000  # that a check reads at most, which give a correlation to under 0.01


def pooled_mean(segments: Sequence[Array]) -> Array:
    """Return each signal's mean over all segments, as a column."""
    total = sum(over_pieces(lambda piece: piece.sum(axis=1, keepdims=True), segments))
    return np.asarray(total) / n_samples_in(segments)


def pooled_covariances(segments: Sequence[Array], groups: Sequence[slice]) -> list[Array]:
    """Return the covariance within each group of signals, over all segments."""
    if not groups:
        return []
    mean = pooled_mean(segments)

    def products(piece: Array) -> list[Array]:
        piece = piece - mean
        return [piece[rows] @ piece[rows].T for rows in groups]

    totals = products(mean)  # zeros
    for piece_products in over_pieces(products, segments):
        totals = [total + product for total, product in zip(totals, piece_products, strict=True)]
    return [total / n_samples_in(segments) for total in totals]


def centred(segments: Sequence[Array], mean: Array) -> list[Array]:
    """Return the segments less a column of means."""
    return [mapped(lambda piece: piece - mean, segment) for segment in segments]


def n_samples_in(segments: Sequence[Array]) -> int:
    """Count the times in all segments."""
    return sum(segment.shape[1] for segment in segments)


def by_condition(segments: list[Array], n_first: int) -> list[list[Array]]:
    """Return the first ``n_first`` segments and the rest, leaving out a side that is empty."""
    return [side for side in (segments[:n_first], segments[n_first:]) if side]


def split_evenly(segments: Sequence[Array], n_parts: int, shortest: int) -> list[list[Array]]:
    """Split segments, in order, into parts of equally many samples. Slivers are left out."""
    ends = np.cumsum([segment.shape[1] for segment in segments])
    cuts = np.linspace(0, ends[-1], n_parts + 1).astype(int)
    parts = []
    for first, last in zip(cuts, cuts[1:], strict=False):
        pieces = [
            segment[:, max(first - start, 0) : max(last - start, 0)]
            for segment, start in zip(segments, np.append(0, ends), strict=False)
        ]
        parts.append([piece for piece in pieces if piece.shape[1] > shortest])
    if not all(parts):
        raise DataError(f"{ends[-1]} samples are too few to split into {n_parts} segments.")
    return parts
