"""NLGC's maps and links in sliding windows, with all places held fixed."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...._exceptions import ArgumentError, DataError
from ...._linalg import Array
from ...._progress import progress_bar
from ....fitting._windows import Windows
from ....inputs._signals import Signals
from ....measures._lag_maps import FEWEST_BLOCKS, Bins, LagMapper
from ....nulls._blocks import N_BLOCKS
from ....samples._segments import n_samples_in
from .._task import Task
from ._blocks import bins_of, usual_blocks
from ._mapping import Mapping, can_map


class SlidingWindows:
    """The same windows in one condition or two, and the spectra in each."""

    def __init__(
        self, task: Task, conditions: Sequence[Signals], window: float, step: float | None
    ) -> None:
        self._conditions = conditions
        self._windows = [Windows(signals, window, step, True) for signals in conditions]
        times = [np.asarray(windows.times) for windows in self._windows]
        if len(times[0]) != len(times[-1]) or not np.allclose(times[0], times[-1]):
            raise ArgumentError("With window, the conditions must cover the same times.")
        self.times = times[0]
        fullest = [
            max((self._cut(side, k) for k in range(len(self.times))), key=n_samples_in)
            for side in range(len(conditions))
        ]
        self._fourier = task.windows_for(min(fullest, key=n_samples_in))
        if not all(can_map(self._fourier, segments) for segments in fullest):
            raise DataError(
                f"A window of {window:g} s holds {len(self._fourier.bins)} frequencies of the "
                f"band, and the maps need 2, in each of {FEWEST_BLOCKS} stretches or epochs.",
                "Use a longer window, a wider band or more epochs.",
            )
        self._n_samples = [n_samples_in(segments) for segments in fullest]
        self.bins: Bins = bins_of(self._fourier.freqs)

    def spectra(self, mapping: Mapping) -> Iterator[list[Array] | None]:
        """Yield each window's spectra by condition, or ``None`` if half its samples are bad."""
        with progress_bar("Windows", len(self.times), "windows") as bar:
            for window in range(len(self.times)):
                cuts = [self._cut(side, window) for side in range(len(self._conditions))]
                usable = all(
                    2 * n_samples_in(cut) > most and can_map(self._fourier, cut)
                    for cut, most in zip(cuts, self._n_samples, strict=True)
                )
                yield [self._spectra_of(cut, mapping) for cut in cuts] if usable else None
                bar.update()

    def _spectra_of(self, segments: list[Array], mapping: Mapping) -> Array:
        # Correcting over windows reaches far into the tail of t, which needs more blocks.
        n_blocks = usual_blocks(self._fourier.count(segments), len(segments), N_BLOCKS)
        return mapping.spectra_of(segments, self._fourier, n_blocks)

    def _cut(self, side: int, window: int) -> list[Array]:
        return self._windows[side].cut(self._conditions[side].segments, window)


class OverTime(NamedTuple):
    """Values, standard errors and p-values on a first axis, and the windows on the last."""

    times: Array
    bins: Bins
    maps: Array  # (3, maps, sources, targets, windows)
    links: Array  # the coupling between each link's two places, (3, links, windows)
    n_blocks: int  # in the window that has the fewest


def over_time(mapping: Mapping, sliding: SlidingWindows, ends: Array) -> OverTime:
    """Read the maps in every window, and the coupling between ``ends``, (links, 2, 3)."""
    n_windows = len(sliding.times)
    n_labels = len(mapping.filters)
    maps = np.full((3, 2, n_labels, n_labels, n_windows), np.nan)
    links = np.full((3, len(ends), n_windows), np.nan)
    at_ends = [mapping.filters_at(pair) for pair in ends]
    n_blocks = []
    for window, by_condition in enumerate(sliding.spectra(mapping)):
        for spectra in by_condition or ():
            n_blocks.append(len(spectra))
            found = LagMapper(mapping.filters, spectra, sliding.bins).between_labels()
            maps[..., window] = found[:3]
            for link, filters in enumerate(at_ends):
                found = LagMapper(filters, spectra, sliding.bins).between_labels()
                links[:, link, window] = [array[0, 0, 1] for array in found[:3]]
    return OverTime(sliding.times, sliding.bins, maps, links, min(n_blocks))
