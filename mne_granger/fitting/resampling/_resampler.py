"""Evaluate an estimator on any weighting of its epochs or blocks."""

from copy import copy
from typing import Any

import numpy as np

from ..._checks import check_number
from ..._exceptions import DataError
from ..._linalg import Array
from ..._memory import memory_limit
from ..._threads import batches, thread_map
from ...nulls._blocks import FEWEST_BLOCKS, N_BLOCKS, stretches
from .._additive import AdditiveAnalysis, refusing_small_resamples
from .._analysis import Estimate

_STORED_BYTES = 1e9  # the most memory for all units' summaries; beyond it they are recomputed
_REFITS_SHARE = 0.3  # of the memory of all units' summaries, that an analysis's own refits take
_SUMMED_BYTES = 2e8  # memory for the summaries of one batch of resamples
_LAGS_PER_BLOCK = 20  # the least length of a default block in model orders, if the data allow it


class Resampler:
    """Keeps each unit's summary, so that a resample is a weighted sum and reads no samples."""

    def __init__(self, analysis: AdditiveAnalysis, block: float | None) -> None:
        n_first = analysis.signals.n_first
        self.analysis = analysis
        self.units, origins = _units(analysis, block, n_first)
        self.in_first = origins < n_first
        self._readers = [analysis, analysis]
        if n_first and analysis.windows.several:
            self._readers = [copy(analysis), copy(analysis)]
            for side, reader in enumerate(self._readers):
                membership = zip(self.units, self.in_first, strict=True)
                side_units = [unit for unit, in_first in membership if in_first == side]
                reader.windows = analysis.windows.centred_on(side_units)
        windows = range(len(analysis.windows))
        each_once = np.ones(len(self.units), int)
        whole = np.array([self._summary(each_once, window) for window in windows])
        self.usable = np.flatnonzero([analysis.usable(summary) for summary in whole])
        if n_first and analysis.windows.several:  # a window may be flat in one condition alone
            sides = self.in_first.astype(int), 1 - self.in_first
            usable_in_both = [
                all(analysis.usable(self._summary(side_counts, window)) for side_counts in sides)
                for window in self.usable.tolist()
            ]
            self.usable = self.usable[usable_in_both] if any(usable_in_both) else self.usable
        self._batch = int(max(min(_SUMMED_BYTES, memory_limit() / 8) // whole[0].nbytes, 1))
        self._stored = None
        self._refits: dict[int, Any] = {}
        room = min(_STORED_BYTES, memory_limit() / 4) / (whole.nbytes * len(self.units))
        single_units = np.eye(len(self.units), dtype=int)
        for window in self.usable.tolist() if room >= _REFITS_SHARE else ():
            if refits := analysis.refits(self._parts(counts, window) for counts in single_units):
                self._refits[window] = refits
        if room >= 1 and not self._refits:
            self._stored = np.array(
                [[self._summary(counts, window) for counts in single_units] for window in windows]
            )

    def evaluate(self, counts: Array, complete: bool = False) -> Estimate:
        """Return estimates, (draws, windows, ...), when each unit is taken so many times."""
        analysis = self.analysis
        estimates: Estimate = {}
        for window in self.usable.tolist():
            chunks = [
                chunk
                for batch in batches(len(counts), self._batch)
                for chunk in self._estimates(counts[batch], window, complete)
            ]
            for name in chunks[0]:
                values = np.concatenate([chunk[name] for chunk in chunks])
                if name not in estimates:
                    shape = len(counts), len(analysis.windows), *values.shape[1:]
                    estimates[name] = np.full(shape, np.nan)
                estimates[name][:, window] = values
        if "error" in estimates:
            analysis.warn_of_unconverged(estimates.pop("error").max(axis=0), " in some resamples")
        return estimates

    def _estimates(self, counts: Array, window: int, complete: bool) -> list[Estimate]:
        if self._refits and not complete:
            with refusing_small_resamples():
                return [{"values": self._refits[window](counts)}]
        if self._stored is not None:
            summaries = counts.astype(float) @ self._stored[window]
        else:
            summaries = np.array([self._summary(draw, window) for draw in counts])
        return thread_map(
            lambda batch: self.analysis.resampled_estimate(summaries[batch], complete),
            batches(len(counts), self.analysis.batch_size),
        )

    def _summary(self, counts: Array, window: int) -> Array:
        return self.analysis.add_up(self._parts(counts, window), window)

    def _parts(self, counts: Array, window: int) -> list[Array]:
        """Return a window's part of the units, each about its own condition's mean."""
        taken = np.repeat(np.arange(len(counts)), counts).tolist()
        readers = [self._readers[int(self.in_first[k])] for k in taken]
        cuts = (
            reader.cut([self.units[k]], window) for reader, k in zip(readers, taken, strict=True)
        )
        return [piece for cut in cuts for piece in cut]


def _units(
    analysis: AdditiveAnalysis, block: float | None, n_first: int
) -> tuple[list[Array], Array]:
    """Return the epochs, or equal blocks if those are few; and the segment each is from."""
    analysis.check_resampling(block)
    signals = analysis.signals
    segments = signals.segments if analysis.windows.several else analysis.distinct(signals.segments)
    lengths = np.array([segment.shape[1] for segment in segments])
    if block is None and analysis.equal_epochs:
        return [segment for segment in segments if segment.size], np.flatnonzero(lengths)
    order = max(analysis.order, 1)
    if block is not None:
        length = round(check_number("block", block) * signals.need_sfreq("block"))
    else:
        n_blocks = 2 * N_BLOCKS if n_first else N_BLOCKS
        typical = min(np.median(side) for side in np.split(lengths, [n_first]) if len(side))
        shortest = min(_LAGS_PER_BLOCK * order, lengths.sum() // FEWEST_BLOCKS)
        usual = max(lengths.sum() // n_blocks, shortest)
        length = analysis.block_length or min(usual, int(typical))
    # Blocks overlap by the lags, so that no sample is lost as a target.
    by_segment = [stretches([segment], length, analysis.order) for segment in segments]
    units = [unit for own in by_segment for unit in own]
    if len(units) < FEWEST_BLOCKS or length < max(2 * order, analysis.block_length):
        raise DataError(
            f"The data give {len(units)} blocks of {length} samples. Resampling needs "
            f"{FEWEST_BLOCKS} or more, long enough for the model.",
            "Add data.",
            "Or change {block}.",
        )
    return units, np.repeat(np.arange(len(segments)), list(map(len, by_segment)))
