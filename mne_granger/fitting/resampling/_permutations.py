"""The permutation test of each link: of its value, its net value, or its direction."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..._checks import check_number
from ..._exceptions import DataError
from ..._linalg import Array
from ..._threads import batches
from ...nulls._blocks import FEWEST_BLOCKS, N_BLOCKS, Block
from ...nulls._draws import Draws, signed_root
from ...nulls._nulls import Null
from ...nulls._signs import random_signs
from ...results._base import GrangerResult
from ...samples._segments import n_samples_in
from ...stats._families import Family, n_flips
from ...stats._student import flipped_t, standard_error
from .._additive import AdditiveAnalysis
from .._analysis import Estimate
from .._direction import N_JACKKNIFE_BLOCKS, pseudovalues

_DRAWS_FOR_CHANCE = 20  # that show how large an absent link reads
_UNITS = {"net": "Net {}", "trgc": "Time-reversed net {}"}


def sign_test(
    result: GrangerResult,
    analysis: AdditiveAnalysis,
    measure: str | None,
    block: float | None,
    draws: Draws,
) -> GrangerResult:
    """Return a fit's result with the permutations' p-values, or that of a measure made from it."""
    own = result.settings.get("measure")
    tested = own if own in _UNITS else measure
    found = permutation_pvalues(analysis, draws, block, tested)
    measures = {name: analysis.windows.arrange(values) for name, values in found.items()}
    values, pvalues = measures.pop("values"), measures.pop("pvalues")
    settings = result.settings | draws.settings | {"pvalues_allow_for_axes": True}
    if tested is None:
        return result._with(pvalues=pvalues, measures=result.measures | measures, settings=settings)
    if own == tested:
        values = result.get_data("dense")
    else:
        unit = str(settings["unit"])
        unit = unit if unit.startswith("Granger") else unit[0].lower() + unit[1:]
        settings |= {"measure": tested, "unit": _UNITS[tested].format(unit)}
    settings["selected_by"] = "direction" if tested == "trgc" else "plain"
    arrays = {name: array for name, array in result.arrays.items() if name != "trgc_blocks"}
    return result._with(
        data=values, pvalues=pvalues, measures=measures, arrays=arrays, settings=settings
    )


def permutation_pvalues(
    analysis: AdditiveAnalysis, draws: Draws, block: float | None = None, measure: str | None = None
) -> Estimate:
    """Compare each value with the drawn maxima of its link (Blair and Karniski 1993).

    Arrays have the axis of windows first. The ``threshold`` is passed by a link's largest value
    once in twenty times by chance.
    """
    blocks = blocks_by_window(
        analysis, block, N_JACKKNIFE_BLOCKS if measure == "trgc" else N_BLOCKS
    )
    n_blocks = len(next(iter(blocks.values())))
    test_class = _Direction if measure == "trgc" else _Values
    test = test_class(analysis, blocks, measure, n_blocks)
    forming = test.forming(draws) if analysis.has_axes else None
    links = np.argwhere(analysis.wanted)
    family = Family(links, forming, draws.network_level, False, pivotal=measure == "trgc")
    n_distinct = n_flips(n_blocks, measure != "trgc")
    draws.warn_if_too_few(len(links), n_distinct)
    estimate, limit = draws.pvalues(family, test.evidence, test.draw, n_distinct)
    limit = limit.reshape(-1, *[1] * (test.evidence.ndim - 1))
    estimate |= {"values": test.values, "threshold": test.as_values(limit + 0 * test.evidence)}
    return {
        name: analysis.dense(by_link, float(name.endswith("pvalues")))
        for name, by_link in estimate.items()
    }


def blocks_by_window(
    analysis: AdditiveAnalysis, seconds: float | None, count: int, side: int | None = None
) -> dict[int, list[Block]]:
    """Return the blocks of each window that holds enough data, perhaps of one condition."""
    analysis.check_resampling(seconds)
    signals = analysis.signals
    if seconds is not None:
        length = check_number("block", seconds) * signals.need_sfreq("block")
        count = int(n_samples_in(signals.of_side(signals.segments, side)) / length)
    usable = np.flatnonzero(analysis.is_usable).tolist()
    blocks = {window: analysis.blocks(window, max(count, 1), side) for window in usable}
    fewest = min(
        sum(any(map(np.size, block)) for block in window_blocks)
        for window_blocks in blocks.values()
    )
    if fewest < FEWEST_BLOCKS:
        raise DataError(
            f"The data give {fewest} blocks that do not overlap, and resampling needs "
            f"{FEWEST_BLOCKS} or more.",
            "Add data.",
            "Or shorten {block}, or the tapers' {duration}.",
        )
    return blocks


def by_window(arrays: dict[int, Array], n_windows: int, axis: int) -> Array:
    """Stack the windows on an axis, with NaN for those that could not be used."""
    blank = np.full_like(next(iter(arrays.values())), np.nan)
    return np.stack([arrays.get(window, blank) for window in range(n_windows)], axis=axis)


class _Values:
    """The evidence is the square root of the value, or of the net value."""

    def __init__(
        self,
        analysis: AdditiveAnalysis,
        blocks: dict[int, list[Block]],
        measure: str | None,
        n_blocks: int,
    ) -> None:
        self.shape = (len(analysis.nodes), n_blocks)
        self.n_windows = len(analysis.windows)
        self.nulls: dict[int, Null] = {}
        for window, window_blocks in blocks.items():
            if measure == "net":
                self.nulls[window] = _NetNull(analysis, window_blocks, window)
            else:
                self.nulls[window] = analysis.null(window_blocks, window)
        observed = {window: null.observed() for window, null in self.nulls.items()}
        self.values = by_window(observed, self.n_windows, 1)
        self.evidence = signed_root(self.values)

    def draw(self, seeds: list[Any]) -> Array:
        signs = random_signs(seeds, self.shape)
        drawn = {window: null.draw(signs) for window, null in self.nulls.items()}
        return signed_root(by_window(drawn, self.n_windows, 2))

    def forming(self, draws: Draws) -> Array:
        mean, spread = draws.pilot(self.draw, self.evidence.size)
        return np.fmax(mean + draws.normal_limit(False) * spread, 1e-100)

    def as_values(self, evidence: Array) -> Array:
        return evidence * np.abs(evidence)


class _Direction:
    """The evidence is Student's t of the jackknife. Reversing a block in time flips its share."""

    def __init__(
        self,
        analysis: AdditiveAnalysis,
        blocks: dict[int, list[Block]],
        measure: str | None,
        n_blocks: int,
    ) -> None:
        jackknifed = {
            window: pseudovalues(analysis, window_blocks, window, True)[:, analysis.wanted]
            for window, window_blocks in blocks.items()
        }
        self.by_block = by_window(jackknifed, len(analysis.windows), 2)
        self.values = self.by_block.mean(axis=0)
        self.evidence = flipped_t(self.by_block, np.ones((1, n_blocks)))[0]

    def draw(self, seeds: list[Any]) -> Array:
        return flipped_t(self.by_block, random_signs(seeds, self.by_block.shape[:1]))

    def forming(self, draws: Draws) -> float:
        return float(stdtrit(len(self.by_block) - 1, 1 - draws.cluster_level))

    def as_values(self, evidence: Array) -> Array:
        return evidence * standard_error(self.by_block)


class _NetNull(Null):
    """Seth's (2010) difference of influence, between the two directions' draws.

    Those draws have no link either way. Two equal links differ by chance far more than two absent
    ones, so the jackknife's error is added, as far as the weaker link stands above chance.
    """

    def __init__(self, analysis: AdditiveAnalysis, blocks: list[Block], window: int) -> None:
        both = analysis.both_ways()
        self.links = both.null(blocks, window)
        numbers = both.link_numbers
        self.forth = numbers[analysis.wanted]
        self.back = numbers.T[analysis.wanted]
        values = self.links.observed()
        self.net = values[self.forth] - values[self.back]
        signs = random_signs([*range(_DRAWS_FOR_CHANCE)], (len(analysis.nodes), len(blocks)))
        chance = sum(self.links.draw(signs[row])[0] for row in batches(len(signs), 1)) / len(signs)
        above_chance = np.sqrt(np.clip(1 - chance / (values + 1e-300), 0, 1))
        by_block = pseudovalues(analysis, blocks, window, False)[:, analysis.wanted]
        errors = (by_block - by_block.mean(axis=0)) / np.sqrt(len(blocks) * (len(blocks) - 1))
        self.errors = errors * np.minimum(above_chance[self.forth], above_chance[self.back])

    def observed(self) -> Array:
        return self.net

    def draw(self, signs: Array) -> Array:
        values = self.links.draw(signs)
        net = values[:, self.forth] - values[:, self.back]
        return net + np.tensordot(signs[:, 1], self.errors, 1)
