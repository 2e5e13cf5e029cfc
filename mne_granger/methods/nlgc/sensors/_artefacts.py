"""Lagged coupling on the scalp that cannot have come from the cortex.

Muscles, loose electrodes and aliased interference have lags too. Left in, each would be fitted
by a cluster of cortical sources. But the skull smooths every cortical field, and theirs are
rough: much of them lies in the half of the sensor space in which the cortex shows least.
"""

import numpy as np
from scipy.linalg import eigh

from ...._linalg import Array
from ...._threads import thread_map
from ._bands import Bands

_STANDS_OUT = 1.15
"""A multiple of the largest squared singular value that chance gives on average. The margin covers
its spread at the usual number of electrodes."""

_ELECTRODE = 0.5  # the roughness of one electrode alone, which is spread over all directions
_RESIDUAL_GAIN = 0.03  # amplitude that a rough pattern keeps, so the whitener keeps its rank


def without_artefacts(bands: Bands, gain: Array) -> Bands:
    """Return bands whose filters are blind to rough patterns that lag.

    The sensor space must have the best seen directions first. ``gain`` holds the cortex's fields
    there. A pattern is rough if it is nearer to an electrode than to any of them, by ratio.
    """
    power = (gain**2).sum(axis=0)
    roughest = ((gain[len(gain) // 2 :] ** 2).sum(axis=0) / np.maximum(power, 1e-300)).max()
    limit = np.sqrt(roughest * _ELECTRODE)
    lagged = bands.standardised(bands.imaginary).astype(float)
    lagged /= np.sqrt(bands.diffuse_excess(lagged))[:, None, None]

    def blind(band: int) -> Array:
        rough = _rough_directions(lagged[band], np.linalg.inv(bands.whitener[band]), limit)
        return np.eye(len(rough)) - (1 - _RESIDUAL_GAIN) * rough @ rough.T

    return bands.filtered(np.array(thread_map(blind, range(len(bands)))))


def _rough_directions(lagged: Array, patterns: Array, limit: float) -> Array:
    """Return orthonormal whitened directions to take out, the roughest first.

    A coupling is a plane with two equal singular values, and goes once one direction in it does.
    ``patterns`` maps whitened directions to the sensors.
    """
    size = len(lagged)
    rough = slice(size // 2, None)
    removed = np.zeros((size, 0))
    for _ in range(size // 2):  # as many as there are rough directions
        rest = np.eye(size) - removed @ removed.T
        directions, values, _ = np.linalg.svd(rest @ lagged @ rest)
        removed_patterns = patterns @ removed
        candidates = []
        for k in 2 * np.flatnonzero(values[:-1:2] ** 2 > _STANDS_OUT * 4 * size):
            plane = patterns @ directions[:, k : k + 2]
            plane -= removed_patterns @ np.linalg.lstsq(removed_patterns[rough], plane[rough])[0]
            # Noise raises a singular value z to z + size / z, and has a share size / z² of its
            # vectors (the spiked model). That share's roughness is not the pattern's.
            strength = (values[k] + np.sqrt(values[k] ** 2 - 4 * size)) / 2
            noise = (patterns[rough] ** 2).sum() / strength**2 * np.eye(2)
            roughness, turns = eigh(plane[rough].T @ plane[rough] - noise, plane.T @ plane)
            candidates.append((roughness[-1], directions[:, k : k + 2] @ turns[:, -1]))
        roughness, direction = max(
            candidates, key=lambda candidate: candidate[0], default=(0.0, removed)
        )
        if roughness <= limit:
            break
        removed = np.column_stack([removed, direction / np.linalg.norm(direction)])
    return removed
