"""Cut signals into windows, each of which gets an estimate.

Unless the user asks for sliding windows or single epochs, there is one window, with all the data.
"""

from collections.abc import Sequence
from copy import copy

import mne
import numpy as np

from .._exceptions import ArgumentError
from .._linalg import Array
from .._wording import named
from ..inputs._signals import Signals
from ..samples._segments import pooled_mean


class Windows:
    """The windows of some signals. Each has its mean, pooled over its segments, subtracted."""

    def __init__(
        self, signals: Signals, window: float | None, step: float | None, average: bool
    ) -> None:
        self.by_epoch = not average
        self.times = None
        self._firsts = np.zeros(1, int)
        self._offsets = signals.offsets
        self._trials = signals.trials
        lengths = np.array([segment.shape[1] for segment in signals.segments])
        self._length = int(lengths.max(initial=0))
        of_runs = isinstance(signals.origin, mne.Info) and signals.events is None
        if self.by_epoch and (signals.trials is None or of_runs or window is not None):
            raise ArgumentError("average=False needs epochs of one run, and no window.")
        if window is not None:
            sfreq = signals.need_sfreq("window")
            self._length = max(round(window * sfreq), 1)
            stride = window / 2 if step is None else step
            span = (self._offsets + lengths).max()
            if self._length > span:
                raise ArgumentError(
                    f"{named('window', window)} s is longer than the data's {span / sfreq:g} s."
                )
            self._firsts = np.arange(0, span - self._length + 1, max(round(stride * sfreq), 1))
            self.times = signals.starts.min() + (self._firsts + (self._length - 1) / 2) / sfreq
        self._count = signals.n_trials if self.by_epoch else len(self._firsts)
        self._means: list[Array] | None = None
        if self.several:
            self._means = self._means_of(signals.segments)

    @classmethod
    def at(cls, signals: Signals, times: Array) -> "Windows":
        """Return the windows of spectra that come with their times, and with no samples to cut."""
        windows = cls(signals, None, None, True)
        windows.times = times
        windows._count = len(times)
        return windows

    def __len__(self) -> int:
        return self._count

    @property
    def several(self) -> bool:
        """Whether the result has an axis of windows."""
        return self.by_epoch or self.times is not None

    def name(self, window: int) -> str:
        """Return words that point a user to a window."""
        if self.times is None:
            return f"epoch {window}"
        return f"the window at {self.times[window]:.4g} s"

    def cut(self, segments: Sequence[Array], window: int) -> list[Array]:
        """Return a window's part of the segments. Epochs that start together may be any of them."""
        if not self.several:
            return list(segments)
        if self.by_epoch:
            parts = [segments[k] for k in np.flatnonzero(self._trials == window).tolist()]
        else:
            offsets = self._offsets if self._offsets.any() else np.zeros(len(segments), int)
            starts = self._firsts[window] - offsets
            parts = [
                segment[:, max(start, 0) : max(start + self._length, 0)]
                for segment, start in zip(segments, starts, strict=True)
            ]
        parts = [part for part in parts if part.size]
        return parts if self._means is None else [part - self._means[window] for part in parts]

    def centred_on(self, epochs: Sequence[Array]) -> "Windows":
        """Return the same windows, with the means of only some epochs."""
        centred = copy(self)
        centred._means = None
        centred._means = centred._means_of(epochs)
        return centred

    def _means_of(self, segments: Sequence[Array]) -> list[Array]:
        cuts = (self.cut(segments, window) for window in range(len(self)))
        return [pooled_mean(parts) if parts else np.zeros(1) for parts in cuts]

    def arrange(self, values: Array) -> Array:
        """Move a first axis of windows to where a result has it."""
        if self.times is not None:
            return np.moveaxis(values, 0, -1)
        return values if self.by_epoch else values[0]
