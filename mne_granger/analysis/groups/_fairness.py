"""What makes subjects comparable: fair values, and warnings of unfair ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._checks import find_name, warn
from ..._exceptions import ComparisonWarning, DataError, LeftOutWarning
from ..._linalg import Array
from ...fitting._unequal_noise import warn_of_unequal_noise
from ...results._arithmetic import check_alike
from ...results._base import GrangerResult
from ...stats._subjects import SubjectTest
from ...summaries._directions import directed_sizes
from ...summaries._selection import tests_direction, warn_of_delays
from ...summaries.description._provenance import by_nlgc
from ._stacking import all_names, over_other_nodes, stacked

_UNEQUAL_AMOUNTS = 0.05  # relative difference in the bias, beyond which two sides are unequal


def fair_values(
    results: Sequence[GrangerResult], measure: str | None, remove_bias: bool
) -> list[Array]:
    """Return each result's measure, less what its amount of data adds to it.

    For ``"net"`` these are the values that `netted` needs.
    """
    by_subject = []
    if measure == "trgc" or all(map(tests_direction, results)) and measure is None:
        warn_of_delays(*results)
    for result in results:
        values = directed_sizes(result) if measure == "net" else result.get_data("dense")
        measures = result.measures
        if measure not in (None, "net"):
            find_name(measure, list(measures), "measure")
            values = measures[measure]
        if remove_bias and measure in (None, "net", "total"):
            bias = measures["sample_bias"]
            values = values - bias - (bias.swapaxes(0, 1) if measure == "total" else 0)
        by_subject.append(values)
    return by_subject


def check_baseline(result: GrangerResult, ranked: bool) -> None:
    """Warn of a test against the baseline that cannot be fair, or refuse it."""
    mode = result.settings.get("baseline_mode")
    cause = (
        "Links are skewed. So neither their ranks nor their ratios to a baseline average to zero "
        "where nothing changes."
    )
    if mode == "ratio":
        raise DataError(cause, "Apply the baseline with {mode}.", mode="mean")
    if mode and (mode != "mean" or ranked):
        warn(ComparisonWarning, cause, "Use {mode} and {test}.", mode="mean", test="t")


def baseline_variance(
    results: Sequence[GrangerResult], names: list[str], measure: str | None
) -> Array | float:
    """Return how much each link varies within the subjects' baselines, where nothing happens."""
    if measure is not None or not all("baseline_variance" in result.arrays for result in results):
        return 0.0
    variances = stacked(results, [result.baseline_variance for result in results])
    variances = over_other_nodes(variances, all_names(results), names)
    mean = np.ma.masked_invalid(variances).mean(axis=0).filled(0)
    return np.asarray(mean[~np.eye(len(mean), dtype=bool)])


def netted(values: Array, measure: str | None) -> Array:
    """Take each stacked link's reverse off it, if the measure is ``"net"``."""
    return values - values.swapaxes(1, 2) if measure == "net" else values


def compared_rows(first: Any, second: Any, paired: bool) -> list[list[int]]:
    """Return the subjects of two groups that are compared. Paired ones are in one order."""
    if type(second) is not type(first):
        raise TypeError(f"other must be a GrangerGroup, got {type(second).__name__}.")
    check_alike(first.results[0], second.results[0], "The other group")
    rows = [list(range(len(first))), list(range(len(second)))]
    if paired:
        shared = [subject for subject in first.subjects if subject in second.subjects]
        rows = [[group.subjects.index(subject) for subject in shared] for group in (first, second)]
        if len(shared) < max(len(first), len(second)):
            warn(
                LeftOutWarning,
                f"Only the {len(shared)} subjects that are in both groups are compared.",
            )
    if min(map(len, rows)) < 2:
        raise DataError("A comparison needs at least 2 subjects on each side.")
    return rows


def columns_of(test: SubjectTest) -> dict[str, Array]:
    """Return what a test found for each link, under the names that a result keeps."""
    return {
        "estimate": test.effect,
        "pvalues": np.where(np.isnan(test.pvalues) & (test.effect == 0), 1.0, test.pvalues),
        "statistic": test.statistic,
        "sem": test.error,
        "dof": test.dof,
        "effect_size": test.size,
        "n_subjects": test.count,
    }


def have_bias(results: Sequence[GrangerResult]) -> bool:
    """Say whether every result knows its bias, so that all can lose it alike."""
    return all("sample_bias" in result.measures for result in results)


def warn_of_unequal_amounts(results: Sequence[GrangerResult], weights: Array) -> None:
    """Warn if the results of positive weight had more or less data in which to find links."""
    if (ratio := _ratio_of_amounts(_amounts(results), weights)) > 1:
        warn(
            ComparisonWarning,
            f"One side has {ratio:.2f} times the other's amount of data, and more links are found "
            "in more.",
            "To compare links, give both the same duration.",
            "NLGC's maps of coupling and net flow do not depend on it.",
        )


def differ_in_skew(
    results: Sequence[GrangerResult], weights: Array, measure: str | None, ranked: bool
) -> bool:
    """Say whether the results of positive weight have another amount of data than the rest.

    Taking the bias off makes the means alike, but leaves the side with less data more skewed.
    Where nothing mends the difference, a warning names it.
    """
    if by_nlgc(results[0]) and "map" not in results[0].settings:
        warn_of_unequal_amounts(results, weights)
        return False
    ratio = _ratio_of_amounts(_amounts(results), weights)
    if ratio == 1 or _has_no_bias(results[0], measure):
        return False
    problem = f"One side has {ratio:.2f} times the other's amount of data"
    if measure not in (None, "total") or not have_bias(results):
        warn(
            ComparisonWarning,
            f"{problem}, and estimates read higher with less. These results hold no sample_bias "
            "to take off: get it from mne_granger.bootstrap, or give both sides equally many "
            "epochs.",
        )
        return False
    if ranked:
        warn(
            ComparisonWarning,
            f"{problem}, which shifts the ranks even once the bias is taken off.",
            "Use {test}.",
            test="t",
        )
    return not ranked


def warn_of_unfair_differences(results: Sequence[GrangerResult], measure: str | None) -> None:
    """Warn of results that were subtracted although one side had more data."""
    counts = [count for result in results for count in result.settings.get("amounts", [None] * 2)]
    ratio = _ratio_of_amounts(counts, np.resize([1, -1], len(counts)))
    mended = have_bias(results) and measure in (None, "total")
    if ratio > 1 and not mended and not _has_no_bias(results[0], measure):
        warn(
            ComparisonWarning,
            f"One condition has {ratio:.2f} times the other's amount of data, which changes these "
            "values by itself.",
            "Give both the same duration, or use each subject's contrast.",
        )


def _has_no_bias(result: GrangerResult, measure: str | None) -> bool:
    if result.settings.get("baseline_mode") == "mean":
        return True
    if by_nlgc(result):
        return "map" in result.settings
    return (measure or result.settings.get("measure")) in ("trgc", "net")


def _amounts(results: Sequence[GrangerResult]) -> list[Any]:
    return [result.settings.get("n_samples") or result.n_epochs_used for result in results]


def _ratio_of_amounts(counts: list[Any], weights: Array) -> float:
    """Return how many times more data one side has; 1 if that is unknown or does not matter."""
    if not all(counts) or not weights.any():
        return 1.0
    bias = 1 / np.array(counts)
    sides = [np.average(bias, weights=np.maximum(sign * weights, 0)) for sign in (1, -1)]
    ratio = float(max(sides) / min(sides))
    return ratio if np.log(ratio) > _UNEQUAL_AMOUNTS else 1.0


def warn_of_noisier_side(
    first: Sequence[GrangerResult], second: Sequence[GrangerResult], paired: bool, names: list[str]
) -> None:
    """Warn if the results' noise floors differ between two sides."""
    if not all("noise_levels" in result.settings for result in (*first, *second)):
        return

    def by_name(result: GrangerResult) -> Array:
        levels = dict(zip(result.names, np.transpose(result.settings["noise_levels"]), strict=True))
        return np.transpose([levels.get(name, [np.nan] * 2) for name in names])

    advice = "Clean the noisier side, or contrast each subject's own data with {match_noise}."
    first_levels = np.array([by_name(result) for result in first])
    second_levels = np.array([by_name(result) for result in second])
    warn_of_unequal_noise(first_levels, second_levels, paired, names, advice)
