"""A response that repeats in every epoch. Its latency differs between signals, like a link's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import warn
from .._exceptions import DataError, DataWarning
from .._linalg import Array
from .._wording import named
from ..nulls._signs import flip_pvalue
from ..samples._on_disk import OnDisk
from ._mains import without_mains

# The search for a response reads this much, which is plenty to show one that could matter.
_MOST_EPOCHS = 200
_MOST_SIGNALS = 64
LEVEL = 1e-3  # p-value under which the epochs are said to hold an evoked response


def subtract_evoked(conditions: Sequence[list[Any]], asked_by: str = "remove_evoked") -> None:
    """Subtract each condition's mean over epochs from its epochs, in place.

    A continuous recording is a condition without epochs.
    """
    for epochs in conditions:
        check_equal_epochs(epochs, asked_by)
        mean = np.asarray(sum(map(np.asarray, epochs))) / len(epochs)
        for number, epoch in enumerate(epochs):
            if isinstance(epoch, OnDisk):
                epochs[number] = epoch.less(mean)
            else:
                epoch -= mean


def check_equal_epochs(epochs: Sequence[Array], asked_by: str) -> None:
    """Refuse epochs that have no mean at each time."""
    if len(epochs) < 2 or len({epoch.shape for epoch in epochs}) > 1:
        raise DataError(
            f"{named(asked_by)} needs two or more epochs of equal length.",
            "{events:Cut the recording at its events first}.",
        )


def warn_of_evoked(epochs: Sequence[Array], sfreq: float | None, nodes: str) -> None:
    """Warn if equal epochs hold an evoked response. ``nodes`` is the word for what is analysed."""
    if evoked_pvalue(epochs, sfreq) < LEVEL:
        warn(
            DataWarning,
            f"The epochs hold an evoked response. {nodes} that answer one stimulus at different "
            "latencies look linked.",
            "Give {remove_evoked} to analyse what varies between epochs.",
            remove_evoked=True,
        )


def common_start(epochs: Sequence[Array]) -> list[Array]:
    """Return the start of some epochs, as far as most of them reach."""
    epochs = epochs[:_MOST_EPOCHS]
    if not epochs:
        return []
    length = np.quantile([epoch.shape[1] for epoch in epochs], 0.25, method="lower")
    return [epoch[:, :length] for epoch in epochs if epoch.shape[1] >= length > 1]


def evoked_pvalue(epochs: Sequence[Array], sfreq: float | None) -> float:
    """Return how often random signs would make the epochs as alike; NaN without epochs."""
    if len(epochs) < 2:
        return np.nan
    thinned = [epoch[:: -(-len(epoch) // _MOST_SIGNALS)] for epoch in epochs[:_MOST_EPOCHS]]
    # The mains repeat too, in epochs that are cut at whole seconds.
    cleaned = without_mains(thinned, sfreq)
    spectra = np.fft.rfft(cleaned)[..., 1:]
    spectra /= np.sqrt((np.abs(spectra) ** 2).mean(axis=0)) + 1e-300
    return float(flip_pvalue(np.ascontiguousarray(spectra).view(float).reshape(len(cleaned), -1)))
