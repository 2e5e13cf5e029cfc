"""Run the search for canonical weights over pairs of nodes."""

from dataclasses import replace

import numpy as np

from .._linalg import Array, blocks
from .._progress import progress_bar
from .._threads import thread_imap
from ..measures._canonical import Canonical, canonical_granger, given_others, lagged_correlation
from ..measures._nodes import pair_batches, pair_signals
from ..var._fit import regress
from ..var._moments import Moments
from ..var._surrogate import chance_rows, moments_with, null_moments
from ._analysis import Estimate
from ._lagged import LaggedAnalysis


class Maxima(LaggedAnalysis):
    """CGC of each wanted link. Weights and patterns have the source first, then the target."""

    search: tuple[int, int, int, int] | None  # the last arguments of canonical_granger

    def over_nodes(
        self, moments: Moments, complete: bool, shuffled: Array | None = None
    ) -> Estimate:
        """Maximise for each link; with ``shuffled`` cross-moments, on a draw from the null."""
        n_batch, n_canonical = len(moments.gram), self.search[0] if self.search else 1
        shape = (n_batch, *self.wanted.shape, n_canonical)
        found = {"components": np.full(shape, np.nan), "converged": np.ones(shape[:-1])}
        if complete:
            widest = max(map(len, self.nodes))
            found |= {
                name: np.full((*shape, 2, widest), np.nan) for name in ("weights", "patterns")
            }
        fit = regress(moments) if self.conditional else None
        if fit is not None and shuffled is not None:
            chance = chance_rows(fit, shuffled)

        def solve(pairs: Array) -> tuple[Canonical, Array]:
            rows, parts = pair_signals(self.nodes, pairs)
            own = moments.of(rows) if fit is None else given_others(fit, rows)
            if shuffled is not None and fit is None:
                own = null_moments(own, replace(moments, gram=shuffled).of(rows).gram, parts)
            elif shuffled is not None:
                past = moments.columns(rows, 1) - moments.n_signals
                own = moments_with(
                    own, blocks(chance[0], rows, past), blocks(chance[1], rows), parts
                )
            own = replace(own, gram=own.gram.reshape(-1, *own.gram.shape[-2:]))
            split = len(parts[0])
            best = (
                canonical_granger(own, split, *self.search)
                if self.search
                else lagged_correlation(own, split)
            )
            return best, own.parts()[0]

        # The target comes first in each pair.
        groups = pair_batches(
            self.nodes, self.wanted.T, lambda size: n_batch * (self.pair_cost(size) + 500)
        )
        with progress_bar(
            "CGC", int(self.wanted.sum()), "links", hidden=not complete or n_batch > 1
        ) as bar:
            for pairs, (best, cov) in zip(groups, thread_imap(solve, groups), strict=True):
                cells = (slice(None), pairs[:, 1], pairs[:, 0])
                found["components"][cells] = best.values.reshape(n_batch, len(pairs), -1)
                found["converged"][cells] = best.converged.reshape(n_batch, -1)
                split = len(self.nodes[pairs[0, 0]])
                for end, part in enumerate((slice(split, None), slice(split)) if complete else ()):
                    weights = best.weights[..., part]
                    patterns = weights @ cov[:, part, part]
                    largest = np.nan_to_num(np.abs(patterns)).argmax(axis=-1)[..., None]
                    sign = np.sign(np.take_along_axis(patterns, largest, axis=-1))
                    for name, own in (("weights", weights), ("patterns", patterns)):
                        signed = (own * sign).reshape(n_batch, len(pairs), n_canonical, -1)
                        found[name][..., end, : own.shape[-1]][cells] = signed
                bar.update(len(pairs))
        return found | {"values": found["components"][..., 0]}
