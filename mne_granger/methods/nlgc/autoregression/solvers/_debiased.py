"""The published solver: a cross-validated penalty, reduced models, and debiased deviances.

A penalised fit stops short of its model's maximum. With score ``g`` and information ``F``
over that model's free parameters, one Newton step would raise twice the log-likelihood by
``g' inv(F) g``. So each model is credited with its own such term::

    D = 2 (l_full - l_reduced) + g_full' inv(F_full) g_full - g_red' inv(F_red) g_red

A model's free parameters are those it does not set to zero, and for the full model also
all of the tested link's. If the penalised fit leaves a link at zero, both models have the
same likelihood, and ``D`` is the link's efficient score statistic.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import chdtri

from ....._linalg import Array
from ....._threads import thread_imap
from ..likelihood._likelihood import Likelihood, Observations
from ..likelihood._local import Neighbourhood
from ..likelihood._scoring import FINE, ROUGH, Fit, maximize
from ..likelihood._setup import Setup
from ..likelihood._terms import Kind, Term
from ._em import PenalisedEM, coef_gradient, penalty_units
from ._links import LinkTests
from ._solution import Solution

# Penalties are in standard deviations of a score. The path slows where noise starts to enter.
_FAST_RATIO = 0.65
"""The ratio of one penalty to the last, while only plain links enter and any choice is too
strict."""

_SLOW_RATIO = 0.86
"""The same near the noise, where the best penalty lies: eight steps to the path's end."""

_NEAR_NOISE = 8.0
"""The penalty from which the path slows. No score among all coefficients gets this far by
chance."""

_LEAST_PENALTY = 2.5
"""Where the path ends, since chance alone then brings in 1 % of all coefficients."""

_PATIENCE = 2  # penalties tried past the best one, so that one dip by chance does not end the path

_PATH_ITERATIONS = 4
"""The iterations of EM at each penalty. Few suffice, since each fit starts from the one before."""

_DEBIASING_STEPS = 2
"""The steps of unpenalised scoring before a fold is judged: Newton's step, and one to correct
it."""

_REFITTED = 1e-3
"""The p-value under which a link gets a reduced model. A weaker one cannot pass a correction over
all links, however it is refitted."""

_REDUCED_ITERATIONS = 6
"""The iterations of EM, for a reduced model. Debiasing makes up for what they leave."""

_OMITTED = 1e-4
"""The p-value under which a link at zero is tested given the stronger of such links. Chance gives
under one such link among the pairs of an atlas."""

_MOST_OMITTED = 200
"""The links that are tested in that way, since the work grows with the cube of their number."""


class EMSolver:
    """Penalised EM with two-fold cross-validation."""

    def __init__(
        self,
        setup: Setup,
        folds: Sequence[Observations],
        penalty: float | None,
        max_iterations: int,
        progress: Callable[[int], None],
    ) -> None:
        self.setup = setup
        self.folds = folds
        self.penalty = penalty
        self.max_iterations, self.progress = max_iterations, progress
        self.nodes = setup.nodes
        self.fit = maximize(Fit(setup.model, setup.data, setup.prior), ROUGH)
        self.units = penalty_units(self.fit)

    def run(self) -> Solution:
        """Choose the penalty, fit, and test every link."""
        details = {}
        if self.penalty is None:
            details["cv_scores"] = self._cross_validate()
        solver = PenalisedEM(self.fit, self._weight(self.fit.data))
        self.fit = solver.run(FINE, self.max_iterations)
        deviance, estimates = self._test(self.fit)
        details |= {"penalty": np.array(self.penalty), "history": -np.array(solver.history) / 2}
        n_iterations = len(solver.history) - 1
        return Solution(self.fit, deviance, estimates, n_iterations, self.fit.converged, details)

    def retest(self, data: Observations) -> Array:
        """Refit to a part of the recording, and return that part's deviances."""
        solver = PenalisedEM(Fit(self.fit.model, data, self.fit.prior), self._weight(data))
        return self._test(solver.run(FINE, self.max_iterations))[0]

    def _weight(self, data: Observations) -> Array:
        assert self.penalty is not None
        return self.penalty * np.sqrt(data.n_samples) * self.units

    def _path(self) -> Iterator[float]:
        """Yield falling penalties, from just under the one that leaves no link."""
        scores = np.abs(coef_gradient(self.fit)) / np.where(self.units > 0, self.units, np.inf)
        penalty = float(scores.max() / np.sqrt(self.fit.data.n_samples))
        penalty *= _FAST_RATIO
        while penalty > _NEAR_NOISE / _SLOW_RATIO:
            yield penalty
            penalty *= _FAST_RATIO
        penalty = _NEAR_NOISE
        while penalty > _LEAST_PENALTY:
            yield penalty
            penalty *= _SLOW_RATIO

    def _cross_validate(self) -> Array:
        """Walk down the path while the held-out likelihood rises.

        It is the debiased fit that is tested, so that is the one that must predict. Judged
        with its shrinkage, a fit does best with hundreds of stand-ins for its few links
        (Meinshausen 2007), and no link is then significant given the others.
        """
        fits = [Fit(self.fit.model, fold, self.fit.prior) for fold in self.folds]
        scores: list[tuple[float, float]] = []
        models = []
        for penalty in self._path():
            self.penalty = penalty
            fits, values = map(list, zip(*thread_imap(self._fold, enumerate(fits)), strict=True))
            scores.append((penalty, -sum(values) / 2))
            models.append(fits[0].model)
            self.progress(len(self._candidates(fits[0])))
            best = int(np.argmax([score for _, score in scores]))
            if penalty < _NEAR_NOISE and len(scores) > best + _PATIENCE:
                break
        self.penalty = scores[best][0]
        self.fit = Fit(models[best], self.fit.data, self.fit.prior)
        return np.array(scores)

    def _fold(self, job: tuple[int, Fit]) -> tuple[Fit, float]:
        """Return a fold's penalised fit, and its debiased model's value on the other fold."""
        number, start = job
        fit = PenalisedEM(start, self._weight(start.data)).run(ROUGH, _PATH_ITERATIONS)
        debiased = maximize(fit, ROUGH, _DEBIASING_STEPS).model
        return fit, Likelihood(debiased, self.folds[1 - number]).value

    def _candidates(self, fit: Fit) -> list[Term]:
        ends = np.unique(self.nodes.owner[np.argwhere(fit.model.free)], axis=0)
        return [Term(Kind.LINK, int(j), int(i)) for i, j in ends if i != j]

    def _test(self, fit: Fit) -> tuple[Array, Array]:
        tests = LinkTests(fit, self.nodes)
        all_pairs = tests.all_outside()
        dof = self.nodes.degrees_of_freedom(fit.model.order)
        deviance = all_pairs.deviance.reshape(dof.shape).copy()
        candidates = self._candidates(fit)
        _thin_out(deviance, tests, dof)
        for link, link_deviance in zip(candidates, tests.partly_inside(candidates), strict=True):
            deviance[link[1:]] = link_deviance
        # For the weak candidates, that quadratic form is the refit to all digits that matter.
        strong = [k for k in candidates if deviance[k[1:]] > chdtri(dof[k[1:]], _REFITTED)]
        for link, link_deviance in zip(
            strong, thread_imap(lambda k: self._debiased(fit, k), strong), strict=True
        ):
            deviance[link[1:]] = link_deviance
            self.progress(len(candidates))
        return deviance, all_pairs.estimate

    def _debiased(self, fit: Fit, link: Term) -> float:
        entries = self.nodes.entries(link)
        touched = np.isin(self.nodes.owner, link[1:])
        whole, without = fit.model.free.copy(), fit.model.free.copy()
        whole[entries], without[entries] = True, False
        full, reduced = (fit.model.with_structure(f, fit.model.tied) for f in (whole, without))
        near = Neighbourhood(fit, full, touched)
        start = near.fit_of(reduced)
        weight = self._weight(fit.data)[np.ix_(near.moving, near.moving)]
        solver = PenalisedEM(start, weight, start.model.free)
        refit = solver.run(FINE, _REDUCED_ITERATIONS)
        refit = Fit(replace(refit.model, free=start.model.free), refit.data, refit.prior)
        return max(debiased_value(refit) - debiased_value(near.fit_of(full)), 0.0)


def _thin_out(deviance: Array, tests: LinkTests, dof: Array) -> None:
    """Test the links at zero given the stronger of them, so that one omission is no cluster."""
    threshold = chdtri(np.maximum(dof, 1), _OMITTED)
    strong = {Term(Kind.LINK, int(i), int(j)) for i, j in np.argwhere(deviance > threshold)}
    links = sorted(sorted(strong), key=lambda k: -deviance[k[1:]])
    links = [k for k in links if not tests.fit.model.free[tests.nodes.entries(k)].any()]
    links = links[:_MOST_OMITTED]
    if len(links) < 2:
        return
    quadratic = tests.quadratic([], links)
    single_moves = np.arange(len(links))[:, None]
    alone = quadratic.gains(single_moves)
    link_thresholds = np.array([threshold[k[1:]] for k in links])
    added = dict(quadratic.additions(link_thresholds))
    remaining_gains = np.zeros(len(links))
    rest = single_moves[~quadratic.inside]
    if len(rest):
        remaining_gains[rest[:, 0]] = quadratic.gains(rest)
    for k, link in enumerate(links):
        given = added.get(link, remaining_gains[k])
        deviance[link[1:]] *= min(given / alone[k], 1)


def debiased_value(fit: Fit) -> float:
    """Return the value that one Newton step without the l1 penalty would reach."""
    return fit.value - float(fit.gradient @ cho_solve(cho_factor(fit.curvature()), fit.gradient))
