"""The part of an estimator that resampling needs too: from samples to sums, and sums to values."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property, partial
from typing import Self

import numpy as np

from .._exceptions import ArgumentError, DataError
from .._linalg import Array
from ..cleaning._mains import without_mains
from ..inputs._signals import Signals
from ..nulls._blocks import FEWEST_BLOCKS, Block, grouped
from ..nulls._nulls import FlippedNodes, Null
from ..samples._overlaps import overlaps
from ._windows import Windows

Estimate = dict[str, Array]  # "values", and others; a batch axis, then source and target


class Analysis(ABC):
    """An estimator with all its choices made for one input."""

    freqs: Array | None = None
    order = 0  # of the VAR, if there is one
    block_length = 0  # of the stretches that the analysis cuts its data into, if it does
    batch_size = 1  # how many summaries `evaluate` should get at once

    def __init__(self, signals: Signals, windows: Windows, wanted: Array) -> None:
        self.signals = signals
        self.windows = windows
        self.wanted = wanted
        self.nodes = signals.nodes

    @abstractmethod
    def add_up(self, parts: Sequence[Array], window: int) -> Array:
        """Return the flat summary of a window's parts, which is the sum of each part's summary."""

    @abstractmethod
    def evaluate(self, summaries: Array, complete: bool) -> Estimate:
        """Compute from a batch of summaries; only ``"values"`` unless ``complete``."""

    def cut(self, segments: Sequence[Array], window: int) -> list[Array]:
        """Return a window's part of each segment."""
        return self.windows.cut(segments, window)

    def summarize(self, segments: Sequence[Array], window: int) -> Array:
        """Return a window's summary."""
        return self.add_up(self.cut(segments, window), window)

    def summarize_all(self, segments: Sequence[Array]) -> Array:
        """Return the summary of every window."""
        return np.array([self.summarize(segments, window) for window in range(len(self.windows))])

    def with_tests(self, summaries: Array, windows: Array) -> Estimate:
        """Return the complete estimate of some windows, with any tests that need their samples."""
        return self.evaluate(summaries[windows], True)

    def resampled_estimate(self, summaries: Array, complete: bool) -> Estimate:
        """Evaluate summaries of a part of the data, which may be too small for the model."""
        try:
            return self.evaluate(summaries, complete)
        except np.linalg.LinAlgError as error:
            raise DataError(
                "A resample holds too few different samples for the model.",
                "Use more epochs, a lower {order} or fewer signals.",
            ) from error

    def failure(self, summary: Array) -> DataError:
        """Return why even the fullest summary is not usable."""
        return DataError("Every window or epoch has a flat signal.", "Leave that signal out.")

    def link_name(self, source: int, target: int, window: int) -> str:
        """Return words that point a user to a link, and to its window if there are several."""
        link = f"{self.signals.names[source]} -> {self.signals.names[target]}"
        return f"{link} in {self.windows.name(window)}" if self.windows.several else link

    def usable(self, summary: Array) -> bool:
        """Say whether a summary holds enough data for an estimate."""
        return bool(summary[-1])

    @cached_property
    def without_lines(self) -> list[Array]:
        """The segments without mains interference, which would make all blocks agree."""
        return without_mains(self.signals.segments, self.signals.sfreq)

    @property
    def equal_epochs(self) -> bool:
        """Whether there are enough epochs, all of the same times, to resample them whole."""
        return self.signals.aligned and len(self.signals.segments) >= FEWEST_BLOCKS

    def check_resampling(self, block: float | None) -> None:
        """Refuse windows that cannot all be resampled by the same units."""
        if self.windows.by_epoch:
            raise ArgumentError("Resampling pools the epochs.", "Use {average}.", average=True)
        if self.windows.times is not None and (block is not None or not self.equal_epochs):
            raise DataError(
                f"Resampling over time needs {FEWEST_BLOCKS} or more equal epochs, and no block."
            )

    def shared_samples(self, parts: list[Array]) -> Array:
        """Count the samples that each of a window's parts shares with an earlier one."""
        known = self.signals.overlaps
        segments = self.signals.segments
        if len(parts) != len(segments) or (self.windows.several and not self.signals.aligned):
            return overlaps(parts)
        if known is None:
            return np.zeros(len(parts), int)
        return np.maximum(known - segments[0].shape[1] + parts[0].shape[1], 0)

    def distinct(self, parts: list[Array]) -> list[Array]:
        """Shorten or empty the epochs that overlap, so that no sample counts twice."""
        return parts

    def share_out(self, parts: list[Array], count: int) -> list[Block]:
        """Make up to that many blocks of consecutive samples."""
        return grouped(parts, count)

    def blocks(self, window: int, count: int) -> list[Block]:
        """Return blocks that can be taken as independent. Equal epochs group alike at all times."""
        parts = self.distinct(self.cut(self.without_lines, window))
        aligned = self.windows.times is not None and self.equal_epochs
        return grouped(parts, count) if aligned else self.share_out(parts, count)

    def null(self, blocks: list[Block], window: int) -> Null:
        """Return a way to draw a window's values as they would be without their link."""
        sizes = [len(node) for node in self.nodes]
        return FlippedNodes(blocks, sizes, partial(self._of_links, window), self.batch_size)

    def _of_links(self, window: int, draws: Iterable[list[Array]]) -> Array:
        summaries = np.array([self.add_up(parts, window) for parts in draws])
        return self.evaluate(summaries, False)["values"][:, self.wanted]

    def reversed(self, summaries: Array) -> Array:
        """Return the summaries of the data with time reversed."""
        raise NotImplementedError("This analysis cannot reverse time.")

    def both_ways(self) -> Self:
        """Return a copy that gives plain causality, for each wanted link and its reverse."""
        both = copy(self)
        both.wanted = self.wanted | self.wanted.T
        return both

    @property
    def has_axes(self) -> bool:
        """Whether each link has several frequencies or times, which can form clusters."""
        return self.freqs is not None or self.windows.several

    @property
    def link_numbers(self) -> Array:
        """Where each wanted link stands among them, as a matrix of nodes."""
        return np.cumsum(self.wanted).reshape(self.wanted.shape) - 1

    def dense(self, by_link: Array, diagonal: float = 0.0) -> Array:
        """Turn (links, windows, ...) into tidy matrices, with the windows first."""
        values = np.empty((by_link.shape[1], *self.wanted.shape, *by_link.shape[2:]))
        values[:, self.wanted] = by_link.swapaxes(0, 1)
        return self.tidy(values, diagonal)

    def tidy(self, values: Array, diagonal: float = 0.0) -> Array:
        """Set the diagonal of batched values, and blank the pairs that were not asked for."""
        values = np.array(values, dtype=float)
        values[:, ~self.wanted] = np.nan
        values[:, np.eye(len(self.wanted), dtype=bool)] = diagonal
        return values
