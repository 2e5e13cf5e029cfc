"""Run the search for canonical weights over pairs of nodes."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._linalg import Array
from ..._progress import progress_bar
from ..._threads import thread_imap
from ...fitting._analysis import Estimate
from ...fitting._lagged import LaggedAnalysis
from ...fitting.resampling._lagged_nulls import flipped_links
from ...measures._nodes import pair_batches, pair_signals
from ...nulls._blocks import Block
from ...nulls._nulls import FlippedScores, Null, Widened
from ...var._fit import regress
from ...var._moments import Moments
from ._canonical import (
    Canonical,
    canonical_granger,
    given_others,
    lagged_correlation,
    with_changed_link,
)

_LARGER_BATCHES = 12  # than other measures have, since each ends in many steps for a few slow pairs


class Maxima(LaggedAnalysis):
    """CGC of each wanted link. Weights and patterns have the source first, then the target."""

    has_weights = True
    search: tuple[int, int, int, int] | None  # the last arguments of canonical_granger

    def null(self, blocks: list[Block], window: int) -> Null:
        """Flip the blocks' shares of the coefficients on the source's past, and maximise anew."""
        moments, scores, gain = flipped_links(self, blocks, "coefficients")
        measure = partial(self._redrawn, moments, scores.sum(axis=0))
        return Widened(FlippedScores(scores, gain, measure), len(blocks))

    def _redrawn(self, moments: Moments, fitted: Array, drawn: Array) -> Array:
        return self.over_nodes(moments, False, drawn - fitted)["values"][:, self.wanted]

    def over_nodes(
        self, moments: Moments, complete: bool, changes: Array | None = None
    ) -> Estimate:
        """Maximise for each link, after any (draws, links, lags, signals) changes to it."""
        n_batch = len(moments.gram if changes is None else changes)
        n_canonical = self.search[0] if self.search else 1
        shape = (n_batch, *self.wanted.shape, n_canonical)
        estimate = {"components": np.full(shape, np.nan), "converged": np.ones(shape[:-1])}
        if complete:
            widest = max(map(len, self.nodes))
            estimate |= {
                name: np.full((*shape, 2, widest), np.nan) for name in ("weights", "patterns")
            }
        fit = regress(moments) if self.conditional else None
        numbers = self.link_numbers

        def solve(pairs: Array) -> tuple[Canonical, Array]:
            rows, parts = pair_signals(self.nodes, pairs)
            pair_moments = moments.of(rows) if fit is None else given_others(fit, rows)
            split = len(parts[0])
            if changes is not None:
                change = changes[:, numbers[pairs[:, 1], pairs[:, 0]]]
                change = change[..., : self.order * len(parts[1]), :split]
                pair_moments = with_changed_link(pair_moments, split, change)
            gram = pair_moments.gram
            pair_moments = replace(pair_moments, gram=gram.reshape(-1, *gram.shape[-2:]))
            best = (
                canonical_granger(pair_moments, split, *self.search)
                if self.search
                else lagged_correlation(pair_moments, split)
            )
            return best, pair_moments.parts()[0]

        # The target comes first in each pair.
        groups = pair_batches(
            self.nodes,
            self.wanted.T,
            lambda size: n_batch * (self.pair_cost(size) + 500) / _LARGER_BATCHES,
        )
        with progress_bar(
            "CGC", int(self.wanted.sum()), "links", hidden=not complete or n_batch > 1
        ) as bar:
            for pairs, (best, cov) in zip(groups, thread_imap(solve, groups), strict=True):
                entries = (slice(None), pairs[:, 1], pairs[:, 0])
                estimate["components"][entries] = best.values.reshape(n_batch, len(pairs), -1)
                estimate["converged"][entries] = best.converged.reshape(n_batch, -1)
                split = len(self.nodes[pairs[0, 0]])
                node_spans = (slice(split, None), slice(split)) if complete else ()
                for end, span in enumerate(node_spans):
                    weights = best.weights[..., span]
                    patterns = weights @ cov[:, span, span]
                    largest = np.nan_to_num(np.abs(patterns)).argmax(axis=-1)[..., None]
                    sign = np.sign(np.take_along_axis(patterns, largest, axis=-1))
                    for name, vectors in (("weights", weights), ("patterns", patterns)):
                        signed = (vectors * sign).reshape(n_batch, len(pairs), n_canonical, -1)
                        estimate[name][..., end, : vectors.shape[-1]][entries] = signed
                bar.update(len(pairs))
        return estimate | {"values": estimate["components"][..., 0]}
