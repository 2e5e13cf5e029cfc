"""Choose the links of a result that a picture shows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable

from ..._checks import check_count
from ..._linalg import Array
from ...results._base import GrangerResult
from ...results._links import likeliest
from ...results._network import node_flow
from ...results._reduce import as_matrix
from ...results.description._provenance import counted, how_judged, sentence_case
from ._colours import ARROWS, check_vlim, flow_scale, value_scale
from ._values import flow_label, is_signed, value_label, with_measure

MOST_LINKS = 30  # arrows that the eye can still follow
SURE = 0.95  # probability from which a direction is drawn as known
_STRONGEST = 20  # links shown of a result without p-values


@dataclass(frozen=True)
class Links:
    """The links to draw, weakest first, so that the strongest end up on top.

    Each end of a link is a site. That is a node, or for NLGC a position within one.
    """

    names: list[str]
    values: Array
    ends: Array  # (links, 2): the sites of the source and the target
    site_nodes: Array  # the most involved first
    site_positions: Array  # in MRI coordinates; NaN where a site is a whole node
    unsure: Array  # whether each link may run the other way
    possible: Array  # other nodes that may hold an end
    flow: Array  # of each node, over all selected links, also those that are not drawn
    signed: bool
    vlim: Any
    label: str  # what the values measure
    flow_label: str
    count: str  # how many links of how many
    judged: str  # by which test and correction

    def __len__(self) -> int:
        return len(self.values)

    @property
    def sources(self) -> Array:
        """The node from which each link runs."""
        return self.site_nodes[self.ends[:, 0]]

    @property
    def targets(self) -> Array:
        """The node to which each link runs."""
        return self.site_nodes[self.ends[:, 1]]

    @property
    def nodes(self) -> Array:
        """The nodes that have a link, the most involved first."""
        return np.array(list(dict.fromkeys(self.site_nodes.tolist())), int)

    @property
    def site_names(self) -> list[str]:
        """The name of each site's node."""
        return [self.names[node] for node in self.site_nodes.tolist()]

    @property
    def caption(self) -> str:
        """Two lines on how the links were chosen."""
        return "\n".join(filter(None, [self.count, self.judged]))

    def colours(self, cmap: Any = None) -> ScalarMappable:
        """Return the scale of the values."""
        return value_scale(self.values, self.signed, self.vlim, cmap, ARROWS)

    def flow_colours(self) -> ScalarMappable:
        """Return the scale of the causal flow."""
        return flow_scale(self.flow)


def select_links(
    result: GrangerResult,
    *,
    measure: str | None = None,
    vlim: Any = None,
    max_links: int | None = MOST_LINKS,
    n_links: int | None = None,
    alpha: float | None = None,
    correction: str | None = "fdr_by",
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> Links:
    """Take the significant links, or the strongest, of the mean over a band and a period."""
    result = with_measure(result, measure)
    values, passed = as_matrix(result, alpha, correction, (fmin, fmax), (tmin, tmax))
    tested = n_links is None and passed is not None
    pairs = np.argwhere(np.asarray(passed) if tested else np.nan_to_num(values) != 0)
    pairs = pairs[np.argsort(np.abs(np.nan_to_num(values[*pairs.T])), kind="stable")]
    most = len(pairs) if max_links is None else check_count("max_links", max_links)
    if not tested:
        most = min(most, _STRONGEST) if n_links is None else check_count("n_links", n_links, 0)
    drawn = pairs[max(len(pairs) - most, 0) :]
    count = sentence_case(counted(len(pairs), "significant link" if tested else "link"))
    if "link_positions" in result.arrays and result.to_link_table()["within_label"].any():
        count += " between labels"  # the table also lists those within one
    if len(drawn) < len(pairs):
        count = f"The {len(drawn):,} strongest of {count}"
    judged = how_judged(result, alpha, correction)
    if passed is not None and not tested:
        judged = f"Chosen by size; {passed[*drawn.T].sum()} of them significant. {judged}"
    counted_pairs = pairs if tested else drawn
    flowing = np.zeros_like(values)
    flowing[*counted_pairs.T] = np.nan_to_num(values[*counted_pairs.T])
    nodes, ends = _sites(drawn, values[*drawn.T])
    links = Links(
        result.names,
        np.nan_to_num(values[*drawn.T]),
        ends,
        nodes,
        np.full((len(nodes), 3), np.nan),
        np.zeros(len(drawn), bool),
        np.empty(0, int),
        node_flow(result, flowing),
        is_signed(result),
        check_vlim(vlim),
        value_label(result),
        flow_label(result),
        count + span_in_words(fmin, fmax, tmin, tmax),
        judged,
    )
    return _at_their_places(links, result) if "link_positions" in result.arrays else links


def span_in_words(*limits: float | None) -> str:
    """Return words such as ", 8 to 13 Hz" for ``fmin``, ``fmax``, ``tmin`` and ``tmax``."""
    words = ""
    for low, high, symbol in ((*limits[:2], "Hz"), (*limits[2:], "s")):
        if low is not None and high is not None:
            words += f", {low:g} to {high:g} {symbol}"
        elif low is not None or high is not None:
            words += f", up to {high:g} {symbol}" if low is None else f", from {low:g} {symbol}"
    return words


def _sites(ends: Array, values: Array) -> tuple[Array, Array]:
    """Return the distinct ends, the most involved first, and the numbers of each link's two."""
    sites, numbers = np.unique(ends.reshape(-1, *ends.shape[2:]), axis=0, return_inverse=True)
    weights = np.bincount(numbers.ravel(), np.repeat(np.abs(np.nan_to_num(values)), 2), len(sites))
    ranked = np.argsort(-weights, kind="stable")
    return sites[ranked], np.argsort(ranked)[numbers].reshape(-1, 2)


def _at_their_places(links: Links, result: GrangerResult) -> Links:
    """Give NLGC's links their ends' positions, other possible labels, and unsure directions."""
    labels = result.settings.get("model_labels", result.names)
    probabilities = result.link_label_probabilities
    rows = {(labels[i], labels[j]): k for k, (i, j) in enumerate(probabilities.argmax(axis=-1))}
    ends = np.full((len(links), 2, 4), np.inf)  # the node, then a position that equals itself
    ends[..., 0] = links.site_nodes[links.ends]
    unsure = links.unsure.copy()
    possible: set[str] = set()
    for link, (source, target) in enumerate(zip(links.sources, links.targets, strict=True)):
        row = rows.get((links.names[source], links.names[target]))
        if row is not None:
            ends[link, :, 1:] = result.link_positions[row]
            unsure[link] = result.link_direction_probability[row] < SURE
            possible |= {labels[k] for end in probabilities[row] for k in likeliest(end)}
    sites, numbers = _sites(ends, links.values)
    unlinked = [
        k for k, name in enumerate(links.names) if name in possible and k not in links.nodes
    ]
    return replace(
        links,
        ends=numbers,
        site_nodes=sites[:, 0].astype(int),
        site_positions=np.where(np.isinf(sites[:, 1:]), np.nan, sites[:, 1:]),
        unsure=unsure,
        possible=np.array(unlinked, int),
    )
