"""One result class for each container of mne-connectivity."""

from collections.abc import Callable
from typing import Any

import mne_connectivity as containers
import numpy as np

from .._exceptions import ArgumentError
from .._files import PathLike
from ._base import GrangerResult, make_result
from ._file import read_parts


class GrangerConnectivity(GrangerResult, containers.Connectivity):
    """One value for each ordered pair of nodes. See `GrangerResult`.

    Examples
    --------
    >>> from mne_granger import MGC
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> data = network.simulate(3000, random_state=0)
    >>> MGC(3).fit(data).connectivity_.get_data("dense").shape
    (3, 3)
    """


class SpectralGrangerConnectivity(GrangerResult, containers.SpectralConnectivity):
    """A spectrum for each ordered pair of nodes. See `GrangerResult`.

    Examples
    --------
    >>> from mne_granger import SpectralGC
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> data = network.simulate(3000, random_state=0)
    >>> spectra = SpectralGC(3, freqs=[8, 10, 12, 20]).fit(data, sfreq=100).connectivity_
    >>> spectra.get_data("dense").shape
    (3, 3, 4)
    >>> spectra.crop(8, 13).freqs
    [8.0, 10.0, 12.0]
    """

    _axes = ("freqs",)


class TemporalGrangerConnectivity(GrangerResult, containers.TemporalConnectivity):
    """A time course for each ordered pair of nodes. See `GrangerResult`.

    Examples
    --------
    Epochs of 2 s hold four windows of 0.5 s.

    >>> from mne_granger import MGC
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> epochs = network.simulate(200, n_epochs=30, random_state=0)
    >>> mgc = MGC(3, window=0.5, step=0.5).fit(epochs, sfreq=100)
    >>> mgc.connectivity_.get_data("dense").shape
    (3, 3, 4)
    """

    _axes = ("times",)


class SpectroTemporalGrangerConnectivity(GrangerResult, containers.SpectroTemporalConnectivity):
    """A time-frequency map for each ordered pair of nodes. See `GrangerResult`.

    Examples
    --------
    There are two frequencies and four windows.

    >>> from mne_granger import SpectralGC
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> epochs = network.simulate(200, n_epochs=30, random_state=0)
    >>> spectral = SpectralGC(3, freqs=[10, 20], window=0.5, step=0.5).fit(epochs, sfreq=100)
    >>> spectral.connectivity_.get_data("dense").shape
    (3, 3, 2, 4)
    """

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
            raise ArgumentError(f"combine must be 'mean', 'median' or a function, got {combine!r}.")
        emptied = {"data": combined, "pvalues": None, "measures": None, "arrays": None}
        return self._like(emptied)


class EpochGrangerConnectivity(_ByEpoch, containers.EpochConnectivity):
    """A `GrangerConnectivity` for each epoch.

    Examples
    --------
    >>> from mne_granger import MGC
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> epochs = network.simulate(200, n_epochs=30, random_state=0)
    >>> by_epoch = MGC(3, average=False).fit(epochs).connectivity_
    >>> by_epoch.get_data("dense").shape
    (30, 3, 3)
    >>> by_epoch.combine("median").get_data("dense").shape
    (3, 3)
    """


class EpochSpectralGrangerConnectivity(_ByEpoch, containers.EpochSpectralConnectivity):
    """A `SpectralGrangerConnectivity` for each epoch.

    Examples
    --------
    >>> from mne_granger import SpectralGC
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> epochs = network.simulate(200, n_epochs=30, random_state=0)
    >>> spectral = SpectralGC(3, freqs=[10, 20], average=False).fit(epochs, sfreq=100)
    >>> spectral.connectivity_.get_data("dense").shape
    (30, 3, 3, 2)
    """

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

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from mne_granger import MGC, read_granger
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> data = network.simulate(3000, random_state=0)
    >>> result = MGC(3).fit(data, names=network.names).connectivity_
    >>> with TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/chain.nc")
    ...     saved = read_granger(f"{folder}/chain.nc")
    >>> saved.names
    ['a', 'b', 'c']
    """
    return make_result(**read_parts(fname))
