"""Decide which coupled pairs are direct links, and which way they run.

Every coupled pair starts with a link each way. Those that the others explain are taken out,
so a chain keeps no shortcut and two targets of one driver are not joined.

The same is done with time reversed, which turns every true link round (Haufe et al. 2013),
and the better explanation is kept. So reversing a recording reverses its arrows exactly, and
an error of the model, which is the same both ways, cannot bias the direction.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtri, expit

from ...._linalg import Array, diagonal, logdet, solve_vector
from ...._threads import side_by_side, thread_map
from ._model import Fit, Problem
from ._unmixing import SourceSpectrum

_LEAST_LOG_ODDS = 3.0  # Bayes factor that keeps a link: 20 to 1
_MOST_SAMPLES = 400.0  # a bin's worth, however long the data: the filters err by a few per cent
_MOST_PAIRS = 16  # of one group, the strongest; the work grows with their fourth power

_CHANCE_COHERENCE = 1e-6
"""The p-value from which a pair without lagged coupling is modelled. It is strict, since leakage
makes some coherence too."""

_CHANCE_LINK = 0.01
"""The p-value up to which the last link between coupled sources stays. The pair has passed the
scan, so it needs no correction."""

_WORTH_THREADS = 5  # pairs; a smaller group's fit is mostly Python, which threads slow down

_N_ALIKE = 3
"""The sources with the most like fields, from which each may get leakage. Without them, leakage can
pass for a link."""


class Group(NamedTuple):
    """Sources that are coupled to each other and to no others, with their links."""

    sources: Array
    fit: Fit  # its links count sources within the group
    log_odds: Array  # for each link, against its absence
    certainty: Array  # for each link, the probability that it runs this way and not only back
    backwards: bool  # whether the fit is that of the data with time reversed

    @property
    def links(self) -> Array:
        """Rows of source and target, among all sources, with time running forwards."""
        return self.sources[self.fit.links[:, :: -1 if self.backwards else 1]]

    def refitted(self, spectrum: Array, share: float) -> Fit:
        """Return the same links in another spectrum of all sources, from a share of the data."""
        data = self.fit.problem.data
        group_spectrum = spectrum[:, self.sources[:, None], self.sources]
        if self.backwards:
            group_spectrum = group_spectrum.conj()
        data = data._replace(spectrum=group_spectrum, n_samples=share * data.n_samples)
        return replace(self.fit, problem=replace(self.fit.problem, data=data)).maximised()


def find_links(data: SourceSpectrum, basis: Array, pairs: Array, likeness: Array) -> list[Group]:
    """Fit each connected group of coupled sources. The strongest pairs come first."""
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=likeness.shape)
    group_of = connected_components(graph, directed=False)[1]
    data = data._replace(n_samples=1 / (1 / data.n_samples + 1 / _MOST_SAMPLES))

    def fitted(group: int) -> Group:
        sources = np.flatnonzero(group_of == group)
        group_pairs = np.searchsorted(sources, pairs[group_of[pairs[:, 0]] == group])
        coherent_pairs = _coherent(data.of(sources), group_pairs)
        group_pairs = np.vstack([group_pairs, coherent_pairs])[:_MOST_PAIRS]
        links = np.vstack([group_pairs, group_pairs[:, ::-1]])
        leaks = _leaks(links, likeness[np.ix_(sources, sources)])

        def explained(backwards: bool) -> Fit:
            group_data = data.of(sources)
            if backwards:
                group_data = group_data._replace(spectrum=group_data.spectrum.conj())
            return _thinned(Problem.of(group_data, basis, leaks).start(links).maximised())

        fits = thread_map(explained, (False, True))
        backwards = fits[1].evidence > fits[0].evidence
        fit, log_odds, certainty = _oriented(fits[backwards])
        # A link on which the two explanations disagree is no surer than the choice between them.
        opposite_fit = fits[not backwards]
        agreed = [link[::-1] in opposite_fit.links.tolist() for link in fit.links.tolist()]
        preferred = np.where(agreed, 1, expit(abs(fit.evidence - opposite_fit.evidence)))
        return Group(sources, fit, log_odds, np.minimum(certainty, preferred), backwards)

    groups, n_pairs = np.unique(group_of[pairs[:, 0]], return_counts=True)
    large, small = side_by_side(
        lambda: [fitted(group) for group in groups[n_pairs >= _WORTH_THREADS]],
        lambda: [fitted(group) for group in groups[n_pairs < _WORTH_THREADS]],
    )
    return [*large, *small]


def _coherent(data: SourceSpectrum, coupled: Array) -> Array:
    """Return further pairs with a clear partial coherence, the strongest first.

    A link whose lag is half a cycle has next to no imaginary part. It cannot be reported, but
    the model needs it, or other links would be bent to make up for it.
    """
    precision = np.linalg.pinv(data.spectrum, hermitian=True)
    size = diagonal(precision).real
    coherence = np.abs(precision) ** 2 / (size[:, :, None] * size[:, None])
    score = np.triu(np.tensordot(data.n_samples, coherence, axes=1), 1)
    score[*coupled.T] = score[*coupled.T[::-1]] = 0
    clear = score > chdtri(2 * len(size), _CHANCE_COHERENCE) / 2
    return np.argwhere(clear)[np.argsort(-score[clear])]


def _leaks(links: Array, likeness: Array) -> Array:
    """Return the ordered pairs that are coupled, or have like fields."""
    allowed = np.zeros(likeness.shape, bool)
    allowed[*links.T] = True
    np.put_along_axis(allowed, np.argsort(-likeness, axis=1)[:, : _N_ALIKE + 1], True, axis=1)
    return np.argwhere((allowed | allowed.T) & ~np.eye(len(allowed), dtype=bool))


def _log_odds(mean: Array, covariance: Array, size: int) -> Array:
    """Return each link's log Bayes factor: its prior over its posterior density at zero."""
    count = len(mean) // size
    link_covariances = covariance.reshape(count, size, count, size)[range(count), :, range(count)]
    weights = mean.reshape(count, size)
    wald = np.vecdot(weights, solve_vector(link_covariances, weights))
    return (wald + logdet(link_covariances)) / 2


def _thinned(fit: Fit) -> Fit:
    """Take out the weakest links, a few at a time, until each that stays is needed.

    The posterior's quadratic only proposes. It understates a link whose source is noisy, since
    its size is then unsure though it is plainly there, so a refit must confirm each removal.
    """
    needed: list[list[int]] = []
    most = len(fit.links)
    while True:
        reduced, expected = _without_weakest(fit, min(most, len(fit.links) // 4 + 1), needed)
        gone = [link for link in fit.links.tolist() if link not in reduced.links.tolist()]
        if not gone:
            return fit
        reduced = reduced.maximised()
        allowed = _LEAST_LOG_ODDS if len(gone) == 1 else expected + _LEAST_LOG_ODDS * len(gone)
        needless = fit.evidence - reduced.evidence < allowed
        if _n_components(reduced) > _n_components(fit):
            # The sources are known to be coupled, so their last link need not overcome a prior.
            loss = 2 * (fit.value - reduced.value)
            needless &= len(gone) == 1 and loss < chdtri(fit.weights.shape[1], _CHANCE_LINK)
        if needless:
            fit = reduced
            most *= 2
        elif len(gone) == 1:
            needed += gone
        else:
            most = len(gone) // 2


def _n_components(fit: Fit) -> int:
    """Count the sets of sources that no link joins."""
    size = fit.spectra.shape[1]
    graph = coo_array((np.ones(len(fit.links)), fit.links.T), shape=(size, size))
    return int(connected_components(graph, directed=False)[0])


def _without_weakest(fit: Fit, most: int, needed: list[list[int]]) -> tuple[Fit, float]:
    """Return the fit without links that seem needless, and the log odds that they had."""
    links = fit.links
    mean, covariance = fit.posterior()
    size = fit.weights.shape[1]
    total = 0.0
    for _ in range(min(most, len(links))):
        log_odds = _log_odds(mean, covariance, size)
        log_odds[[link in needed for link in links.tolist()]] = np.inf
        if log_odds.min() > _LEAST_LOG_ODDS:
            break
        gone = np.arange(len(mean)) // size == log_odds.argmin()
        cross = covariance[np.ix_(gone, ~gone)]
        pull = np.linalg.solve(covariance[np.ix_(gone, gone)], cross).T
        mean = mean[~gone] - pull @ mean[gone]
        covariance = covariance[np.ix_(~gone, ~gone)] - pull @ cross
        links = links[~gone[::size]]
        total += log_odds.min()
    return fit.with_links(links, mean.reshape(-1, size)), total


def _oriented(fit: Fit) -> tuple[Fit, Array, Array]:
    """Turn round each link that fits better so. Return the fit, log odds and certainties."""
    turns_left = len(fit.links)  # so that it ends even if turning and thinning undo each other
    while len(fit.links):
        pairs = fit.links.tolist()
        one_way = [k for k, link in enumerate(pairs) if link[::-1] not in pairs]
        turned = thread_map(partial(_turned, fit), one_way)
        margins = fit.evidence - np.array([turned_fit.evidence for turned_fit in turned])
        if not turns_left or not (margins < 0).any():
            log_odds = _log_odds(*fit.posterior(), fit.weights.shape[1])
            certainty = expit(np.maximum(log_odds, _LEAST_LOG_ODDS))
            certainty[one_way] = expit(margins)
            return fit, log_odds, certainty
        fit = _thinned(turned[margins.argmin()])
        turns_left -= 1
    return fit, np.empty(0), np.empty(0)


def _turned(fit: Fit, link: int) -> Fit:
    links, weights = fit.links.copy(), fit.weights.copy()
    links[link] = fit.links[link, ::-1]
    weights[link] = 0
    # The spectra that suited the other direction would hold the fit there.
    return fit.problem.start(links).with_links(links, weights).maximised()
