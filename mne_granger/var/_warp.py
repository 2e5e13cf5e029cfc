"""Stretch the low frequencies, so that a coarse grid can hold the sharp peak of drift.

The delay ``q`` is replaced by ``(q - a) / (1 - a q)``. That maps the unit disc onto itself, so a
filter that whitens the warped spectrum and has minimum phase does the same for the true one.
"""

from typing import NamedTuple

import numpy as np

from .._linalg import Array

_STRETCHES = 2 ** np.arange(0, 3.5, 0.5)  # of the frequencies near 0, among which one is chosen
_AT_NYQUIST = -0.9  # stands for the zeros of a subset's spectrum, which are squeezed as poles are


class Warp(NamedTuple):
    """One such change of the delay. With ``a = 0`` it changes nothing."""

    a: float = 0.0

    @classmethod
    def for_poles(cls, poles: Array) -> tuple["Warp", float]:
        """Return the warp that moves all poles furthest from the circle, and their radius then."""
        choices = ((_STRETCHES - 1) / (_STRETCHES + 1))[:, None]
        poles = np.append(poles, _AT_NYQUIST)
        radii = np.abs((poles - choices) / (1 - choices * poles)).max(axis=1)
        return cls(float(choices[radii.argmin(), 0])), float(radii.min())

    def warped(self, angles: Array) -> Array:
        """Return where true angles lie after the warp."""
        return angles + 2 * np.arctan2(self.a * np.sin(angles), 1 - self.a * np.cos(angles))

    def true(self, angles: Array) -> Array:
        """Undo `warped`."""
        return Warp(-self.a).warped(angles)

    def lag_zero(self, taps: Array) -> Array:
        """Return the true first tap of filters that are given by warped taps, on a last axis."""
        return taps @ (-self.a) ** np.arange(taps.shape[-1])
