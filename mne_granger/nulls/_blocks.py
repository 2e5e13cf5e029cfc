"""Cut a recording into blocks that can be taken as independent."""

from collections.abc import Sequence

import numpy as np

from .._linalg import Array

Block = list[Array]  # stretches of samples that are resampled as one
FEWEST_BLOCKS = 8  # resampling refuses fewer, which have under 256 patterns of signs
N_BLOCKS = 40  # more would be too short to be independent, and fewer would cost small p-values


def equal_blocks(segments: Sequence[Array], order: int, n_blocks: int) -> list[Block]:
    """Share the predicted samples out in order. Each piece brings its lags with it."""
    counts = np.array([max(segment.shape[1] - order, 0) for segment in segments])
    ends = np.cumsum(counts)
    cuts = np.linspace(0, ends[-1], min(n_blocks, ends[-1]) + 1).round().astype(int)
    blocks = []
    for first, last in zip(cuts, cuts[1:], strict=False):
        starts, stops = (np.clip(cut - (ends - counts), 0, counts) for cut in (first, last))
        held = np.flatnonzero(stops > starts).tolist()
        blocks.append([segments[k][:, starts[k] : stops[k] + order] for k in held])
    return blocks


def grouped(parts: Sequence[Array], n_blocks: int) -> list[Block]:
    """Share whole parts out in order, among at most that many blocks."""
    groups = np.array_split(np.arange(len(parts)), max(min(n_blocks, len(parts)), 1))
    return [[parts[k] for k in group.tolist()] for group in groups]


def split(items: Array, count: int) -> list[Array]:
    """Cut into nearly equal parts. An odd number of them is the same from either end."""
    return np.split(items, np.linspace(0, len(items), count + 1)[1:-1].round().astype(int))


def stretches(segments: Sequence[Array], length: int, overlap: int = 0) -> list[Array]:
    """Cut each segment into stretches of one length, and leave out what is left at its end."""
    return [
        segment[:, start : start + length]
        for segment in segments
        for start in range(0, segment.shape[1] - length + 1, max(length - overlap, 1))
    ]
