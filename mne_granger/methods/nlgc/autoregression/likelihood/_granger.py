"""Granger causality between the nodes of a fitted source model."""

import numpy as np

from ....._linalg import Array
from .....var._state_space import hide, warn_if_unconverged
from ._terms import Nodes


def source_granger(coef: Array, cov: Array, nodes: Nodes, angles: Array | None = None) -> Array:
    """Return the log ratio of a target's innovation variance without and with a source's past.

    It is indexed ``[source, target]``, and is 0 where the model has no coefficient. With
    ``angles`` it is Geweke's spectrum, on a third axis.
    """
    granger = np.zeros((len(nodes), len(nodes), *getattr(angles, "shape", ())))
    for source in range(len(nodes)):
        source_rows = np.flatnonzero(nodes.owner == source)
        driven = coef[:, :, source_rows].any(axis=(0, 2)) & ~nodes.hidden & (nodes.owner != source)
        if driven.any():
            past = hide(coef, cov, source_rows[None])
            warn_if_unconverged(past.error, f"the links from label number {source}")
            for target in np.unique(nodes.owner[driven]):
                modes = nodes.modes[target, nodes.modes[target] >= 0][None]
                causality = past.granger(modes) if angles is None else past.spectrum(modes, angles)
                granger[source, target] = np.maximum(causality[0, 0], 0)
    return granger
