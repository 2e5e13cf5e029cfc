"""What every estimator is, to scikit-learn and to the functions that resample and check it."""

from abc import ABC, abstractmethod
from copy import deepcopy
from inspect import signature
from typing import Any, Self

from sklearn.base import BaseEstimator

from .._checks import warn
from .._exceptions import ArgumentError, ArgumentWarning
from .._wording import named
from ..inputs._reading import ArrayAxes
from ..nulls._draws import Draws
from ..results._base import GrangerResult
from ..summaries._selection import tests_direction, warn_of_delays
from ..summaries.description._provenance import log_summary
from ._additive import AdditiveAnalysis
from ._arguments import RULES, Rule
from .checks._fit_checks import Check


class Estimator(BaseEstimator, ABC):
    """Keeps its arguments as they were given, and checks them before it reads any data."""

    order: int | str
    window: float | None = None
    step: float | None = None
    n_jobs: int | None = None
    verbose: Any = None
    connectivity_: GrangerResult
    _rules: dict[str, Rule] = {}  # for its own arguments, beside those that all share
    _keeps_checks = False  # whether a fit holds the checks of its model, so that they need no data

    def __sklearn_clone__(self) -> Self:
        # scikit-learn would take MNE's objects for plain dicts and lists.
        unfitted = type(self)(**deepcopy(self.get_params(deep=False)))
        if hasattr(self, "_metadata_request"):
            unfitted._metadata_request = deepcopy(self._metadata_request)
        return unfitted

    def _store(self, arguments: dict[str, Any]) -> None:
        for name in arguments.keys() - {"self", "__class__"}:
            setattr(self, name, arguments[name])

    def _check_arguments(self) -> None:
        """Refuse an invalid value, and warn of one that will not be used."""
        arguments = self.get_params(deep=False)
        for name, rule in (RULES | self._rules).items():
            if name in arguments:
                rule(name, arguments[name])
        if self.step is not None and not self._slides:
            raise ArgumentError(
                f"{named('step')} is the distance between windows.", "Give {window} too."
            )
        defaults = signature(type(self)).parameters
        for name, reason in self._unused().items():
            if name in arguments and arguments[name] != defaults[name].default:
                cause = f"{named(name, arguments[name])} is not used with {reason}."
                warn(ArgumentWarning, cause, f"Leave {{{name}}} out.")

    @property
    def _slides(self) -> bool:
        """Whether there is an estimate for each of several times."""
        return self.window is not None

    def _unused(self) -> dict[str, str]:
        """Return the arguments that have no effect, each with the choice that makes it so."""
        order = getattr(self, "order", "")
        return {} if isinstance(order, str) else {"max_order": named("order", order)}

    def _logged(self) -> Self:
        """Say what was done."""
        _announce(self.connectivity_, self.verbose)
        return self

    def _against(self, baseline: Any) -> Self:
        """Make this copy's tests those of the change from a baseline, if there is one."""
        if baseline is not None:
            raise ArgumentError(
                f"{type(self).__name__} has no test against a baseline within one person.",
                "Use AdaptiveGC, whose memory fixes a window. Or call apply_baseline on each "
                "subject's result, and test the group.",
            )
        return self

    def _own_intervals(
        self, data: Any, axes: ArrayAxes, block: float | None, confidence: float
    ) -> GrangerResult | None:
        """Do the work of `bootstrap`, if resamples cannot be had from sums over epochs."""
        return None

    @abstractmethod
    def _for_resampling(self, data: Any, axes: ArrayAxes) -> tuple[GrangerResult, AdditiveAnalysis]:
        """Fit, and return the values that `bootstrap` resamples, with their analysis."""

    @abstractmethod
    def _permutation_test(
        self, data: Any, axes: ArrayAxes, measure: str | None, block: float | None, draws: Draws
    ) -> GrangerResult:
        """Do the work of `permutation_test`."""

    @abstractmethod
    def _contrast(
        self,
        conditions: dict[str, Any],
        axes: ArrayAxes,
        measure: str | None,
        block: float | None,
        match_noise: bool,
        draws: Draws,
    ) -> GrangerResult:
        """Do the work of `contrast`, for two inputs by their names."""

    @abstractmethod
    def _checks(self, data: Any, axes: ArrayAxes, test: str) -> tuple[list[Check], list[str]]:
        """Do the work of `check_model`. With the checks come the names of their signals."""


def ours(estimator: Any) -> Estimator:
    """Refuse what is not an estimator of this package."""
    if not isinstance(estimator, Estimator):
        raise TypeError(f"estimator must be one of this package's, got {type(estimator).__name__}.")
    return estimator


def finished(result: GrangerResult, warnings: list[str], verbose: Any) -> GrangerResult:
    """Give a new result the warnings of the whole call, and say what was done."""
    result.settings["warnings"] = list(warnings)
    _announce(result, verbose)
    return result


def _announce(result: GrangerResult, verbose: Any) -> None:
    if tests_direction(result):
        warn_of_delays(result)
    log_summary(result, verbose)
