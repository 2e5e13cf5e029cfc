"""Test a difference between two conditions by exchanging their epochs or blocks."""

from functools import partial
from typing import Any

import numpy as np

from ..._exceptions import DataError
from ..._linalg import Array
from ...nulls._draws import Draws, signed_root
from ...nulls._signs import exchanged
from ...results._base import GrangerResult
from ...stats._families import Family, n_exchanges
from .._additive import AdditiveAnalysis
from ._resampler import Resampler


def exchange_test(
    pooled: GrangerResult, analysis: AdditiveAnalysis, block: float | None, draws: Draws
) -> GrangerResult:
    """Return the first condition less the second, from the fit of both together."""
    resampler = Resampler(analysis, block)
    counts = [int(resampler.in_first.sum()), int((~resampler.in_first).sum())]
    if min(counts) < 2:
        raise DataError(
            f"The conditions give {counts[0]} and {counts[1]} epochs or blocks; each needs 2."
        )
    measures = {
        name: analysis.windows.arrange(analysis.dense(values, float(name.endswith("pvalues"))))
        for name, values in _tested(resampler, draws, n_exchanges(*counts)).items()
    }
    facts = {"unit": f"Change in {pooled.settings['unit']}", "n_units": counts}
    of_one_fit = ("selected_by", "n_samples", "n_stretches", "noise_levels")
    settings = {name: value for name, value in pooled.settings.items() if name not in of_one_fit}
    return pooled._with(
        data=measures["first"] - measures["second"] - measures["bias"],
        pvalues=measures.pop("pvalues"),
        measures=measures,
        arrays=None,
        settings=settings | draws.settings | facts | {"pvalues_allow_for_axes": True},
    )


def _tested(resampler: Resampler, draws: Draws, n_distinct: float) -> dict[str, Array]:
    """Return the conditions' values, the bias and the p-values, as (links, windows, ...)."""
    analysis = resampler.analysis
    links = np.argwhere(analysis.wanted)
    draws.warn_if_too_few(len(links), n_distinct)
    first, second = _sides(resampler, resampler.in_first[None])
    (bias, centre), (_, spread) = draws.pilot(partial(_differences, resampler), first.size)
    spread = np.where(spread > 0, spread, np.inf)
    forming = draws.normal_limit(True) if analysis.has_axes else None
    family = Family(links, forming, draws.network_level, True)
    observed = (signed_root(first[0]) - signed_root(second[0]) - centre) / spread
    pvalues = draws.pvalues(
        family, observed, partial(_scores, resampler, centre, spread), n_distinct
    )
    return {"first": first[0], "second": second[0], "bias": bias} | pvalues[0]


def _sides(resampler: Resampler, in_first: Array) -> list[Array]:
    """Return the values of both sides for each row of a mask, as (draws, links, windows, ...)."""
    values = resampler.evaluate(np.concatenate([in_first, ~in_first]).astype(int))["values"]
    return np.split(values[:, :, resampler.analysis.wanted].swapaxes(1, 2), 2)


def _differences(resampler: Resampler, seeds: list[Any]) -> Array:
    """Return the difference and that of the square roots, on a second axis, after exchanges."""
    first, second = _sides(resampler, exchanged(seeds, resampler.in_first))
    return np.stack([first - second, signed_root(first) - signed_root(second)], axis=1)


def _scores(resampler: Resampler, centre: Array, spread: Array, seeds: list[Any]) -> Array:
    return (_differences(resampler, seeds)[:, 1] - centre) / spread
