"""Model checks in one call."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._checks import listed
from .._linalg import Array
from .._threads import worker_threads
from ..estimators._base import NodeEstimator
from ..estimators._lagged import LaggedAnalysis
from ..estimators._nlgc import NLGC
from ..estimators._nlgc_warnings import INFLATED, MISFIT
from ..stats import _diagnostics as diagnostics
from ..var._autocovariance import autocovariance
from ..var._fit import fit_spanned
from ..var._process import spectral_radius
from ..var._stability import made_stable

_ALPHA = 0.05
_SLOW = 0.5  # an autocorrelation that stays above this declines too slowly
_LEAST_R_SQUARED, _LEAST_CONSISTENCY = 0.3, 80.0
_STATIONARY = "Detrend, remove the evoked response, difference, or use shorter windows."
_RAISE_ORDER = "The residuals are still predictable. Raise the order, or resample to a lower rate."


class _Check(NamedTuple):
    check: str
    statistic: Array
    pvalue: Any
    passed: Array
    advice: str
    worst: Any = None  # the signal that stands for all; None for a check of the whole model


class _Table(pd.DataFrame):
    """A table that shows its advice in full."""

    def __repr__(self) -> str:
        return str(self.to_string(index=False, float_format="{:.3g}".format, na_rep=""))

    def _repr_html_(self) -> str:
        return str(self.to_html(index=False, float_format="{:.3g}".format, na_rep=""))


def check_model(
    estimator: Any,
    X: Any = None,
    *,
    sfreq: float | None = None,
    names: Any = None,
    by_signal: bool = False,
) -> pd.DataFrame:
    """Check the assumptions behind an estimator's model (Seth 2010, section 3).

    ADF should reject a unit root, and KPSS should not reject stationarity. The
    autocorrelation should fade, and the model be stable. Its residuals should be white by
    the Durbin-Watson and portmanteau tests. It should predict 30 % of each signal's variance,
    and hold 80 % of the data's correlations. Sliding windows are checked as one stretch.

    Parameters
    ----------
    estimator : estimator
        One with a VAR; it is copied, and need not be fitted. A fitted NLGC needs no data,
        and gives the checks of its own model.
    X : input
        The data, as for the estimator's ``fit``.
    sfreq : float | None
        The sampling rate of arrays, in hertz.
    names : list of str | None
        The names of an array's signals.
    by_signal : bool
        Whether to give each signal its own rows, rather than show the worst.

    Returns
    -------
    table : DataFrame
        With the columns ``check``, ``signal``, ``statistic``, ``pvalue``, ``passed`` and
        ``advice``. A check that the data are too short for is left out.
    """
    if isinstance(estimator, NLGC):
        fitted = estimator if X is None else clone(estimator).fit(X)
        checks, signals = list(_source_checks(fitted)), []
    elif isinstance(estimator, NodeEstimator):
        whole = clone(estimator).set_params(window=None, step=None, average=True)
        with worker_threads(estimator.n_jobs):
            analysis = whole._analyse(whole._read(X, sfreq, names))
            if not isinstance(analysis, LaggedAnalysis):
                raise ValueError('This method fits no model to check. Check method="var" instead.')
            checks, signals = list(_checks(analysis)), analysis.signals.signal_names
    else:
        raise TypeError(f"estimator must be one of this package's, got {type(estimator).__name__}.")
    rows = [row for check in checks for row in _rows(check, signals, by_signal)]
    return _Table(rows, columns=["check", "signal", "statistic", "pvalue", "passed", "advice"])


def _checks(analysis: LaggedAnalysis) -> Iterator[_Check]:
    segments, order, span = analysis.signals.segments, analysis.order, analysis.span
    moments = analysis.moments(analysis.summarize(segments, 0))
    if moments.count <= len(span) * (order + 1):
        raise ValueError(
            "The data are too short for one model of all signals. Check fewer of them."
        )
    coef, cov = fit_spanned(moments, analysis.solver)
    level, longest = _ALPHA / len(cov), max(segment.shape[1] for segment in segments)
    if longest >= diagnostics.SHORTEST_FOR_UNIT_ROOTS:
        (adf, rooted), (kpss, steady) = diagnostics.unit_root_tests(segments, order)
        yield _Check("ADF", adf, rooted, rooted < _ALPHA, _STATIONARY, adf.argmax())
        yield _Check("KPSS", kpss, steady, steady > 0.01, _STATIONARY, kpss.argmax())
    n_lags = max(min(max(2 * order, order + 15), (longest - order) // 2), 1)
    own = np.einsum("kii->ki", autocovariance(segments, n_lags + 1))
    slow = own[1:].min(axis=0) / own[0]
    yield _Check("Autocorrelation", slow, np.nan, slow < _SLOW, _STATIONARY, slow.argmax())
    yield _stability(coef)
    errors = diagnostics.residuals(segments, coef)
    if longest > order + 1:
        ratio, serial = diagnostics.durbin_watson(errors)
        yield _Check(
            "Durbin-Watson", ratio, serial, serial > level, _RAISE_ORDER, np.abs(ratio - 2).argmax()
        )
    if n_lags > order:
        statistic, pvalue = diagnostics.portmanteau([span @ own for own in errors], order, n_lags)
        yield _Check(
            "Portmanteau", np.array(statistic), pvalue, np.array(pvalue > _ALPHA), _RAISE_ORDER
        )
    shares = diagnostics.adjusted_r_squared(segments, errors, len(span) * order)
    advice = "The past predicts little here. Check for noise, or too low a sampling rate."
    yield _Check(
        "Adjusted R-squared", shares, np.nan, shares > _LEAST_R_SQUARED, advice, shares.argmin()
    )
    held = np.array(diagnostics.consistency(segments, made_stable(coef), cov, n_lags))
    advice = "The model misses correlations. Raise the order, and check stationarity."
    yield _Check("Consistency", held, np.nan, held > _LEAST_CONSISTENCY, advice)


def _source_checks(nlgc: NLGC) -> Iterator[_Check]:
    if not hasattr(nlgc, "connectivity_"):
        raise ValueError("Fit the NLGC first, or pass the data.")
    found = {name: np.array(value) for name, value in nlgc.goodness_of_fit_.items()}
    advice = "Look for artefacts, an evoked response, a wrong head model or too low an order."
    white = (found["misfit"] <= MISFIT) | (found["pvalue"] > 1e-3)
    yield _Check("Portmanteau ratio", found["misfit"], found["pvalue"], white, advice)
    yield _Check("Dispersion", found["dispersion"], np.nan, found["dispersion"] <= INFLATED, advice)
    yield _stability(nlgc.coef_)
    yield _Check(
        "Convergence", np.array(nlgc.n_iter_), np.nan, np.array(nlgc.converged_), "Raise max_iter."
    )


def _stability(coef: Array) -> _Check:
    radius = np.array(spectral_radius(coef))
    return _Check("Stability", radius, np.nan, radius < 1, _STATIONARY)


def _rows(check: _Check, signals: list[str], by_signal: bool) -> Iterator[tuple[Any, ...]]:
    name, statistic, pvalue, passed, advice, worst = check
    if worst is None:
        yield name, "all", float(statistic), float(pvalue), bool(passed), advice * (not passed)
        return
    pvalue = np.broadcast_to(pvalue, statistic.shape)
    if by_signal:
        for row in zip(signals, statistic, pvalue, map(bool, passed), strict=True):
            yield name, *row, advice * (not row[-1])
    else:
        failed = np.array(signals)[~passed]
        advice = f"Fails in {listed(failed, 3)}. {advice}" * bool(len(failed))
        yield name, signals[worst], statistic[worst], pvalue[worst], not len(failed), advice
