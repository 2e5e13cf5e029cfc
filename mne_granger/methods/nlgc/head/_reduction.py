"""Drop the directions of sensor space in which the brain cannot be seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._linalg import Array

_FAINTEST = 0.01
"""The brain power, over the noise, that a direction must expect. Minutes of data know a variance to
about 1 %, and so cannot show less."""

_MOST_DIRECTIONS = 96
"""The most directions that are kept. The work grows with their cube, and Maxwell filtering leaves
only about 80."""

_FEWEST_DIRECTIONS = 24
"""The directions that are kept even where no brain shows, as in an empty room, so that the tests
can run."""

_STANDS_OUT = 1.3
"""A multiple of the largest eigenvalue of white noise. The margin is for a noise covariance that is
slightly off."""

_LEAKAGE = 3.0
"""The power in the kept directions over that in the others, from which a pattern is the brain's.
Interference spreads over both about equally."""

_SAMPLES_PER_REFERENCE = 20
"""The samples that each pattern of interference needs, so that regressing it out takes at most 5 %
of the brain's variance by chance."""


class Reduction(NamedTuple):
    """A projection of the whitened sensors, and the unit that it implies for sources."""

    basis: Array  # rows, the best seen first; orthonormal unless there is interference
    amplitude: float  # of independent dipoles that would give the data's power


def reduce_sensors(gains: Sequence[Array], covariance: Array, n_samples: float) -> Reduction:
    """Keep the leading directions of the lead field, and take interference out of them.

    Leaving directions out marginalises them, so it costs information but adds no error.
    """
    lead_power, directions = np.linalg.eigh(sum(gain @ gain.T for gain in gains))
    lead_power = lead_power[::-1]
    directions = directions.T[::-1]
    observed = np.vecdot(directions, directions @ covariance)
    floor = min(1.0, np.median(observed[-max(len(lead_power) // 4, 1) :]))
    variance = max((observed - floor).sum(), 0.01 * observed.sum()) / lead_power.sum()
    count = (variance * lead_power > _FAINTEST * floor).sum()
    kept, rest = np.split(directions, [np.clip(count, _FEWEST_DIRECTIONS, _MOST_DIRECTIONS)])
    if len(rest):
        kept = kept - _interference(kept, rest, covariance, n_samples)
    return Reduction(kept, float(np.sqrt(variance)))


def _interference(kept: Array, rest: Array, covariance: Array, n_samples: float) -> Array:
    """Return the regression of the kept directions on what stands out in the others.

    No brain source shows in those, so they serve as reference channels. A wrong head model
    can leak a source into them, but then nearly all its power is in the kept directions.
    """
    power, patterns = np.linalg.eigh(rest @ covariance @ rest.T)
    edge = _STANDS_OUT * (1 + np.sqrt(len(rest) / n_samples)) ** 2
    usual = np.cumsum(power) / np.arange(1, len(power) + 1)
    most = int(min(n_samples / _SAMPLES_PER_REFERENCE, len(rest) / 4))
    count = np.cumprod((power > edge * usual)[::-1][:most]).sum()
    references = patterns.T[::-1][:count] @ rest
    weights = kept @ covariance @ references.T / power[::-1][:count]
    not_brain = (weights**2).sum(axis=0) < _LEAKAGE
    return weights[:, not_brain] @ references[not_brain]
