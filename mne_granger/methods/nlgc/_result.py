"""Turn what either of NLGC's methods found into the matrices and arrays of its result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mne
import numpy as np

from ..._linalg import Array
from ...stats._multiple import adjust, fdr_cutoff
from ._deviance import youden_j
from ._link import Link
from .autoregression.likelihood._granger import source_granger
from .autoregression.solvers._inference import Inference
from .lagged._network import Network


class Matrices(NamedTuple):
    """Arrays indexed ``[source, target]``, over all labels of the model."""

    values: Array
    pvalues: Array
    measures: dict[str, Array]


def significant_links(links: Sequence[Link], tested: Array, n_nodes: int, fdr: float) -> list[int]:
    """Return the numbers of the links among tested nodes that pass, the surest first.

    A link within a label is held to the same level as those between labels.
    """
    among = [k for k, link in enumerate(links) if np.isin(link.nodes, tested).all()]
    pvalues = smallest_pvalues(links, n_nodes)[np.ix_(tested, tested)]
    pvalues = pvalues[~np.eye(len(tested), dtype=bool)]
    cutoff = fdr_cutoff(int((adjust(pvalues, "fdr_by") <= fdr).sum()), len(pvalues), fdr)
    return sorted(
        (k for k in among if links[k].pvalue <= cutoff), key=lambda k: links[k].log_expected
    )


def smallest_pvalues(links: Sequence[Link], n_nodes: int) -> Array:
    """Return each pair of nodes' p-value, which is 1 where no link was found."""
    pvalues = np.ones((n_nodes, n_nodes))
    for link in links:
        pvalues[link.nodes] = min(pvalues[link.nodes], link.pvalue)
    np.fill_diagonal(pvalues, 1)
    return pvalues


def network_matrices(network: Network, passed: list[int], n_nodes: int, fdr: float) -> Matrices:
    """Lay links out by their nodes. Where several join two nodes, the surest speaks for them."""
    deviance, visibility, signs, granger = np.zeros((4, n_nodes, n_nodes))
    for link in sorted(network.links, key=lambda link: -link.log_expected):
        deviance[link.nodes], visibility[link.nodes] = link.deviance, link.visibility
    for link in (network.links[k] for k in passed[::-1]):
        signs[link.nodes] = link.sign
        granger[link.nodes] += link.spectrum @ network.widths
    between = ~np.eye(n_nodes, dtype=bool)
    dof = between * network.n_bands
    strength = youden_j(deviance, np.maximum(dof, 1), fdr)
    measures = {
        "deviance": deviance,
        "dof": dof,
        "youden_j": strength,
        "visibility": visibility,
        "granger": granger,
    }
    measures = {name: values * between for name, values in measures.items()}
    return Matrices(
        signs * measures["youden_j"], smallest_pvalues(network.links, n_nodes), measures
    )


def likelihood_matrices(inference: Inference, significant: Array, fdr: float) -> Matrices:
    """Collect the tests of every pair of nodes."""
    strength = inference.strength(fdr)
    coef = inference.coef_with(significant)
    covariance = inference.solution.fit.model.innovation_cov
    measures = {
        "deviance": inference.deviance,
        "dof": inference.dof,
        "youden_j": strength * (inference.dof > 0),
        "visibility": inference.visibility(),
        "granger": source_granger(coef, covariance, inference.nodes),
    }
    values = np.where(significant, inference.signs(coef) * strength, 0)
    return Matrices(values, inference.pvalues, measures)


def listed_links(links: Sequence[Link]) -> list[Link]:
    """Return one link for each pair of nodes, and each local one, the most stable first."""
    merged: dict[Any, Link] = {}
    for link in sorted(links, key=lambda link: -np.nan_to_num(link.stability)):
        key = len(merged) if link.local else link.nodes
        first = merged.get(key, link._replace(spectrum=0 * link.spectrum))
        merged[key] = first._replace(spectrum=first.spectrum + link.spectrum)
    return list(merged.values())


def link_arrays(
    links: Sequence[Link], freqs: Array, widths: Array, dof: Array, fdr: float, forward: mne.Forward
) -> dict[str, Array]:
    """Return the arrays behind the table of links, with an entry for each of `listed_links`."""
    links = listed_links(links)

    def stacked(name: str, *shape: int) -> Array:
        return np.array([getattr(link, name) for link in links], float).reshape(-1, *shape)

    positions = stacked("positions", 3)
    if forward["coord_frame"] == mne.io.constants.FIFF.FIFFV_COORD_HEAD:
        to_mri = mne.transforms.invert_transform(forward["mri_head_t"])
        positions = mne.transforms.apply_trans(to_mri, positions)
    degrees = np.array([dof[link.nodes] or dof.max() for link in links], float)
    bands = np.reshape([link.band(freqs, widths) for link in links], (-1, 3))
    arrays: dict[str, Any] = {
        "label_probabilities": stacked("probabilities", 2, len(dof)),
        "positions": positions.reshape(-1, 2, 3),
        "pvalue": stacked("pvalue"),
        "value": stacked("sign") * youden_j(stacked("deviance"), degrees, fdr),
        "granger": stacked("spectrum", len(freqs)) @ widths,
        "direction_probability": stacked("certainty"),
        "both_ways": stacked("both_ways").astype(np.int8),
        "local": stacked("local").astype(np.int8),
        "stability": stacked("stability"),
        **dict(zip(("peak_freq", "fmin", "fmax"), bands.T, strict=True)),
    }
    return {f"link_{name}": values for name, values in arrays.items()}
