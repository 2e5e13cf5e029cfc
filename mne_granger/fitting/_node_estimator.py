"""What all estimators on channels, groups and labels share."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from mne.utils import logger
from sklearn.base import clone

from .._docs import fill_doc
from .._exceptions import ArgumentError
from .._linalg import Array
from .._progress import log_level, running
from .._threads import side_by_side
from .._wording import named, worded
from ..cleaning._evoked import warn_of_evoked
from ..inputs._members import find_rows
from ..inputs._reading import ArrayAxes, read_signals
from ..inputs._signals import Selection, Signals
from ..nulls._draws import Draws
from ..results._base import GrangerResult, make_result
from ..var._fit import VARModel
from ._additive import AdditiveAnalysis
from ._analysis import Analysis, Estimate
from ._estimator import Estimator
from ._lagged import LaggedAnalysis
from ._rank import within_rank
from ._settings import amounts_by_condition, describe, describe_data
from ._windows import Windows
from .checks._fit_checks import Check, fit_checks
from .checks._pvalue_checks import pvalue_checks
from .resampling._conditions import made_alike, scale_alike
from .resampling._exchanges import direction_contrast, exchange_test
from .resampling._permutations import sign_test

_MIXED = (
    "These signals are mixtures of the same sources, which makes them predict each other. "
    '{direction:Call use_test("direction")} for the test that mixing cannot fool.'
)


class NodeEstimator(Estimator):
    """Reads the input, runs an analysis on each window, and wraps the result."""

    # An estimator that does not offer one of these arguments gets this value.
    picks: Any = None
    groups: Any = None
    labels: Any = None
    src: Any = None
    inverse: Any = None
    inverse_params: dict[str, Any] | None = None
    n_components: Any = None
    indices: Any = None
    conditional: bool = False
    tmin: float | None = None
    tmax: float | None = None
    average: bool = True
    remove_evoked: bool = False
    skip_pops: bool = False
    ridge: float = 0.0
    max_order: int | None = None

    model_: VARModel | None
    order_: int | None
    order_scores_: dict[str, Array]

    _unit = "Granger causality"

    _mixes_conditions = True  # whether a contrast fits epochs of both conditions together
    _fitted: Signals | None = None  # of other data, whose components and scale are to be used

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
        """Estimate the links.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | array | source estimate | list | generator
            The data. An array is (n_signals, n_times) or (n_epochs, n_signals, n_times). A
            list or generator holds one array or source estimate an epoch, and a list of recordings
            the runs of one person. Epochs and runs are realisations of one process.
        y : None
            Ignored.
        %(arrays)s

        Returns
        -------
        self : estimator
            The fitted estimator.
        """
        self._fit_input(X, ArrayAxes(sfreq, names, first_time))
        return self._logged()

    def _logged(self) -> Self:
        """Say what was done, and which test to read."""
        settings = super()._logged().connectivity_.settings
        with log_level(self.verbose):
            has_test = hasattr(self, "test") or hasattr(self, "test_direction")
            if has_test and settings["mixed"] and settings.get("selected_by") != "direction":
                ready = "trgc_pvalues" in self.connectivity_.measures
                needed = "{test}" if hasattr(self, "test") else "{test_direction}"
                advice = _MIXED, f"It needs a fit with {needed}." * (not ready)
                logger.info(worded(*advice, test="robust", test_direction=True))
        return self

    def _fit_input(self, data: Any, axes: ArrayAxes) -> Analysis:
        with running(type(self).__name__, self.verbose, self.n_jobs):
            analysis = self._analyse(self._read([data], axes))
            self._fit(analysis)
        return analysis

    @abstractmethod
    def _make_analysis(self, signals: Signals, windows: Windows, wanted: Array) -> Analysis:
        """Return the analysis of some signals, for the pairs of nodes that ``wanted`` marks."""

    def _unused(self) -> dict[str, str]:
        localises = self.inverse is not None
        return super()._unused() | ({} if localises else {"inverse_params": "inverse=None"})

    def _selection(self, whole_epochs: bool = False) -> Selection:
        whole = whole_epochs or self.remove_evoked or (self._slides and self.window is None)
        nodes = (self.picks, self.groups, self.labels, self.src, self.n_components)
        times = (self.tmin, self.tmax, whole)
        solution = (self.inverse, self.inverse_params)
        return Selection(*nodes, *times, self._fitted, self.skip_pops, *solution, self._slides)

    def _read(
        self, inputs: list[Any], axes: ArrayAxes, whole_epochs: bool = False, noise_rng: Any = None
    ) -> Signals:
        """Read one input, or two conditions. With ``noise_rng``, their noise is matched."""
        self._check_arguments()
        signals = self._in_rank(read_signals(inputs, self._selection(whole_epochs), axes))
        if signals.n_first:
            signals = made_alike(signals, self.conditional, self._wanted(signals.names), noise_rng)
            if self._mixes_conditions:
                scale_alike(signals)
        if self.remove_evoked:
            return signals.without_evoked()
        if self.average:
            warn_of_evoked(signals.common_times, signals.sfreq, "Signals")
        return signals

    def _in_rank(self, signals: Signals) -> Signals:
        by_default = signals.from_sources and self.n_components is None and not self._fitted
        return within_rank(signals) if by_default and self.conditional else signals

    def _analyse(self, signals: Signals) -> Analysis:
        windows = Windows(signals, self.window, self.step, self.average)
        return self._make_analysis(signals, windows, self._wanted(signals.names))

    def _wanted(self, names: list[str]) -> Array:
        if self.indices is None:
            return ~np.eye(len(names), dtype=bool)
        if not hasattr(self.indices, "__len__") or len(self.indices) != 2:
            raise ArgumentError("indices must be two lists: the sources, and their targets.")
        sources, targets = (find_rows(side, names, "node") for side in self.indices)
        if len(sources) != len(targets) or not sources or np.equal(sources, targets).any():
            raise ArgumentError(
                "indices must pair each source with one target that is another node."
            )
        wanted = np.zeros((len(names), len(names)), bool)
        wanted[sources, targets] = True
        return wanted

    def _fit(self, analysis: Analysis) -> None:
        estimate = analysis.estimate()
        self.order_ = analysis.order or None
        self.order_scores_ = dict(analysis.order_scores)
        amplifier = analysis.signals.amplifier
        self.model_, delay = side_by_side(analysis.model, amplifier.delay if amplifier else float)
        by_block = estimate.pop("trgc_blocks", None)
        arrays = self._extras(analysis, estimate)
        if "error" in estimate:
            analysis.warn_of_unconverged(estimate.pop("error"))
        if by_block is not None and analysis.freqs is not None:
            arrays["trgc_blocks"] = analysis.windows.arrange(by_block)
        if self.ridge and analysis.order:  # which takes off an unknown part of the bias
            estimate.pop("sample_bias", None)
        self.connectivity_ = self._result(analysis, estimate, arrays)
        if delay:
            self.connectivity_.settings["electrode_delay"] = delay

    def _extras(self, analysis: Any, estimate: Estimate) -> dict[str, Array]:
        """Take out of the estimate what is not shaped like the values, and return it."""
        return {}

    def _result(
        self, analysis: Analysis, estimate: Estimate, arrays: dict[str, Array]
    ) -> GrangerResult:
        signals, windows = analysis.signals, analysis.windows
        dense = {
            name: windows.arrange(analysis.tidy(values, float(name.endswith("pvalues"))))
            for name, values in estimate.items()
        }
        facts = {"unit": self._unit, "sfreq": signals.sfreq, "order_used": analysis.order or None}
        if hasattr(self, "test") and isinstance(analysis, LaggedAnalysis):
            facts["test"] = analysis.test  # which is not the one asked for if memory was short
        n_epochs_used = None
        if signals.epoched or windows.by_epoch:
            n_epochs_used = len(np.unique(np.asarray(signals.trials)))
        events = (signals.events or {}) if windows.by_epoch else {}
        return make_result(
            dense.pop("values"),
            names=signals.names,
            method=type(self).__name__,
            freqs=analysis.freqs,
            times=windows.times,
            pvalues=dense.pop("pvalues", None),
            measures=dense,
            arrays=arrays,
            places=signals.places,
            settings=describe(self, **facts, **describe_data(signals)),
            n_epochs_used=n_epochs_used,
            copy=False,
            **events,
        )

    def _for_resampling(
        self, data: Any, axes: ArrayAxes, second: Any = None, noise_rng: Any = None
    ) -> tuple[GrangerResult, AdditiveAnalysis]:
        inputs = [data] if second is None else [data, second]
        signals = self._read(inputs, axes, self.window is not None, noise_rng)
        analysis = self._analyse(signals)
        if not isinstance(analysis, AdditiveAnalysis):
            raise TypeError(
                f"{type(self).__name__} does not add over epochs, so none are resampled."
            )
        self._fit(analysis)
        analysis.signals = signals  # an estimator may have let go of the samples
        return self.connectivity_, analysis

    def _permutation_test(
        self, data: Any, axes: ArrayAxes, measure: str | None, block: float | None, draws: Draws
    ) -> GrangerResult:
        measure = self._tested_measure(measure)
        return sign_test(*self._for_resampling(data, axes), measure, block, draws)

    def _tested_measure(self, measure: str | None) -> str | None:
        """Refuse a measure that cannot be made from the estimator's own."""
        own = getattr(self, "measure", "granger")
        if measure is not None and own not in ("granger", measure):
            raise ArgumentError(
                f"{named('measure', measure)} is made of Granger causality, not of {own!r}."
            )
        return measure

    def _contrast(
        self,
        conditions: dict[str, Any],
        axes: ArrayAxes,
        measure: str | None,
        block: float | None,
        match_noise: bool,
        draws: Draws,
    ) -> GrangerResult:
        first, second = conditions.values()
        test = direction_contrast if self._tested_measure(measure) else exchange_test
        fitted = self._for_resampling(first, axes, second, draws.rng if match_noise else None)
        result = test(*fitted, block, draws)
        used = amounts_by_condition(fitted[1].signals)
        result.settings |= {
            "match_noise": match_noise,
            "conditions": list(conditions),
            "used": used,
        }
        return result

    def _checks(self, data: Any, axes: ArrayAxes, test: str) -> tuple[list[Check], list[str]]:
        if data is None:
            raise ArgumentError(
                f"{type(self).__name__} keeps no data to check.", "Give them as {X}."
            )
        whole = clone(self)
        whole._store({"window": None, "step": None, "average": True})
        with running("Checks", self.verbose, self.n_jobs):
            analysis = whole._analyse(whole._read([data], axes))
            if not isinstance(analysis, LaggedAnalysis):
                raise ArgumentError(
                    "This method fits no model to check.", "Check {method} instead.", method="var"
                )
            parametric = getattr(self, "test", "") == "parametric" and test == "plain"
            checks = [*fit_checks(analysis, parametric), *pvalue_checks(analysis, parametric, test)]
        return checks, analysis.signals.signal_names
