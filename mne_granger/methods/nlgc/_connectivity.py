"""Wrap what NLGC found as a result, among the labels that were tested."""

from typing import Any

import mne
import numpy as np

from ..._checks import warn
from ..._exceptions import LeftOutWarning
from ..._linalg import Array
from ...measures._lag_maps import MAPS
from ...results._base import GrangerResult
from ...results._classes import GrangerConnectivity
from ...summaries.description._nlgc import MAP_UNITS
from ._link_table import link_arrays, listed_links
from ._outcome import Outcome
from .head._borders import bordering
from .head._sensor_space import SensorSpace
from .maps._mapping import Mapping, can_map, map_arrays, map_facts
from .maps._sliding import SlidingWindows, over_time


def as_connectivity(
    outcome: Outcome,
    space: SensorSpace,
    tested: Array,
    forward: mne.Forward,
    settings: dict[str, Any],
) -> GrangerResult:
    """Return the result. ``settings`` holds the estimator's arguments, and describes the data."""
    regions = [dipoles.region for dipoles in space.dipoles]
    matrices = outcome.matrices
    among = np.ix_(tested, tested)
    facts = {
        "labels": len(regions),
        "evidence": outcome.evidence,
        "band": outcome.band,
        "order_used": outcome.order,
        "converged": outcome.converged,
        "goodness_of_fit": outcome.goodness,
        "blurred": False,  # a setting of the first release, which users' programs may read
    }
    arrays = {"neighbours": bordering(forward["src"], space.dipoles)[among]}
    if outcome.links is not None:
        dof = matrices.measures["dof"]
        arrays |= link_arrays(
            outcome.links, outcome.freqs, outcome.widths, dof, settings["fdr"], forward
        )
        if not outcome.facts["n_resamples"]:
            del arrays["link_stability"]
        if settings["test_labels"] is not None:
            facts["model_labels"] = [region.name for region in regions]
    return GrangerConnectivity(
        matrices.values[among],
        [regions[node].name for node in tested],
        "NLGC",
        pvalues=matrices.pvalues[among],
        measures={name: values[among] for name, values in matrices.measures.items()},
        arrays=arrays,
        places=[regions[node].place for node in tested],
        settings=settings | facts | outcome.facts,
    )


def with_maps(result: GrangerResult, mapping: Mapping) -> GrangerResult:
    """Add the dense maps of the whole recording, and the spectra from which they come."""
    task = mapping.task
    if not can_map(task.windows, task.segments):
        warn(
            LeftOutWarning,
            "The data hold too few frequencies or samples for the maps coupling and net_flow.",
        )
        return result
    maps = mapping.mapper().between_labels()
    return result._with(
        measures=result.measures | _as_measures(*maps[:3]),
        arrays=result.arrays | map_arrays(mapping, [mapping.whole]),
        settings=result.settings | map_facts(mapping.bins, len(mapping.whole)),
    )


def in_windows(
    result: GrangerResult,
    outcome: Outcome,
    mapping: Mapping,
    sliding: SlidingWindows,
) -> GrangerResult:
    """Return a result whose values are the links' coupling in each window, beside the maps.

    Where a model gives its links no places, theirs is that of their labels. A link's p-value
    in a window is the larger of its own, and that of its coupling there.
    """
    links = listed_links(outcome.links or [])
    found = over_time(mapping, sliding, np.reshape([link.positions for link in links], (-1, 2, 3)))
    coupling = found.maps[:, 0].copy()
    coupling[:2] *= result.significant()[..., None]
    tested = mapping.task.tested.tolist()
    for link, course in zip(links, found.links.swapaxes(0, 1), strict=True):
        source, target = (tested.index(node) for node in link.nodes)
        if source != target:
            coupling[:, source, target] = course
    arrays = {"link_coupling": found.links[0], "link_coupling_se": found.links[1]}
    facts = map_facts(found.bins, found.n_blocks) | {"unit": f"{MAP_UNITS['coupling']} of links"}
    return result._like(
        {
            "data": coupling[0],
            "times": found.times,
            "pvalues": np.maximum(np.asarray(result.pvalues)[..., None], coupling[2]),
            "measures": {"se": coupling[1]} | _as_measures(*found.maps),
            "arrays": result.arrays
            | {"leakage": mapping.leakage()}
            | (arrays if outcome.links is not None else {}),
            "settings": result.settings | facts,
        }
    )


def _as_measures(values: Array, errors: Array, pvalues: Array) -> dict[str, Array]:
    names = [name + ending for ending in ("", "_se", "_pvalues") for name in MAPS]
    return dict(zip(names, [*values, *errors, *pvalues], strict=True))
