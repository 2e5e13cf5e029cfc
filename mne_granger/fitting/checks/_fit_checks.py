"""The checks of stationarity and of a model's fit (Seth 2010, section 3), judged by their size."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._exceptions import DataError
from ..._linalg import Array
from ..._memory import memory_limit
from ..._wording import named
from ...stats import _diagnostics as diagnostics
from ...stats._multiple import USUAL_LEVEL
from ...var._autocovariance import autocovariance
from ...var._fit import fit_spanned, with_ridge
from ...var._moments import lagged_moments
from ...var._process import spectral_radius
from ...var._stability import made_stable
from .._lagged import LaggedAnalysis
from .._robust import bytes_needed

_PERSISTENT = 0.95  # sum of a signal's own coefficients, from which it may have a unit root
_DRIFTING = 0.5  # share of the variance that lies in slow changes of the mean
_SLOW = 0.9  # autocorrelation that is left at the longest lag
_SERIAL = 0.2  # correlation of a residual with the one before
_PREDICTABLE = 0.05  # share of a residual that other signals still predict
_UNPREDICTED = 0.98  # share of the variance that the model leaves, in the signal it predicts best
_MISSED = 0.2  # share of the data's correlations that the model lacks
_SAMPLES_PER_PARAMETER = 4  # that an advised order must leave

_STATIONARY = "{highpass:High-pass filter at 1 Hz, or use prepare(X, difference=1)}."
_RESAMPLE = "{resample:Resample} to lower the rate, so that the lags reach further back."


class Check(NamedTuple):
    """One check. Its numbers are arrays if it has one for each signal."""

    name: str
    statistic: Any
    pvalue: Any
    defect: Any
    limit: float
    advice: str  # as `worded` takes it
    matters: Any = True  # whether the defect is more than chance, and can harm this analysis

    @property
    def failed(self) -> Array:
        """Whether the defect matters and is too large."""
        return np.asarray(self.matters) & (np.asarray(self.defect) > self.limit)


def fit_checks(analysis: LaggedAnalysis, parametric: bool) -> Iterator[Check]:
    """Check the data and the VAR. ``parametric`` says that the p-values need white residuals.

    The consistency follows Seth (2010), equation 3.1, with the model's exact correlations in place
    of simulated ones. The Durbin-Watson statistic is his equation 3.2.
    """
    segments = analysis.signals.segments
    order = analysis.order
    span = analysis.span
    moments = analysis.moments(analysis.summarize(segments, 0))
    if moments.count <= len(span) * (order + 1):
        raise DataError(
            "The data are too short for one model of all signals.", "Check fewer of them."
        )
    coef, cov = fit_spanned(moments, analysis.solver)
    n_lags = _n_lags(segments, order)
    yield from _stationarity(segments, order, n_lags)
    yield stability_check(coef)
    errors = diagnostics.residuals(segments, coef)
    order_too_low = False
    advice = _RESAMPLE
    if n_lags > order:
        statistic, pvalue, predictable = diagnostics.portmanteau(
            [span @ e for e in errors], order, n_lags
        )
        order_too_low = pvalue < USUAL_LEVEL and predictable > _PREDICTABLE
        if order_too_low:
            advice = "The residuals are still predictable. " + _better_order(analysis)
        yield Check(
            "Portmanteau", statistic, pvalue, predictable, _PREDICTABLE, advice, order_too_low
        )
    if max(error.shape[1] for error in errors) > 1:
        ratio, pvalues = diagnostics.durbin_watson(errors)
        matters = (pvalues < USUAL_LEVEL / len(cov)) & (parametric or order_too_low)
        remedy = advice if order_too_low else "The residuals are not white. Use {test}."
        yield Check("Durbin-Watson", ratio, pvalues, abs(ratio / 2 - 1), _SERIAL, remedy, matters)
    shares = diagnostics.adjusted_r_squared(segments, errors, len(span) * order)
    none_predicted = bool((1 - shares > _UNPREDICTED).all())
    remedy = "The past predicts no signal. Check for noise, or too low a sampling rate."
    yield Check(
        "Adjusted R-squared", shares, np.nan, 1 - shares, _UNPREDICTED, remedy, none_predicted
    )
    consistency = diagnostics.consistency(segments, made_stable(coef), cov, n_lags)
    yield Check(
        "Consistency", consistency, np.nan, 1 - consistency / 100, _MISSED, advice, order_too_low
    )


def _stationarity(segments: list[Array], order: int, n_lags: int) -> Iterator[Check]:
    if max(segment.shape[1] for segment in segments) >= diagnostics.SHORTEST_FOR_UNIT_ROOTS:
        statistic, pvalues, persistence = diagnostics.dickey_fuller(segments, order)
        yield Check(
            "ADF", statistic, pvalues, persistence, _PERSISTENT, _STATIONARY, pvalues > USUAL_LEVEL
        )
        statistic, pvalues, drift = diagnostics.kpss(segments)
        yield Check("KPSS", statistic, pvalues, drift, _DRIFTING, _STATIONARY, pvalues <= 0.01)
    lagged = np.einsum("kii->ki", autocovariance(segments, n_lags + 1))
    slow = lagged[1:].min(axis=0) / lagged[0]
    yield Check("Autocorrelation", slow, np.nan, slow, _SLOW, f"{_STATIONARY} {_RESAMPLE}")


def stability_check(coef: Array) -> Check:
    """Check that a VAR is stable."""
    radius = spectral_radius(coef)
    return Check("Stability", radius, np.nan, radius, 1.0, _STATIONARY)


def _n_lags(segments: list[Array], order: int) -> int:
    longest = max(segment.shape[1] for segment in segments)
    return max(min(max(2 * order, order + 15), (longest - order) // 2), 1)


def _better_order(analysis: LaggedAnalysis) -> str:
    """Double the order until the portmanteau check passes, or the data cannot carry it."""
    segments = [analysis.span @ segment for segment in analysis.signals.segments]
    order = 2 * analysis.order
    size = len(analysis.span)
    while _n_lags(segments, order) > order and bytes_needed(size, order) < memory_limit():
        moments = with_ridge(lagged_moments(segments, order), 0, 1e-10)
        if moments.count < _SAMPLES_PER_PARAMETER * size * order:
            break
        errors = diagnostics.residuals(segments, fit_spanned(moments, "ols")[0])
        _, pvalue, predictable = diagnostics.portmanteau(errors, order, _n_lags(segments, order))
        if pvalue >= USUAL_LEVEL or predictable <= _PREDICTABLE:
            return f"Use {named('order', order)}."
        order *= 2
    return f"No order that these data can carry is enough. {_RESAMPLE} Or use fewer signals."
