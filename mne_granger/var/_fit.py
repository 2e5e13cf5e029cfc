"""Fit a VAR to lagged moments."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from .._linalg import Array, diagonal, invert_lower, precision_of, whitener_of
from ._moments import Moments
from ._rank import NULL


@dataclass(frozen=True, eq=False)
class VARModel:
    """A fitted vector autoregression, in the units of the data.

    Attributes
    ----------
    names : list of str
        The signals: channels, or the components of groups and labels.
    coef : ndarray, shape ([n_fits, ]order, n_signals, n_signals)
        The coefficients, ``[lag - 1, target, source]``. Windows or single epochs come first.
    innovation_cov : ndarray, shape ([n_fits, ]n_signals, n_signals)
        The maximum-likelihood covariance of the innovations.

    Examples
    --------
    The fitted coefficients are close to those that made the data.

    >>> from mne_granger import MGC
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> data = network.simulate(3000, random_state=0)
    >>> model = MGC(3).fit(data).model_
    >>> bool(abs(model.coef - network.coef).max() < 0.1)
    True
    """

    names: list[str]
    coef: Array
    innovation_cov: Array


@dataclass(frozen=True)
class Regression:
    """The least-squares regression of the present on the past."""

    moments: Moments
    whitener: Array  # of the past
    rows: Array  # the coefficients, (..., targets, lags * sources)
    residual: Array  # sums of products of the residuals

    @cached_property
    def past_precision(self) -> Array:
        """The inverse of the past's moments."""
        return precision_of(self.whitener)

    @property
    def coef(self) -> Array:
        """The coefficients, ``[..., lag - 1, target, source]``."""
        return by_lag(self.rows)


def by_lag(rows: Array) -> Array:
    """Turn rows of a regression into coefficients indexed ``[..., lag - 1, target, source]``."""
    return rows.reshape(*rows.shape[:-1], -1, rows.shape[-2]).swapaxes(-3, -2)


def regress(moments: Moments) -> Regression:
    """Fit by least squares."""
    present, cross, past = moments.parts()
    whitener = whitener_of(past)
    white = cross @ whitener.mT
    return Regression(moments, whitener, white @ whitener, present - white @ white.mT)


def with_ridge(moments: Moments, ridge: float, floor: float = 0.0) -> Moments:
    """Raise the variance of each lagged signal by a share of itself, which shrinks every fit.

    ``floor`` does the same for the present too, as a trace of white noise would.
    """
    if not ridge and not floor:
        return moments
    gram = moments.gram.copy()
    diagonal(gram)[..., moments.n_signals :] *= 1 + ridge
    diagonal(gram)[:] *= 1 + floor
    return replace(moments, gram=gram)


def fit_var(moments: Moments, solver: str) -> tuple[Array, Array]:
    """Return the coefficients and the innovation covariance, by ``"ols"`` or ``"lwr"``.

    The model is that of Wen et al. (2013), equation 2.25, cut at a finite order. Seth (2010),
    equation 2.1, is its case of two signals.
    """
    if solver == "lwr":
        rows, residual = _morf(moments)
    elif moments.gram.ndim == 2:  # one large model needs no inverse
        present, cross, past = moments.parts()
        factor = np.linalg.cholesky(past)
        white = solve_triangular(factor, cross.T, lower=True, check_finite=False)
        rows = solve_triangular(factor.T, white, check_finite=False).T
        residual = present - white.T @ white
    else:
        regression = regress(moments)
        rows, residual = regression.rows, regression.residual
    return by_lag(rows), residual / moments.count[..., None, None]


def span_of(moments: Moments) -> Array:
    """Return orthonormal rows that span the signals, which may be fewer than they are."""
    values, directions = np.linalg.eigh(moments.parts()[0])
    return directions[:, values > NULL * values[-1]].T


def fit_spanned(moments: Moments, solver: str) -> tuple[Array, Array]:
    """Fit signals that may depend linearly on each other, within the space that they span."""
    span = span_of(moments)
    if len(span) == moments.n_signals:
        return fit_var(moments, solver)
    coef, cov = fit_var(moments.mixed(span), solver)
    return span.T @ coef @ span, span.T @ cov @ span


def least_unexplained(moments: Moments) -> Array:
    """Return the smallest share of a variable that the older ones and its peers leave."""
    oldest_first = moments.gram[..., ::-1, ::-1]
    try:
        shares = diagonal(np.linalg.cholesky(oldest_first)) ** 2 / diagonal(oldest_first)
    except np.linalg.LinAlgError:
        if oldest_first.ndim == 2:
            return np.array(0.0)
        return np.array([least_unexplained(replace(moments, gram=gram)) for gram in moments.gram])
    return shares.min(axis=-1)


def _morf(moments: Moments) -> tuple[Array, Array]:
    """Run the lattice of Morf et al. (1978), whose model is always stable.

    Each stage's partial correlation comes from the forward and backward errors themselves.
    These are filters of ``z``, so their moments follow from those of ``z``.
    """
    size, gram = moments.n_signals, moments.gram
    forward = np.zeros((*gram.shape[:-2], size, gram.shape[-1]))
    forward[..., :size] = whitener_of(gram[..., :size, :size])
    backward = forward.copy()
    eye = np.eye(size)
    for _ in range(moments.order):
        backward = np.roll(backward, size, axis=-1)
        ahead, behind = forward @ gram, backward @ gram
        partial = whitener_of(ahead @ forward.mT) @ ahead @ backward.mT
        partial = partial @ whitener_of(behind @ backward.mT).mT
        forward, backward = (
            whitener_of(eye - partial @ partial.mT) @ (forward - partial @ backward),
            whitener_of(eye - partial.mT @ partial) @ (backward - partial.mT @ forward),
        )
    factor = invert_lower(forward[..., :size])
    return -factor @ forward[..., size:], factor @ factor.mT
