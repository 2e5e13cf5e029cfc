"""The shares of a group's links that run between lobes."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import check_option, listed, warn
from ..._exceptions import DataError, LeftOutWarning
from ..._linalg import Array
from ...results._paper import paper_table
from ...stats._multiple import adjust
from ...stats._subjects import OneSample, TwoSample
from ._fairness import columns_of, compared_rows, warn_of_unequal_amounts


class LobeShares:
    """The methods of a group that count links by lobe."""

    def lobe_shares(
        self: Any,
        lobes: Mapping[str, list[str]] | None = None,
        *,
        by_hemisphere: bool = False,
        alpha: float | None = None,
        correction: str | None = "fdr_by",
    ) -> pd.DataFrame:
        """Return the mean over subjects of the share of links from each lobe to each.

        A subject without a link has no shares, and is left out with a warning.

        Parameters
        ----------
        lobes, by_hemisphere, alpha, correction
            As in `GrangerResult.lobe_shares`.

        Returns
        -------
        shares : DataFrame
            Sources by targets, summing to 1.
        """
        options = {"by_hemisphere": by_hemisphere, "alpha": alpha, "correction": correction}
        (shares,), names = _shares([self], lobes, options)
        rows, columns = (pd.Index(names, name=name) for name in ("source", "target"))
        return pd.DataFrame(np.ma.masked_invalid(shares).mean(axis=0).filled(0), rows, columns)

    def compare_lobe_shares(
        self: Any,
        other: Any,
        lobes: Mapping[str, list[str]] | None = None,
        *,
        paired: bool,
        test: str = "t",
        by_hemisphere: bool = False,
        alpha: float | None = None,
        correction: str | None = "fdr_by",
    ) -> pd.DataFrame:
        """Test each share of `lobe_shares` for a difference from another condition or group.

        Parameters
        ----------
        other : GrangerGroup
            The other side.
        lobes, by_hemisphere, alpha, correction
            As in `GrangerResult.lobe_shares`. They select each subject's links.
        paired, test
            As in `compare`.

        Returns
        -------
        table : DataFrame
            A row for each two lobes, with the mean shares ``first`` and ``second``, and the columns
            of `GrangerResult.to_group_table`. The rows' false discovery rate is held at 5 %.
        """
        check_option("test", test, ("t", "rank"))
        rows = compared_rows(self, other, paired)
        sides = np.repeat([1, -1], [len(side) for side in rows])
        results = [g.results[k] for g, side in zip((self, other), rows, strict=True) for k in side]
        warn_of_unequal_amounts(results, sides)
        options = {"by_hemisphere": by_hemisphere, "alpha": alpha, "correction": correction}
        shares, names = _shares([self, other], lobes, options)
        first, second = (
            x[side].reshape(len(side), -1) for x, side in zip(shares, rows, strict=True)
        )
        if paired:
            first, second = first + 0 * second, second + 0 * first  # which shares the NaNs
        if min(np.isfinite(side).any(axis=1).sum() for side in (first, second)) < 2:
            raise DataError("A comparison of shares needs 2 subjects with a link on each side.")
        ranked = test == "rank"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # shares that never differ
            tested = (
                OneSample(first - second, ranked, True)
                if paired
                else TwoSample(first, second, ranked)
            )
            columns = columns_of(tested)
        corrected = adjust(columns["pvalues"], "fdr_by")
        columns |= {"corrected": corrected, "significant": corrected <= 0.05}
        ends = {"source": np.repeat(names, len(names)), "target": np.tile(names, len(names))}
        means = {"first": np.nanmean(first, axis=0), "second": np.nanmean(second, axis=0)}
        return paper_table(ends | means, columns, 0.95)


def _shares(
    groups: list[Any], lobes: Any, options: dict[str, Any]
) -> tuple[list[Array], list[str]]:
    """Return each group's shares, (subjects, lobes, lobes), and the lobes' names."""
    tables = [[result.lobe_shares(lobes, **options) for result in g.results] for g in groups]
    names = list(dict.fromkeys(name for side in tables for table in side for name in table.index))
    shares, unlinked = [], []
    for group, side in zip(groups, tables, strict=True):
        values = np.array([table.reindex(index=names, columns=names) for table in side])
        empty = np.nansum(values, axis=(1, 2)) == 0
        values[empty] = np.nan
        shares.append(values)
        unlinked += [group.subjects[k] for k in np.flatnonzero(empty)]
    if unlinked:
        warn(
            LeftOutWarning,
            f"Left out, for want of a link between these lobes: {listed(dict.fromkeys(unlinked))}.",
        )
    return shares, names
