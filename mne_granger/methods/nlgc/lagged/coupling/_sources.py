"""From couplings to the sources at their ends, some of which several couplings share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import chdtri

from ....._linalg import Array
from ...head._hypotheses import Hypotheses
from .._cross_spectra import Bands
from ._bundles import SAME_PLACE, is_local
from ._pair_fit import Coupling
from ._pairs import PairModel
from ._places import Location, locate

SAME_FIELD = 0.7  # the cosine of two whitened fields, from which ends in one place are one source
_SMALL = 0.25  # of the largest coupling; the error of one's fields makes none that is larger
CHANCE = 0.01  # the p-value, above which a placed pair adds nothing to the others
_SWEEPS = 2  # each end is seen through the other, so they take turns until they agree


class Sources(NamedTuple):
    """The coupled sources. The model's pairs are in the order of the couplings that they keep."""

    model: PairModel
    locations: list[Location]
    couplings: list[Coupling]

    @classmethod
    def at_ends(
        cls,
        bands: Bands,
        topographies: Array,
        locations: list[Location],
        pairs: Array,
        couplings: list[Coupling],
    ) -> "Sources":
        """Keep only the sources at the ends of these pairs, and number them afresh."""
        used, ends = np.unique(pairs, return_inverse=True)
        model = PairModel(bands, topographies[:, used], ends.reshape(-1, 2))
        return cls(model, [locations[source] for source in used], couplings)


def place_sources(bands: Bands, hypotheses: Hypotheses, couplings: list[Coupling]) -> Sources:
    """Place every end, join those that prove to be one source, and place the sources again.

    A small or hidden coupling goes if the others explain it, once they have their final fields.
    """
    if not couplings:
        nothing = PairModel(bands, hypotheses.fields[:0].T, np.empty((0, 2), int))
        return Sources(nothing, [], [])
    positions = np.reshape([coupling.positions for coupling in couplings], (-1, 3))
    fields = [field for coupling in couplings for field in coupling.fields]
    locations = [Location.near(hypotheses, *end) for end in zip(fields, positions, strict=True)]
    pairs = np.arange(len(positions)).reshape(-1, 2)
    locations = _placed(bands, hypotheses, pairs, positions, locations)

    local = [is_local(coupling.positions) for coupling in couplings]
    source_of = _same_sources(bands, hypotheses, locations, np.repeat(local, 2))
    members = source_of == np.unique(source_of)[:, None]
    # Couplings come with the largest first, and the largest speaks for a source or a pair.
    locations = [locations[end] for end in members.argmax(axis=1)]
    weights = members * np.repeat([coupling.size for coupling in couplings], 2)
    positions = weights @ positions / weights.sum(axis=1, keepdims=True)
    pairs = source_of[pairs]
    kept = np.sort(np.unique(np.sort(pairs), axis=0, return_index=True)[1])
    locations = _placed(bands, hypotheses, pairs[kept], positions, locations)
    model = _model(bands, locations, pairs[kept])
    couplings = [couplings[k] for k in kept]
    needed = [
        coupling
        for coupling, deviance in zip(couplings, model.deviances, strict=True)
        if deviance > chdtri(len(bands), CHANCE)
        or (coupling.size >= _SMALL * couplings[0].size and not coupling.hidden)
    ]
    if len(needed) < len(couplings):
        return place_sources(bands, hypotheses, needed)
    return Sources(model, locations, couplings)


def _placed(
    bands: Bands, hypotheses: Hypotheses, pairs: Array, positions: Array, start: Sequence[Location]
) -> list[Location]:
    locations = list(start)
    for _, source in np.ndindex(_SWEEPS, len(locations)):
        likelihood = _model(bands, locations, pairs).topography_likelihood(source)
        others = locations[:source] + locations[source + 1 :]
        locations[source] = locate(hypotheses, likelihood, positions[source], others)
    return locations


def _model(bands: Bands, locations: Sequence[Location], pairs: Array) -> PairModel:
    return PairModel(bands, np.transpose([location.topography for location in locations]), pairs)


def _same_sources(
    bands: Bands, hypotheses: Hypotheses, ends: Sequence[Location], local: Array
) -> Array:
    """Return the source of each end. Ends come in pairs, and a pair's two are never joined.

    The ends of a ``local`` coupling only span its patch, so no others can share them.
    """
    positions = np.array([end.sites for end in ends]) @ hypotheses.positions
    white = bands.unit(np.transpose([end.topography for end in ends]))
    likeness = np.abs(white.mT @ white).mean(axis=0) * (cdist(positions, positions) < SAME_PLACE)
    likeness[local] = likeness[:, local] = 0
    source_of = np.arange(len(ends))
    alike = np.argwhere(np.triu(likeness, 1) > SAME_FIELD)
    for first, second in alike[np.argsort(-likeness[*alike.T])]:
        joined = np.where(source_of == source_of[second], source_of[first], source_of)
        if (joined[::2] != joined[1::2]).all():
            source_of = joined
    return np.unique(source_of, return_inverse=True)[1]
