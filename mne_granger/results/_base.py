"""What every result can do, whatever its axes."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from .. import viz
from .._checks import check_number, check_option, check_unique
from .._docs import as_method
from .._exceptions import ArgumentError, DataError
from .._files import PathLike
from .._geometry import Place
from .._linalg import Array
from ..summaries._links import link_table, with_links
from ..summaries._reduce import averaged_parts, axis_index, cropped_parts, named_bands
from ..summaries._selection import ALL_CORRECTIONS, passing, warn_of_delays, with_test
from ..summaries.description._ledger import ledger_table
from ..summaries.description._methods import methods_paragraph
from ..summaries.description._provenance import as_html, as_text, level_of, provenance
from ..summaries.description._references import cited_in
from ._arithmetic import difference
from ._baseline import Baseline
from ._containers import ContainerMethods, copied_events, events_of, missing_attribute
from ._export import write_csv
from ._file import write_result
from ._maps import MapMethods
from ._network import NetworkMethods
from ._paper import GroupTable
from ._peaks import Peaks

_CLASSES: dict[tuple[bool, tuple[str, ...]], type["GrangerResult"]] = {}


class GrangerResult(Baseline, MapMethods, Peaks, GroupTable, NetworkMethods, ContainerMethods):
    """Base of all results: directed values between named nodes.

    Dense arrays are indexed ``[source, target]``, then frequency, then time. Results of
    single epochs have the epoch first. Pairs that were not computed hold NaN.

    ``task - rest`` gives the difference of two results, for a `GrangerGroup` to test. It has no
    p-values of its own; those come from `contrast`.

    Parameters
    ----------
    data : array-like
        The dense values.
    names : list of str
        The nodes.
    method : str
        What the values measure.
    freqs, times : array-like | None
        The axes after the two of nodes, for the classes that have them.
    pvalues : array-like | None
        Uncorrected p-values, shaped like ``data``.
    measures : dict | None
        Further arrays shaped like ``data``. Each becomes an attribute.
    arrays : dict | None
        Numeric arrays of any other shape. Each becomes an attribute.
    places : list of Place | None
        Where the nodes are.
    settings : dict | None
        What made the result, in types that JSON can hold.
    n_epochs_used : int | None
        The number of epochs behind it.
    events, event_id, metadata
        Those of the Epochs, for results of single epochs.
    copy : bool
        Whether to copy ``data``. Otherwise the result may share its memory.

    Examples
    --------
    Every estimator keeps its result in ``connectivity_``. Rows are sources.

    >>> from mne_granger import MGC
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> data = network.simulate(3000, random_state=0)
    >>> result = MGC(3).fit(data, names=network.names).connectivity_
    >>> result.get_data("dense").round(1)
    array([[0. , 0.4, 0. ],
           [0. , 0. , 0.2],
           [0. , 0. , 0. ]])
    >>> result.significant(alpha=0.01, correction="bonferroni")
    array([[False,  True, False],
           [False, False,  True],
           [False, False, False]])
    """

    # Provided by the mne-connectivity container that each result class also derives from.
    xarray: Any
    names: list[str]
    method: str
    n_nodes: int
    n_epochs_used: int | None
    is_epoched: bool
    get_data: Any
    events: Array
    event_id: dict[str, int]

    _axes: tuple[str, ...] = ()

    animate = as_method(viz.animate)
    plot_brain = as_method(viz.plot_brain)
    plot_brain_3d = as_method(viz.plot_brain_3d)
    plot_circle = as_method(viz.plot_circle)
    plot_flow = as_method(viz.plot_flow)
    plot_glass_brain = as_method(viz.plot_glass_brain)
    plot_matrix = as_method(viz.plot_matrix)
    plot_moments = as_method(viz.plot_moments)
    plot_node_bars = as_method(viz.plot_node_bars)
    plot_spectra = as_method(viz.plot_spectra)
    plot_time_courses = as_method(viz.plot_time_courses)
    plot_time_frequency = as_method(viz.plot_time_frequency)
    plot_topomap = as_method(viz.plot_topomap)

    def __init_subclass__(cls) -> None:
        if hasattr(cls, "is_epoched"):
            _CLASSES.setdefault((cls.is_epoched, cls._axes), cls)

    def __init__(
        self,
        data: Any,
        names: Sequence[str],
        method: str = "granger",
        *,
        freqs: Any = None,
        times: Any = None,
        pvalues: Any = None,
        measures: Mapping[str, Any] | None = None,
        arrays: Mapping[str, Any] | None = None,
        places: Sequence[Place] | None = None,
        settings: Mapping[str, Any] | None = None,
        n_epochs_used: int | None = None,
        events: Any = None,
        event_id: Mapping[str, int] | None = None,
        metadata: pd.DataFrame | None = None,
        copy: bool = True,
    ) -> None:
        values = np.array(data, dtype=float, copy=copy or None)
        names = [str(name) for name in names]
        check_unique(names, "node")
        axes = {k: v for k, v in (("freqs", freqs), ("times", times)) if v is not None}
        if tuple(axes) != self._axes:
            raise DataError(f"{type(self).__name__} has the axes {self._axes}, got {tuple(axes)}.")
        axes = {name: np.array(axis, dtype=float) for name, axis in axes.items()}
        epoch_shape = values.shape[: self.is_epoched]
        axes_shape = tuple(map(len, axes.values()))
        dense = (*epoch_shape, len(names), len(names), *axes_shape)
        raveled = (*epoch_shape, -1, *axes_shape)
        extra = {**(measures or {}), **({} if pvalues is None else {"pvalues": pvalues})}
        for name, array in {"data": values, **extra}.items():
            if np.shape(array) != dense:
                raise ArgumentError(f"{name} must have the shape {dense}, got {np.shape(array)}.")
        if places is not None and len(places) != len(names):
            raise DataError(f"There are {len(names)} names but {len(places)} places.")
        container: Any = super()
        container.__init__(
            values.reshape(raveled),
            n_nodes=len(names),
            names=names,
            method=method,
            n_epochs_used=n_epochs_used,
            **axes,
            **(copied_events(events, event_id, metadata, len(values)) if self.is_epoched else {}),
        )
        dims = self.xarray.dims
        self.xarray.coords.update(
            {k: (dims, np.array(v).reshape(raveled)) for k, v in extra.items()}
        )
        self.arrays = {name: np.array(array) for name, array in (arrays or {}).items()}
        self.places = [Place() for _ in names] if places is None else list(places)
        self.settings: dict[str, Any] = json.loads(json.dumps(dict(settings or {}), default=_plain))

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and "arrays" in vars(self):
            stored = self.measures | self.arrays
            if name in stored:
                return stored[name]
            if name in ("freqs", "times"):
                return None
        raise missing_attribute(self, name)

    def __sub__(self, other: Any) -> Self:
        if not isinstance(other, GrangerResult):
            return NotImplemented
        changed: Self = difference(self, other, ["first", "second"])
        return changed

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.measures, *self.arrays]

    @property
    def pvalues(self) -> Array | None:
        """Uncorrected p-values, dense; ``None`` if the result has no test."""
        return self._dense("pvalues") if "pvalues" in self.xarray.coords else None

    @property
    def measures(self) -> dict[str, Array]:
        """The further dense arrays, by name."""
        skipped = (*self.xarray.dims, "pvalues")
        return {name: self._dense(name) for name in self.xarray.coords if name not in skipped}

    @property
    def provenance(self) -> dict[str, Any]:
        """How the result was made. It is saved with the result.

        The keys are ``data``, ``preprocessing``, ``assumptions``, ``order``, ``test``,
        ``warnings`` and ``versions``. What is not known is empty or ``None``.
        """
        return provenance(self)

    @property
    def ledger(self) -> pd.DataFrame:
        """What was found and what was used, with a row for each subject and condition.

        The columns are ``subject``, ``condition`` and ``files``; the ``seconds``, ``trials`` and
        ``channels``, each ``_found`` and ``_used``; and ``notes`` on all that was dropped, merged,
        moved or guessed. What was found is known for data from `read_runs` or a `Study`.
        """
        return ledger_table(self)

    def describe_methods(
        self, alpha: float | None = None, correction: str | None = "fdr_by"
    ) -> str:
        """Return a paragraph for the methods section of a paper, and its references.

        Parameters
        ----------
        alpha, correction
            The test that you report, as in `significant`.

        Returns
        -------
        text : str
            The paragraph, an empty line, and a line for each reference. Add any steps that the
            recording's ``info`` does not show, such as ICA.
        """
        check_option("correction", correction, ALL_CORRECTIONS)
        paragraph = methods_paragraph(self, alpha, correction)
        return "\n".join([paragraph, "", *cited_in(paragraph)])

    def use_test(self, test: str) -> Self:
        """Return a copy whose tables, pictures and network measures select links by a test.

        Parameters
        ----------
        test : "direction" | "plain"
            Whether a link runs this way more than back, which mixing cannot fake; or whether the
            source helps to predict the target. See :ref:`direction-test`.

        Returns
        -------
        result : GrangerResult
            With that test's ``pvalues``, and the same values.
        """
        changes = with_test(self, test)
        if changes and test == "direction":
            warn_of_delays(self)
        return self._with(**changes)

    def significant(self, alpha: float | None = None, correction: str | None = "fdr_by") -> Array:
        """Return which links pass a test.

        Parameters
        ----------
        alpha : float | None
            The level. ``None`` means the estimator's ``fdr`` for NLGC, and otherwise 0.05.
        correction : "fdr_by" | "fdr_bh" | "bonferroni" | "max" | "cluster" | "network" | None
            The correction, over all links, frequencies and times that were tested.
            Permutation p-values allow for frequency and time already, and are corrected
            over links alone. ``"max"``, ``"cluster"`` and ``"network"`` need permutations; see
            :ref:`corrections`.

        Returns
        -------
        significant : ndarray of bool
            Dense, like the values.
        """
        if self.pvalues is None:
            raise DataError(
                f"This {self.method} result has no p-values.",
                "Get them from mne_granger.permutation_test.",
            )
        return passing(self, check_number("alpha", level_of(self, alpha), 0, 1), correction)

    def to_data_frame(
        self, alpha: float | None = None, correction: str | None = "fdr_by"
    ) -> pd.DataFrame:
        """Return a table with one row for each link, frequency and time that was computed.

        Parameters
        ----------
        alpha, correction
            The test behind the column ``significant``, as in `significant`.

        Returns
        -------
        table : DataFrame
            With the columns ``source``, ``target`` and ``value``; then ``epoch``, ``event``,
            ``freq``, ``time``, ``pvalue``, ``significant`` and each measure, where the
            result has them. NLGC adds the columns of `to_link_table`, and a row for each link
            within a label.
        """
        values = self.get_data("dense")
        kept = self._between_nodes() & ~np.isnan(values)
        index = list(np.nonzero(kept))
        columns: dict[str, Any] = {"epoch": index.pop(0)} if self.is_epoched else {}
        if len(self.events):
            by_code = {code: name for name, code in self.event_id.items()}
            columns["event"] = [by_code[code] for code in self.events[columns["epoch"], 2]]
        names = np.array(self.names, dtype=object)
        columns |= {"source": names[index[0]], "target": names[index[1]]}
        for axis, positions in zip(self._axes, index[2:], strict=True):
            columns[axis[:-1]] = np.array(getattr(self, axis))[positions]
        columns["value"] = values[kept]
        if self.pvalues is not None:
            columns |= {
                "pvalue": self.pvalues[kept],
                "significant": self.significant(alpha, correction)[kept],
            }
        columns |= {name: measure[kept] for name, measure in self.measures.items()}
        table = pd.DataFrame(columns)
        return with_links(table, self.to_link_table()) if "link_positions" in self.arrays else table

    def to_link_table(self) -> pd.DataFrame:
        """Return NLGC's significant links with their places, the most stable first.

        Returns
        -------
        table : DataFrame
            One row a link, with the columns that :ref:`link-table` describes: the labels that
            each end may belong to, its position, the link's stability and length, how sure its
            direction is, and its frequencies.
        """
        if "link_positions" not in self.arrays:
            raise DataError(
                f"This {self.method} result holds no places for its links. They come from NLGC "
                "with its default model.",
                "Use to_data_frame.",
            )
        return link_table(self.arrays, self.settings.get("model_labels", self.names))

    def crop(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
    ) -> Self:
        """Return a copy with only some frequencies and times.

        Parameters
        ----------
        fmin, fmax, tmin, tmax : float | None
            The limits, in hertz and seconds. Both ends are kept.

        Returns
        -------
        result : GrangerResult
            Of the same class.
        """
        return self._with(**cropped_parts(self, (fmin, fmax), (tmin, tmax)))

    def average(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
    ) -> "GrangerResult":
        """Return the mean over a band and a period, with one value a link.

        The spectrum is interpolated to the band's very edges, so the mean does not depend on the
        grid. Over all frequencies, it is the causality in time. A link's p-value becomes that
        of finding it anywhere in the range; the test of direction is of the band's mean.

        Parameters
        ----------
        fmin, fmax, tmin, tmax : float | None
            The limits, in hertz and seconds.

        Returns
        -------
        result : GrangerConnectivity
            Without frequencies or times.
        """
        axis_index(self, (fmin, fmax), (tmin, tmax))  # refuses limits on an axis that is not there
        cropped = self if (tmin, tmax) == (None, None) else self.crop(tmin=tmin, tmax=tmax)
        return cropped._like(averaged_parts(cropped, self._axes, (fmin, fmax)))

    def average_bands(self, bands: Any = None) -> dict[str, "GrangerResult"]:
        """Return the mean over each of some frequency bands.

        Parameters
        ----------
        bands : dict | list of str | None
            Limits in hertz by name; or any of ``"delta"`` (1 to 4 Hz), ``"theta"`` (4 to 8),
            ``"alpha"`` (8 to 13), ``"beta"`` (13 to 30) and ``"gamma"`` (30 to 80). The default
            is those of them that the result reaches into.

        Returns
        -------
        results : dict of GrangerResult
            By band, without frequencies. An axis of times stays.
        """
        return {
            name: self._like(averaged_parts(self, ("freqs",), limits))
            for name, limits in named_bands(self.freqs, bands).items()
        }

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Write a netCDF file that `read_granger` and mne-connectivity can read.

        Parameters
        ----------
        fname : path-like
            The file, by custom ending in ``.nc``.
        overwrite : bool
            Whether an existing file may be replaced.
        """
        write_result(self, fname, overwrite)

    def to_csv(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Write the table of `to_data_frame`.

        A name that a spreadsheet would run as a formula gets an apostrophe in front.

        Parameters
        ----------
        fname : path-like
            The file.
        overwrite : bool
            Whether an existing file may be replaced.
        """
        write_csv(self.to_data_frame(), fname, overwrite)

    def _parts(self) -> dict[str, Any]:
        """Return the arguments that would build this result again."""
        names = ("names", "method", "freqs", "times", "pvalues", "measures", "arrays", "places")
        parts = {name: getattr(self, name) for name in (*names, "settings", "n_epochs_used")}
        return {"data": self.get_data("dense"), **parts, **events_of(self)}

    def _with(self, **changes: Any) -> Self:
        return type(self)(**self._parts() | changes)

    def _like(self, changes: dict[str, Any]) -> "GrangerResult":
        """Return a result with some parts changed, of whichever class suits its axes."""
        return make_result(**self._parts() | changes)

    def _dense(self, name: str) -> Array:
        return self.xarray.coords[name].values.reshape(self.get_data("dense").shape)

    def _between_nodes(self) -> Array:
        mask = ~np.eye(self.n_nodes, dtype=bool)
        return mask.reshape(mask.shape + (1,) * len(self._axes))


def make_result(data: Any, **parts: Any) -> GrangerResult:
    """Build the class of result that suits the axes."""
    axes = tuple(axis for axis in ("freqs", "times") if parts.get(axis) is not None)
    return _CLASSES[np.ndim(data) > 2 + len(axes), axes](data, **parts)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)
