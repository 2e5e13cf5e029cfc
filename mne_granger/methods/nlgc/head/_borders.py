"""Which regions touch."""

from collections.abc import Sequence

import mne
import numpy as np
from scipy.spatial import KDTree

from ...._geometry import HEMIS
from ...._linalg import Array
from ....inputs.sources._forward import Dipoles

_NEXT_POINT = 1.5  # times the spacing of a grid: reaches across a face or an edge of its cells


def bordering(src: mne.SourceSpaces, dipoles: Sequence[Dipoles]) -> Array:
    """Return which regions share a border on the cortex, or adjoin in a volume, or are the same."""
    near = np.eye(len(dipoles) + 1, dtype=bool)  # the last stands for no region
    for hemi, space in zip(HEMIS, src, strict=False):
        if space["type"] == "surf" and space["tris"] is not None:
            owner = np.full(space["np"], -1)
            for node, node_dipoles in enumerate(dipoles):
                vertices = getattr(node_dipoles.region.place, hemi)
                owner[vertices[vertices < len(owner)]] = node
            near[owner[space["tris"]], owner[np.roll(space["tris"], 1, axis=1)]] = True
    deep = [
        node for node, node_dipoles in enumerate(dipoles) if not node_dipoles.region.place.on_cortex
    ]
    if deep:
        points = [np.unique(dipoles[node].positions, axis=0) for node in deep]
        tree = KDTree(np.concatenate(points))
        owner = np.repeat(deep, list(map(len, points)))
        spacing = np.median(tree.query(tree.data, 2)[0][:, 1])
        near[*owner[tree.query_pairs(_NEXT_POINT * spacing, output_type="ndarray")].T] = True
    return (near | near.T)[:-1, :-1]
