"""Spectral Granger causality."""

from dataclasses import replace
from itertools import chain
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._checks import check_option
from .._docs import fill_doc
from .._exceptions import ArgumentError, DataError
from .._linalg import Array, diagonal
from .._progress import running
from .._wording import named
from ..fitting._analysis import Analysis, Estimate
from ..fitting._arguments import one_of
from ..fitting._node_estimator import NodeEstimator
from ..fitting._windows import Windows
from ..inputs._members import find_rows
from ..inputs._signals import Signals
from ..inputs._spectra import SPECTRA, read_spectra
from ..methods.spectral._nonparametric import Multitaper, Sampled, Wavelets
from ..methods.spectral._parametric import Parametric, SpectralAnalysis
from ..nulls._blocks import FEWEST_BLOCKS
from ..results._base import GrangerResult
from ..spectra._measures import UNITS, query
from ..var._state_space import warn_if_unconverged

_OF_THE_METHOD = {
    "var": ("order", "max_order", "solver", "ridge"),
    "multitaper": ("bandwidth", "duration"),
    "morlet": ("n_cycles",),
}


@fill_doc
class SpectralGC(NodeEstimator):
    """Granger causality by frequency.

    One spectral matrix is estimated, and every question is answered by factorising a part
    of it, with no refit (Wen et al. 2013). `fit` also takes a
    :class:`mne.time_frequency.CrossSpectralDensity`, or a complex ``EpochsSpectrum`` or
    ``EpochsTFR``, that covers 0 Hz to Nyquist.

    Parameters
    ----------
    %(order)s
    method : "var" | "multitaper" | "morlet"
        Take the matrix from one VAR of all signals, from tapered Fourier transforms, or
        from wavelets, which give a result over time. Only ``"var"`` has an order.
    conditional : bool
        Whether to condition on all other nodes.
    measure : str
        What ``connectivity_`` holds; see `get_measure`.
    freqs : array-like | None
        The frequencies to report, in hertz. The default for ``"var"`` is 129 from 0 to Nyquist,
        or every 0.5 Hz for data above 256 Hz, and finer in a band of under four steps. The others
        take the transform's own, and otherwise interpolate.
    fmin, fmax : float | None
        Crop the result. The factorisation always runs from 0 to Nyquist.
    bandwidth : float | None
        The tapers' full bandwidth in hertz. The default is 4 frequency bins, half of MNE's,
        since smoothing a peak leaves causality on absent links.
    duration : float | None
        The tapers' length in seconds: by default an epoch, or 2 s of a continuous recording.
        Of unequal epochs, the shortest are left out, up to a tenth of the samples.
    n_cycles : float
        The wavelets' cycles. The slowest get fewer, so that they fit in an epoch. For
        wavelets, ``step`` is the distance between times.
    %(direction)s
        ``measure="trgc"`` has that test as its ``pvalues`` anyway, if the data can give it.
    %(solver)s
    %(fit)s
    %(nodes)s
    %(running)s

    Attributes
    ----------
    connectivity_ : GrangerResult
        The spectra. Its ``power`` is each node's spectral density from the same matrix,
        in squared units a hertz. The plain test comes from `permutation_test`.
    factorization_error_ : ndarray
        For each link, and each window or epoch, the largest relative error with which a
        factor reproduces its spectrum.
    %(attributes)s

    Examples
    --------
    The link from the first node to the second is carried by a rhythm near 40 Hz.

    >>> from mne_granger import SpectralGC
    >>> from mne_granger.simulation import example_network
    >>> data = example_network("wen2").simulate(5000, random_state=0)
    >>> spectra = SpectralGC(5, freqs=[10, 40, 70]).fit(data, sfreq=200).connectivity_
    >>> spectra.get_data("dense")[0, 1].round(1)
    array([0.1, 0.6, 0.1])
    """

    method: str
    measure: str
    test_direction: bool
    _rules = {"method": one_of(*_OF_THE_METHOD), "measure": one_of(*UNITS)}

    def __init__(
        self,
        order: int | str = "bic",
        *,
        method: str = "var",
        conditional: bool = True,
        measure: str = "granger",
        freqs: Any = None,
        fmin: float | None = None,
        fmax: float | None = None,
        bandwidth: float | None = None,
        duration: float | None = None,
        n_cycles: float = 5.0,
        test_direction: bool = False,
        solver: str = "ols",
        max_order: int | None = None,
        ridge: float = 0.0,
        picks: Any = None,
        groups: Any = None,
        labels: Any = None,
        src: Any = None,
        inverse: Any = None,
        inverse_params: dict[str, Any] | None = None,
        n_components: int | float | None = None,
        indices: Any = None,
        tmin: float | None = None,
        tmax: float | None = None,
        window: float | None = None,
        step: float | None = None,
        average: bool = True,
        remove_evoked: bool = False,
        skip_pops: bool = False,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self._store(locals())

    @fill_doc
    def fit(
        self,
        X: Any,
        y: None = None,
        *,
        sfreq: float | None = None,
        names: Any = None,
        first_time: float | None = None,
    ) -> Self:
        """Estimate the spectra.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | array | source estimate | list | spectrum
            The data, as for `MGC.fit`; or their cross-spectral density, or complex coefficients.
        y : None
            Ignored.
        %(arrays)s

        Returns
        -------
        self : SpectralGC
            The fitted estimator.
        """
        if not isinstance(X, SPECTRA):
            return super().fit(X, sfreq=sfreq, names=names, first_time=first_time)
        if names is not None or first_time is not None:
            raise ArgumentError(
                f"names and first_time are for arrays. A {type(X).__name__} has its own."
            )
        if self.window is not None or not self.average or self.remove_evoked or self.test_direction:
            raise DataError(
                f"A {type(X).__name__} gives one pooled spectrum, with no windows or epochs left.",
                "Pass the Epochs.",
            )
        with running("SpectralGC", self.verbose, self.n_jobs):
            self._check_arguments()
            signals, matrices, n_fft, n_estimates, times = read_spectra(X, self._selection(), sfreq)
            windows = (
                Windows(signals, None, None, True) if times is None else Windows.at(signals, times)
            )
            analysis = Sampled(signals, windows, self._wanted(signals.names), self, n_fft, 1)
            analysis.check_rank(matrices.real.mean(axis=(0, 1)), n_estimates)
            flat = np.ascontiguousarray(matrices).view(float).reshape(len(matrices), -1)
            analysis.summaries = np.column_stack([flat, np.ones(len(flat))])
            self._fit(analysis)
        return self._logged()

    def get_measure(self, measure: str) -> GrangerResult:
        """Return another measure of the fitted spectral matrix.

        Parameters
        ----------
        measure : str
            ``"granger"``; ``"net"``, that minus the reverse link; ``"time_reversed"``, the
            causality of the data run backwards; ``"trgc"``, net causality minus that of the
            reversed data, which volume conduction does not fake (Haufe et al. 2013);
            Geweke's ``"instantaneous"`` and ``"total"``; squared ``"coherence"``; or the squared
            ``"pdc"`` and ``"dtf"`` of the standardised signals, with their generalised
            forms ``"gpdc"`` and ``"gdtf"``.

        Returns
        -------
        result : GrangerResult
            Shaped like ``connectivity_``. ``"trgc"`` has p-values if the fit tested direction.
        """
        check_is_fitted(self)
        check_option("measure", measure, list(UNITS))
        fitted, analysis = self.connectivity_, self._analysis
        if measure == fitted.settings["measure"]:
            return fitted._with()
        errors = np.zeros((len(analysis.windows), *analysis.wanted.shape))
        values = np.full((*errors.shape, len(analysis.freqs)), np.nan)
        with running("SpectralGC", self.verbose, self.n_jobs):
            estimate = analysis.evaluate(analysis.summaries[self._usable], False, measure)
        values[self._usable], errors[self._usable] = estimate["values"], estimate["error"]
        analysis.warn_of_unconverged(errors)
        settings = fitted.settings | {"measure": measure, "unit": UNITS[measure]}
        result = fitted._with(
            data=analysis.windows.arrange(analysis.tidy(values)),
            pvalues=None,
            measures={name: array for name, array in fitted.measures.items() if "trgc" in name},
            settings=settings | {"selected_by": "plain"},
        )
        return _with_matching_test(result)

    def query(self, sources: Any, targets: Any, given: Any = ()) -> Array:
        """Return the Granger spectrum from some nodes to others, given any others.

        Parameters
        ----------
        sources, targets, given : str | int | list
            Names or numbers of nodes. Those in none of the three are left out.

        Returns
        -------
        spectrum : ndarray, shape ([n_epochs, ]n_freqs[, n_times])
            At ``connectivity_.freqs``.
        """
        check_is_fitted(self)
        analysis = self._analysis
        names = analysis.signals.names
        sets = [find_rows(asked, names, "node") for asked in (sources, targets, given)]
        named = [node for nodes in sets for node in nodes]
        if not (sets[0] and sets[1]) or len(set(named)) < len(named):
            raise ArgumentError("Name at least one source and one target, and no node twice.")
        rows = [
            np.array([row for node in nodes for row in analysis.nodes[node]], int) for nodes in sets
        ]
        if sum(map(len, rows)) > analysis.rank:
            raise DataError(f"The signals have rank {analysis.rank}.", "Ask about fewer of them.")
        values = np.full((len(analysis.summaries), len(analysis.freqs)), np.nan)
        with running("SpectralGC", self.verbose, self.n_jobs):
            for window in self._usable.tolist():
                spectrum, error = query(analysis.spectral_model(analysis.summaries[window]), *rows)
                values[window] = analysis.resampled(spectrum)
                where = f" in {analysis.windows.name(window)}" * analysis.windows.several
                warn_if_unconverged(np.nan_to_num(error, nan=np.inf), f"this query{where}")
        return analysis.windows.arrange(values)

    @property
    def _slides(self) -> bool:
        return super()._slides or self.method == "morlet"

    def _unused(self) -> dict[str, str]:
        others = (names for method, names in _OF_THE_METHOD.items() if method != self.method)
        return super()._unused() | dict.fromkeys(chain(*others), named("method", self.method))

    def _make_analysis(self, signals: Signals, windows: Windows, wanted: Array) -> Analysis:
        analysis: SpectralAnalysis
        if self.method == "morlet":
            analysis = Wavelets(signals, wanted, self)
        else:
            kind = Parametric if self.method == "var" else Multitaper
            analysis = kind(signals, windows, wanted, self)
        analysis.tests_direction = self.test_direction or (
            self.measure == "trgc"
            and self.average
            and all(
                len(analysis.blocks(window, FEWEST_BLOCKS)) == FEWEST_BLOCKS
                for window in range(len(analysis.windows))
            )
        )
        return analysis

    def _result(
        self, analysis: Analysis, estimate: Estimate, arrays: dict[str, Array]
    ) -> GrangerResult:
        return _with_matching_test(super()._result(analysis, estimate, arrays))

    def _extras(self, analysis: SpectralAnalysis, estimate: Estimate) -> dict[str, Array]:
        self._analysis = analysis
        summaries = analysis.summaries
        self._unit = UNITS[self.measure]
        signals = analysis.signals
        self._usable = np.flatnonzero(
            np.isfinite(estimate["values"][:, analysis.wanted]).any(axis=(1, 2))
        )
        self.factorization_error_ = analysis.windows.arrange(analysis.tidy(estimate["error"]))
        power = np.full((len(summaries), len(signals.scale), len(analysis.freqs)), np.nan)
        for window in self._usable:
            autospectra = diagonal(analysis.spectral_model(summaries[window]).spectrum()).real.T
            power[window] = analysis.resampled(autospectra) * signals.scale[:, None] ** 2
        power = np.add.reduceat(power, [node[0] for node in analysis.nodes], axis=1)
        return {"power": analysis.windows.arrange(2 * power / signals.need_sfreq("SpectralGC"))}

    def _fit(self, analysis: Analysis) -> None:
        super()._fit(analysis)
        analysis.signals = replace(analysis.signals, segments=[])  # queries need only the matrix
        vars(analysis).pop("without_lines", None)


def _with_matching_test(result: GrangerResult) -> GrangerResult:
    """Let the test of direction select the links of the measure that it tests."""
    tested = result.settings["measure"] == "trgc" and "trgc_pvalues" in result.measures
    return result.use_test("direction") if tested else result
