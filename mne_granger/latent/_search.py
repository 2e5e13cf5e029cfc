"""Search for the links that the source model needs.

Each term has a price, and the search lowers the penalised deviance plus the prices of
the model's terms. A quadratic model proposes moves, and a refit must confirm them, so
the cost falls with every round and the search ends.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from .._linalg import Array
from .._threads import thread_map
from ..stats._deviance import dispersion
from ._likelihood import Likelihood, Observations
from ._links import Evidence, LinkTests
from ._local import refit_locally
from ._model import SourceModel
from ._rivals import node_likeness, relocations
from ._scoring import Fit, maximize
from ._solution import Solution
from ._sources import Setup
from ._stepwise import Move
from ._terms import Kind, Term

_CHANCE_LINKS = 0.2  # how many links a model may expect to admit by chance
_CHANCE_HIDDEN = 1e-3  # level at which a hidden term joins nodes that are linked already
_ROUGH, _FINE, _TRIAL = 15.0, 3.0, 1.0  # deviance that a fit may leave ungained
_MARGINAL = 0.75  # share of its price from which a term gets a refit of its own
_FEW = 2  # a round that adds more terms than this is still finding the plain ones
_MOST_TRIALS = 12
_MOST_RELOCATIONS = 24
_CANDIDATES = 50
_DISPERSION_SAMPLE = 80
_OVERDISPERSED = 1.3  # a sample's median must pass this to count
_BACKGROUND_STEPS = 3
_DOUBTFUL = 2.0  # times its price: a Wald statistic under this is replaced by a refit
_MOST_REFITS = 12


class LinkSearch:
    """Stepwise selection of links by score and Wald statistics."""

    def __init__(self, setup: Setup, max_rounds: int, progress: Callable[[int], None]) -> None:
        self.nodes, self.background = setup.nodes, setup.background
        self.max_rounds, self.n_rounds, self.progress = max_rounds, 0, progress
        self.adaptive = setup.background is not None
        self.dof = self.nodes.degrees_of_freedom(setup.model.order)
        self.link_price = chdtri(np.maximum(self.dof, 1), _CHANCE_LINKS / self.dof.size)
        self.hidden_price = chdtri(setup.model.order, _CHANCE_HIDDEN)
        self.tie_price = 2 * chdtri(1, _CHANCE_LINKS / self.dof.size)
        self.dispersion = np.inf if self.adaptive else 1.0
        self.terms: frozenset[Term] = frozenset()
        self.barred: set[Move] = set()
        self.fit = Fit(setup.model, setup.data, setup.prior)

    def run(self) -> Solution:
        """Search until no move pays, even among the exact scores of all links."""
        while True:
            tests = self._settle(_FINE)
            before, everything = self.terms, tests.all_outside()
            if self.n_rounds < self.max_rounds:
                self._improve(tests, everything.gain.reshape(self.dof.shape))
            if self.terms == before:
                break
        converged = self.n_rounds < self.max_rounds and self.fit.converged
        deviance = self._deviances(tests, everything)
        return Solution(self.fit, deviance, everything.estimate, self.n_rounds, converged)

    def sketch(self) -> Fit:
        """Return a rough fit with the plain links."""
        self._settle(_ROUGH)
        return self.fit

    def retest(self, data: Observations) -> Array:
        """Refit to a part of the recording, and return that part's deviances."""
        whole = self.fit
        self.fit = maximize(Fit(whole.model, data, whole.prior), _FINE)
        tests = LinkTests(self.fit, self.nodes)
        deviance = self._deviances(tests, tests.all_outside())
        self.fit = whole
        return deviance

    def price(self, term: Term) -> float:
        """Return the deviance that a term must gain to be in the model."""
        prices = {Kind.HIDDEN: self.hidden_price, Kind.TIE: self.tie_price}
        base = self.link_price[term[1:]] if term.kind == Kind.LINK else prices[term.kind]
        return float(self.dispersion * base)

    def _settle(self, tolerance: float) -> LinkTests:
        """Take rounds of moves until one changes nothing, and return its tests."""
        growing = not self.n_rounds
        if growing:
            self.fit = maximize(self.fit, _ROUGH, max_steps=4)
        while True:
            self.n_rounds += 1
            last = self.n_rounds >= self.max_rounds
            if growing and self.adaptive:
                self._update_background()
            rough = growing and not last
            self.fit = maximize(self.fit, _ROUGH, 2) if rough else maximize(self.fit, tolerance)
            tests, before = LinkTests(self.fit, self.nodes), self.terms
            if last:
                return tests
            self._update_dispersion(tests)
            gains = tests.screen(Kind.LINK, self.nodes.pairs()).reshape(self.dof.shape)
            self._improve(tests, gains)
            growing = len(self.terms - before) > _FEW
            if not growing:
                self._relocate(tests, before, gains)
            self.progress(len(self._links()))
            if self.terms == before and not rough:
                return tests

    def _links(self) -> list[Term]:
        return sorted(t for t in self.terms if t.kind == Kind.LINK and t.source != t.target)

    def _open(self) -> Array:
        """Return which links the model could still take."""
        open_ = self.dof > 0
        for term in self.terms:
            if term.kind == Kind.LINK:
                open_[term[1:]] = False
        return open_

    def _improve(self, tests: LinkTests, gains: Array) -> None:
        """Make the moves that the quadratic model proposes and a refit confirms."""
        candidates = self._candidates(tests, gains)
        if not candidates and not self.terms:
            return
        quadratic = tests.quadratic(sorted(self.terms), candidates)
        prices = np.array([self.price(term) for term in quadratic.terms])
        before = self.terms
        repairs = [m for m in quadratic.repairs(prices) if m not in self.barred]
        self._try_each(repairs[:_MOST_TRIALS])
        if self.terms - before:
            return
        added = quadratic.additions(prices, _MARGINAL)
        added = [pair for pair in added if frozenset(pair[:1]) not in self.barred]
        sure = [term for term, share in added if share > 1]
        batch = sure[: _CANDIDATES // 2 + len(self.terms) // 2]
        while batch and not self._try(frozenset(batch)):
            batch = batch[: len(batch) // 2]
        if len(batch) <= _FEW:
            self._try_each([frozenset(p[:1]) for p in added[len(sure) :][: _MOST_TRIALS // 2]])

    def _relocate(self, tests: LinkTests, tested: frozenset[Term], gains: Array) -> None:
        """Try links the other way round, and at the nodes that could pass for their ends."""
        strength = {k: tests.wald(k) / self.dispersion for k in self._links() if k in tested}
        merit = self._open() * gains / (self.dispersion * self.link_price)
        np.fill_diagonal(merit, 0)
        moves = relocations(self.terms, strength, node_likeness(self.fit, self.nodes), merit)
        self._try_each([move for move in moves[:_MOST_RELOCATIONS] if move not in self.barred])

    def _try_each(self, moves: list[Move]) -> None:
        """Try moves two at a time, leaving out those that an accepted one has overtaken."""
        before = self.terms
        while moves := [move for move in moves if move.isdisjoint(self.terms ^ before)]:
            pair, moves, fit = moves[:2], moves[2:], self.fit
            for move, trial in zip(pair, thread_map(self._trial, pair), strict=True):
                if self.fit is fit:
                    self._decide(move, trial)
                elif trial is None:
                    self.barred.add(move)
                else:
                    moves.insert(0, move)

    def _try(self, move: Move) -> bool:
        return self._decide(move, self._trial(move))

    def _trial(self, move: Move) -> Fit | None:
        """Return the refit after a move, if the move pays."""
        needed = sum(-self.price(term) if term in self.terms else self.price(term) for term in move)
        model, gain = self._refit(move, needed)
        if DEBUG:
            print(
                "   try",
                [tuple(map(int, t)) + (t in self.terms,) for t in move][:16],
                round(gain - needed, 1),
            )
        if gain < needed + _TRIAL:
            return None
        fit = Fit(model, self.fit.data, self.fit.prior)
        return fit if self.fit.value - fit.value > needed else None

    def _decide(self, move: Move, trial: Fit | None) -> bool:
        if trial is not None:
            self.fit, self.terms, touched = trial, self.terms ^ move, self._ends(move)
            self.barred = {other for other in self.barred if touched.isdisjoint(self._ends(other))}
        self.barred.add(move)
        return trial is not None

    def _ends(self, move: Move) -> set[int]:
        return {end for term in move for end in self.nodes.ends(term)}

    def _refit(self, move: Move, needed: float = -np.inf) -> tuple[SourceModel, float]:
        start = self.fit.model.with_structure(*self.nodes.structure(self.terms ^ move))
        touched = np.isin(self.nodes.owner, list(self._ends(move)))
        return refit_locally(self.fit, start, touched, _TRIAL, needed)

    def _candidates(self, tests: LinkTests, gains: Array) -> list[Term]:
        """Return the most promising terms, and the likeliest rivals of the model's links."""
        count = _CANDIDATES + len(self.terms) // 2
        merit, open_ = gains / self.link_price, self._open()
        linked = np.zeros_like(open_)
        for link in self._links():
            linked[link[1:]] = True
        near = linked.any(axis=1)[:, None] | linked.any(axis=0)
        pairs = np.zeros_like(open_)
        for allowed, number in ((open_, count), (open_ & near, count // 2)):
            pairs[tuple(_strongest(allowed & ~pairs, merit, number).T)] = True
        pairs |= linked.T & open_ & (merit > 0.3 * self.dispersion)
        terms = [Term(Kind.LINK, int(i), int(j)) for i, j in np.argwhere(pairs)]
        if not self.adaptive:
            return terms
        owners, hidden = np.ix_(self.nodes.owner, self.nodes.owner), self.nodes.hidden
        model, same = self.fit.model, np.eye(len(pairs), dtype=bool)
        beside = (linked | same)[owners] & (hidden[:, None] | hidden) & ~model.free.T
        rivals = (linked | linked.T | pairs | pairs.T | same)[owners] & ~(model.tied | model.tied.T)
        np.fill_diagonal(rivals, False)
        for kind, allowed in ((Kind.HIDDEN, beside), (Kind.TIE, rivals)):
            merit = np.zeros(allowed.shape)
            merit[allowed] = tests.screen(kind, np.argwhere(allowed))
            terms += [Term(kind, int(i), int(j)) for i, j in _strongest(allowed, merit, count)]
        return terms

    def _update_dispersion(self, tests: LinkTests) -> None:
        links = np.argwhere(self._open())
        if self.dispersion > 1 and len(links) >= _DISPERSION_SAMPLE:
            links = np.random.default_rng(0).permutation(links)[:_DISPERSION_SAMPLE]
            found = dispersion(tests.outside(links).deviance, self.dof[tuple(links.T)])
            self.dispersion = min(self.dispersion, found if found > _OVERDISPERSED else 1.0)
        elif np.isinf(self.dispersion):
            self.dispersion = 1.0

    def _update_background(self) -> None:
        assert self.background is not None
        likelihood = self.fit.likelihood
        for step in range(_BACKGROUND_STEPS):
            if step:
                likelihood = Likelihood(self.fit.model, data)
            precision = np.concatenate([band.precision for band in likelihood.bands])
            residual = np.concatenate([band.residual for band in likelihood.bands])
            self.background = self.background.updated(
                precision, residual, likelihood.weight, step == 1
            )
            data = replace(self.fit.data, noise=self.background.total())
        self.fit = Fit(self.fit.model, data, self.fit.prior)

    def _deviances(self, tests: LinkTests, everything: Evidence) -> Array:
        deviance = everything.deviance.reshape(self.dof.shape).copy()
        links = self._links()
        for link in links:
            deviance[link[1:]] = tests.wald(link)
        doubtful = [link for link in links if deviance[link[1:]] < _DOUBTFUL * self.price(link)]
        for link in sorted(doubtful, key=lambda link: deviance[link[1:]])[:_MOST_REFITS]:
            reduced = Fit(self._refit(frozenset([link]))[0], self.fit.data, self.fit.prior)
            if DEBUG:
                print(
                    "   lr",
                    link[1:],
                    deviance[link[1:]],
                    reduced.likelihood.value - self.fit.likelihood.value,
                    reduced.value - self.fit.value,
                )
            deviance[link[1:]] = max(reduced.likelihood.value - self.fit.likelihood.value, 0)
        return deviance


DEBUG = False


def _strongest(allowed: Array, merit: Array, count: int) -> Array:
    return np.argwhere(allowed)[np.argsort(-merit[allowed], kind="stable")[:count]]
