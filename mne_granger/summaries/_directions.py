"""Which way a result's values run, for whatever sums, nets or counts them."""

from typing import Any

import numpy as np

from .._linalg import Array
from .description._provenance import unit

UNDIRECTED = ("coupling", "crosstalk")


def is_signed_map(result: Any) -> bool:
    """Say whether the values are NLGC's own, whose sign is that of a link's coefficients."""
    return unit(result) == "Signed Youden's J"


def shared_where_unknown(result: Any, sizes: Array) -> Array:
    """Give half of each link whose direction is unknown to each way, so that it names no driver."""
    if "link_positions" not in result.arrays:
        return sizes
    table = result.to_link_table().query("direction == 'unknown' and not within_label")
    unknown = np.zeros(sizes.shape, bool)
    for source, target in zip(table["source"], table["target"], strict=True):
        unknown[result.names.index(source), result.names.index(target)] = True
    halves = np.where(unknown, sizes / 2, 0)
    return sizes - halves + halves.swapaxes(0, 1)


def directed_sizes(result: Any) -> Array:
    """Return values of which more means more flow from source to target."""
    values = result.get_data("dense")
    return shared_where_unknown(result, np.abs(values)) if is_signed_map(result) else values


def once_each(result: Any, values: Array | None = None) -> Array:
    """Return the entries that stand for a pair, where a map holds every pair twice.

    A flow is read from its driver. So is a change of flow, if the conditions' own are known.
    ``values`` are the result's, or their mean over its further axes.
    """
    values = result.get_data("dense") if values is None else values
    kind = result.settings.get("map")
    upper = np.triu(np.ones((result.n_nodes,) * 2, bool), 1)
    upper = np.broadcast_to(upper.reshape(upper.shape + (1,) * (values.ndim - 2)), values.shape)
    if kind != "net_flow":
        return upper if kind in UNDIRECTED else np.ones(values.shape, bool)
    measures = result.measures
    if "first" in measures:
        flow = np.nan_to_num(measures["first"] + measures["second"])
        values = flow.sum(axis=tuple(range(values.ndim, flow.ndim)))
    return np.where(np.nan_to_num(values) == 0, upper, values > 0)
