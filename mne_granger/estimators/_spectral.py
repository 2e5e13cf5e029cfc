"""Spectral Granger causality."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._checks import check_option, listed, warn
from .._docs import fill_doc
from .._exceptions import ArgumentError, ConvergenceWarning, DataError
from .._linalg import Array, diagonal
from .._progress import running
from ..fitting._analysis import Analysis, Estimate
from ..fitting._base import NodeEstimator
from ..fitting._windows import Windows
from ..inputs._members import find_rows
from ..inputs._signals import Signals
from ..inputs._spectra import SPECTRA, read_spectra
from ..methods.spectral._nonparametric import Multitaper, Sampled, Wavelets
from ..methods.spectral._parametric import Parametric, SpectralAnalysis
from ..nulls._blocks import FEWEST_BLOCKS
from ..results._base import GrangerResult
from ..spectra._measures import UNITS, query

_LARGEST_ERROR = 1e-5  # relative error of a factorisation, above which it has not converged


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
    solver: str
    test_direction: bool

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
        n_components: int | float | None = None,
        indices: Any = None,
        tmin: float | None = None,
        tmax: float | None = None,
        window: float | None = None,
        step: float | None = None,
        average: bool = True,
        remove_evoked: bool = False,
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
        check_option("measure", self.measure, list(UNITS))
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
            signals, matrices, n_fft, n_estimates, times = read_spectra(X, self._selection(), sfreq)
            windows = self._windows(signals) if times is None else Windows.at(signals, times)
            analysis = Sampled(signals, windows, self._wanted(signals.names), self, n_fft, 1)
            analysis.check_rank(matrices.real.mean(axis=(0, 1)), n_estimates)
            flat = np.ascontiguousarray(matrices).view(float).reshape(len(matrices), -1)
            self._fit(analysis, np.column_stack([flat, np.ones(len(flat))]))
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
        values = np.full(
            (len(self._summaries), *analysis.wanted.shape, len(analysis.freqs)), np.nan
        )
        with running("SpectralGC", self.verbose, self.n_jobs):
            estimate = analysis.evaluate(self._summaries[self._usable], False, measure)
        self._check_errors(estimate["error"], self._usable)
        values[self._usable] = estimate["values"]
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
        values = np.full((len(self._summaries), len(analysis.freqs)), np.nan)
        with running("SpectralGC", self.verbose, self.n_jobs):
            for window in self._usable:
                spectrum, error = query(analysis.spectral_model(self._summaries[window]), *rows)
                values[window] = analysis.resampled(spectrum)
                if not error <= _LARGEST_ERROR:
                    warn(
                        ConvergenceWarning,
                        f"The factorization did not converge (error {error:.1g}).",
                    )
        return analysis.windows.arrange(values)

    def _make_analysis(self, signals: Signals, wanted: Array) -> Analysis:
        check_option("method", self.method, ("var", "multitaper", "morlet"))
        check_option("solver", self.solver, ("ols", "lwr"))
        check_option("measure", self.measure, list(UNITS))
        if self.method == "morlet":
            return Wavelets(signals, wanted, self)
        kind = Parametric if self.method == "var" else Multitaper
        return kind(signals, self._windows(signals), wanted, self)

    def _tests_direction(self, analysis: Analysis) -> bool:
        check_option("test_direction", self.test_direction, (True, False))
        if self.test_direction or self.measure != "trgc":
            return self.test_direction
        windows = range(len(analysis.windows)) if self.average and analysis.signals.segments else ()
        counts = (len(analysis.blocks(window, FEWEST_BLOCKS)) for window in windows)
        return min(counts, default=0) == FEWEST_BLOCKS

    def _result(
        self, analysis: Analysis, estimate: Estimate, arrays: dict[str, Array]
    ) -> GrangerResult:
        return _with_matching_test(super()._result(analysis, estimate, arrays))

    def _extras(
        self, analysis: SpectralAnalysis, summaries: Array, estimate: Estimate
    ) -> dict[str, Array]:
        self._analysis = analysis
        self._summaries = summaries
        self._unit = UNITS[self.measure]
        errors = analysis.tidy(estimate.pop("error"))
        signals = analysis.signals
        self._usable = np.flatnonzero(
            np.isfinite(estimate["values"][:, analysis.wanted]).any(axis=(1, 2))
        )
        self._check_errors(errors[self._usable], self._usable)
        self.factorization_error_ = analysis.windows.arrange(errors)
        power = np.full((len(summaries), len(signals.scale), len(analysis.freqs)), np.nan)
        for window in self._usable:
            autospectra = diagonal(analysis.spectral_model(summaries[window]).spectrum()).real.T
            power[window] = analysis.resampled(autospectra) * signals.scale[:, None] ** 2
        power = np.add.reduceat(power, [node[0] for node in analysis.nodes], axis=1)
        return {"power": analysis.windows.arrange(2 * power / signals.need_sfreq("SpectralGC"))}

    def _fit(self, analysis: Analysis, summaries: Array | None = None) -> None:
        super()._fit(analysis, summaries)
        analysis.signals = replace(analysis.signals, segments=[])  # queries need only the matrix
        vars(analysis).pop("without_lines", None)

    def _check_errors(self, errors: Array, windows: Array) -> None:
        analysis = self._analysis
        failed = np.argwhere(~(errors <= _LARGEST_ERROR) & analysis.wanted)
        if len(failed):
            links = (analysis.link_name(i, j, windows[k]) for k, i, j in failed)
            warn(
                ConvergenceWarning,
                f"The factorization did not converge for {listed(links)}. The spectrum is nearly "
                "singular there; resample filtered data, or use more epochs.",
            )


def _with_matching_test(result: GrangerResult) -> GrangerResult:
    """Let the test of direction select the links of the measure that it tests."""
    tested = result.settings["measure"] == "trgc" and "trgc_pvalues" in result.measures
    return result.use_test("direction") if tested else result
