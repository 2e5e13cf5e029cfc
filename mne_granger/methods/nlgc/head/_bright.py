"""The sources that stand out by their power, in the real part of the cross-spectrum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._linalg import Array
from ._chooser import SourceChooser
from ._patches import Patch
from ._powers import Family

_STANDS_OUT = 2.0
"""A node's power over the typical node's; and the power along a focal source's field over what all
else puts there."""


class Bright(NamedTuple):
    """The focal sources that stand out, and two counts that say what kind the sources are."""

    fields: Array  # in rows, of unit length
    positions: Array
    n_focal: int  # with the fainter ones
    n_nodes: int  # that stand out through their eigenmodes


def bright_sources(
    patches: Sequence[Patch], real: Array, n_samples: float, electrodes: Array, n_modes: int
) -> Bright:
    """Let every dipole compete with the eigenmodes and a background, for some bands' real parts."""
    values = np.linalg.eigvalsh(real.mean(axis=0))
    noise = max(np.median(values[: len(values) // 4 + 1]), 1e-9 * values[-1])
    chooser = SourceChooser(patches, real / noise, n_samples, 1.0, electrodes, n_modes, True)
    chooser.add_focal_sources()
    levels = chooser.levels()
    power = levels.power[0, levels.family == Family.SOURCE]
    focal = np.array([len(source.directions) > 0 for source in chooser.sources])
    owner = chooser.owner[~focal]
    level = np.log(power / np.median(power))[~focal]
    level = np.bincount(owner, level) / np.bincount(owner)
    loud = np.flatnonzero(focal & (chooser.shares(levels) > 1 - 1 / _STANDS_OUT))
    positions = [
        patches[source.node].positions[np.abs(source.weights).argmax()]
        for source in (chooser.sources[k] for k in loud)
    ]
    fields = chooser.topographies[loud]
    return Bright(
        fields / np.linalg.norm(fields, axis=1, keepdims=True),
        np.reshape(positions, (-1, 3)),
        int(focal.sum()),
        int((level > np.log(_STANDS_OUT)).sum()),
    )
