"""NLGC's contrast: both dense maps, read with the same filters in two conditions."""

from functools import partial
from typing import Any

import numpy as np

from ...._checks import check_number, warn
from ...._exceptions import ArgumentError, ComparisonWarning, DataError, LeftOutWarning
from ...._linalg import Array
from ...._wording import named
from ....cleaning._fourier import FourierWindows
from ....measures._lag_changes import Changes, lag_changes
from ....measures._lag_maps import FEWEST_BLOCKS, MAPS
from ....nulls._draws import Draws
from ....nulls._signs import exchanged
from ....results._base import GrangerResult, make_result
from ....results._maps import change_measures, parts_of
from ....samples._segments import by_condition, n_samples_in
from ....stats._families import Family, n_exchanges
from ....stats._student import welch_t
from .._task import Task
from ..head._sensor_space import Recorded
from ..lagged._route import search
from ._mapping import Mapping, can_map, map_arrays, map_facts
from ._sliding import SlidingWindows

_LOUDER = 1.5  # decibels, by which a pair's two labels must change to change its coupling by half


def map_contrast(
    task: Task,
    recorded: Recorded,
    sliding: SlidingWindows | None,
    names: list[str],
    block: float | None,
    draws: Draws,
) -> GrangerResult:
    """Return the change in net flow, with that of both maps among the measures."""
    sides = by_condition(task.segments, recorded.n_first)
    for segments, name in zip(sides, names, strict=True):
        _check_amount(task.windows, segments, name)
    findings, hypotheses = search(task, 1, True)
    mapping = Mapping(task, findings.placed(hypotheses))
    if sliding is None:
        spectra = [_spectra(mapping, *side, block) for side in zip(sides, names, strict=True)]
        bins, arrays = mapping.bins, map_arrays(mapping, spectra)
        by_window = [lag_changes(mapping.filters, spectra, bins)]
        times = None
    elif block is not None:
        raise ArgumentError("NLGC cuts each window into blocks by itself.", "Leave {block} out.")
    else:
        bins, arrays = sliding.bins, {"leakage": mapping.leakage()}
        tried = [
            both and lag_changes(mapping.filters, both, bins) for both in sliding.spectra(mapping)
        ]
        by_window = [changes for changes in tried if changes]
        times = sliding.times[[bool(changes) for changes in tried]]
        if len(by_window) < len(tried):
            warn(
                LeftOutWarning,
                f"{len(tried) - len(by_window)} windows are mostly bad, and were left out.",
            )
    each = [change_measures(changes) for changes in by_window]
    measures = {name: np.stack([one[name] for one in each], axis=-1) for name in each[0]}
    measures |= _corrected(by_window, draws, times is not None)
    if times is None:
        measures = {name: values[..., 0] for name, values in measures.items()}
    counts = [len(maps.by_block) for maps in by_window[0][:2]]
    regions = [task.space.dipoles[node].region for node in task.tested]
    decibels = np.mean([changes.decibels for changes in by_window], axis=0)
    facts = {k: v for k, v in recorded.facts.items() if k not in ("n_samples", "n_stretches")}
    facts |= draws.settings | map_facts(bins, min(counts))
    facts |= {"n_units": counts, "conditions": names, "evidence": "lagged coupling"}
    facts |= {"band": facts["map_band"], "eye_movements": task.transformed[0].eyes.share}
    flow = parts_of(measures, "net_flow")
    result = make_result(
        flow.pop("data"),
        names=[region.name for region in regions],
        method="NLGC",
        times=times,
        pvalues=flow.pop("pvalues"),
        measures=flow | {"bias": 0 * flow["first"]} | measures,
        arrays=arrays | {"power_change": decibels},
        places=[region.place for region in regions],
        settings=facts | {"unit": "Change in net flow (squared coherence)", "map": "net_flow"},
    )
    _warn_of_power(result, decibels)
    return result


def _check_amount(windows: FourierWindows, segments: list[Array], name: str) -> None:
    if not can_map(windows, segments):
        raise DataError(
            f"The condition {name!r} gives {windows.count(segments)} windows of "
            f"{len(windows.bins)} frequencies, and the maps need {FEWEST_BLOCKS} of 2.",
            "Use more data, longer epochs or a wider band.",
        )


def _spectra(mapping: Mapping, segments: list[Array], name: str, block: float | None) -> Array:
    """Return a condition's spectra, in blocks of about so many seconds."""
    windows = mapping.task.windows
    if block is None:
        return mapping.spectra_of(segments, windows)
    n_blocks = int(n_samples_in(segments) / windows.sfreq / check_number("block", block))
    if not FEWEST_BLOCKS <= n_blocks <= windows.count(segments):
        raise DataError(
            f"{named('block', block)} s cuts the condition {name!r} into {n_blocks} blocks, and "
            f"it needs {FEWEST_BLOCKS} to {windows.count(segments)}.",
            "Change {block}, or leave it out.",
        )
    return mapping.spectra_of(segments, windows, n_blocks)


def _corrected(by_window: list[Changes], draws: Draws, has_times: bool) -> dict[str, Array]:
    """Return each map's p-values of the maximum, of networks and of clusters."""
    n_labels = len(by_window[0].decibels)
    upper = np.triu_indices(n_labels, 1)
    counts = np.array([[len(maps.by_block) for maps in changes[:2]] for changes in by_window])
    n_first, n_second = counts.max(axis=0).tolist()
    by_block = np.full((n_first + n_second, len(MAPS), len(upper[0]), len(by_window)), np.nan)
    for window, changes in enumerate(by_window):
        for start, maps in zip((0, n_first), changes[:2], strict=True):
            # A change in other pairs, or other windows, must not widen the draws.
            centred = (maps.by_block - maps.values)[..., *upper]
            by_block[start : start + len(centred), ..., window] = centred
    observed = np.stack([changes.statistic[:, *upper] for changes in by_window], axis=-1)
    forming = draws.normal_limit(True) if has_times else None
    family = Family(np.transpose(upper), forming, draws.network_level, True, pivotal=True)
    measures = {}
    for number, name in enumerate(MAPS):
        draw = partial(_exchanged, by_block[:, number], n_first)
        found = draws.pvalues(family, observed[number], draw, n_exchanges(n_first, n_second))[0]
        del found["pvalues"]
        for kind, pvalues in found.items():
            dense = np.ones((n_labels, n_labels, len(by_window)))
            dense[upper] = dense[upper[::-1]] = pvalues
            measures[f"{name}_{kind}"] = dense
    return measures


def _exchanged(by_block: Array, n_first: int, seeds: list[Any]) -> Array:
    return welch_t(by_block, exchanged(seeds, np.arange(len(by_block)) < n_first))


def _warn_of_power(result: GrangerResult, decibels: Array) -> None:
    """Say where a link may only have become easier to see."""
    passed = np.logical_or(*(result.get_map(name).significant() for name in MAPS))
    pairs = np.triu(passed.reshape(*passed.shape[:2], -1).any(axis=-1))
    louder = pairs & (np.abs(decibels + decibels[:, None]) / 2 > _LOUDER)
    if louder.any():
        warn(
            ComparisonWarning,
            f"In {louder.sum()} of the {pairs.sum()} pairs that differ, the labels' power differs "
            f"too, by more than {_LOUDER:g} dB. Coupling cannot be freed from the signal-to-noise "
            "ratio: where the coupled sources alone got louder, the same link reads stronger, "
            "and so does its flow. The result's power_change has each label's change in decibels.",
        )
