"""NLGC's links with their places, as arrays in a result and as a table."""

from typing import Any

import numpy as np
import pandas as pd

from .._linalg import Array

CONFIDENCE = 0.9  # that a link's end lies in its set of labels
STABLE = 0.8  # the share of resamples, from which a link is to be believed
SURE = 0.95  # the probability from which a direction counts as known

# Each is stored as the array "link_" + name, with one entry a link.
_COLUMNS = ("pvalue", "value", "granger", "direction_probability", "peak_freq", "fmin", "fmax")
_ENDS = ("source", "target")


def link_table(arrays: dict[str, Array], labels: list[str]) -> pd.DataFrame:
    """Return one row for each link, the most stable first."""
    probabilities = arrays["link_label_probabilities"]
    names = np.array(labels, dtype=object)
    nodes = probabilities.argmax(axis=-1)
    columns: dict[str, Any] = {end: names[nodes[:, k]] for k, end in enumerate(_ENDS)}
    columns |= {name: arrays[f"link_{name}"] for name in _COLUMNS}
    columns["both_ways"] = arrays["link_both_ways"].astype(bool)
    columns["within_label"] = nodes[:, 0] == nodes[:, 1]
    for k, end in enumerate(_ENDS):
        sets = [tuple(names[likeliest(by_label)]) for by_label in probabilities[:, k]]
        columns[f"{end}_labels"] = pd.Series(sets, dtype=object)
        position = arrays["link_positions"][:, k].T
        columns |= {f"{end}_{axis}": values for axis, values in zip("xyz", position, strict=True)}
    # Later columns come last, so that the earlier ones keep their numbers.
    if "link_stability" in arrays:
        columns["stability"] = arrays["link_stability"]
    directed = np.where(columns["both_ways"], "both ways", "one way")
    sure = columns["direction_probability"] >= SURE
    columns["direction"] = np.where(sure, directed, "unknown").astype(object)
    ends = arrays["link_positions"]
    columns["length"] = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    columns["local"] = arrays.get("link_local", np.zeros(len(ends))).astype(bool)
    return pd.DataFrame(columns)


def with_links(table: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """Add the links' own columns to a table of all pairs, and a row for each within a label."""
    further = [*_ENDS, *(name for name in links if name not in table)]
    merged = table.merge(links[further], how="left", on=list(_ENDS))
    if links["within_label"].any():
        inside = links[links["within_label"]].assign(significant=True)
        merged = pd.concat([merged, inside[inside.columns.intersection(merged.columns)]])
    flags = {name: merged[name].eq(True) for name in ("both_ways", "within_label", "local")}
    return merged.assign(**flags).reset_index(drop=True)


def likeliest(probabilities: Array) -> Array:
    """Return the fewest labels that reach the confidence, the likeliest first."""
    ranked = np.argsort(-probabilities, kind="stable")
    return ranked[: np.searchsorted(np.cumsum(probabilities[ranked]), CONFIDENCE) + 1]
