"""The tests that let blocks of the data show how much a link varies by chance."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations_with_replacement
from threading import Lock
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from .._linalg import Array, diagonal
from .._threads import side_by_side, thread_map
from ..measures._nodes import NodeList, over_pairs
from ..measures._scores import BlockScores, ScoredModel, ScoreFilters
from ..nulls._blocks import N_BLOCKS, Block, equal_blocks
from ..var._block_moments import BlockMoments
from ..var._moments import Moments, lag_rows
from ._analysis import Estimate

_TIMES_PER_BLOCK = 40  # that are enough to show how loud a source's past is there
_LARGER_BATCHES = 4  # than other measures have, since a test takes many small steps
_MOST_PRODUCTS = 600_000  # of signals with lagged ones in a tile, which take 200 MB in all blocks

# The scores are asked for one model at a time, since they take much memory.
_Scores = Callable[[ScoredModel], BlockScores]
_Tests = Callable[[ScoredModel, _Scores], Estimate]


class _DirectionTerms(NamedTuple):
    """What the test of direction needs of the scores, with time running one way."""

    causality: Array
    influence: Array
    scatter: Array

    @classmethod
    def of(cls, scores: BlockScores) -> "_DirectionTerms":
        """Take it from the scores."""
        return cls(*scores.causality(), scores.scatter())


def block_tests(
    segments: Sequence[Array],
    moments: Moments,
    nodes: NodeList,
    pairs: Array | None,
    present: str,
    independent: float,
) -> Estimate:
    """Test the links of all nodes together, or else those of the ``pairs`` that are wanted.

    ``independent`` is the share of the samples that a mean over epochs has not used up.
    """
    parts = equal_blocks(segments, moments.order, N_BLOCKS)

    def forward_tests(scores: BlockScores) -> tuple[Estimate, _DirectionTerms]:
        return scores.pvalues(present, independent), _DirectionTerms.of(scores)

    def tests(model: ScoredModel, scores: _Scores) -> Estimate:
        (estimate, forwards), model = side_by_side(
            lambda: forward_tests(scores(model)), model.reversed
        )
        return estimate | _direction(forwards, _DirectionTerms.of(scores(model)))

    return _over_links(parts, moments, nodes, pairs, tests)


def link_scores(
    parts: list[Block],
    moments: Moments,
    nodes: NodeList,
    pairs: Array | None,
    present: str,
    independent: float,
) -> Estimate:
    """Return what `BlockScores.by_link` does, for the links that `block_tests` tests."""
    widest = max(map(len, nodes))

    def tests(model: ScoredModel, scores: _Scores) -> Estimate:
        return scores(model).by_link(present, independent, widest)

    return _over_links(parts, moments, nodes, pairs, tests)


def _over_links(
    parts: list[Block], moments: Moments, nodes: NodeList, pairs: Array | None, tests: _Tests
) -> Estimate:
    if pairs is None:
        return tests(ScoredModel.of(moments), partial(_together, parts, nodes))
    return _in_pairs(parts, moments, nodes, pairs, tests)


def _together(parts: list[Block], nodes: NodeList, model: ScoredModel) -> BlockScores:
    """Return the scores in one model of all nodes, from the blocks' samples."""
    moments, filters = model.moments, ScoreFilters(model, nodes)
    order = moments.order
    stride = int(np.clip(moments.count // (len(parts) * _TIMES_PER_BLOCK), 1, order))
    sums: list[Array] = []
    lock = Lock()

    def add_up(number: int) -> None:
        block_sums = filters.of_samples(lag_rows(parts[number], order, filters.dtype), stride)
        with lock:
            if not sums:
                sums.extend(np.empty((len(parts), *each.shape), each.dtype) for each in block_sums)
        for stack, block_sum in zip(sums, block_sums, strict=True):
            stack[number] = block_sum

    thread_map(add_up, range(len(parts)))
    return BlockScores(filters, sums)


def _in_pairs(
    parts: list[Block], moments: Moments, nodes: NodeList, pairs: Array, tests: _Tests
) -> Estimate:
    """Test a model of each pair, from the blocks' moments."""
    order = moments.order

    def of_tile(asked: Array) -> Estimate:
        used = np.concatenate([nodes[k] for k in np.unique(np.argwhere(asked)).tolist()])
        by_block = BlockMoments([[x[used] for x in block] for block in parts], order)

        def of_pairs(rows: Array, pair_nodes: NodeList) -> Estimate:
            pair_grams = by_block.of(np.searchsorted(used, rows))

            def scores(model: ScoredModel) -> BlockScores:
                filters = ScoreFilters(model, pair_nodes)
                return BlockScores(filters, filters.of_moments(pair_grams), of_moments=True)

            return tests(ScoredModel.of(moments.of(rows)), scores)

        return over_pairs(
            of_pairs, nodes, asked, lambda n: len(parts) * ((order + 1) * n) ** 2 / _LARGER_BATCHES
        )

    estimate: Estimate = {}
    for tile in map(of_tile, _tiles(nodes, pairs, order)):
        estimate = {
            name: np.fmax(estimate.get(name, np.nan), values) for name, values in tile.items()
        }
    return estimate


def bytes_needed(n_signals: int, order: int) -> float:
    """Return about how much memory the tests of that many signals together take."""
    width = n_signals * (order + 1)
    return 8.0 * width * (8 * width + 1.5 * N_BLOCKS * n_signals)


def _tiles(nodes: NodeList, pairs: Array, order: int) -> Iterator[Array]:
    """Split the wanted pairs into sets among few enough signals to hold every block's moments."""
    ends, most = np.cumsum([len(node) for node in nodes]), np.sqrt(_MOST_PRODUCTS / (order + 1))
    tile = 2 * ends // most * (ends[-1] > most)
    for first, second in combinations_with_replacement(np.unique(tile), 2):
        inside = np.outer(tile == first, tile == second)
        asked = pairs & (inside | inside.T)
        if asked.any():
            yield asked


def _direction(forwards: _DirectionTerms, backwards: _DirectionTerms) -> Estimate:
    """Test net causality, less that with time reversed (Haufe et al. 2013), one-sided."""
    value = _net(forwards.causality - backwards.causality)
    influence = _net(forwards.influence - backwards.influence)
    count = len(influence)
    jackknife = influence.var(axis=0, ddof=1) * count
    # Causality is a square, and a jackknife counts the variance of a square of noise twice.
    of_noise = _variance_of_squares(forwards.scatter, backwards.scatter)
    error = np.sqrt(np.maximum(jackknife - of_noise, np.minimum(of_noise, jackknife))) + 1e-300
    return {"trgc": value, "trgc_pvalues": stdtr(count - 1, -value / error)}


def _net(links: Array) -> Array:
    """Return each link less its reverse."""
    return links - links.mT


def _variance_of_squares(forwards: Array, backwards: Array) -> Array:
    """Return the variance that ``trgc`` has from products of different blocks' chance scores."""
    variance = np.zeros(forwards.shape[:-2])
    n_nodes = forwards.shape[-3]

    def from_node(node: int) -> None:
        out = np.s_[..., node, node + 1 :, :, :]
        into = np.s_[..., node + 1 :, node, :, :]
        added = [forwards[out], backwards[into]]
        subtracted = [forwards[into], backwards[out]]
        signed = np.concatenate(added + [-scatter for scatter in subtracted], axis=-1)
        products = np.concatenate(added + subtracted, axis=-1) @ signed.mT
        diagonal(products)[:] = 0
        variance[..., node, node + 1 :] = 2 * np.vecdot(products, products).sum(axis=-1)

    thread_map(from_node, range(n_nodes - 1))
    return variance + variance.mT
