"""Blinks and eye movements.

The lids and the eyeballs move a little apart in time, so a blink is lagged activity in several
spatial patterns at once. Projecting all of them out would blind the analysis to the frontal lobes.
The moments at which the eyes move are taken out instead, from all sensors alike, which makes no
lag and changes no field.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh, orth
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import chdtri

from .._linalg import Array
from ..samples._on_disk import over_pieces

_SACCADE = 0.05  # seconds, over which the speed is averaged; alpha and muscle average out
_BLINK = 0.3  # seconds around a fast moment that go with it, since the lids open slowly

_MOVING = (2.5, 4.0)
"""The speeds, in standard deviations of the quiet moments, between which the data fade out.
Gaussian activity hardly reaches the first."""


@dataclass(frozen=True)
class Eyes:
    """When the eyes move, as the sensors show it."""

    filters: Array  # rows, whose outputs have a speed of unit variance while the eyes rest
    sfreq: float
    share: float = 0.0  # of the time that is taken out

    @classmethod
    def learn(cls, segments: Sequence[Array], fields: Array, sfreq: float) -> "Eyes":
        """Find how fast the sensors usually change along some fields of the eyes, in rows."""
        sizes = np.linalg.norm(fields, axis=1, keepdims=True)
        if not sizes.any():  # the sensors are inside the skull
            return cls(fields[:0], sfreq)
        eyes = cls(orth((fields / (sizes + 1e-300)).T, 1e-3).T, sfreq)
        speed = np.hstack(list(over_pieces(eyes._speed, segments)))
        eyes = replace(eyes, filters=_at_rest(speed) @ eyes.filters)
        gates = np.hstack(list(over_pieces(lambda piece: eyes._gate(eyes._speed(piece)), segments)))
        return replace(eyes, share=float(1 - (gates**2).mean()))

    def held_still(self, samples: Array) -> Array:
        """Return signals that keep their level while the eyes move, and go on from there."""
        if not len(self.filters) or samples.shape[1] < 2:
            return samples
        lost = 1 - self._gate(self._speed(samples))
        if not lost.any():
            return samples
        return samples - np.cumulative_sum(lost * np.diff(samples), axis=1, include_initial=True)

    def _speed(self, samples: Array) -> Array:
        return _smoothed(np.diff(self.filters @ samples), self.sfreq)

    def _gate(self, speed: Array) -> Array:
        """Return 1 where the eyes rest, falling smoothly to 0 where they move."""
        power = _smoothed((speed**2).mean(axis=0), self.sfreq)
        fastest = maximum_filter1d(power, _width(_BLINK, self.sfreq))
        gate = np.interp(np.sqrt(fastest.clip(0)), _MOVING, (1, 0))
        return gate if gate.min() == 1 else _smoothed(gate, self.sfreq, 2 * _SACCADE)


def eog_patterns(segments: Sequence[Array], n_eog: int, sfreq: float) -> Array:
    """Return, in rows, how the sensors move with each of the last signals, which are the EOG."""

    def products(piece: Array) -> Array:
        speed = _smoothed(np.diff(piece[-n_eog:]), sfreq)
        return _smoothed(speed, sfreq) @ np.diff(piece[:-n_eog]).T

    return np.sum(list(over_pieces(products, segments)), axis=0)


def _smoothed(signals: Array, sfreq: float, seconds: float = _SACCADE) -> Array:
    width = _width(seconds, sfreq)
    return uniform_filter1d(uniform_filter1d(signals, width), width)


def _width(seconds: float, sfreq: float) -> int:
    return 2 * round(seconds * sfreq / 2) + 1  # odd, so that nothing is delayed


def _at_rest(speed: Array) -> Array:
    """Return a whitener of the quiet moments, which the loud ones hardly move.

    It is Tyler's (1987) estimate of shape, scaled so that the median moment is that of a Gaussian.
    """
    size = len(speed)
    whitener = np.eye(size)
    for _ in range(20):
        power = ((whitener @ speed) ** 2).sum(axis=0)
        values, vectors = eigh(speed / np.maximum(power, 1e-9 * power.mean()) @ speed.T)
        whitener = (vectors / np.sqrt(np.maximum(values / values[-1], 1e-9))).T
    power = ((whitener @ speed) ** 2).sum(axis=0)
    return whitener * np.sqrt(chdtri(size, 0.5) / np.median(power[power > 0]))
