"""Choose the route from whitened samples to links."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ._link import Link
from ._outcome import Outcome
from ._task import Task
from .autoregression._route import fit_by_likelihood, fit_confirmed
from .head._hypotheses import Hypotheses, Shape
from .head._sensor_space import SensorSpace
from .lagged._checks import can_resample, check_windows
from .lagged._findings import Findings, find_bright
from .lagged._route import held_band, lagged_outcome, search
from .lagged.coupling._bundles import same_places

_MOSTLY = 3
"""The nodes that stand out as a whole, for each focal source. Simulated eigenmodes mostly give
4 or more, and neural masses under 2. Slow real EEG can give 3.5."""


def fit_links(task: Task) -> tuple[Outcome, Findings | None]:
    """Return the outcome. The findings of lagged coupling come too, for their null.

    Where the coupled sources prove to be eigenmodes, ``model="auto"`` turns to the likelihood.
    """
    options = task.options
    if not options.by_lag:
        return fit_by_likelihood(task), None
    check_windows(task.windows, task.segments, task.limits, options.n_segments)
    resample = can_resample(task.windows, task.segments, options.n_segments)
    findings, hypotheses = search(task, options.n_segments, resample)
    outcome = None
    if options.model == "auto" and _finds_eigenmodes(findings, task.space, options.n_modes):
        strongest = min(coupling.log_expected for coupling in findings.sources.couplings)
        outcome = fit_confirmed(task, held_band(task), strongest)
    if outcome is None:
        outcome = lagged_outcome(task, findings, hypotheses)
    else:
        outcome = replace(outcome, links=_with_stability(outcome.links or [], findings, hypotheses))
    facts = {"n_resamples": len(findings.resamples)} | outcome.facts
    return replace(outcome, facts=facts, placed=findings.placed(hypotheses)), findings


def _finds_eigenmodes(findings: Findings, space: SensorSpace, n_modes: int) -> bool:
    """Say whether a coupled source is an eigenmode, and so are most of those that stand out.

    Where the fields leave diffuse lag, as in real EEG, they err enough for one end to pass for an
    eigenmode by chance. There both ends of a coupling must be one.
    """
    sources = findings.sources
    chances = np.array([location.shapes[Shape.EIGENMODE] for location in sources.locations])
    if findings.bright is None:
        chances = np.array([chances[list(ends)].prod() for ends in sources.model.pairs])
        chances = chances.max(initial=0)
    if chances.sum() < 0.5:
        return False
    bright = findings.bright or find_bright(findings.first.bands, space, n_modes)
    # With more such nodes than directions, their eigenmodes could stand in for any source.
    return _MOSTLY * bright.n_focal < bright.n_nodes < len(space.projector)


def _with_stability(links: list[Link], findings: Findings, hypotheses: Hypotheses) -> list[Link]:
    """Say how often lagged coupling is found between each link's places, or between its labels."""
    if not findings.resamples:
        return links
    sites = KDTree(hypotheses.positions)
    nodes = [np.sort(hypotheses.node[sites.query(ends)[1]]).tolist() for ends in findings.resamples]

    def stability(link: Link) -> float:
        found = [
            sorted(link.nodes) in pairs or bool(same_places(link.positions[None], ends).any())
            for ends, pairs in zip(findings.resamples, nodes, strict=True)
        ]
        return sum(found) / len(found)

    return [link._replace(stability=stability(link)) for link in links]
