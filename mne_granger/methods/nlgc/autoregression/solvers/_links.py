"""Evidence for links, from the score and the information at one fitted model.

Near a fit the log-likelihood is quadratic. With the other parameters profiled out it is
``u'a - a'Fa / 2`` in a link's coefficients ``a``, and its deviance is ``u' inv(F) u``:
the efficient score statistic for a link outside the model, and the debiased Wald
statistic for one inside.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....._linalg import Array, diagonal, solve_vector, whitener_of
from ....._threads import batches, thread_map
from ..likelihood._likelihood import Entries
from ..likelihood._scoring import LINK_SD, Fit
from ..likelihood._terms import Kind, Nodes, Term
from ._stepwise import Quadratic

# `all_outside` profiles this many lags of an unlinked source; longer ones are most of the work.
_PROFILED_LAGS = 3
_JITTER = 1e-9  # relative; keeps the information of an unidentifiable link invertible
_JITTER_SINGLE = 4e-6  # the same in single precision


@dataclass(frozen=True)
class Evidence:
    """The profile log-likelihood of some terms, each on its own."""

    score: Array  # u, (terms, parameters)
    information: Array  # F, (terms, parameters, parameters)

    @cached_property
    def deviance(self) -> Array:
        """Chi-squared under the null, with one degree of freedom a parameter."""
        return np.maximum(np.vecdot(self.score, solve_vector(self.information, self.score)), 0)

    @cached_property
    def estimate(self) -> Array:
        """The parameters that the fit would give each term."""
        ridge = np.eye(self.score.shape[1]) / LINK_SD**2
        return solve_vector(self.information + ridge, self.score)

    @property
    def gain(self) -> Array:
        """How much each term lowers the fit's penalised value."""
        return np.vecdot(self.score, self.estimate)


class LinkTests:
    """Scores and information of terms at a fit, with its parameters profiled out."""

    def __init__(self, fit: Fit, nodes: Nodes) -> None:
        self.fit = fit
        self.nodes = nodes
        self.order = fit.model.order
        self.whitener = whitener_of(fit.curvature())
        self.white_gradient = self.whitener @ fit.gradient

    def screen(self, kind: Kind, ends: Array) -> Array:
        """Return gains that profile nothing out, and so are cheap and too low."""

        def gains(batch: slice) -> Array:
            entries, real = self._padded(kind, ends[batch])
            information = self.fit.information.between(entries, entries)
            return _masked(self.fit.likelihood.score(entries), information, real).gain

        size = 256 if kind == Kind.LINK else 4096
        return np.concatenate([np.empty(0), *thread_map(gains, batches(len(ends), size))])

    def outside(self, links: Array) -> Evidence:
        """Return the evidence for links that the model lacks."""
        entries, real = self._padded(Kind.LINK, links)
        flat = Entries(entries.u.ravel(), entries.v.ravel(), entries.scale.ravel(), entries.lags)
        white = self._white_cross([flat]).reshape(*real.shape, -1)
        return self._profile(links, white, self.white_gradient, _JITTER)

    def all_outside(self) -> Evidence:
        """Return `outside` for every pair of nodes, at about four significant digits."""
        modes = np.maximum(self.nodes.modes, 0)
        n_nodes, n_modes = modes.shape
        entries, whitener, gradient = self._profiled_in_bulk()
        cross_of = self.fit.information.against_all_targets(entries, modes.ravel())
        whitener, gradient = whitener.astype(np.float32), gradient.astype(np.float32)
        pairs = self.nodes.pairs().reshape(n_nodes, n_nodes, 2)

        def from_node(node: int) -> Evidence:
            cross = cross_of(modes[node]).reshape(len(whitener), -1)
            white = np.empty(cross.shape[::-1], np.float32)
            for rows in batches(len(whitener), 192):  # skips the triangle of zeros
                np.matmul(cross[: rows.stop].T, whitener[rows, : rows.stop].T, out=white[:, rows])
            white = white.reshape(n_modes * self.order, n_nodes * n_modes, -1).swapaxes(0, 1)
            white = white.reshape(n_nodes, -1, len(whitener))
            return self._profile(pairs[node], white, gradient, _JITTER_SINGLE)

        by_node = thread_map(from_node, range(n_nodes))
        return Evidence(
            np.concatenate([evidence.score for evidence in by_node]),
            np.concatenate([evidence.information for evidence in by_node]),
        )

    def wald(self, term: Term) -> float:
        """Return the deviance of a term that the model has, with its shrinkage undone."""
        positions = self._positions(term)
        columns = self.whitener[:, positions].T
        precision = np.linalg.inv(columns @ columns.T)
        score = precision @ (self.fit.model.vector[positions] + columns @ self.white_gradient)
        diagonal(precision)[:] = diagonal(precision) * (1 + _JITTER) - LINK_SD**-2
        return float(Evidence(score[None], precision[None]).deviance[0])

    def partly_inside(self, links: Sequence[Term]) -> list[float]:
        """Return the debiased deviances of links of which the model has some coefficients."""
        deviances = []
        for link in links:
            targets, sources = self.nodes.entries(link)
            free = self.fit.model.free[targets, sources]
            pieces = [Term(Kind.HIDDEN, *pair) for pair in zip(sources, targets, strict=True)]
            inside = [piece for piece, is_free in zip(pieces, free, strict=True) if is_free]
            quadratic = self.quadratic(inside, [piece for piece in pieces if piece not in inside])
            # What the missing coefficients would gain, and what the others hold given none.
            held = self.order * len(inside)
            vector, matrix = quadratic.vector, quadratic.matrix
            gains = [
                vector[block] @ np.linalg.solve(matrix[block, block], vector[block])
                for block in np.s_[:held, held:]
            ]
            deviances.append(float(np.abs(gains).sum()))
        return deviances

    def quadratic(self, inside: Sequence[Term], outside: Sequence[Term]) -> Quadratic:
        """Return the penalised value as a quadratic in the model's terms and some others."""
        likelihood = self.fit.likelihood
        lagged = [term for term in outside if term.kind != Kind.TIE]
        ties = [term for term in outside if term.kind == Kind.TIE]
        entries = [
            likelihood.coef_entries(*self._joined(lagged)),
            likelihood.tie_entries(*self._joined(ties)),
        ]
        precision = self.fit.information.matrix(entries)
        diagonal(precision)[:] = diagonal(precision) * (1 + _JITTER) + LINK_SD**-2
        white = self._white_cross(entries)
        score = np.concatenate([likelihood.score(e) for e in entries]) - white @ self.white_gradient
        held = np.concatenate([np.empty(0, int), *map(self._positions, inside)])
        columns = self.whitener[:, held]
        cross = white @ columns
        terms = [*inside, *lagged, *ties]
        return Quadratic(
            terms,
            [self._size(term) for term in terms],
            len(inside),
            np.concatenate([self.fit.model.vector[held] + self.white_gradient @ columns, score]),
            np.block([[-columns.T @ columns, cross.T], [cross, precision - white @ white.T]]),
        )

    def _profiled_in_bulk(self) -> tuple[list[Entries], Array, Array]:
        """Return the parameters that `all_outside` profiles, their whitener and white gradient.

        The long lags of unlinked sources would be most of the work at a high order. They are
        held fixed, which makes the scores a little conservative.
        """
        static, lagged = self.fit.likelihood.entries
        targets, sources = np.nonzero(self.fit.model.free)
        alone = ~self.fit.model.linked[targets]
        if self.order <= _PROFILED_LAGS or not alone.any():
            return [static, lagged], self.whitener, self.white_gradient
        positions = self.fit.model.coef_positions(targets, sources)
        blocks = (np.arange(static.size), positions[alone, :_PROFILED_LAGS], positions[~alone])
        kept = np.concatenate([block.ravel() for block in blocks])
        whitener = whitener_of(self.fit.curvature()[np.ix_(kept, kept)])
        entries = [
            static,
            lagged.part(alone)._replace(lags=lagged.lags[:_PROFILED_LAGS]),
            lagged.part(~alone),
        ]
        return (
            [group for group in entries if group.size],
            whitener,
            whitener @ self.fit.gradient[kept],
        )

    def _size(self, term: Term) -> int:
        return 1 if term.kind == Kind.TIE else self.order * len(self.nodes.entries(term)[0])

    def _positions(self, term: Term) -> Array:
        model = self.fit.model
        locate = model.tie_positions if term.kind == Kind.TIE else model.coef_positions
        return locate(*self.nodes.entries(term)).ravel()

    def _joined(self, terms: Sequence[Term]) -> Array:
        return np.concatenate([np.empty((2, 0), int), *map(self.nodes.entries, terms)], axis=1)

    def _padded(self, kind: Kind, ends: Array) -> tuple[Entries, Array]:
        if kind == Kind.LINK:
            targets, sources, real = self.nodes.padded_entries(ends)
        else:
            targets = ends[:, 1:]
            sources = ends[:, :1]
            real = np.ones((len(ends), 1), bool)
        likelihood = self.fit.likelihood
        describe = likelihood.tie_entries if kind == Kind.TIE else likelihood.coef_entries
        entries = describe(targets, sources)
        return entries, np.repeat(real, len(entries.lags), axis=1)

    def _white_cross(self, entries: Sequence[Entries]) -> Array:
        cross = self.fit.information.matrix(entries, self.fit.likelihood.entries)
        white = np.empty_like(cross)

        def fill(rows: slice) -> None:
            white[:, rows] = cross[:, : rows.stop] @ self.whitener[rows, : rows.stop].T

        thread_map(fill, batches(len(self.whitener), 192)[::-1])
        return white

    def _profile(self, links: Array, white: Array, gradient: Array, jitter: float) -> Evidence:
        entries, real = self._padded(Kind.LINK, links)
        information = self.fit.information.between(entries, entries)
        diagonal(information)[:] *= 1 + jitter
        score = self.fit.likelihood.score(entries) - white @ gradient
        return _masked(score, information - white @ white.mT, real)


def _masked(score: Array, information: Array, real: Array) -> Evidence:
    """Take out the coefficients of modes that a node lacks."""
    information = information * (real[:, :, None] & real[:, None, :])
    diagonal(information)[:] += ~real
    return Evidence(score * real, information)
