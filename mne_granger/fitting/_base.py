"""What all estimators on channels, groups and labels share."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from mne.utils import logger
from sklearn.base import BaseEstimator

from .._checks import check_option, listed, warn
from .._docs import fill_doc
from .._exceptions import ArgumentError, LeftOutWarning
from .._linalg import Array
from .._progress import log_level, progress_bar, running
from .._threads import batches, thread_imap
from .._wording import worded
from ..cleaning._evoked import warn_of_evoked
from ..inputs._members import find_rows
from ..inputs._reading import ArrayAxes, read_signals
from ..inputs._signals import Selection, Signals
from ..results._base import GrangerResult, make_result
from ..results.description._provenance import log_summary
from ..var._fit import VARModel
from ._analysis import Analysis, Estimate
from ._direction import direction_test
from ._lagged import LaggedAnalysis
from ._rank import within_rank
from ._settings import cloned, describe, describe_data
from ._windows import Windows

_MIXED = (
    "These signals are mixtures of the same sources, which makes them predict each other. "
    '{direction:Call use_test("direction")} for the test that mixing cannot fool.'
)
_DELAYED = (
    "An EEG amplifier that samples its channels in turn can fool the test of direction. "
    "{undo_delays:Call prepare(raw, undo_delays=True)} to look for such delays, and remove them."
)


class NodeEstimator(BaseEstimator, ABC):
    """Reads the input, runs an analysis on each window, and wraps the result."""

    # An estimator that does not offer one of these arguments gets this value.
    picks: Any = None
    groups: Any = None
    labels: Any = None
    src: Any = None
    n_components: Any = None
    indices: Any = None
    conditional: bool = False
    tmin: float | None = None
    tmax: float | None = None
    window: float | None = None
    step: float | None = None
    average: bool = True
    remove_evoked: bool = False
    ridge: float = 0.0
    max_order: int | None = None
    n_jobs: int | None = None
    verbose: Any = None

    model_: VARModel | None
    order_: int | None
    order_scores_: dict[str, Array]

    _unit = "Granger causality"

    _fitted: Signals | None = None  # of other data, whose components and scale are to be used
    _resamples = False  # whether the epochs will be resampled

    def __sklearn_clone__(self) -> Self:
        return cloned(self)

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
            list or generator holds one array or source estimate an epoch. Epochs are
            realisations of one process.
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
        settings = self.connectivity_.settings
        with log_level(self.verbose):
            log_summary(self.connectivity_)
            if settings["mixed"] and settings.get("selected_by") != "direction":
                ready = "trgc_pvalues" in self.connectivity_.measures
                needed = "{test}" if hasattr(self, "test") else "{test_direction}"
                undone = "delays between" in str(settings.get("preprocessing"))
                delayed = "eeg" in settings.get("channel_types", ()) and not undone
                advice = (
                    _MIXED,
                    f"It needs a fit with {needed}." * (not ready),
                    _DELAYED * delayed,
                )
                logger.info(worded(*advice, test="robust", test_direction=True))
        return self

    def _fit_input(self, data: Any, axes: ArrayAxes) -> Analysis:
        with running(type(self).__name__, self.verbose, self.n_jobs):
            analysis = self._analyse(self._read(data, axes))
            self._fit(analysis)
        return analysis

    @abstractmethod
    def _make_analysis(self, signals: Signals, wanted: Array) -> Analysis:
        """Check the estimator's own arguments, and return its analysis of some signals."""

    def _store(self, arguments: dict[str, Any]) -> None:
        for name in arguments.keys() - {"self", "__class__"}:
            setattr(self, name, arguments[name])

    def _selection(self) -> Selection:
        over_time = self.window is not None and self._resamples
        whole = self.remove_evoked or over_time or getattr(self, "method", None) == "morlet"
        nodes = (self.picks, self.groups, self.labels, self.src, self.n_components)
        return Selection(*nodes, self.tmin, self.tmax, whole, self._fitted)

    def _read(self, data: Any, axes: ArrayAxes) -> Signals:
        check_option("conditional", self.conditional, (True, False))
        check_option("average", self.average, (True, False))
        return self._ongoing(self._in_rank(read_signals(data, self._selection(), axes)), 0)

    def _in_rank(self, signals: Signals) -> Signals:
        by_default = signals.from_sources and self.n_components is None and not self._fitted
        return within_rank(signals) if by_default and self.conditional else signals

    def _ongoing(self, signals: Signals, n_first: int) -> Signals:
        """Remove or name an evoked response. A first condition has ``n_first`` segments."""
        check_option("remove_evoked", self.remove_evoked, (True, False))
        if self.remove_evoked:
            return signals.without_evoked(n_first)
        if self.average:
            warn_of_evoked(signals.common_times, signals.sfreq, "Signals")
        return signals

    def _windows(self, signals: Signals) -> Windows:
        return Windows(signals, self.window, self.step, self.average)

    def _analyse(self, signals: Signals) -> Analysis:
        return self._make_analysis(signals, self._wanted(signals.names))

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

    def _fit(self, analysis: Analysis, summaries: Array | None = None) -> None:
        if summaries is None:
            summaries = analysis.summarize_all(analysis.signals.segments)
        self.model_ = None
        self.order_ = None
        self.order_scores_ = {}
        estimate = self._evaluate(analysis, summaries)
        if isinstance(analysis, LaggedAnalysis):
            self.order_ = analysis.order
            self.order_scores_ = analysis.order_scores
            self.model_ = analysis.model(summaries)
        by_block = estimate.pop("trgc_blocks", None)
        arrays = self._extras(analysis, summaries, estimate)
        if by_block is not None and analysis.freqs is not None:
            arrays["trgc_blocks"] = analysis.windows.arrange(by_block)
        if self.ridge:  # which takes off an unknown part of the bias
            estimate.pop("sample_bias", None)
        self.connectivity_ = self._result(analysis, estimate, arrays)

    def _tests_direction(self, analysis: Analysis) -> bool:
        """Say whether to add the test of direction by a jackknife of whole fits."""
        return False

    def _evaluate(self, analysis: Analysis, summaries: Array) -> Estimate:
        """Evaluate the usable windows, and leave NaN in the others."""
        usable = np.flatnonzero([analysis.usable(summary) for summary in summaries])
        if not len(usable):
            raise analysis.failure(summaries[np.argmax(summaries[:, -1])])
        lost = np.setdiff1d(np.arange(len(summaries)), usable)
        if len(lost):
            where = listed(map(analysis.windows.name, lost), 3)
            warn(
                LeftOutWarning, f"Too few usable samples, or a flat stretch, leave NaN in {where}."
            )
        groups = [usable[batch] for batch in batches(len(usable), analysis.batch_size)]
        run = map if len(groups) == 1 else thread_imap
        estimate: Estimate = {}
        tests_direction = self._tests_direction(analysis)

        def of_windows(windows: Array) -> Estimate:
            tested = analysis.with_tests(summaries, windows)
            if tests_direction:
                tests = [direction_test(analysis, window) for window in windows]
                tested |= {name: np.array([test[name] for test in tests]) for name in tests[0]}
            return tested

        with progress_bar(type(self).__name__, len(usable), "fits", hidden=len(groups) == 1) as bar:
            group_estimates = run(of_windows, groups)
            for windows, group_estimate in zip(groups, group_estimates, strict=True):
                for name, values in group_estimate.items():
                    if name not in estimate:
                        estimate[name] = np.full((len(summaries), *values.shape[1:]), np.nan)
                    estimate[name][windows] = values
                bar.update(len(windows))
        return estimate

    def _extras(self, analysis: Any, summaries: Array, estimate: Estimate) -> dict[str, Array]:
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
            **events,
        )
