"""Statistics that check a fitted VAR (Seth 2010, section 3). Segments are signals by times."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, ndtr

from .._linalg import Array, whitener_of
from ..var._autocovariance import autocovariance
from ..var._marginal import Marginals
from ..var._moments import lag_rows

_MOST_SEGMENTS, _MOST_SAMPLES = 9, 10_000
SHORTEST_FOR_UNIT_ROOTS = 20


def residuals(segments: Sequence[Array], coef: Array) -> list[Array]:
    """Return each segment's prediction errors, if it is longer than the order."""
    order, size, _ = coef.shape
    filters = np.concatenate([np.eye(size), *-coef], axis=1)
    long = [segment for segment in segments if segment.shape[1] > order]
    return [np.hstack([filters @ rows for rows in lag_rows([own], order)]) for own in long]


def unit_root_tests(segments: Sequence[Array], order: int) -> tuple[Array, Array]:
    """Return ADF's and KPSS's statistics and p-values, each (2, signals).

    Each is the median over the longest few segments.
    """
    from statsmodels.tsa.stattools import adfuller, kpss  # slow to import

    longest = sorted(segments, key=np.size, reverse=True)[:_MOST_SEGMENTS]
    longest = [own[:, :_MOST_SAMPLES] for own in longest if 2 * own.size >= longest[0].size]
    found = np.full((len(longest), 2, 2, len(longest[0])), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # KPSS's table ends at p-values of 0.01 and 0.1
        for out, segment in zip(found, longest, strict=True):
            for row, signal in enumerate(segment):
                if len(signal) >= SHORTEST_FOR_UNIT_ROOTS and np.ptp(signal):
                    lags = min(order, len(signal) // 5)
                    tests = adfuller(signal, maxlag=lags, autolag=None), kpss(signal)
                    out[..., row] = [[test[0], test[1]] for test in tests]
        adf, stationary = np.nanmedian(found, axis=0)
    return adf, stationary


def durbin_watson(errors: Sequence[Array]) -> tuple[Array, Array]:
    """Return each signal's statistic, and its two-sided p-value in large samples."""
    steps = np.hstack([np.diff(own) for own in errors])
    statistic = (steps**2).mean(axis=1) / (np.hstack(errors) ** 2).mean(axis=1)
    return statistic, 2 * ndtr(-np.abs(statistic / 2 - 1) * np.sqrt(steps.shape[1]))


def portmanteau(errors: Sequence[Array], order: int, n_lags: int) -> tuple[float, float]:
    """Return Hosking's (1980) statistic of all residual correlations, and its p-value."""
    lagged = autocovariance(errors, n_lags + 1)
    lengths = np.array([own.shape[1] for own in errors])
    counts = np.maximum(lengths[:, None] - np.arange(1, n_lags + 1), 0).sum(axis=0)
    whitener = whitener_of(lagged[0])
    statistic = float(counts @ ((whitener @ lagged[1:] @ whitener.T) ** 2).sum(axis=(1, 2)))
    return statistic, float(chdtrc(len(whitener) ** 2 * (n_lags - order), statistic))


def adjusted_r_squared(
    segments: Sequence[Array], errors: Sequence[Array], n_parameters: int
) -> Array:
    """Return the share of each signal's variance that the model predicts, less chance."""
    left, count = np.hstack(errors), sum(own.shape[1] for own in errors)
    return 1 - (left**2).sum(axis=1) / (count - n_parameters) / np.hstack(segments).var(
        axis=1, ddof=1
    )


def consistency(segments: Sequence[Array], coef: Array, cov: Array, n_lags: int) -> float:
    """Return the percentage of the data's lagged correlations that the model has.

    This is the consistency of Ding et al. (2000), with the model's exact correlations.
    """
    real, implied = (
        autocovariance(segments, n_lags + 1),
        Marginals(coef, cov).autocovariance(n_lags + 1),
    )
    return float(100 * (1 - np.linalg.norm(implied - real) / np.linalg.norm(real)))
