"""Join the pairs that a picture selects with NLGC's table of links, where there is one."""

import numpy as np
import pandas as pd

from ..._linalg import Array
from ...stats._multiple import fdr_cutoff
from ...summaries import Result
from ...summaries._directions import UNDIRECTED

_POSITIONS = [f"{end}_{axis}" for end in ("source", "target") for axis in "xyz"]
_OF_THE_TABLE = ["stability", "direction", "local", "source_labels", "target_labels", *_POSITIONS]


def link_rows(
    result: Result, pairs: Array, values: Array, measure: str, alpha: float | None
) -> pd.DataFrame:
    """Return a row for each pair, and for each link within a label, which no matrix holds.

    ``first`` and ``second`` number the two nodes, and ``shown`` is the value to draw.
    """
    names = np.array(result.names, object)
    rows = pd.DataFrame({"source": names[pairs[:, 0]], "target": names[pairs[:, 1]]}, dtype=object)
    rows["shown"] = np.nan_to_num(values[*pairs.T])
    if "link_positions" in result.arrays:
        table = result.to_link_table()
        inside = table[table["within_label"] & table["source"].isin(result.names)]
        rows = rows.merge(table[~table["within_label"]], "left", ["source", "target"])
        if alpha is not None:
            n_pairs = result.n_nodes * (result.n_nodes - 1)
            inside = inside[inside["pvalue"] <= fdr_cutoff(len(pairs), n_pairs, alpha)]
        if len(inside) and measure in ("granger", "value"):
            inside = inside.assign(shown=inside[measure])
            rows = pd.concat([rows, inside], ignore_index=True) if len(rows) else inside
    rows = rows.assign(**{name: np.nan for name in _OF_THE_TABLE if name not in rows})
    if result.settings.get("map") in UNDIRECTED:
        rows["direction"] = "unknown"
    number = {name: k for k, name in enumerate(result.names)}
    return rows.assign(
        first=rows["source"].map(number).astype(int),
        second=rows["target"].map(number).astype(int),
        local=rows["local"].eq(True),
    )


def positions_of(rows: pd.DataFrame) -> Array:
    """Return where the two ends lie, (links, 2, 3). Both ends of local lag are its middle.

    An end that is a whole node gets infinity, which unlike NaN equals itself.
    """
    ends = rows[_POSITIONS].to_numpy(float).reshape(-1, 2, 3)
    local = rows["local"].to_numpy(bool)[:, None, None]
    return np.nan_to_num(np.where(local, ends.mean(axis=1, keepdims=True), ends), nan=np.inf)
