"""Drop the directions of sensor space in which the brain cannot be seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._linalg import Array

_FAINTEST = 0.01  # brain power, over the noise, that a direction must expect
_MOST_DIRECTIONS = 96
_FEWEST_DIRECTIONS = 24


class Reduction(NamedTuple):
    """A projection of the whitened sensors, and the unit that it implies for sources."""

    basis: Array  # orthonormal rows, the best seen first
    amplitude: float  # of independent dipoles that would give the data's power


def reduce_sensors(gains: Sequence[Array], covariance: Array, noise_power: float) -> Reduction:
    """Keep the leading directions of the lead field.

    Leaving directions out marginalises them, so it costs information but adds no error.
    """
    seen, directions = np.linalg.eigh(sum(gain @ gain.T for gain in gains))
    seen, directions = seen[::-1], directions[:, ::-1]
    observed = np.einsum("ij,ij->j", directions, covariance @ directions)
    floor = min(noise_power, np.median(observed[-max(len(seen) // 4, 1) :]))
    variance = max((observed - floor).sum(), 0.01 * observed.sum()) / seen.sum()
    count = np.clip((variance * seen > _FAINTEST * floor).sum(), _FEWEST_DIRECTIONS, None)
    return Reduction(directions[:, : min(count, _MOST_DIRECTIONS)].T, float(np.sqrt(variance)))
