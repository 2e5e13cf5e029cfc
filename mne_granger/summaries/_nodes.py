"""Seth's (2010) summaries of a network, from the matrix of its links."""

from typing import Any

import numpy as np

from .._linalg import Array
from ._directions import UNDIRECTED, once_each, shared_where_unknown
from .description._provenance import is_difference


def network_density(links: Array) -> Any:
    """Return the mean size of the links between nodes, by equation 4.1 of Seth (2010)."""
    return np.abs(links).sum(axis=(0, 1)) / (len(links) * (len(links) - 1))


def node_density(links: Array) -> Array:
    """Return the summed size of each node's links, over the number of nodes."""
    sizes = np.abs(links)
    return (sizes.sum(axis=1) + sizes.sum(axis=0)) / len(links)


def node_flow(result: Any, links: Array) -> Array:
    """Return each node's outgoing minus its incoming links. An inhibitory link flows out too."""
    if result.settings.get("map") in UNDIRECTED:
        return np.zeros_like(links[0], float)
    if not is_difference(result):
        links = shared_where_unknown(result, np.abs(links))
    return links.sum(axis=1) - links.sum(axis=0)


def counted_links(result: Any, values: Array | None = None) -> Any:
    """Return the entries that count: a net flow once, and all of any other result."""
    return once_each(result, values) if result.settings.get("map") == "net_flow" else True
