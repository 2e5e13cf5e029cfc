"""A fitted model with its terms, and the refits that decide whether a move pays."""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtri

from ....._threads import thread_map
from ..likelihood._likelihood import Likelihood
from ..likelihood._local import refit_locally
from ..likelihood._model import SourceModel
from ..likelihood._scoring import TRIAL, Fit
from ..likelihood._terms import Kind, Nodes, Term
from ._stepwise import Move

Start = Callable[[Move, SourceModel], SourceModel]  # where a move's refit begins

_CHANCE_LINKS = 0.2
"""The links that a model may expect to admit by chance. It is looser than the final test, so that
the model holds every link that could pass."""

_CHANCE_HIDDEN = 1e-3
"""The level at which a hidden term enters. Only linked nodes can have one, so there are far fewer
to choose from than links."""


class Selection:
    """Each term has a penalty. A move is made if it lowers the fit's value plus all penalties."""

    def __init__(self, fit: Fit, nodes: Nodes) -> None:
        self.fit, self.nodes = fit, nodes
        self.terms: frozenset[Term] = frozenset()
        self.tried: set[Move] = set()  # since their nodes last changed
        self.dispersion = 1.0
        self.dof = nodes.degrees_of_freedom(fit.model.order)
        level = _CHANCE_LINKS / self.dof.size
        self.link_penalty = chdtri(np.maximum(self.dof, 1), level)
        # A tie costs nearly as much as a link, or it would take the place of a weak one.
        self._penalties = {
            Kind.HIDDEN: chdtri(fit.model.order, _CHANCE_HIDDEN),
            Kind.TIE: 2 * chdtri(1, level),
        }

    @property
    def links(self) -> list[Term]:
        """The model's links between two nodes."""
        return sorted(t for t in self.terms if t.kind == Kind.LINK and t.source != t.target)

    def penalty(self, term: Term) -> float:
        """Return the deviance that a term must gain to be in the model."""
        base = self.link_penalty[term[1:]] if term.kind == Kind.LINK else self._penalties[term.kind]
        return float(self.dispersion * base)

    def try_each(self, moves: list[Move], start: Start | None = None) -> None:
        """Try moves two at a time, leaving out those that an accepted one has overtaken."""
        before = self.terms
        while True:
            moves = [move for move in moves if move.isdisjoint(self.terms ^ before)]
            if not moves:
                return
            pair = moves[:2]
            moves = moves[2:]
            fit = self.fit
            for move, trial in zip(
                pair, thread_map(lambda m: self._trial(m, start), pair), strict=True
            ):
                if self.fit is fit or trial is None:
                    self._decide(move, trial)
                else:
                    moves.insert(0, move)

    def try_together(self, terms: list[Term], fewest: int) -> int:
        """Move terms at once, or else the first half of them, and so on. Return how many moved."""
        while len(terms) >= max(fewest, 1):
            move = frozenset(terms)
            trial = self._trial(move, None)
            self._decide(move, trial)
            if trial is not None:
                return len(terms)
            terms = terms[: len(terms) // 2]
        return 0

    def likelihood_ratio(self, link: Term) -> float:
        """Return a link's deviance, from a refit without it, or with it if the model lacks it."""
        refit = Likelihood(self._refit(frozenset([link]), None, -np.inf)[0], self.fit.data)
        change = refit.value - self.fit.likelihood.value
        return max(change if link in self.terms else -change, 0)

    def _trial(self, move: Move, start: Start | None) -> Fit | None:
        needed = sum(-self.penalty(t) if t in self.terms else self.penalty(t) for t in sorted(move))
        model, gain = self._refit(move, start, needed)
        if gain < needed + TRIAL:
            return None
        fit = Fit(model, self.fit.data, self.fit.prior)
        return fit if self.fit.value - fit.value > needed else None

    def _refit(self, move: Move, start: Start | None, needed: float) -> tuple[SourceModel, float]:
        model = self.fit.model if start is None else start(move, self.fit.model)
        model = model.with_structure(*self.nodes.structure(self.terms ^ move))
        touched = np.isin(self.nodes.owner, list(self._ends(move)))
        return refit_locally(self.fit, model, touched, TRIAL * self.dispersion**2, needed)

    def _decide(self, move: Move, trial: Fit | None) -> None:
        if trial is not None:
            self.fit = trial
            self.terms = self.terms ^ move
            touched = self._ends(move)
            self.tried = {
                earlier for earlier in self.tried if touched.isdisjoint(self._ends(earlier))
            }
        self.tried.add(move)

    def _ends(self, move: Move) -> set[int]:
        return {end for term in move for end in self.nodes.ends(term)}
