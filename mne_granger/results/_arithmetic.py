"""One result minus another, and the check that two results can be set side by side."""

from typing import Any

import numpy as np

from .._checks import listed, remembered_warnings, warn
from .._exceptions import ComparisonWarning, DataError, LeftOutWarning
from .._linalg import Array
from ..measures._lag_maps import MAPS
from ..summaries._directions import directed_sizes
from ..summaries._reduce import check_result
from ..summaries.description._ledger import ledger_rows
from ..summaries.description._provenance import change_in, recordings_of, shared_steps, unit

SUBTRACTED = ("granger", "trgc", "net", "total", "instantaneous", "sample_bias", *MAPS)
_ERRORS = ("se", *(f"{name}_se" for name in MAPS))
OF_A_TEST = (
    "selected_by",
    "n_permutations",
    "n_units",
    "group_test",
    "pvalues_allow_for_axes",
    "trial_test",
)
# Settings that change the values even where the brain is the same.
_OF_THE_ANALYSIS = (
    *("measure", "conditional", "method", "order", "ridge", "n_components", "n_canonical"),
    *("remove_evoked", "remove_instantaneous", "window", "bandwidth", "duration", "n_cycles"),
    *("memory", "causal", "baseline", "baseline_mode", "averaged_freqs", "averaged_times"),
)
_SAME_RATE = 0.02  # the share by which two rates may differ, as 250 and 254 Hz do
_SAME_BAND = 0.2  # the share of a limit by which two bands may differ; bins are coarse


def check_alike(first: Any, other: Any, who: str) -> None:
    """Refuse a result whose values mean something else than the first's, or warn if they may."""
    if other.method != first.method:
        raise DataError(f"{who} has the method {other.method}, and the first {first.method}.")
    usual, own = (result.settings.get("evidence") for result in (first, other))
    if usual and own and usual != own:
        raise DataError(
            f"{who} rests on another kind of evidence than the first: {own}, and not {usual}.",
            "Fit all with one {model}, or use their get_map.",
            model="lagged",
        )
    usual, own = (result.settings.get("sfreq") for result in (first, other))
    if usual and own and not np.isclose(usual, own, rtol=_SAME_RATE):
        warn(
            ComparisonWarning,
            f"{who} has the sampling rate {own:g} Hz, and the first {usual:g} Hz. Causality is "
            "per sample, so their values are unlike.",
            "{resample:Resample all} to one rate.",
        )
    for name in _OF_THE_ANALYSIS:
        usual, own = (result.settings.get(name) for result in (first, other))
        near = isinstance(own, list) and isinstance(usual, list) and np.allclose(own, usual, 0.1)
        if own != usual and (own or usual) and not near:
            warn(
                ComparisonWarning,
                f"{who} has {name}={own!r}, and the first {usual!r}, so their values are unlike.",
            )
    usual, own = (result.settings.get("band") for result in (first, other))
    if usual and own and not np.allclose(usual, own, rtol=_SAME_BAND, atol=1):
        warn(
            ComparisonWarning,
            "{} covers {:.3g} to {:.3g} Hz, and the first {:.3g} to {:.3g} Hz, so their values are "
            "unlike.".format(who, *own, *usual),
            "Give all the same {fmin} and {fmax}.",
        )
    for axis in ("freqs", "times"):
        first_axis, other_axis = (getattr(result, axis) or [] for result in (first, other))
        if len(first_axis) != len(other_axis) or not np.allclose(first_axis, other_axis):
            raise DataError(
                f"{who} has other {axis} than the first.", "Crop or average them alike."
            )


def difference(first: Any, second: Any, conditions: list[str]) -> Any:
    """Return one result minus another, over the nodes that both have."""
    results = (first, second)
    for result in results:
        check_result(result)
    with remembered_warnings() as warnings:
        check_alike(first, second, "The second result")
        names = [name for name in first.names if name in second.names]
        if len(names) < 2:
            raise DataError("The results have fewer than 2 nodes in common.")
        if lone := sorted(set(first.names) ^ set(second.names)):
            warn(
                LeftOutWarning,
                f"Only one of the results has {listed(lone)}, so the difference does not.",
            )
    rows = [[result.names.index(name) for name in names] for result in results]

    def aligned(*arrays: Array) -> list[Array]:
        return [array[np.ix_(kept, kept)] for array, kept in zip(arrays, rows, strict=True)]

    sides = aligned(*map(directed_sizes, results))
    measures = {"first": sides[0], "second": sides[1]}
    mine, theirs = first.measures, second.measures
    for name in (name for name in mine if name in theirs):
        both = aligned(mine[name], theirs[name])
        if name in SUBTRACTED:
            measures[name] = both[0] - both[1]
        elif name in _ERRORS:
            measures[name] = np.hypot(*both)
    settings = {
        name: value
        for name, value in first.settings.items()
        if second.settings.get(name) == value and name not in OF_A_TEST
    }
    of_baselines = "baseline" in first.settings
    inherited = [text for result in results for text in result.settings.get("warnings", ())]
    settings |= {
        "unit": change_in(
            unit(first).removeprefix("Signed ").removeprefix("Change in " * of_baselines)
        ),
        "conditions": conditions,
        "ledger": [
            row
            for result, name in zip(results, conditions, strict=True)
            for row in ledger_rows(result, condition=name)
        ],
        "amounts": [r.settings.get("n_samples") or r.n_epochs_used for r in results],
        "warnings": list(dict.fromkeys([*inherited, *warnings])),
    }
    recordings = [own for result in results for own in recordings_of(result.settings)]
    settings["recordings"] = recordings
    if notes := [text for own in recordings for text in own["assumptions"]]:
        settings["assumptions"] = list(dict.fromkeys(notes))
    settings["preprocessing"] = shared_steps(recordings)
    leakages = [result.leakage for result in results if "leakage" in result.arrays]
    arrays = {"leakage": np.mean(aligned(*leakages), axis=0)} if len(leakages) == 2 else {}
    if all("baseline_variance" in result.arrays for result in results):
        arrays["baseline_variance"] = sum(aligned(*(r.baseline_variance for r in results)))
    return first._with(
        data=sides[0] - sides[1],
        names=names,
        pvalues=None,
        measures=measures,
        arrays=arrays,
        places=[first.places[row] for row in rows[0]],
        settings=settings,
        n_epochs_used=None,
    )
