"""Net causality with a jackknife over blocks, for any analysis.

Each block's summary is taken off the sum of all, so no sample is read twice.
"""

from typing import Any

import numpy as np

from .._exceptions import DataError
from .._linalg import Array
from .._progress import progress_bar
from .._threads import batches
from ..nulls._blocks import FEWEST_BLOCKS, Block
from ..stats._student import above_zero
from ._analysis import Estimate

N_JACKKNIFE_BLOCKS = 20  # each costs a fit in both directions of time


def direction_test(analysis: Any, window: int) -> Estimate:
    """Test net causality, less that with time reversed (Haufe et al. 2013), one-sided."""
    blocks = analysis.blocks(window, N_JACKKNIFE_BLOCKS)
    if len(blocks) < FEWEST_BLOCKS:
        raise DataError(
            f"The test of direction needs {FEWEST_BLOCKS} or more epochs or tapered stretches "
            f"that do not overlap, and has {len(blocks)}.",
            "Shorten {duration}, or add data.",
        )
    by_block = pseudovalues(analysis, blocks, window, against_reversed=True)
    padded = np.full((N_JACKKNIFE_BLOCKS, *by_block.shape[1:]), np.nan)
    padded[: len(by_block)] = by_block
    return {
        "trgc": by_block.mean(axis=0),
        "trgc_pvalues": above_zero(by_block),
        "trgc_blocks": padded,
    }


def pseudovalues(analysis: Any, blocks: list[Block], window: int, against_reversed: bool) -> Array:
    """Return one value a block, with net causality as their mean and its error as that mean's."""
    analysis = analysis.both_ways()
    summaries = np.array([analysis.add_up(block, window) for block in blocks])
    summaries = np.vstack([np.zeros(summaries.shape[1]), summaries])
    np.subtract(summaries.sum(axis=0), summaries, out=summaries)
    net_values = []
    with progress_bar("Jackknife", len(summaries), "fits", hidden=analysis.windows.several) as bar:
        for batch in batches(len(summaries), analysis.batch_size):
            values = analysis.resampled_estimate(summaries[batch], False)["values"]
            if against_reversed:
                backwards = analysis.reversed(summaries[batch])
                values = values - analysis.resampled_estimate(backwards, False)["values"]
            net_values.append(values - values.swapaxes(1, 2))
            bar.update(len(values))
    whole, left_out = np.split(np.concatenate(net_values), [1])
    return whole + (len(blocks) - 1) * (left_out.mean(axis=0) - left_out)
