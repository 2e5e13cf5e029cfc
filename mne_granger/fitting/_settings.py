"""An estimator's settings: their copy, and the record that a result keeps of them."""

from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any

import mne
import numpy as np

from .._checks import warnings_so_far
from ..inputs._channels import unused_channels
from ..inputs._history import preprocessing_in
from ..inputs._ledger import found_settings
from ..inputs._signals import Signals
from ..samples._noise import coarse_spectra, levels
from ..samples._segments import n_samples_in

_PACKAGES = ("mne-granger", "mne", "mne-connectivity", "numpy", "scipy")
_MOST_SEGMENTS = 40  # that are enough to show a noise floor


def describe(estimator: Any, **facts: Any) -> dict[str, Any]:
    """Return an estimator's arguments, large objects by their type, and some fitted facts."""
    arguments = {
        name: _brief(value)
        for name, value in estimator.get_params(deep=False).items()
        if name not in ("n_jobs", "verbose")
    }
    made_by = {"estimator": type(estimator).__name__, "version": versions()["mne-granger"]}
    return made_by | arguments | facts | {"warnings": warnings_so_far(), "versions": versions()}


@cache
def versions() -> dict[str, str]:
    """Return the versions of the software that computes a result."""
    return {name: version(name) for name in _PACKAGES} | {"Python": python_version()}


def describe_channels(info: mne.Info, names: list[str], all_projectors: bool) -> dict[str, Any]:
    """Return which kinds of channel were analysed, and what had been done to them."""
    facts = found_settings([[info]])
    if facts:
        facts["unused_channels"] = unused_channels(info, names)
    return facts | {
        "n_signals": len(names),
        "channel_types": list(dict.fromkeys(info.get_channel_types(names))),
        "preprocessing": preprocessing_in(info, all_projectors),
    }


def describe_data(signals: Signals) -> dict[str, Any]:
    """Return what groups must know to compare like with like: the amount of data, and its noise.

    ``noise_levels`` holds each node's floor, then each node's signal, in decibels of its unit.
    """
    facts: dict[str, Any] = {"n_signals": len(signals.scale), "mixed": signals.mixed}
    info = signals.origin
    if isinstance(info, mne.Info):
        names = [name for components in signals.components for name in components.features]
        facts |= describe_channels(info, names, False)
        facts["reduced"] = len(names) > len(signals.scale)
    elif signals.sensors is not None:  # from which the labels were localised
        facts |= describe_channels(*signals.sensors, True)
    if signals.notes:
        facts["notes_of_fit"] = signals.notes
    segments = signals.segments
    if not segments:
        return facts
    repeats = 0 if signals.overlaps is None else signals.overlaps.sum()
    facts |= {"n_samples": n_samples_in(segments) - repeats, "n_stretches": len(segments)}
    spectra = coarse_spectra(segments[:: -(-len(segments) // _MOST_SEGMENTS)])
    spectra = spectra[np.isfinite(spectra[:, 0, 0])]
    if len(spectra):
        decibels = np.mean(levels(spectra), axis=1) + 20 * np.log10(signals.scale)
        by_node = [decibels[:, node].mean(axis=1) for node in signals.nodes]
        facts["noise_levels"] = np.round(by_node, 2).T
    return facts


def amounts_by_condition(signals: Signals) -> list[dict[str, int | None]]:
    """Return the distinct samples and the trials that each of two conditions gave."""
    lengths = np.array([segment.shape[1] for segment in signals.segments])
    lengths -= 0 if signals.overlaps is None else signals.overlaps
    return [
        {
            "n_samples": int(lengths[side].sum()),
            "n_trials": len({*np.asarray(signals.trials)[side]}) if signals.epoched else None,
        }
        for side in np.s_[: signals.n_first, signals.n_first :]
    ]


def _brief(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if type(value) in (list, tuple, range):
        return [_brief(item) for item in value]
    if type(value) is dict:
        return {str(key): _brief(item) for key, item in value.items()}
    if isinstance(value, str | int | float | None):
        return value
    return str(getattr(value, "name", f"<{type(value).__name__}>"))
