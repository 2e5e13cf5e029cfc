"""The distinct findings among the significant pairs of a map."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._exceptions import DataError
from .._linalg import Array
from ..summaries._directions import once_each

_SLACK = 2.0
"""A label's leakage is the mean over its places, and a source at its edge leaks about this many
times more."""


class Peaks:
    """The method that tells a map's findings from their blur."""

    def to_peak_table(
        self: Any, alpha: float | None = None, correction: str | None = "fdr_by"
    ) -> pd.DataFrame:
        """Return the distinct findings in one of NLGC's maps, the largest first.

        A strong link makes many pairs around it significant. The largest significant pair is a
        peak, and accounts for every pair that does not clearly exceed its `crosstalk`. The largest
        of the others is the next peak. The map may be that of a fit, a contrast or a group's test.

        Parameters
        ----------
        alpha, correction
            The test, as in `significant`.

        Returns
        -------
        table : DataFrame
            With ``source``, ``target``, any ``time``, ``value``, the uncorrected ``pvalue``, and
            the number of significant pairs that the peak accounts for as ``n_pairs``.
        """
        if not is_label_map(self):
            raise DataError(
                f"This {self.method} result is no map of NLGC between labels.",
                "Call get_map first, without regions, and do not average the map.",
                "Between a few regions, report the whole table.",
            )
        measures = self.measures
        passed = self.significant(alpha, correction) & once_each(self)
        arrays = (self.get_data("dense"), measures.get("se", measures.get("sem")), self.pvalues)
        values, errors, pvalues, passed = map(np.atleast_3d, (*arrays, passed))
        rows = [
            (self.names[i], self.names[j], time, values[i, j, k], pvalues[i, j, k], count)
            for k, time in enumerate(self.times or [None])
            for i, j, count in _peaks(values[..., k], errors[..., k], passed[..., k], self.leakage)
        ]
        table = pd.DataFrame(
            rows, columns=["source", "target", "time", "value", "pvalue", "n_pairs"]
        )
        table = table.sort_values("value", key=abs, ascending=False, ignore_index=True)
        return table if self.times else table.drop(columns="time")


def is_label_map(result: Any) -> bool:
    """Say whether a result is a map of NLGC that still has the leakage between its labels."""
    return "map" in result.settings and "leakage" in result.arrays


def crosstalk_from(leakage: Array, ends: list[int]) -> Array:
    """Return what every pair shows of a coupling between two labels, over what those two show."""
    shown = np.outer(*leakage[ends])
    shown = shown + shown.T
    return shown / shown[*ends]


def _peaks(
    values: Array, errors: Array, passed: Array, leakage: Array
) -> Iterator[tuple[int, int, int]]:
    """Yield each peak's two labels, and the number of pairs that it accounts for."""
    sizes = np.where(passed, np.abs(values), 0)
    while sizes.any():
        source, target = divmod(int(sizes.argmax()), len(sizes))
        leaked = _SLACK * sizes[source, target] * crosstalk_from(leakage, [source, target])
        explained = (sizes > 0) & ~(sizes > leaked + 1.96 * errors)
        yield source, target, int(explained.sum())
        sizes[explained] = 0
