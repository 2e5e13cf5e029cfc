"""NLGC's default method, from the cross-spectrum to the couplings that are worth reporting."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._linalg import Array
from ...._threads import side_by_side
from ....summaries._links import STABLE
from .._link import Placed
from ..head._bright import Bright, bright_sources
from ..head._hypotheses import Hypotheses
from ..head._patches import Patch, site_fields
from ..head._sensor_space import SensorSpace
from ._cross_spectra import Bands
from .coupling._bright_pairs import BrightPairs
from .coupling._bundles import is_local, same_places
from .coupling._candidates import Candidates, Origin, representative_sites
from .coupling._common_input import without_shared_inputs
from .coupling._focusing import focused
from .coupling._pair_fit import Coupling, PairFit
from .coupling._sources import Sources, place_sources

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

_APART = (0.04, 0.06)
"""The lengths in metres, between which a coupling turns from the two flanks of one wide patch into
two sources."""

_MOST_REFITS = 3  # each can follow a network one step further from its strongest links


class Findings(NamedTuple):
    """What the fit of all pairs found."""

    first: PairFit  # the fit of the data
    last: PairFit  # that one, or the fit of what the placed sources leave
    sources: Sources
    resamples: list[Array]  # the ends of the couplings in each; none if the data are too short
    artefacts: dict[str, float]  # the share of the fitted lag that each kind took
    n_minor: int  # significant couplings that are too small beside the largest
    bright: Bright | None = None  # where they were sought
    bright_pairs: BrightPairs | None = None

    def chance_finding(self, rng: np.random.Generator) -> float:
        """Return the evidence for the strongest pair, once time's arrow has been scrambled."""
        white = self.first.bands.reversed_at_random(rng)
        return min(test.strongest(white) for test in (self.first, self.bright_pairs) if test)

    def stability(self, ends: Array) -> float:
        """Return the share of resamples that have a coupling between two positions, or NaN."""
        return _stability(ends, self.resamples)

    def placed(self, hypotheses: Hypotheses) -> list[Placed]:
        """Return the ends of the couplings that are stable, and long enough to be two sources."""
        found = []
        for coupling, ends in zip(self.sources.couplings, self.sources.model.pairs, strict=True):
            length = np.linalg.norm(np.diff(coupling.positions, axis=0))
            stability = np.nan_to_num(self.stability(coupling.positions), nan=1)
            trust = np.interp(length, _APART, (0, 1)) * np.interp(stability, (STABLE, 1), (0, 1))
            for location in (self.sources.locations[end] for end in ends if trust):
                position = location.sites @ hypotheses.positions
                found.append(Placed(position, location.topography, float(trust)))
        return found


def choose_sites(space: SensorSpace) -> Array:
    """Return the sites whose fields stand for the whole brain."""
    patches = [
        Patch(space.scaling @ node.gain, node.outward, node.positions, node.free_gain)
        for node in space.dipoles
    ]
    return representative_sites(np.concatenate([site_fields(patch) for patch in patches]))


def find_couplings(
    bands: Bands,
    space: SensorSpace,
    sites: Array,
    hypotheses: Hypotheses,
    max_rounds: int,
    resample: bool,
    n_modes: int,
    progress: Callable[[int], None],
) -> Findings:
    """Fit all pairs of those sites and of the artefacts, in all the data and in halves of them."""
    artefacts = {
        Origin.EYES: np.vstack([space.eyes, space.gaze]),
        Origin.HEART: space.heart,
        Origin.SCALP: space.electrodes,
    }
    on_scalp = len(space.electrodes) == len(space.ch_names)
    positions = np.concatenate([patch.positions for patch in space.patches])[sites]
    fields = np.concatenate(space.site_fields)[sites]
    candidates = Candidates.of(fields, positions, artefacts, on_scalp)
    first = PairFit(bands, candidates, max_rounds)
    fitted = first.couplings()
    couplings = _significant(fitted)
    progress(len(couplings))
    halves = bands.halves() if resample else []
    resamples = first.resampled(halves, lambda: progress(len(couplings)))
    kept = _without_minor(couplings, first.inflation, resamples)
    sources = place_sources(bands, hypotheses, kept)
    findings = Findings(
        first, first, sources, resamples, first.artefact_shares(fitted), len(couplings) - len(kept)
    )
    if first.inflation - 1 >= _EXPLAINED:
        return findings
    findings, bright = side_by_side(
        lambda: _with_hidden_couplings(findings, hypotheses, max_rounds, halves, progress),
        lambda: find_bright(bands, space, n_modes),
    )
    findings = findings._replace(sources=without_shared_inputs(findings.sources, bright.fields))
    pairs = BrightPairs.of(bright, findings.sources, hypotheses, candidates)
    if pairs is not None:
        resamples = _joined(findings.resamples, pairs.resampled(halves))
        findings = findings._replace(sources=pairs.sources(candidates), resamples=resamples)
    return findings._replace(bright=bright, bright_pairs=pairs)


def find_bright(bands: Bands, space: SensorSpace, n_modes: int) -> Bright:
    """Return the sources that stand out by their power."""
    n_samples = 2 * bands.n_samples.sum()
    return bright_sources(space.patches, bands.real, n_samples, space.electrodes, n_modes)


def _with_hidden_couplings(
    findings: Findings,
    hypotheses: Hypotheses,
    max_rounds: int,
    halves: list[Array],
    progress: Callable[[int], None],
) -> Findings:
    """Fit all pairs again to what the placed sources leave, with their fields as candidates too.

    In a network, a source's strongest coupling hides its weaker ones behind the error of its
    field. Once it is placed, that error is gone.
    """
    first, last = findings.first, findings.last
    sources, resamples = findings.sources, findings.resamples
    sites = focused(first.candidates, hypotheses, first.bands)
    for _ in range(_MOST_REFITS):
        positions = [place.sites @ hypotheses.positions for place in sources.locations]
        candidates = sites.with_sources(
            sources.model.topographies.T, np.reshape(positions, (-1, 3))
        )
        left = replace(first.bands, imaginary=sources.model.residual)
        last = PairFit(left, candidates, max_rounds, tempered=True)
        known = np.reshape([coupling.positions for coupling in sources.couplings], (-1, 2, 3))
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
        again = last.resampled(halves, partial(progress, len(sources.couplings)))
        resamples = _joined(resamples, again)
    return findings._replace(last=last, sources=sources, resamples=resamples)


def _joined(*resamples: list[Array]) -> list[Array]:
    return [np.concatenate(ends) for ends in zip(*resamples, strict=True)]


def _significant(couplings: list[Coupling]) -> list[Coupling]:
    return [found for found in couplings if found.log_expected < 0 and not found.rough]


def _without_minor(
    couplings: list[Coupling], inflation: float, resamples: list[Array]
) -> list[Coupling]:
    smallest = _MINOR * min((inflation - 1) / _MISFITTING, 1)
    return [
        found
        for found in couplings
        if found.size >= smallest * couplings[0].size
        or (not is_local(found.positions) and _stability(found.positions, resamples) >= _ALWAYS)
    ]


def _stability(ends: Array, resamples: list[Array]) -> float:
    found = [same_places(ends[None], others).any() for others in resamples]
    return float(np.mean(found)) if found else np.nan
