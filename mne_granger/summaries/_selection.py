"""Which test a result's p-values are from, and which links pass it."""

from typing import Any

import numpy as np

from .._checks import check_option, warn
from .._exceptions import DataError, DataWarning
from .._linalg import Array
from .._wording import named
from ..stats._multiple import CORRECTIONS, adjust, fdr_cutoff

BY_PERMUTATION = ("max", "cluster", "network")  # each has a measure such as max_pvalues
ALL_CORRECTIONS = (*CORRECTIONS, *BY_PERMUTATION)


def shows_direction(result: Any) -> bool:
    """Say whether the ``pvalues`` are a copy of ``trgc_pvalues``."""
    return result.settings.get("selected_by") == "direction" and "trgc_pvalues" in result.measures


def tests_direction(result: Any) -> bool:
    """Say whether the ``pvalues`` or the values are those of time reversal."""
    return (
        result.settings.get("selected_by") == "direction"
        or result.settings.get("measure") == "trgc"
    )


def warn_of_delays(*results: Any) -> None:
    """Warn if any of the results, whose direction is being tested, has delayed electrodes."""
    delays = [result.settings.get("electrode_delay", 0) for result in results]
    if any(delays):
        where = f" in {np.count_nonzero(delays)} of {len(delays)} recordings" * (len(delays) > 1)
        warn(
            DataWarning,
            f"The amplifier sampled some electrodes about {1e3 * max(delays):.1f} ms after "
            f"others{where}. The test of direction takes such delays for links.",
            "{undo_delays:Call prepare(raw, undo_delays=True)} before any change of reference.",
        )


def with_test(result: Any, test: str) -> dict[str, Any]:
    """Return the parts of a result that change when another test selects its links."""
    check_option("test", test, ("direction", "plain"))
    if test == result.settings.get("selected_by", "plain"):
        return {}
    measures = result.measures
    settings = result.settings | {"selected_by": test}
    if test == "plain" and shows_direction(result):
        return {
            "pvalues": measures.pop("plain_pvalues", None),
            "measures": measures,
            "settings": settings,
        }
    if test == "plain" or "trgc_pvalues" not in measures:
        raise DataError(
            f"This {result.method} result holds no {test} test. A fit of MGC, GCCA or PartialGC "
            'gives both with test="robust", and one of CGC or SpectralGC with '
            "test_direction=True."
        )
    if result.pvalues is not None:
        measures["plain_pvalues"] = result.pvalues
    return {"pvalues": measures["trgc_pvalues"], "measures": measures, "settings": settings}


def corrected_pvalues(result: Any, correction: str | None) -> Array:
    """Return p-values that allow for all links, frequencies and times."""
    check_option("correction", correction, ALL_CORRECTIONS)
    if correction in BY_PERMUTATION:
        return _corrected_by_permutation(result, correction)
    pvalues = _between_nodes(result)
    if "map" in result.settings and np.allclose(pvalues, pvalues.swapaxes(0, 1), 1e-6, 0, True):
        pvalues[np.tril_indices(len(pvalues))] = np.nan  # each pair is one test, written twice
        once = adjust(pvalues, correction)
        return np.fmin(once, once.swapaxes(0, 1))
    return adjust(pvalues, correction)


def passing(result: Any, level: float, correction: str | None) -> Array:
    """Return where a result's corrected p-values are at most the level."""
    check_option("correction", correction, ALL_CORRECTIONS)
    if correction in BY_PERMUTATION:
        return corrected_pvalues(result, correction) <= level * (1 + 1e-12)
    if shows_direction(result) or not result.settings.get("pvalues_allow_for_axes"):
        return corrected_pvalues(result, correction) <= level
    pvalues = _between_nodes(result)
    best = np.fmin.reduce(pvalues, axis=tuple(range(2, pvalues.ndim)))
    n_passed = max(int((adjust(best, correction) <= level).sum()), 1)
    n_links = max(int(np.isfinite(best).sum()), 1)
    cutoffs = {
        "fdr_by": fdr_cutoff(n_passed, n_links, level),
        "fdr_bh": level * n_passed / n_links,
        "bonferroni": level / n_links,
        None: level,
    }
    return pvalues <= cutoffs[correction] * (1 + 1e-12)


def _between_nodes(result: Any) -> Array:
    return np.where(result._between_nodes(), np.asarray(result.pvalues), np.nan)


def _corrected_by_permutation(result: Any, correction: str) -> Array:
    measures = result.measures
    if shows_direction(result):
        advice = '{n_permutations:Use permutation_test(..., measure="trgc")} to test the direction.'
    elif f"{correction}_pvalues" in measures:
        return measures[f"{correction}_pvalues"]
    elif "max_pvalues" in measures:
        advice = 'Clusters need frequencies or times. Use "network" or "max".'
    else:
        advice = (
            "They come from permutation_test, contrast, and a group's tests with n_permutations."
        )
    raise DataError(f"This result holds no p-values for {named('correction', correction)}.", advice)
