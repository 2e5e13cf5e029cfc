"""Decide which coupled pairs are direct links, and which way they run.

Every coupled pair starts with a link each way. Those that the others explain are taken out,
so a chain keeps no shortcut and two targets of one driver are not joined.

The same is done with time reversed, which turns every true link round (Haufe et al. 2013),
and the better explanation is kept. So reversing a recording reverses its arrows exactly, and
an error of the model, which is the same both ways, cannot bias the direction.

On real data the model is surer than it should be, since a real source is no point with one field.
So a direction must also be borne out by the slope of the phase, which needs no model.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtri, expit, ndtr

from ....._linalg import Array, diagonal, logdet, solve_vector
from ....._threads import side_by_side, thread_map
from ._model import Fit, Problem
from ._phase_slope import phase_slopes
from ._unmixing import SourceSpectrum

_LEAST_LOG_ODDS = np.log(100)
"""The Bayes factor that keeps a link. A network of eight sources has dozens of indirect pairs, so
20 to 1 would leave a shortcut in most."""
_MOST_SAMPLES = 400.0  # a bin's worth, however long the data: the filters err by a few per cent

_CHANCE_COHERENCE = 1e-6
"""The p-value from which a pair without lagged coupling is modelled. It is strict, since leakage
makes some coherence too."""

_BORNE_OUT = 0.9999
"""How sure each link of a pair must be, or else the pair has only one. It is strict, since a link
back can absorb any error of the model, and the slope of the phase cannot check it."""

_WORTH_THREADS = 5  # pairs; a smaller group's fit is mostly Python, which threads slow down

_N_ALIKE = 3
"""The sources with the most like fields, from which each may get leakage. Without them, leakage can
pass for a link."""


class Group(NamedTuple):
    """Sources that are coupled to each other and to no others, with their links."""

    sources: Array
    fit: Fit  # its links count sources within the group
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


def group_numbers(pairs: Array, n_sources: int) -> Array:
    """Return the connected group of each source."""
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(n_sources, n_sources))
    return np.asarray(connected_components(graph, directed=False)[1])


def find_links(
    data: SourceSpectrum, fluctuations: Array, basis: Array, pairs: Array, likeness: Array
) -> list[Group]:
    """Fit each connected group of coupled sources.

    ``fluctuations`` says by how much each block of the recording moves the spectrum.
    """
    group_of = group_numbers(pairs, len(likeness))
    data = data._replace(n_samples=1 / (1 / data.n_samples + 1 / _MOST_SAMPLES))

    def fitted(group: int) -> Group:
        sources = np.flatnonzero(group_of == group)
        coupled = np.searchsorted(sources, pairs[group_of[pairs[:, 0]] == group])
        group_pairs = np.vstack([coupled, _coherent(data.of(sources), coupled)[: len(coupled)]])
        links = np.vstack([group_pairs, group_pairs[:, ::-1]])
        leaks = _leaks(links, likeness[np.ix_(sources, sources)])
        forwards = fluctuations[..., sources[:, None], sources]
        blocks = (forwards, forwards.conj())

        def explained(backwards: bool) -> Fit:
            group_data = data.of(sources)
            if backwards:
                group_data = group_data._replace(spectrum=group_data.spectrum.conj())
            return _thinned(Problem.of(group_data, basis, leaks).start(links).maximised())

        fits = thread_map(explained, (False, True))
        backwards = fits[1].evidence > fits[0].evidence
        fit, certainty = _oriented(fits[backwards], blocks[backwards])
        # A link on which the two explanations disagree is no surer than the choice between them.
        opposite = fits[not backwards]
        agreed = [link[::-1] in opposite.links.tolist() for link in fit.links.tolist()]
        changes = fit.changes(blocks[backwards]) - opposite.changes(blocks[not backwards])
        preferred = np.where(agreed, 1, _sureness(abs(fit.evidence - opposite.evidence), changes))
        fit, certainty = _checked(fit, np.minimum(certainty, preferred), blocks[backwards])
        return Group(sources, fit, certainty, backwards)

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
        # The sources are known to be coupled, so the last link between them stays.
        needless &= _n_groups(reduced) == _n_groups(fit)
        if needless:
            fit = reduced
            most *= 2
        elif len(gone) == 1:
            needed += gone
        else:
            most = len(gone) // 2


def _n_groups(fit: Fit) -> int:
    return int(group_numbers(fit.links, fit.spectra.shape[1]).max()) + 1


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


def _oriented(fit: Fit, blocks: Array) -> tuple[Fit, Array]:
    """Return the fit once no link is better turned round, and how sure each direction is.

    Of two links between the same sources, one that the blocks do not bear out goes.
    """
    turns_left = len(fit.links)  # so that it ends even if turning and thinning undo each other
    while True:
        rivals = thread_map(partial(_rival, fit), range(len(fit.links)))
        margins = fit.evidence - np.array([rival.evidence for rival in rivals])
        changes = fit.changes(blocks) - np.array([rival.changes(blocks) for rival in rivals])
        certainty = _sureness(margins, changes)
        two_way = np.array([len(rival.links) < len(fit.links) for rival in rivals])
        if (certainty[two_way] < _BORNE_OUT).any():
            fit = rivals[np.where(two_way, certainty, 1).argmin()]
        elif turns_left and (margins < 0).any():
            fit = _thinned(rivals[margins.argmin()])
            turns_left -= 1
        else:
            return fit, certainty


def _checked(fit: Fit, certainty: Array, blocks: Array) -> tuple[Fit, Array]:
    """Make no direction surer than the slope of its phase.

    Where the two disagree the direction is unknown, and the slope, which repeats better, guesses.
    """
    links = fit.links.tolist()
    one_way = np.array([link[::-1] not in links for link in links])
    slopes = phase_slopes(fit.problem.data.spectrum, blocks, fit.links)
    for link in np.flatnonzero(one_way & (slopes < 0)).tolist():
        fit = _rival(fit, link)
    return fit, np.where(one_way, np.minimum(certainty, ndtr(slopes)), certainty).clip(0.5)


def _rival(fit: Fit, link: int) -> Fit:
    """Return the fit in which a link's two sources are joined only the other way."""
    links, weights = fit.links.copy(), fit.weights.copy()
    if links[link, ::-1].tolist() in links.tolist():
        return fit.with_links(np.delete(links, link, 0), np.delete(weights, link, 0)).maximised()
    links[link] = fit.links[link, ::-1]
    weights[link] = 0
    # The spectra that suited the other direction would hold the fit there.
    return fit.problem.start(links).with_links(links, weights).maximised()


def _sureness(margin: Array | float, changes: Array) -> Array:
    """Return the probability of the better of two fits, if both the model and the blocks agree.

    ``margin`` is its log odds, and ``changes`` is what each block adds to them. Resampling the
    blocks would spread the margin by their root sum of squares (compare Vuong 1989).
    """
    spread = np.linalg.norm(changes, axis=-1) + 1e-300
    return np.minimum(expit(margin), ndtr(margin / spread))
