"""Granger causality from moment to moment."""

from functools import partial
from typing import Any, Self

import numpy as np

from .._checks import check_number, warn
from .._docs import fill_doc
from .._exceptions import ArgumentError, ArgumentWarning
from .._linalg import Array
from ..fitting._analysis import Analysis, Estimate
from ..fitting._arguments import one_of, optional
from ..fitting._node_estimator import NodeEstimator
from ..fitting._settings import amounts_by_condition
from ..fitting._windows import Windows
from ..fitting.checks._fit_checks import Check
from ..inputs._reading import ArrayAxes
from ..inputs._signals import Signals
from ..methods.adaptive._analysis import MEASURES, AdaptiveAnalysis
from ..methods.adaptive._trials import TrialResampling
from ..nulls._draws import Draws
from ..results._base import GrangerResult
from ..spectra._measures import UNITS
from ..summaries.description._provenance import change_in


@fill_doc
class AdaptiveGC(NodeEstimator):
    """Granger causality by frequency, at every moment of a set of trials or of one recording.

    One VAR of all signals changes over time. Each link follows its own data as fast as they show it
    to change, so an onset stays sharp while a steady link is averaged. See
    :doc:`/methods/adaptive`.

    Parameters
    ----------
    order : int | "aic" | "bic" | "hqic" | "loo"
        The number of lags, or the criterion that chooses it for one model of all times.
    measure : str
        Conditional ``"granger"`` causality, or ``"net"``, ``"trgc"``, ``"pdc"``, ``"gpdc"``,
        ``"dtf"`` or ``"gdtf"``, as in `SpectralGC.get_measure`. None is weighted by power.
    freqs, fmin, fmax
        The frequencies in hertz, as for `SpectralGC`.
    memory : float | None
        Fixes the speed of adaptation: each moment then rests on a Hann window that is this many
        seconds wide at half its height. By default the data choose, for each link and moment.
    causal : bool
        Whether each moment rests only on the samples up to it. Changes then show late, and the
        first moments are NaN. By default later samples count as much as earlier ones.
    step : float | None
        The seconds between the result's times; by default one sample. The fit uses every sample.
    ridge : float | "auto"
        Shrinks the coefficients, as for `SpectralGC`. ``"auto"`` leaves Granger causality alone,
        and damps PDC and DTF where signals are nearly copies of each other; see :ref:`damping`.
    max_order : int | None
        The largest order that a criterion may choose; by default 10, or less in few trials.
    picks, groups, labels, src, inverse, inverse_params, n_components, indices
        As for `MGC`.
    tmin, tmax, remove_evoked, skip_pops
        As for `MGC`.
    %(running)s

    Attributes
    ----------
    connectivity_ : SpectroTemporalGrangerConnectivity
        The values. Its ``resolution`` holds the seconds of the window that each link followed, as
        ``[source, target, time]``, and ``unstable`` marks the times at which the model is unstable.
        P-values come from `permutation_test` and `contrast`.
    resolution_ : float
        The seconds of the narrowest window that any link followed.
    model_ : VARModel
        The VAR at each of the result's times.
    order_ : int
        The order that was fitted.
    order_scores_ : dict
        Each criterion at orders 1, 2 and so on. It is empty if ``order`` was a number.

    Examples
    --------
    The first signal drives the second from 0.4 to 0.6 s, with a causality of log(2).

    >>> import numpy as np
    >>> from mne_granger import AdaptiveGC
    >>> trials = np.random.default_rng(0).standard_normal((200, 2, 100))
    >>> trials[:, 1, 40:60] += trials[:, 0, 39:59]
    >>> result = AdaptiveGC(1, freqs=[10]).fit(trials, sfreq=100).connectivity_
    >>> result.get_data("dense")[0, 1, 0, [35, 50, 65]].round(1)
    array([0. , 0.7, 0. ])
    """

    measure: str
    memory: float | None
    causal: bool
    conditional = True
    _mixes_conditions = False
    _baseline: Any = None  # against which this copy is tested
    _rules = {
        "measure": one_of(*MEASURES),
        "memory": optional(check_number),
        "causal": one_of(True, False),
        "ridge": lambda name, value: (
            one_of("auto") if isinstance(value, str) else partial(check_number, closed=True)
        )(name, value),
    }

    def __init__(
        self,
        order: int | str = "bic",
        *,
        measure: str = "granger",
        freqs: Any = None,
        fmin: float | None = None,
        fmax: float | None = None,
        memory: float | None = None,
        causal: bool = False,
        step: float | None = None,
        ridge: float | str = "auto",
        max_order: int | None = None,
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
        remove_evoked: bool = False,
        skip_pops: bool = False,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self._store(locals())

    @property
    def _slides(self) -> bool:
        return True

    def _make_analysis(self, signals: Signals, windows: Windows, wanted: Array) -> Analysis:
        self._unit = UNITS[self.measure]
        return AdaptiveAnalysis(signals, wanted, self)

    def _extras(self, analysis: AdaptiveAnalysis, estimate: Estimate) -> dict[str, Array]:
        resolution = analysis.resolution()
        self.resolution_ = float(np.nanmin(resolution[analysis.wanted]))
        return {"resolution": resolution, "unstable": analysis.unstable}

    def _result(
        self, analysis: Analysis, estimate: Estimate, arrays: dict[str, Array]
    ) -> GrangerResult:
        result = super()._result(analysis, estimate, arrays)
        result.settings["time_resolution"] = self.resolution_
        if not self.memory:  # about what an absent link then reads
            n_coefficients = analysis.order * (len(analysis.signals.scale) / result.n_nodes) ** 2
            result.settings["chance_level"] = n_coefficients / result.settings["n_samples"]
        return result

    def _against(self, baseline: Any) -> Self:
        self._baseline = baseline
        return self

    def _permutation_test(
        self, data: Any, axes: ArrayAxes, measure: str | None, block: float | None, draws: Draws
    ) -> GrangerResult:
        self.measure = self._tested_measure(measure) or self.measure
        return self._tested(self._by_trials([data], axes, block), draws)

    def _contrast(
        self,
        conditions: dict[str, Any],
        axes: ArrayAxes,
        measure: str | None,
        block: float | None,
        match_noise: bool,
        draws: Draws,
    ) -> GrangerResult:
        self.measure = self._tested_measure(measure) or self.measure
        rng = draws.rng if match_noise else None
        trials = self._by_trials([*conditions.values()], axes, block, rng)
        result = self._tested(trials, draws)
        for name in ("n_samples", "n_stretches", "noise_levels"):  # which are of one condition
            del result.settings[name]
        result.settings |= {
            "match_noise": match_noise,
            "conditions": list(conditions),
            "used": amounts_by_condition(trials.analysis.signals),
        }
        return result

    def _own_intervals(
        self, data: Any, axes: ArrayAxes, block: float | None, confidence: float
    ) -> GrangerResult:
        trials = self._by_trials([data], axes, block, testing=False)
        result = self._resampled(trials, trials.intervals(confidence))
        result.settings["confidence"] = confidence
        return result

    def _by_trials(
        self,
        inputs: list[Any],
        axes: ArrayAxes,
        block: float | None,
        noise_rng: Any = None,
        testing: bool = True,
    ) -> TrialResampling:
        if block is not None:
            warn(ArgumentWarning, "AdaptiveGC resamples whole trials.", "Leave {block} out.")
        analysis: Any = self._analyse(self._read(inputs, axes, True, noise_rng))
        return TrialResampling(analysis, self._baseline, testing)

    def _tested(self, trials: TrialResampling, draws: Draws) -> GrangerResult:
        result = self._resampled(trials, trials.test(draws))
        kind = "direction" if trials.directed else "change" if trials.compares else "link"
        result.settings |= draws.settings | {"trial_test": kind, "pvalues_allow_for_axes": True}
        result.settings["selected_by"] = "direction" if self.measure == "trgc" else "plain"
        if trials.compares:
            result.settings["unit"] = change_in(self._unit)
        if trials.inside is not None:
            ends = trials.analysis.sample_times[trials.inside[[0, -1]]]
            result.settings |= {"baseline": ends.tolist(), "baseline_mode": "mean"}
        return result

    def _resampled(self, trials: TrialResampling, estimate: Estimate) -> GrangerResult:
        analysis = trials.analysis
        self.memory = self.memory or trials.width / analysis.sfreq
        arrays = self._extras(analysis, estimate) | trials.arrays
        result = self._result(analysis, estimate, arrays)
        result.settings["n_trial_groups"] = trials.n_groups
        return result

    def _checks(self, data: Any, axes: ArrayAxes, test: str) -> tuple[list[Check], list[str]]:
        raise ArgumentError(
            "The checks are of one model for all times.",
            "Check SpectralGC with the same order, on a steady stretch such as the baseline.",
        )
