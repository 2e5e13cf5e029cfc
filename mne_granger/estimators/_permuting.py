"""Units to resample, seeds that ignore the number of workers, and the permutation test."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from .._checks import check_count, check_number
from .._linalg import Array
from .._progress import progress_bar
from .._threads import batches, worker_threads
from ._analysis import Analysis

_BLOCKS, _FEWEST_UNITS = 40, 8
_LAGS_PER_BLOCK = 20
_DRAWS_PER_TASK = 50


class Permuted(NamedTuple):
    """A permutation test. Arrays have the axis of cells first."""

    pvalues: Array
    threshold: Array  # that a link's largest value passes by chance once in twenty


def resampling_units(analysis: Analysis, block: float | None) -> tuple[list[Array], Array]:
    """Return the epochs, or equal blocks if those are few; and the segment each is from."""
    signals, cells = analysis.signals, analysis.cells
    lengths = np.array([segment.shape[1] for segment in signals.segments])
    whole = signals.epoched and not np.ptp(lengths) and len(lengths) >= _FEWEST_UNITS
    if cells.by_epoch:
        raise ValueError("Resampling pools the epochs. Use average=True.")
    if cells.times is not None and (block is not None or not whole):
        raise ValueError(
            f"Resampling over time needs {_FEWEST_UNITS} or more equal epochs, and no block."
        )
    if block is None and whole:
        return signals.segments, np.arange(len(lengths))
    order = max(analysis.order, 1)
    if block is not None:
        length = round(check_number("block", block) * signals.need_sfreq("block"))
    else:
        usual = max(
            lengths.sum() // _BLOCKS, min(_LAGS_PER_BLOCK * order, lengths.sum() // _FEWEST_UNITS)
        )
        length = analysis.block_length or min(usual, int(np.median(lengths)))
    # Blocks overlap by the lags, so that no sample is lost as a target.
    stride = length - analysis.order
    starts = [
        (k, start)
        for k, n in enumerate(lengths)
        for start in range(0, n - length + 1, max(stride, 1))
    ]
    units = [signals.segments[k][:, start : start + length] for k, start in starts]
    if len(units) < _FEWEST_UNITS or length < max(2 * order, analysis.block_length):
        raise ValueError(
            f"The data give {len(units)} blocks of {length} samples. Resampling needs "
            f"{_FEWEST_UNITS} or more, long enough for the model. Change block, or add data."
        )
    return units, np.array(starts)[:, 0]


def run_draws(
    task: Callable[[list[Any]], Any], n_draws: int, random_state: Any, n_jobs: int | None, name: str
) -> Iterator[Any]:
    """Yield a task's results on batches of seeds. Each draw has its own, whoever runs it."""
    root = np.random.SeedSequence(int(np.random.default_rng(random_state).integers(2**63)))
    seeds = root.spawn(n_draws)
    parts = [seeds[part] for part in batches(n_draws, _DRAWS_PER_TASK)]
    results: Any = map(task, parts)
    if effective_n_jobs(n_jobs) > 1:
        results = parallel_map(partial(_on_one_thread, task), parts, n_jobs)
    with progress_bar(name, n_draws, "draws") as bar:
        for part, result in zip(parts, results, strict=True):
            bar.update(len(part))
            yield result


def parallel_map(function: Callable[[Any], Any], items: list[Any], n_jobs: int | None) -> Any:
    """Map through joblib's active backend, in order, and lazily where the backend can."""
    try:
        parallel = Parallel(n_jobs, return_as="generator")
    except ValueError:  # some backends can only return all results at once
        parallel = Parallel(n_jobs)
    return parallel(delayed(function)(item) for item in items)


def permutation_pvalues(
    analysis: Analysis,
    n_permutations: int,
    block: float | None,
    random_state: Any,
    n_jobs: int | None,
) -> Permuted:
    """Compare each value with the permuted maxima of its link (Blair and Karniski 1993)."""
    check_count("n_permutations", n_permutations)
    units, _ = resampling_units(analysis, block)
    summaries = analysis.summarize_all(units)
    cells = [cell for cell, summary in enumerate(summaries) if analysis.usable(summary)]
    found = np.concatenate([analysis.evaluate(summaries[[k]], False)["values"] for k in cells])
    observed = np.full((len(summaries), *found.shape[1:]), np.nan)
    observed[cells] = found
    task = partial(_null_maxima, analysis, units, cells)
    maxima = np.concatenate(
        list(run_draws(task, n_permutations, random_state, n_jobs, "Permutations"))
    )
    maxima = maxima.reshape(maxima.shape + (1,) * (observed.ndim - 3))
    reached = sum((own >= observed * (1 - 1e-12)).astype(int) for own in maxima)
    pvalues = np.where(np.isnan(observed), np.nan, (1 + reached) / (1 + n_permutations))
    return Permuted(pvalues, np.broadcast_to(np.quantile(maxima, 0.95, axis=0), observed.shape))


def _null_maxima(
    analysis: Analysis, units: list[Array], cells: list[int], seeds: list[Any]
) -> Array:
    n_nodes = len(analysis.nodes)
    order = np.tile(np.arange(len(units)), (n_nodes, 1))
    orders = np.array([np.random.default_rng(seed).permuted(order, axis=1) for seed in seeds])
    maxima = np.full((len(seeds), n_nodes, n_nodes), -np.inf)
    for cell in cells:
        draw = analysis.null_sampler(units, cell)
        for part in batches(len(seeds), analysis.batch_size):
            values = draw(orders[part])
            maxima[part] = np.maximum(
                maxima[part], values.reshape(*values.shape[:3], -1).max(axis=3)
            )
    return maxima


def _on_one_thread(task: Callable[[Any], Any], argument: Any) -> Any:
    with worker_threads(1):
        return task(argument)
