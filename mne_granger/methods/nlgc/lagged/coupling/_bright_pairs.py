"""Test the pairs of sources that stand out by their power.

The real part gives their fields far more exactly than a weak lag could, and they are few, so they
need much less evidence than a pair from the whole head. The real part says nothing of whether they
lag, so the test stays fair.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ....._linalg import Array, diagonal
from ...head._bright import Bright
from ...head._hypotheses import Hypotheses
from .._cross_spectra import Bands
from ._bundles import is_local
from ._candidates import Candidates
from ._common_input import shares_an_input
from ._pair_fit import ENTRY, Coupling, log_expected
from ._pairs import PairModel
from ._patterns import Patterns
from ._places import Location, locate
from ._sources import CHANCE, SAME_FIELD, Sources

_AGREED = 0.97
"""The median cosine of the fields that the real and the imaginary part give for the same sources.
A head that is 3 mm out leaves about 0.92, and splits a bright source into several."""


@dataclass(frozen=True)
class BrightPairs:
    """The bright sources, followed by those that were placed by their lag."""

    bands: Bands
    locations: list[Location]
    positions: Array
    known: dict[tuple[int, int], Coupling]  # that the fit of all pairs found, by their sources
    pairs: Array  # of bright sources
    filters: Array  # (bands, sensors, pairs, 2), each blind to all the other sources
    doubtful: Array  # whether a shared input explains most of each pair's coherence

    @classmethod
    def of(
        cls, bright: Bright, placed: Sources, hypotheses: Hypotheses, candidates: Candidates
    ) -> "BrightPairs | None":
        """Join the two kinds of source, if they agree, and two bright ones lie apart."""
        bands = placed.model.bands
        artefacts = candidates.fields[len(candidates.positions) :]
        in_brain = bands.likeness(bright.fields, artefacts).max(axis=1, initial=0) < SAME_FIELD
        fields = bright.fields[in_brain]
        n_bright = len(fields)
        if n_bright < 2:
            return None
        likeness = bands.likeness(placed.model.topographies.T, fields)
        best = likeness.max(axis=1)
        is_bright = best > SAME_FIELD
        if is_bright.any() and np.median(best[is_bright]) < _AGREED:
            return None
        locations = _located(bands, hypotheses, fields, bright.positions[in_brain])
        own_numbers = n_bright + np.arange(len(likeness))
        numbers = np.where(is_bright, likeness.argmax(axis=1), own_numbers)
        for number, other in zip(numbers, placed.locations, strict=True):
            if number < n_bright:  # a wrong head model misleads the two parts in different ways
                own = locations[number]
                locations[number] = own._replace(sites=(own.sites + other.sites) / 2)
        locations += placed.locations
        positions = np.array([location.sites for location in locations]) @ hypotheses.positions
        known: dict[tuple[int, int], Coupling] = {}
        for coupling, ends in zip(placed.couplings, placed.model.pairs, strict=True):
            first, second = (numbers if np.ptp(numbers[ends]) else own_numbers)[ends].tolist()
            if (second, first) not in known:
                known.setdefault((first, second), coupling)
        pairs = np.transpose(np.triu_indices(n_bright, 1))
        pairs = pairs[[not is_local(positions[pair]) for pair in pairs]]
        if not len(pairs):
            return None
        used = np.union1d(np.arange(n_bright), np.array([*known], int))
        in_use = _fields(locations)[used]
        filters = np.linalg.pinv(bands.unit(in_use.T)).mT
        filters /= np.linalg.norm(filters, axis=1, keepdims=True)
        doubtful = shares_an_input(bands, in_use, pairs)[0]
        return cls(bands, locations, positions, known, pairs, filters[..., pairs], doubtful)

    def sources(self, candidates: Candidates) -> Sources:
        """Return the couplings of both kinds. A placed one goes if bright sources explain it."""
        bands, fields = self.bands, _fields(self.locations)
        white = bands.standardised(bands.imaginary)
        deviances = self._deviances(white)
        found: dict[tuple[int, int], Coupling] = {}
        for k in np.flatnonzero(self._pass(deviances) & ~self.doubtful):
            pair = self.pairs[k]
            patterns = Patterns.of(bands, white, self.filters[:, :, k])
            if not (candidates.on_scalp and patterns.is_rough(candidates.in_brain)):
                deviance = float(deviances[k])
                expected = log_expected(deviance, len(bands), len(self.pairs))
                found[*pair.tolist()] = Coupling(
                    self.positions[pair], fields[pair], np.sqrt(deviance), deviance, expected, False
                )
        new = [pair for pair in self.pairs.tolist() if not self._is_known(*pair)]
        model = PairModel(bands, fields.T, np.array([*self.known, *new]))
        kept = {}
        for (pair, coupling), left in zip(self.known.items(), model.deviances, strict=False):
            again = found.pop(pair, None) or found.pop(pair[::-1], None)
            if again and again.log_expected < coupling.log_expected:
                kept[pair] = coupling._replace(
                    deviance=again.deviance, log_expected=again.log_expected
                )
            elif again or left > chdtri(len(bands), CHANCE):
                kept[pair] = coupling
        kept |= found
        pairs = np.array([*kept], int)
        return Sources.at_ends(bands, fields.T, self.locations, pairs, list(kept.values()))

    def resampled(self, differences: Sequence[Array]) -> list[Array]:
        """Return the ends of the pairs that pass in halves of the blocks, which differ so much."""
        white = self.bands.standardised(self.bands.imaginary)
        halves = white + np.reshape(differences, (-1, *white.shape))
        # Chance has twice the variance in a half.
        passed = self._pass(self._deviances(halves) / 2)
        return [self.positions[self.pairs[which]] for which in passed]

    def strongest(self, white: Array) -> float:
        """Return the evidence for the strongest pair in some standardised imaginary part."""
        return log_expected(self._deviances(white).max(), len(self.bands), len(self.pairs))

    def _deviances(self, white: Array) -> Array:
        return self.bands.deviances(self.filters[..., 0], self.filters[..., 1], white)

    def _pass(self, deviances: Array) -> Array:
        return deviances > chdtri(len(self.bands), ENTRY / len(self.pairs))

    def _is_known(self, first: int, second: int) -> bool:
        return (first, second) in self.known or (second, first) in self.known


def _located(
    bands: Bands, hypotheses: Hypotheses, fields: Array, positions: Array
) -> list[Location]:
    """Weigh the sites of each field, as if it had been regressed on its source's time course."""
    powers = diagonal(np.linalg.pinv(fields @ bands.precision @ fields.T, hermitian=True))
    locations: list[Location] = []
    for field, position, power in zip(fields, positions, powers.T, strict=True):
        information = np.tensordot(2 * bands.n_samples * power, bands.precision, axes=1)
        found = locate(hypotheses, (information, information @ field), position, locations)
        locations.append(found._replace(topography=field * np.sign(field @ found.topography)))
    return locations


def _fields(locations: Sequence[Location]) -> Array:
    return np.array([location.topography for location in locations])
