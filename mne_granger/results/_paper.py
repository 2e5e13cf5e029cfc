"""The table of a group's test, with the numbers that a journal asks for."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .._checks import check_number
from .._exceptions import DataError
from .._linalg import Array
from ..summaries._directions import once_each
from ..summaries._selection import corrected_pvalues


class GroupTable:
    """The method that needs a group's test."""

    def to_group_table(
        self: Any,
        alpha: float | None = None,
        correction: str | None = "fdr_by",
        *,
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """Return a group's test as a table for a paper, the strongest evidence first.

        Parameters
        ----------
        alpha, correction
            The test, as in `significant`.
        confidence : float
            The level of the intervals. They are two-sided, and hold for each link on its own.

        Returns
        -------
        table : DataFrame
            With ``source`` and ``target``, any ``freq`` and ``time``, and the columns that
            :ref:`group-table` describes: ``estimate``, ``ci_low``, ``ci_high``, ``effect_size``,
            ``statistic``, ``dof``, ``pvalue``, ``corrected_pvalue``, ``significant`` and ``n``.
            A comparison also has the two sides' means, as ``first`` and ``second``. NLGC's maps
            have one row for each pair of labels.

        Examples
        --------
        >>> from mne_granger import MGC, GrangerGroup
        >>> from mne_granger.simulation import make_network
        >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
        >>> people = [network.simulate(1000, random_state=seed) for seed in range(10)]
        >>> results = [MGC(3).fit(data, names=network.names).connectivity_ for data in people]
        >>> table = GrangerGroup(results).one_sample("net").to_group_table()
        >>> passed = table.query("significant").sort_values("source")
        >>> passed[["source", "target", "dof", "n"]].values
        array([['a', 'b', 9.0, 10],
               ['b', 'c', 9.0, 10]], dtype=object)
        """
        measures = self.measures
        if "effect_size" not in measures:
            raise DataError(
                f"This {self.method} result is no group test of this release.",
                "Get one from GrangerGroup's one_sample, compare or regress, after any averaging.",
            )
        values = self.get_data("dense")
        kept = self._between_nodes() & ~np.isnan(values) & once_each(self)
        index = np.nonzero(kept)
        names = np.array(self.names, dtype=object)
        columns = {"source": names[index[0]], "target": names[index[1]]}
        for axis, positions in zip(self._axes, index[2:], strict=True):
            columns[axis[:-1]] = np.array(getattr(self, axis))[positions]
        columns |= {name: measures[name][kept] for name in ("first", "second") if name in measures}
        arrays = measures | {"estimate": values, "pvalues": self.pvalues}
        arrays |= {"corrected": corrected_pvalues(self, correction)}
        arrays |= {"significant": self.significant(alpha, correction)}
        return paper_table(
            columns, {name: array[kept] for name, array in arrays.items()}, confidence
        )


def paper_table(rows: dict[str, Array], test: dict[str, Array], confidence: float) -> pd.DataFrame:
    """Join the columns that name each row with those of its test."""
    level = (1 + check_number("confidence", confidence, 0, 1)) / 2
    # A moderated t borrows degrees of freedom from other links, and the estimate's error does not.
    margin = stdtrit(np.minimum(test["dof"], test["n_subjects"] - 1), level) * test["sem"]
    table = pd.DataFrame(
        rows
        | {
            "estimate": test["estimate"],
            "ci_low": test["estimate"] - margin,
            "ci_high": test["estimate"] + margin,
            "effect_size": test["effect_size"],
            "statistic": test["statistic"],
            "dof": test["dof"],
            "pvalue": test["pvalues"],
            "corrected_pvalue": test["corrected"],
            "significant": test["significant"],
            "n": test["n_subjects"].astype(int),
        }
    )
    return table.sort_values(["corrected_pvalue", "pvalue"], kind="stable", ignore_index=True)
