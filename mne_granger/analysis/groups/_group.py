"""Results of many subjects."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import find_name, held_warnings, remember_and_give
from ..._exceptions import DataError
from ..._linalg import Array
from ...measures._lag_maps import MAPS
from ...results._arithmetic import check_alike, difference
from ...results._base import GrangerResult
from ...summaries._directions import shared_where_unknown
from ...summaries._reduce import check_result
from ...summaries.description._provenance import in_sentence, is_change
from ...summaries.description._provenance import unit as unit_of
from ._fairness import compared_rows, warn_of_noisier_side
from ._group_settings import group_settings
from ._group_tests import GroupTests
from ._lobe_shares import LobeShares
from ._stacking import all_names, pooled_result, stacked, with_flow_errors, with_near_links


class GrangerGroup(GroupTests, LobeShares):
    """Subjects' results, stacked by node name.

    A subject counts towards the links whose two nodes it has. ``task - rest`` gives the group of
    each subject's difference, which `one_sample` and `regress` can test.

    Parameters
    ----------
    results : dict | list of GrangerResult
        By subject. They must share their method, frequencies and times, and for NLGC their kind of
        evidence.
    near : bool
        For NLGC, whose links are often one label off: whether `prevalence` and `compare` credit
        a subject with a link that it has between bordering labels. They then take the size of
        its strongest such link, for the pairs of labels that some subject has exactly. NLGC's
        dense maps are taken as they are.
    name : str | None
        The name of this group or condition, for the pictures and reports of `compare`.

    Attributes
    ----------
    subjects : list
        The dict's keys, or the list's positions.
    names : list of str
        Every node that any subject has.
    results : list of GrangerResult
        The results.

    Examples
    --------
    Ten simulated people share a chain. We test over them whether each link exceeds its reverse.

    >>> from mne_granger import MGC, GrangerGroup
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> people = [network.simulate(1000, random_state=seed) for seed in range(10)]
    >>> group = GrangerGroup([MGC(3).fit(data).connectivity_ for data in people])
    >>> group.one_sample("net").significant()
    array([[False,  True, False],
           [False, False,  True],
           [False, False, False]])
    """

    def __init__(
        self,
        results: Mapping[Any, GrangerResult] | Sequence[GrangerResult],
        *,
        near: bool = True,
        name: str | None = None,
    ) -> None:
        by_subject = results if isinstance(results, Mapping) else dict(enumerate(results))
        self.subjects, self.results = list(by_subject), list(by_subject.values())
        if not self.results:
            raise DataError("A group needs at least one result.")
        with held_warnings() as held:
            for subject, result in by_subject.items():
                check_result(result)
                check_alike(self.results[0], result, f"Subject {subject!r}")
        # The first subject of each kind stands for the others.
        unlike = {str(warning).rpartition(" has ")[2]: warning for warning in held[::-1]}
        self._warnings = [str(warning) for warning in unlike.values()]
        for warning in unlike.values():
            remember_and_give(warning)
        self.names = all_names(self.results)
        self.near = near
        self.name = name

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return f"<GrangerGroup | {len(self)} subjects, {len(self.names)} nodes>"

    def __sub__(self, other: Any) -> "GrangerGroup":
        if not isinstance(other, GrangerGroup):
            return NotImplemented
        rows = compared_rows(self, other, True)
        first, second = [self.results[k] for k in rows[0]], [other.results[k] for k in rows[1]]
        warn_of_noisier_side(first, second, True, self.names)
        names = [self.name or "first", other.name or "second"]
        changes = {
            self.subjects[k]: difference(one, another, names)
            for k, one, another in zip(rows[0], first, second, strict=True)
        }
        return GrangerGroup(changes, name=" − ".join(names))

    @property
    def ledger(self) -> pd.DataFrame:
        """What was found and used of each subject, as in `GrangerResult.ledger`."""
        return self.mean().ledger

    def get_map(self, measure: str, *, band: Any = None, regions: Any = None) -> "GrangerGroup":
        """Return the group of one of NLGC's dense maps.

        Parameters
        ----------
        measure, band, regions
            As in `GrangerResult.get_map`.

        Returns
        -------
        group : GrangerGroup
            Whose tests need no ``measure``.
        """
        maps = [result.get_map(measure, band=band, regions=regions) for result in self.results]
        return GrangerGroup(dict(zip(self.subjects, maps, strict=True)), name=self.name)

    def get_data(self, measure: str | None = None) -> Array:
        """Return the stacked values.

        Parameters
        ----------
        measure : str | None
            One of the results' further measures, such as NLGC's ``"coupling"``, ``"net_flow"`` or
            ``"granger"``.

        Returns
        -------
        data : ndarray, shape (n_subjects, n_nodes, n_nodes[, n_freqs][, n_times])
            NaN where a subject lacks a node.
        """
        if measure in MAPS:
            return self.get_map(measure).get_data()
        if measure is not None:
            for result in self.results:
                find_name(measure, list(result.measures), "measure")
        by_subject = [
            result.get_data("dense") if measure is None else result.measures[measure]
            for result in self.results
        ]
        return stacked(self.results, by_subject)

    def apply_baseline(self, baseline: Any, mode: str = "mean") -> "GrangerGroup":
        """Return the group of each subject's change from its baseline, for `one_sample` to test.

        Parameters
        ----------
        baseline, mode
            As in `GrangerResult.apply_baseline`.

        Returns
        -------
        group : GrangerGroup
            Of the same subjects.
        """
        changes = [result.apply_baseline(baseline, mode) for result in self.results]
        by_subject = dict(zip(self.subjects, changes, strict=True))
        return GrangerGroup(by_subject, near=self.near, name=self.name)

    def mean(self, measure: str | None = None) -> GrangerResult:
        """Return the mean over subjects.

        Parameters
        ----------
        measure : str | None
            As in `get_data`.

        Returns
        -------
        result : GrangerResult
            With each link's ``n_subjects``, and the standard error as ``sem``.
        """
        if measure in MAPS:
            return self.get_map(measure).mean()
        data = np.ma.masked_invalid(self.get_data(measure))
        count = data.count(axis=0)
        sem = np.ma.filled(data.std(axis=0, ddof=1) / np.sqrt(np.maximum(count, 1)), np.nan)
        unit = f"Mean {self._words(measure)}"
        result = self._result(data.mean(axis=0).filled(np.nan), unit, n_subjects=count, sem=sem)
        return with_flow_errors(result, data.filled(np.nan))

    def prevalence(
        self, alpha: float | None = None, correction: str | None = "fdr_by"
    ) -> GrangerResult:
        """Return the share of subjects in whom each link is significant.

        A link of NLGC whose direction is unknown counts half each way.

        Parameters
        ----------
        alpha, correction
            Each subject's test, as in `GrangerResult.significant`.

        Returns
        -------
        result : GrangerResult
            With each link's ``n_subjects``.
        """
        by_subject = [
            shared_where_unknown(result, 1.0 * result.significant(alpha, correction))
            + 0 * result.get_data("dense")  # which keeps the NaNs
            for result in self.results
        ]
        passed = stacked(self.results, by_subject)
        passed = np.ma.masked_invalid(self._credited(passed, passed))
        share = passed.mean(axis=0).filled(np.nan)
        return self._result(share, "Share of subjects", n_subjects=passed.count(axis=0))

    def _words(self, measure: str | None) -> str:
        """Return what a measure's values are, as within a sentence."""
        if measure is None:
            return in_sentence(unit_of(self.results[0]))
        words = "the links' Granger causality" if measure == "granger" else measure
        return f"change in {words}" if is_change(self.results[0]) else words

    def _credited(self, data: Array, everyone: Array) -> Array:
        return with_near_links(self.results, data, everyone) if self.near else data

    def _result(self, data: Array, unit: str, **parts: Array) -> GrangerResult:
        settings: dict[str, Any] = {"unit": unit} | group_settings(self.subjects, self.results)
        settings["warnings"] = [*dict.fromkeys(settings["warnings"] + self._warnings)]
        return pooled_result(self.results, data, settings, **parts)
