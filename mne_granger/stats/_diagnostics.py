"""Statistics that check a fitted VAR (Seth 2010, section 3). Segments are signals by times."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, ndtr

from .._linalg import Array, diagonal, whitener_of
from ..samples._segments import n_samples_in
from ..var._autocovariance import autocovariance
from ..var._fit import regress, with_ridge
from ..var._marginal import Marginals
from ..var._moments import lag_rows, lagged_moments
from ..var._state_space import warn_if_unconverged

_MOST_SEGMENTS = 9  # the longest so many get a KPSS test
_MOST_SAMPLES = 10_000  # of each, that the test reads
SHORTEST_FOR_UNIT_ROOTS = 20  # samples, under which a segment is not tested
_PARTS = 8  # of the data, whose means show a drift


def residuals(segments: Sequence[Array], coef: Array) -> list[Array]:
    """Return each segment's prediction errors, if it is longer than the order."""
    order, size, _ = coef.shape
    filters = np.concatenate([np.eye(size), *-coef], axis=1)
    long = [segment for segment in segments if segment.shape[1] > order]
    return [np.hstack([filters @ rows for rows in lag_rows([segment], order)]) for segment in long]


def dickey_fuller(segments: Sequence[Array], order: int) -> Array:
    """Return each signal's augmented Dickey-Fuller statistic, its p-value, and its persistence.

    One regression serves all segments, since a short epoch alone cannot rule a unit root out. The
    persistence is the sum of the coefficients on the signal's own past, and 1 at a unit root.
    """
    from statsmodels.tsa.adfvalues import mackinnonp  # slow to import

    lags = min(order, max(segment.shape[1] for segment in segments) // 5) + 1
    by_signal = []
    for row in range(len(segments[0])):
        with_constant = [
            np.vstack([segment[row], np.ones(segment.shape[1])]) for segment in segments
        ]
        moments = lagged_moments(with_constant, lags)
        means = moments.gram[::2, 1]
        univariate = moments.of(np.zeros(1, int))
        centred = replace(univariate, gram=univariate.gram - np.outer(means, means) / moments.count)
        fit = regress(with_ridge(centred, 0, 1e-13))
        variance = fit.residual.item() / (moments.count - lags - 1) * fit.past_precision.sum()
        statistic = (fit.rows.sum() - 1) / np.sqrt(variance)
        by_signal.append([statistic, mackinnonp(statistic), fit.rows.sum()])
    return np.transpose(by_signal)


def kpss(segments: Sequence[Array]) -> Array:
    """Return each signal's KPSS statistic and p-value, and the share of its variance that drifts.

    The first two are medians over the longest few segments.
    """
    from statsmodels.tsa import stattools  # slow to import

    longest = sorted(segments, key=np.size, reverse=True)[:_MOST_SEGMENTS]
    longest = [
        segment[:, :_MOST_SAMPLES] for segment in longest if 2 * segment.size >= longest[0].size
    ]
    by_segment = np.full((len(longest), 3, len(longest[0])), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the table ends at p-values of 0.01 and 0.1
        for out, segment in zip(by_segment, longest, strict=True):
            for row, signal in enumerate(segment):
                if len(signal) >= SHORTEST_FOR_UNIT_ROOTS and np.ptp(signal):
                    out[:2, row] = tuple(stattools.kpss(signal))[:2]
        medians = np.nanmedian(by_segment, axis=0)
    joined = np.hstack(segments)
    means = [stretch.mean(axis=1) for stretch in np.array_split(joined, _PARTS, axis=1)]
    medians[2] = np.var(means, axis=0) / joined.var(axis=1)
    return medians


def durbin_watson(errors: Sequence[Array]) -> tuple[Array, Array]:
    """Return each signal's statistic, and its two-sided p-value in large samples.

    The statistic is that of Seth (2010), equation 3.2, with means over all segments for its sums.
    """
    steps = np.hstack([np.diff(segment) for segment in errors])
    statistic = (steps**2).mean(axis=1) / (np.hstack(errors) ** 2).mean(axis=1)
    return statistic, 2 * ndtr(-np.abs(statistic / 2 - 1) * np.sqrt(steps.shape[1]))


def portmanteau(errors: Sequence[Array], order: int, n_lags: int) -> tuple[float, float, float]:
    """Return Hosking's (1980) statistic of all residual correlations, its p-value, and its harm.

    That is the share of a residual that the other signals' past still predicts, beyond what
    Bartlett's formula and shared loudness give by chance. A residual's own past makes no link.
    """
    lagged = autocovariance(errors, n_lags + 1)
    lengths = np.array([segment.shape[1] for segment in errors])
    counts = np.maximum(lengths[:, None] - np.arange(1, n_lags + 1), 0).sum(axis=0)
    whitener = whitener_of(lagged[0])
    white = whitener @ lagged[1:] @ whitener.T
    size = len(whitener)
    squares = np.tensordot(counts, white**2, 1)
    loudness = (whitener @ np.hstack(errors)) ** 2
    together = loudness[:, 1:] @ loudness[:, :-1].T / loudness.shape[1]
    chance = together * (n_lags * (1 + 2 * diagonal(white).T @ diagonal(white)) - order)
    harm = (squares - chance)[~np.eye(size, dtype=bool)].sum() / (size * counts.mean())
    statistic = float(squares.sum())
    return statistic, float(chdtrc(size**2 * (n_lags - order), statistic)), max(float(harm), 0.0)


def adjusted_r_squared(
    segments: Sequence[Array], errors: Sequence[Array], n_parameters: int
) -> Array:
    """Return the share of each signal's variance that the model predicts, less chance."""
    count = n_samples_in(errors)
    error_var = (np.hstack(errors) ** 2).sum(axis=1) / (count - n_parameters)
    return 1 - error_var / np.hstack(segments).var(axis=1, ddof=1)


def consistency(segments: Sequence[Array], coef: Array, cov: Array, n_lags: int) -> float:
    """Return the percentage of the data's lagged correlations that the model has.

    This is the consistency of Ding et al. (2000), as in Seth (2010), equation 3.1, with the model's
    exact correlations in place of simulated ones.
    """
    real = autocovariance(segments, n_lags + 1)
    marginals = Marginals(coef, cov)
    implied = marginals.autocovariance(n_lags + 1)
    warn_if_unconverged(marginals.error, "the model's correlations")
    return float(100 * (1 - np.linalg.norm(implied - real) / np.linalg.norm(real)))
