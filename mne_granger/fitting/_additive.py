"""An analysis that goes from samples to sums, and from sums to values."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from functools import cached_property, partial
from typing import Self

import numpy as np

from .._checks import listed, warn
from .._exceptions import ArgumentError, DataError, LeftOutWarning
from .._linalg import Array
from .._progress import progress_bar
from .._threads import batches, thread_imap
from ..cleaning._lines import without_interference
from ..cleaning._pops import blanked
from ..nulls._blocks import FEWEST_BLOCKS, Block, grouped
from ..nulls._nulls import FlippedNodes, Null
from ..samples._overlaps import overlaps
from ._analysis import Analysis, Estimate
from ._direction import direction_test


@contextmanager
def refusing_small_resamples() -> Iterator[None]:
    """Say what a singular matrix means in a resample."""
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise DataError(
            "A resample holds too few different samples for the model.",
            "Use more epochs, a lower {order} or fewer signals.",
        ) from error


class AdditiveAnalysis(Analysis):
    """Its summary of some epochs is the sum of theirs, so a resample is a weighted sum."""

    tests_direction = False  # whether to add the test of direction, by a jackknife of whole fits
    has_weights = False  # whether a complete estimate holds each link's ``"weights"``
    block_length = 0  # of the stretches that the analysis cuts its data into, if it does
    batch_size = 1  # how many summaries `evaluate` should get at once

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

    @cached_property
    def summaries(self) -> Array:
        """The summary of every window."""
        return np.array(
            [self.summarize(self.signals.segments, k) for k in range(len(self.windows))]
        )

    @cached_property
    def is_usable(self) -> Array:
        """Whether each window's summary is `usable`."""
        return np.array([self.usable(summary) for summary in self.summaries])

    def estimate(self) -> Estimate:
        """Evaluate the usable windows, and leave NaN in the others."""
        summaries = self.summaries
        usable = np.flatnonzero(self.is_usable)
        if not len(usable):
            raise self.failure(summaries[np.argmax(summaries[:, -1])])
        lost = np.setdiff1d(np.arange(len(summaries)), usable)
        if len(lost):
            where = listed(map(self.windows.name, lost), 3)
            warn(
                LeftOutWarning, f"Too few usable samples, or a flat stretch, leave NaN in {where}."
            )
        groups = [usable[batch] for batch in batches(len(usable), self.batch_size)]
        run = map if len(groups) == 1 else thread_imap
        estimate: Estimate = {}
        with progress_bar("Windows", len(usable), "fits", hidden=len(groups) == 1) as bar:
            for windows, of_group in zip(groups, run(self.with_tests, groups), strict=True):
                for name, values in of_group.items():
                    if name not in estimate:
                        estimate[name] = np.full((len(summaries), *values.shape[1:]), np.nan)
                    estimate[name][windows] = values
                bar.update(len(windows))
        return estimate

    def with_tests(self, windows: Array) -> Estimate:
        """Return the complete estimate of some windows, with any tests that need their samples."""
        estimate = self.evaluate(self.summaries[windows], True)
        if self.tests_direction:
            tests = [direction_test(self, window) for window in windows]
            estimate |= {name: np.array([test[name] for test in tests]) for name in tests[0]}
        return estimate

    def refits(self, parts: Iterable[Block]) -> Callable[[Array], Array] | None:
        """Return a quicker way than summaries from counts of blocks to values, if there is one."""
        return None

    def resampled_estimate(self, summaries: Array, complete: bool) -> Estimate:
        """Evaluate summaries of a part of the data, which may be too small for the model."""
        with refusing_small_resamples():
            return self.evaluate(summaries, complete)

    def failure(self, summary: Array) -> DataError:
        """Return why even the fullest summary is not usable."""
        return DataError("Every window or epoch has a flat signal.", "Leave that signal out.")

    def usable(self, summary: Array) -> bool:
        """Say whether a summary holds enough data for an estimate."""
        return bool(summary[-1])

    @cached_property
    def without_lines(self) -> list[Array]:
        """The segments for tests: without lines, which make all blocks agree, or pops."""
        segments, pops = self.signals.segments, self.signals.pops
        if pops and not self.windows.several:  # of which they would spoil only their own
            segments = blanked(segments, pops)
        return without_interference(segments, self.signals.sfreq)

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

    def blocks(self, window: int, count: int, side: int | None = None) -> list[Block]:
        """Return blocks that can be taken as independent. Equal epochs group alike at all times."""
        parts = self.distinct(self.cut(self.signals.of_side(self.without_lines, side), window))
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
