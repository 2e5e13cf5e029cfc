"""A recording in its sensor space, and what NLGC is asked of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._checks import check_memory
from ..._linalg import Array
from ...cleaning._fourier import HIGHEST_HERTZ, SCALP_HERTZ, FourierWindows, choose_windows
from ...cleaning._spectra import SensorSpectra
from ...samples._segments import n_samples_in
from ._options import Options
from .head._sensor_space import SensorSpace


@dataclass(frozen=True)
class Task:
    """The samples, and the estimator's settings once they are checked."""

    space: SensorSpace
    segments: list[Array]
    span: tuple[float | None, float | None]
    limits: tuple[float | None, float | None]  # fmin and fmax
    order: int  # or the largest to try
    options: Options
    tested: Array
    progress: Callable[[int], None]

    @property
    def stated_band(self) -> tuple[float, float]:
        """The band that ``info`` and the user's limits leave, in hertz."""
        low, high = self._filter_edges
        return max(low, self.limits[0] or 0), min(high, self.limits[1] or np.inf)

    @property
    def _filter_edges(self) -> tuple[float, float]:
        low, high = np.multiply(self.space.band, self.space.sfreq / (2 * np.pi)).tolist()
        return low, high

    def windows_for(self, segments: Sequence[Array]) -> FourierWindows:
        """Return the Fourier windows that suit some of the samples."""
        top = SCALP_HERTZ if len(self.space.electrodes) else HIGHEST_HERTZ
        return choose_windows(segments, self.space.sfreq, *self.limits, top, self._filter_edges)

    @cached_property
    def windows(self) -> FourierWindows:
        """Those of the whole recording."""
        return self.windows_for(self.segments)

    @cached_property
    def transformed(self) -> tuple[SensorSpectra, Array]:
        """How the whole recording is transformed, and its Fourier coefficients."""
        return SensorSpectra.learn(self.segments, self.windows, self.space.gaze)

    def check_size(self) -> None:
        """Refuse a recording whose coefficients would not fit in the memory."""
        n_windows = n_samples_in(self.segments) / self.windows.length
        n_dipoles = sum(len(dipoles.points) for dipoles in self.space.dipoles)
        check_memory(
            len(self.space.projector) * (96 * len(self.windows.bins) * n_windows + 300 * n_dipoles),
            "Use a shorter recording, a narrower band or a coarser source space.",
        )
