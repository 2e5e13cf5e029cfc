"""When ``model="auto"`` turns to the likelihood, and what its links take from lagged coupling."""

import numpy as np
from scipy.spatial import KDTree

from ._link import Link
from .head._hypotheses import Hypotheses, Shape
from .head._sensor_space import SensorSpace
from .lagged._findings import Findings, find_bright
from .lagged.coupling._bundles import same_places

_MOSTLY = 3
"""The nodes that stand out as a whole, for each focal source. Simulated eigenmodes give 4 or more,
and real recordings and neural masses under 2."""


def finds_eigenmodes(findings: Findings, space: SensorSpace, n_modes: int) -> bool:
    """Say whether a coupled source is an eigenmode, and so are most of those that stand out."""
    if sum(location.shapes[Shape.EIGENMODE] for location in findings.sources.locations) < 0.5:
        return False
    bright = findings.bright or find_bright(findings.selection.bands, space, n_modes)
    return bright.n_nodes > _MOSTLY * bright.n_focal


def with_stability(links: list[Link], findings: Findings, hypotheses: Hypotheses) -> list[Link]:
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
