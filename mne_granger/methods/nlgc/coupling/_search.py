"""Add coupled pairs one at a time, each tested given those before it.

Each end of a pair is a source already found, one that stands out by its power, or any field
of the head. The fewer the pairs of a kind, the less evidence one of them needs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import comb
from operator import call
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from ...._linalg import Array
from ...._threads import thread_map
from .._deviance import dispersion
from ..sensors._bands import Bands
from ..sources._hypotheses import Hypotheses, Shape
from ._pairs import PairModel
from ._places import Location, locate
from ._scan import Scan, surprise

_ENTRY = 0.1
"""The pairs that chance may add, of known sources; and as many that bring new ones. It is looser
than the final test, since a source's field is still rough when it enters."""

_N_KINDS = 5  # of pair that bring new sources, among which that allowance is shared

_STAY = 2e-3
"""The p-value above which a pair that others have made needless is dropped. It is far looser than
the entry, so that pairs do not come and go."""

_MOST_SOURCES = 32  # about as many as a whole-head system can keep apart
_MOST_STEPS = 64  # pairs that are tried; a larger network could not be read

_PLAINLY = 0.9
"""The probability from which a source is taken for an eigenmode. Real sources are seldom so
sure."""

_DRAWN_EVERY = 4
"""Of the fields, one in so many is drawn towards the loud directions; those change slowly from site
to site."""

_NEARBY = 0.04
"""The metres that a source may move in one step. It saves a tenth of the time, and each round ends
with a free move."""

_EVIDENCE_WEIGHTS = (1.4, 1.0, 0.7)
"""The weights for a pair that brings 0, 1 or 2 new sources. With equal weights, links between
extended sources are lost."""


class Candidate(NamedTuple):
    """A pair that could be added. An end is the number of a known source, or a new one."""

    log_expected: float  # how many pairs of its kind are this strong by chance
    ends: tuple[int | Location, int | Location]

    @property
    def n_new(self) -> int:
        """How many sources it brings."""
        return sum(isinstance(end, Location) for end in self.ends)


@dataclass(frozen=True)
class Couplings:
    """The sources that are coupled with a lag."""

    model: PairModel
    locations: list[Location]
    log_expected: Array  # for each pair, how many as strong chance would give in the whole head
    n_rounds: int
    converged: bool
    crowded: bool  # whether it stopped for lack of room


class CouplingSearch:
    """The state of the search. ``bright`` are the sources that stand out by their power."""

    def __init__(
        self, bands: Bands, hypotheses: Hypotheses, scan: Scan, bright: list[Location], n_focal: int
    ) -> None:
        self.bands = bands
        self.hypotheses = hypotheses
        self.scan = scan
        self.bright = bright
        self._n_focal = n_focal  # how many of the bright ones are no eigenmodes
        self._bright_white = bands.unit(self._columns(bright))
        self.locations: list[Location] = []
        # Each source's log_expected when it was found, and whether a scan found it.
        self._entries: list[tuple[float, bool]] = []
        self._tried: set[tuple[int, ...]] = set()
        self._refit(np.empty((0, 2), int))

    def run(self, max_rounds: int, progress: Callable[[int], None]) -> Couplings:
        """In each round add what pairs there are, and then place every source afresh."""
        n_rounds = 0
        grew = True
        while grew and n_rounds < max_rounds:
            n_rounds += 1
            grew = False
            while (candidate := self._next()) is not None:
                self._add(candidate)
                progress(len(self.model.pairs))
                grew = True
            if grew:
                for source in range(len(self.locations)):
                    self._place(source, np.inf)
                self._prune()
        return Couplings(
            self.model, self.locations, self._evidence(), n_rounds, not grew, self._crowded
        )

    def finds_eigenmodes(self) -> bool:
        """Say whether over a third of the sources, coupled or bright, are plainly eigenmodes."""
        n_eigenmodes = sum(
            location.shapes[Shape.EIGENMODE] > _PLAINLY for location in self.locations
        )
        return bool(n_eigenmodes > (len(self.locations) + self._n_focal) / 3)

    def goodness(self) -> dict[str, float]:
        """Return how much lagged coupling is left: in all sensors, and between typical fields."""
        standardised = self._residual
        n_bands = len(self.bands)
        total = float((standardised.astype(float) ** 2).sum()) / 2
        dof = n_bands * standardised.shape[1] * (standardised.shape[1] - 1) / 2
        typical = self.scan.coarse_deviances(standardised)
        typical = typical[np.triu_indices(len(typical), 1)]
        inflation = dispersion(typical, np.full(1, n_bands))
        return {"misfit": total / dof, "pvalue": float(chdtrc(dof, total)), "dispersion": inflation}

    @property
    def _residual(self) -> Array:
        return self.bands.standardised(self.model.residual)

    @property
    def _crowded(self) -> bool:
        # The filters need directions to spare, in which to measure and cancel the noise.
        room = min(_MOST_SOURCES, self.bands.real.shape[-1] // 2 - 1)
        return len(self.locations) >= room or len(self._tried) >= _MOST_STEPS

    def chance_finding(self, rng: np.random.Generator) -> float:
        """Return the best evidence for a first pair, once time's arrow has been scrambled."""
        scrambled = self.bands.reversed_at_random(rng)
        return min(
            candidate.log_expected for candidate in self._candidates(scrambled, scrambled=True)
        )

    def _next(self) -> Candidate | None:
        """Return the best candidate that passes. Known sources are preferred to new ones."""
        if self._crowded:
            return None
        passing = [
            candidate
            for candidate in self._candidates(self._residual, scrambled=False)
            if candidate.log_expected < np.log(_ENTRY) and self._key(candidate) not in self._tried
        ]
        return min(
            passing,
            key=lambda candidate: candidate.log_expected * _EVIDENCE_WEIGHTS[candidate.n_new],
            default=None,
        )

    def _candidates(self, white: Array, scrambled: bool) -> list[Candidate]:
        """Return the strongest pair of each kind. Scrambled data have no known sources."""
        first_pair = scrambled or not self.locations
        excess = self.bands.diffuse_excess(white)
        standardised = white / np.sqrt(excess)[:, None, None]
        groups: list[tuple[list[int | Location], Array]] = [([*self.bright], self._bright_white)]
        if not first_pair:
            groups.append(([*range(len(self.locations))], self.bands.unit(self.model.topographies)))
        kinds = [partial(self._two_new, standardised, scrambled)]
        for members, fields in groups:
            if not members:
                continue
            kinds.append(partial(self._with_any_field, members, fields, standardised, scrambled))
            if self.bright:
                kinds.append(partial(self._with_bright, members, fields, standardised, scrambled))
        if not first_pair and len(self.model.pairs) < comb(len(self.locations), 2):
            kinds.append(partial(self._two_known, standardised, excess))
        return thread_map(call, kinds)

    def _two_new(self, standardised: Array, scrambled: bool) -> Candidate:
        deviance, first, second = self.scan.best_pair(standardised, scrambled)
        return Candidate(float(self._by_scan(deviance)), (self._new(first), self._new(second)))

    def _with_any_field(
        self, members: list[int | Location], white: Array, standardised: Array, scrambled: bool
    ) -> Candidate:
        scan = self.scan
        deviances, partners = scan.best_partners(standardised, white, scan.white, scrambled)
        best = deviances.argmax()
        count = _N_KINDS * len(members)
        value = scan.partner_null.log_expected(surprise(deviances[best], len(self.bands)))
        return Candidate(float(value + np.log(count)), (members[best], self._new(partners[best])))

    def _with_bright(
        self, members: list[int | Location], white: Array, standardised: Array, scrambled: bool
    ) -> Candidate:
        among = self._bright_white
        deviances, partners = self.scan.best_partners(standardised, white, among, scrambled)
        best = deviances.argmax()
        count = _N_KINDS * len(members) * len(self.bright) / (2 if white is among else 1)
        value = np.log(count) - surprise(deviances[best], len(self.bands))
        return Candidate(float(value), (members[best], self.bright[partners[best]]))

    def _two_known(self, standardised: Array, excess: Array) -> Candidate:
        pairs, by_band = self.model.open_pairs()
        deviances = (by_band / excess[:, None]).sum(axis=0)
        ends = pairs[deviances.argmax()]
        first, second = np.split(self.bands.unit(self.model.topographies[:, ends]), 2, axis=-1)
        deviance = deviances.max() / self.bands.overdispersion(first, second, standardised)[0]
        value = np.log(len(pairs)) - surprise(deviance, len(self.bands))
        return Candidate(float(value), tuple(ends.tolist()))

    def _by_scan(self, deviance: float | Array) -> Array:
        """Return the logarithm of how many pairs this strong a scan of the head gives by chance."""
        value = self.scan.pair_null.log_expected(surprise(deviance, len(self.bands)))
        return value + np.log(_N_KINDS)

    def _add(self, candidate: Candidate) -> None:
        self._tried.add(self._key(candidate))
        pair = []
        # A pair is found from either end, and rounding must not decide which is placed first.
        for end in sorted(candidate.ends, key=lambda end: self._location(end).site):
            if isinstance(end, Location):
                self.locations.append(end)
                scanned = not any(end is source for source in self.bright)
                self._entries.append((candidate.log_expected, scanned))
            pair.append(len(self.locations) - 1 if isinstance(end, Location) else end)
        self._refit(np.vstack([self.model.pairs, pair]))
        # Each end is seen through the other, so new ones take turns until they agree.
        for source in (pair[::-1] * 3)[: 2 + candidate.n_new**2]:
            self._place(source, _NEARBY)
        self._prune()

    def _place(self, source: int, reach: float) -> None:
        others = self.locations[:source] + self.locations[source + 1 :]
        likelihood = self.model.topography_likelihood(source)
        site = self.locations[source].site
        self.locations[source] = locate(self.hypotheses, likelihood, site, reach, others)
        self._refit(self.model.pairs)

    def _prune(self) -> None:
        """Drop the pairs that others have made needless, and the sources that they leave alone."""
        least = chdtri(len(self.bands), _STAY)
        while len(self.model.pairs) and self.model.deviances.min() < least:
            pairs = np.delete(self.model.pairs, self.model.deviances.argmin(), axis=0)
            used, renumbered = np.unique(pairs, return_inverse=True)
            self.locations = [self.locations[source] for source in used]
            self._entries = [self._entries[source] for source in used]
            self._refit(renumbered.reshape(-1, 2))

    def _evidence(self) -> Array:
        """Return, for each pair, the weakest of the evidence for it and for its two sources.

        A source that entered on a poor first guess of its field may have proved itself since.
        Its field was fitted to the same data by then, so only half of that deviance counts.
        One that a scan found must still pass that scan's null with its best pair, and one
        that resembles no place in the cortex counts as a chance finding.
        """
        pairs = self.model.pairs
        deviances = self._specific_deviances()
        dof = len(self.bands)
        entries, scanned = np.reshape(self._entries, (-1, 2)).T
        best = np.zeros(len(entries))
        np.maximum.at(best, pairs, deviances[:, None])
        sources = np.minimum(entries, self._by_scan(best / 2))
        sources = np.where(scanned, np.maximum(sources, self._by_scan(best)), sources)
        sources[[not location.cortical for location in self.locations]] = 0
        n_pairs = max(comb(len(sources), 2), 1)
        return np.maximum(np.log(n_pairs) - surprise(deviances, dof), sources[pairs].max(axis=1))

    def _specific_deviances(self) -> Array:
        """Return each pair's deviance, against the lag that its two sources leave unexplained.

        A pair that merely overlaps an artefact leaves most of it, and so counts for little.
        """
        residual = self._residual
        excess = self.bands.diffuse_excess(residual)[:, None]
        unexplained = ((residual @ self.bands.unit(self.model.topographies)) ** 2).mean(axis=1)
        noise = excess + np.maximum(unexplained - excess, 0)[:, self.model.pairs].sum(axis=-1)
        return (self.model.by_band / noise).sum(axis=0)

    def _refit(self, pairs: Array) -> None:
        self.model = PairModel(self.bands, self._columns(self.locations), pairs)

    def _columns(self, locations: list[Location]) -> Array:
        size = self.hypotheses.fields.shape[1]
        return np.reshape([location.topography for location in locations], (-1, size)).T

    def _new(self, field: int) -> Location:
        topography = self.scan.fields[field]
        site = int(self.scan.sites[field])
        return Location.at(topography, site, len(self.hypotheses.node))

    def _location(self, end: int | Location) -> Location:
        return end if isinstance(end, Location) else self.locations[end]

    def _key(self, candidate: Candidate) -> tuple[int, ...]:
        """Return what marks a pair as tried, so that one that was dropped does not come back."""
        return (candidate.n_new, *sorted(self._location(end).site for end in candidate.ends))


def scanned_fields(hypotheses: Hypotheses, bands: Bands) -> tuple[Array, Array]:
    """Return the fields that a scan tries, and their sites.

    Whitening cancels a loud source unless its field is matched almost exactly. So some of the
    fields come a second time, drawn towards the directions in which the data are loud.
    """
    local = np.where(hypotheses.in_volume[hypotheses.site], Shape.POINT, Shape.SMALL_PATCH)
    plain = np.flatnonzero((hypotheses.shape == local) | (hypotheses.shape == Shape.EIGENMODE))
    power, directions = np.linalg.eigh(bands.real.mean(axis=0))
    pull = directions * (power / (power + power.mean())) @ directions.T
    drawn = hypotheses.fields[plain[::_DRAWN_EVERY]] @ pull
    sites = hypotheses.site[np.concatenate([plain, plain[::_DRAWN_EVERY]])]
    return np.concatenate([hypotheses.fields[plain], drawn]), sites
