"""NLGC's permutation test: random reversals of time."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from ...estimators._nlgc import NLGC
from ...methods.nlgc.lagged._findings import Findings
from ...nulls._draws import run_draws
from ...results._base import GrangerResult
from ._resampler import refuse_windows


def reversal_test(
    estimator: NLGC, inst: Any, n_draws: int, random_state: Any, n_jobs: int | None
) -> GrangerResult:
    """Return the estimator's result, with p-values no smaller than the reversals bear out.

    The share of draws that reach a link's evidence is its chance in the whole head. It is
    shared among all pairs of labels, so that the usual corrections apply.
    """
    if estimator.solver == "em" or estimator.model in ("adaptive", "published"):
        raise TypeError(
            "This model's sources are hidden and cannot be permuted. Use its own pvalues, or "
            "NLGC's default model and solver."
        )
    refuse_windows(estimator)
    fitted = clone(estimator)
    findings = fitted._fit(inst).findings
    draws = run_draws(
        partial(_chance_findings, findings), n_draws, random_state, n_jobs, "Reversals"
    )
    chance = np.concatenate(list(draws))
    result = fitted.connectivity_
    n_nodes = len(fitted._outcome.matrices.values)
    pvalues = np.ones((n_nodes, n_nodes))
    for link in fitted._outcome.links:
        reached = (1 + (chance <= link.log_expected).sum()) / (1 + n_draws)
        pvalue = max(reached / (n_nodes * (n_nodes - 1)), link.pvalue)
        pvalues[link.nodes] = min(pvalues[link.nodes], pvalue)
    ends = result.link_label_probabilities.argmax(axis=-1)
    # A label may hold several local links, and none may borrow another's p-value.
    arrays = result.arrays | {"link_pvalue": np.maximum(pvalues[*ends.T], result.link_pvalue)}
    np.fill_diagonal(pvalues, 1)
    return result._with(
        pvalues=pvalues[np.ix_(fitted._tested, fitted._tested)],
        arrays=arrays,
        settings=result.settings | {"n_permutations": n_draws},
    )


def _chance_findings(findings: Findings, seeds: list[Any]) -> list[float]:
    return [findings.chance_finding(np.random.default_rng(seed)) for seed in seeds]
