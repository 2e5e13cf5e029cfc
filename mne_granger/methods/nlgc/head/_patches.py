"""A node's lead field, and the sources that can stand for it."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...._linalg import Array

# Metres at half maximum, of a small and a large patch of cortex. The first is about twice the
# spacing of a usual source space, and the second about the width of a gyrus.
WIDTHS = (0.01, 0.02)
REACH = 0.015  # metres; a source's extent or a wrong head model borrows fields from this near
UNSEEN = 1e-6  # of the strongest field; a forward model in single precision knows nothing fainter


class Patch(NamedTuple):
    """A node's share of the forward model."""

    gain: Array  # whitened lead field, (sensors, dipoles)
    outward: Array  # a source is signed so that its weights have a positive product with this
    positions: Array  # (dipoles, 3), in metres
    free_gain: Array  # (dipoles, 3, sensors) at their points, the last outwards; or that one alone


class Source(NamedTuple):
    """A fixed pattern of current in one node."""

    node: int
    weights: Array  # over the node's dipoles
    topography: Array
    directions: Array  # along which the topography may shift, (directions, sensors)


def eigenmodes(patch: Patch, node: int, n_modes: int) -> list[Source]:
    """Return the patterns that the sensors see best, or as many as the node has."""
    _, strengths, weights = np.linalg.svd(patch.gain, full_matrices=False)
    weights = weights[strengths > UNSEEN * strengths[0]][:n_modes]
    weights *= np.where(weights @ patch.outward < 0, -1, 1)[:, None]
    return [Source(node, w, patch.gain @ w, np.empty((0, len(patch.gain)))) for w in weights]


def focal_source(patch: Patch, node: int, position: Array, topography: Array) -> Source:
    """Return a point source as strong as the first eigenmode, so that one prior suits both."""
    at_position = (patch.positions == position).all(axis=1)
    weights = np.zeros(len(at_position))
    weights[at_position] = np.linalg.lstsq(patch.gain[:, at_position], topography, rcond=1e-3)[0]
    scale = np.copysign(np.linalg.norm(patch.gain, 2), weights @ patch.outward)
    weights *= scale / np.linalg.norm(patch.gain @ weights)
    topography = scale * topography / np.linalg.norm(topography)
    return Source(node, weights, topography, np.empty((0, len(topography))))


def rest_covariance(patch: Patch, sources: list[Source]) -> Array:
    """Return a node's covariance under independent dipoles, less its sources' share."""
    basis = np.linalg.qr(np.array([source.weights for source in sources]).T)[0]
    rest = patch.gain - patch.gain @ basis @ basis.T
    return rest @ rest.T


def spread_fields(patch: Patch, width: float) -> Array:
    """Return the field of a Gaussian patch of outward current around each dipole."""
    distances = cdist(patch.positions, patch.positions)
    weights = 0.5 ** ((2 * distances / width) ** 2)
    return (patch.gain * patch.outward) @ (weights / weights.sum(axis=0)) * patch.outward


def site_fields(patch: Patch) -> Array:
    """Return, in rows, the field of a small patch at each site; in a volume, that of its dipole."""
    return (spread_fields(patch, WIDTHS[0]) if (patch.outward == 1).all() else patch.gain).T
