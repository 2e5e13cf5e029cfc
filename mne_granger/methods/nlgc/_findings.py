"""NLGC's default method, from the cross-spectrum to the couplings that are worth reporting."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._linalg import Array
from ._sensor_space import SensorSpace
from .coupling._bundles import is_local, same_places
from .coupling._candidates import Candidates, Origin, representative_sites, site_fields
from .coupling._selection import Coupling, Selection
from .coupling._sources import Sources, place_sources
from .sensors._bands import Bands
from .sources._hypotheses import Hypotheses
from .sources._patches import Patch

_MINOR = 0.1
"""The share of the largest coupling, under which one may be no more than the error of that one's
fields. On real EEG, only about one such coupling in four comes back in other runs."""

_MISFITTING = 0.3
"""The diffuse lag, as a share of the noise, from which no minor coupling is believed. Real EEG has
more. With less, the fields fit the data better, and smaller ones are believed in proportion."""

_ALWAYS = 0.95  # the stability that keeps a distant coupling of any size, so that no wave hides it

_EXPLAINED = 0.1
"""The diffuse lag, as a share of the noise, under which a few pairs can explain all the lag. Real
EEG has 0.17 or more, and what its pairs leave is their own error."""

_MOST_REFITS = 3  # each can follow a network one step further from its strongest links


class Findings(NamedTuple):
    """What the fit of all pairs found."""

    selection: Selection  # the fit of the data
    last: Selection  # that one, or the fit of what the placed sources leave
    sources: Sources
    resamples: list[Array]  # the ends of the couplings in each; none if the data are too short
    artefacts: dict[str, float]  # the share of the fitted lag that each kind took
    n_minor: int  # significant couplings that are too small beside the largest

    def stability(self, ends: Array) -> float:
        """Return the share of resamples that have a coupling between two positions, or NaN."""
        return _stability(ends, self.resamples)


def choose_sites(space: SensorSpace) -> Array:
    """Return the sites whose fields stand for the whole brain."""
    patches = [
        Patch(space.scaling @ node.gain, node.outward, node.positions, node.free_gain)
        for node in space.dipoles
    ]
    return representative_sites(site_fields(patches))


def find_couplings(
    bands: Bands,
    space: SensorSpace,
    sites: Array,
    hypotheses: Hypotheses,
    max_rounds: int,
    resample: bool,
    progress: Callable[[int], None],
) -> Findings:
    """Fit all pairs of those sites and of the artefacts, in all the data and in halves of them."""
    artefacts = {
        Origin.EYES: np.vstack([space.eyes, space.gaze]),
        Origin.HEART: space.heart,
        Origin.SCALP: space.electrodes,
    }
    on_scalp = len(space.electrodes) == len(space.ch_names)
    candidates = Candidates.of(space.patches, sites, artefacts, on_scalp)
    first = Selection(bands, candidates, max_rounds)
    fitted = first.couplings()
    couplings = _significant(fitted)
    progress(len(couplings))
    resamples = first.resampled(lambda: progress(len(couplings))) if resample else []
    kept = _without_minor(couplings, first.noise, resamples)
    sources = place_sources(bands, hypotheses, kept)
    findings = Findings(
        first, first, sources, resamples, first.artefact_shares(fitted), len(couplings) - len(kept)
    )
    if kept and first.noise - 1 < _EXPLAINED:
        return _with_hidden_couplings(findings, hypotheses, max_rounds, progress)
    return findings


def _with_hidden_couplings(
    findings: Findings, hypotheses: Hypotheses, max_rounds: int, progress: Callable[[int], None]
) -> Findings:
    """Fit all pairs again to what the placed sources leave, with their fields as candidates too.

    In a network, a source's strongest coupling hides its weaker ones behind the error of its
    field. Once it is placed, that error is gone.
    """
    first, last, sources, resamples = findings[:4]
    for _ in range(_MOST_REFITS):
        positions = np.array([place.sites for place in sources.locations]) @ hypotheses.positions
        candidates = first.candidates.with_sources(sources.model.topographies.T, positions)
        left = replace(first.bands, imaginary=sources.model.residual)
        last = Selection(left, candidates, max_rounds, tempered=True)
        known = np.array([coupling.positions for coupling in sources.couplings])
        new = [
            coupling._replace(hidden=True)
            for coupling in _significant(last.couplings())
            if not same_places(coupling.positions[None], known).any()
        ]
        if not new:
            break
        sources = place_sources(first.bands, hypotheses, sources.couplings + new)
        if len(sources.couplings) <= len(known):
            break
        if resamples:
            again = last.resampled(partial(progress, len(sources.couplings)))
            resamples = [np.concatenate(ends) for ends in zip(resamples, again, strict=True)]
    return findings._replace(last=last, sources=sources, resamples=resamples)


def _significant(couplings: list[Coupling]) -> list[Coupling]:
    return [found for found in couplings if found.log_expected < 0 and not found.rough]


def _without_minor(
    couplings: list[Coupling], noise: float, resamples: list[Array]
) -> list[Coupling]:
    smallest = _MINOR * min((noise - 1) / _MISFITTING, 1)
    return [
        found
        for found in couplings
        if found.size >= smallest * couplings[0].size
        or (not is_local(found.positions) and _stability(found.positions, resamples) >= _ALWAYS)
    ]


def _stability(ends: Array, resamples: list[Array]) -> float:
    found = [same_places(ends[None], others).any() for others in resamples]
    return float(np.mean(found)) if found else np.nan
