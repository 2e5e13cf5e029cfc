"""The arrays behind a result's table of links."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ..._linalg import Array
from ._deviance import youden_j
from ._link import Link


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
