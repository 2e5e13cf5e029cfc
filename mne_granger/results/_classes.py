"""One result class for each container of mne-connectivity."""

from collections.abc import Callable
from typing import Any

import mne_connectivity as containers
import numpy as np

from .._files import PathLike
from ._base import GrangerResult, make_result
from ._file import read_parts


class GrangerConnectivity(GrangerResult, containers.Connectivity):
    """One value for each ordered pair of nodes. See `GrangerResult`."""


class SpectralGrangerConnectivity(GrangerResult, containers.SpectralConnectivity):
    """A spectrum for each ordered pair of nodes. See `GrangerResult`."""

    _axes = ("freqs",)


class TemporalGrangerConnectivity(GrangerResult, containers.TemporalConnectivity):
    """A time course for each ordered pair of nodes. See `GrangerResult`."""

    _axes = ("times",)


class SpectroTemporalGrangerConnectivity(GrangerResult, containers.SpectroTemporalConnectivity):
    """A time-frequency map for each ordered pair of nodes. See `GrangerResult`."""

    _axes = ("freqs", "times")


class _ByEpoch(GrangerResult):
    def combine(self, combine: str | Callable[..., Any] = "mean") -> GrangerResult:
        """Combine the epochs' values. Their p-values do not carry over.

        Parameters
        ----------
        combine : "mean" | "median" | callable
            A callable gets the dense values, and must remove their first axis.

        Returns
        -------
        result : GrangerResult
            Without the axis of epochs.
        """
        values = self.get_data("dense")
        if callable(combine):
            combined = combine(values)
        elif combine in ("mean", "median"):
            combined = getattr(np, combine)(values, axis=0)
        else:
            raise ValueError(f"combine must be 'mean', 'median' or a function, got {combine!r}.")
        emptied = {"data": combined, "pvalues": None, "measures": None, "arrays": None}
        return self._like(emptied)


class EpochGrangerConnectivity(_ByEpoch, containers.EpochConnectivity):
    """A `GrangerConnectivity` for each epoch."""


class EpochSpectralGrangerConnectivity(_ByEpoch, containers.EpochSpectralConnectivity):
    """A `SpectralGrangerConnectivity` for each epoch."""

    _axes = ("freqs",)


def read_granger(fname: PathLike) -> GrangerResult:
    """Read a result that was saved by this or an earlier release.

    Parameters
    ----------
    fname : path-like
        The netCDF file.

    Returns
    -------
    result : GrangerResult
        With its p-values, measures, node geometry and settings.
    """
    return make_result(**read_parts(fname))
