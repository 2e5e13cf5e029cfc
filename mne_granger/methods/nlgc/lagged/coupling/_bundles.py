"""Gather the fitted pairs into bundles, each of which stands for one coupling.

The fit spreads a coupling over pairs whose ends lie near its own. The pairs' strengths are smoothed
over both ends at once, and each peak is a bundle (mean shift; Comaniciu and Meer 2002).
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ....._linalg import Array

_WIDTH = 0.015  # metres, the smoothing's standard deviation: about the error of a place
SAME_PLACE = 0.025  # metres, within which two ends count as one
_LOCAL = 0.03  # metres, under which two ends cannot be told from a wave within one patch
_MOST_STEPS = 40  # of the climb to a bundle's middle; only one along a flat ridge needs them all


class Bundle(NamedTuple):
    """Pairs that lead to one peak."""

    ends: Array  # (2, 3): the two positions
    members: Array  # the pairs' numbers
    weights: Array  # of each member, in the ends
    turned: Array  # whether a member's first field belongs to the second end
    size: float


def bundles(ends: Array, sizes: Array) -> list[Bundle]:
    """Return the bundles of pairs with these positions, (pairs, 2, 3), the largest first."""
    if not len(ends):
        return []
    both_ways = np.concatenate([ends, ends[:, ::-1]]).reshape(-1, 6)
    peaks = both_ways[: len(ends)].copy()
    density = np.empty(len(ends))
    moving = np.arange(len(ends))
    for _ in range(_MOST_STEPS):
        pull = _closeness(peaks[moving], both_ways) * np.tile(sizes, 2)
        density[moving] = pull.sum(axis=1)
        steps = pull @ both_ways / density[moving, None] - peaks[moving]
        peaks[moving] += steps
        moving = moving[np.abs(steps).max(axis=1) > _WIDTH / 300]
    peaks = peaks.reshape(-1, 2, 3)
    found = []
    left = np.arange(len(ends))
    while len(left):
        peak = peaks[left[density[left].argmax()]]
        joins = same_places(peaks[left], peak[None])[:, 0]
        members, left = left[joins], left[~joins]
        found.append(_bundle(peak, members, ends[members], sizes[members]))
    return sorted(found, key=lambda bundle: -bundle.size)


def same_places(first: Array, second: Array) -> Array:
    """Return which of two sets of pairs have both ends in the same places, either way round."""
    near = np.linalg.norm(first[:, None, :, None] - second[:, None], axis=-1) < SAME_PLACE
    return near[..., 0, 0] & near[..., 1, 1] | near[..., 0, 1] & near[..., 1, 0]


def is_local(ends: Array) -> bool:
    """Say whether two positions lie within one patch of cortex."""
    return bool(np.linalg.norm(ends[1] - ends[0]) < _LOCAL)


def _closeness(first: Array, second: Array) -> Array:
    return np.exp(-cdist(first, second, "sqeuclidean") / (2 * _WIDTH**2))


def _bundle(peak: Array, members: Array, ends: Array, sizes: Array) -> Bundle:
    """Average the members near the peak, once they all point the same way.

    The peak itself will not do, since smoothing draws the ends of a short pair together.
    """
    weights = sizes * _closeness(np.array([peak, peak[::-1]]).reshape(2, 6), ends.reshape(-1, 6))
    weights = weights.sum(axis=0) / weights.sum()
    spans = ends[:, 1] - ends[:, 0]
    axis = np.linalg.eigh(spans.T * weights @ spans)[1][:, -1]
    turned = spans @ axis * axis[np.abs(axis).argmax()] < 0  # an eigenvector's own sign is chance
    aligned = np.where(turned[:, None, None], ends[:, ::-1], ends)
    mean = np.tensordot(weights, aligned, axes=1)
    return Bundle(mean, members, weights, turned, float(sizes.sum()))
