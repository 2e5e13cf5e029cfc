"""The sources that stand out by their power.

They come from the real part of the cross-spectrum, which is independent of the imaginary
part where nothing lags. So they can narrow the search for coupling without biasing its tests.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._linalg import Array
from ._chooser import SourceChooser
from ._patches import Patch
from ._powers import Family

_STANDS_OUT = 2.0
"""A node's power over the typical node's. Each node that passes adds to the pairs that the tests
must allow for, so the list is kept short."""

_WEIGHT = 2.0
"""The prior of a node's eigenmodes grows with this power of that ratio. Without it, the eigenmodes
of a crowded network pass for points, and the likelihood is not asked for its links."""

_LARGEST_RATIO = 12.0  # from which a node is plainly active, so that the loudest does not take all


class Bright(NamedTuple):
    """The sources and nodes that stand out by their power."""

    topographies: Array  # rows: focal sources, then the eigenmodes of nodes that stand out
    log_odds: Array  # that each node is active, up to a constant
    n_focal: int


def bright_sources(
    patches: Sequence[Patch], real: Array, n_samples: float, electrodes: Array, n_modes: int
) -> Bright:
    """Learn the power of dipoles and eigenmodes from the real cross-spectra of some bands."""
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
    kept = focal | (level > np.log(_STANDS_OUT))[chooser.owner]
    log_odds = _WEIGHT * level.clip(0, np.log(_LARGEST_RATIO))
    return Bright(chooser.topographies[kept], log_odds, int(focal.sum()))
