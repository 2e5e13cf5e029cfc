"""Corrections for testing many links."""

import numpy as np
from scipy.stats import false_discovery_control

from .._checks import check_option
from .._linalg import Array

CORRECTIONS = ("fdr_by", "fdr_bh", "bonferroni", None)
USUAL_LEVEL = 0.05  # the conventional level of significance


def adjust(pvalues: Array, correction: str | None) -> Array:
    """Return adjusted p-values. NaN marks what was not tested, and does not count."""
    check_option("correction", correction, CORRECTIONS)
    adjusted = np.array(pvalues, dtype=float)
    tested = ~np.isnan(pvalues)
    if correction == "bonferroni":
        adjusted[tested] = np.minimum(pvalues[tested] * tested.sum(), 1)
    elif correction is not None and tested.any():
        adjusted[tested] = false_discovery_control(pvalues[tested], method=correction[-2:])
    return adjusted


def fdr_cutoff(n_passed: int, n_tests: int, level: float) -> float:
    """Return the p-value up to which tests pass Benjamini-Yekutieli control, if so many do."""
    return level * max(n_passed, 1) / (n_tests * (1 / np.arange(1, n_tests + 1)).sum())
