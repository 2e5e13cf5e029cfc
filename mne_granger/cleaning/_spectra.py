"""From samples to Fourier coefficients in which no artefact rules."""

from collections.abc import Sequence
from typing import NamedTuple

from .._linalg import Array
from ._eyes import Eyes
from ._fourier import FourierWindows
from ._loudness import Loudness


class SensorSpectra(NamedTuple):
    """How one recording is transformed, so that any part of it can be treated alike."""

    windows: FourierWindows
    eyes: Eyes
    loudness: Loudness

    @classmethod
    def learn(
        cls, segments: Sequence[Array], windows: FourierWindows, gaze: Array
    ) -> tuple["SensorSpectra", Array]:
        """Learn what is usual in a recording, and return its coefficients too."""
        eyes = Eyes.learn(segments, gaze, windows.sfreq)
        coefficients = windows.coefficients(segments, eyes.held_still)
        loudness = Loudness.learn(coefficients, windows.freqs)
        return cls(windows, eyes, loudness), loudness.weighed(coefficients)

    def coefficients(self, segments: Sequence[Array]) -> Array:
        """Return the coefficients, (bins, windows, signals), of other samples."""
        return self.loudness.weighed(self.windows.coefficients(segments, self.eyes.held_still))
