"""Canonical Granger causality: the largest causality between weighted sums of two regions.

Everything here works on a batch of two-region moments whose target comes first.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._linalg import Array, blocks, whitener_of
from ...var._fit import Regression
from ...var._moments import Moments
from ._spheres import ascend, normalised
from ._weighted import WeightedCausality

_PILOT_STEPS = 8  # that every start takes
_KEPT_STARTS = 3  # the best so many go on from there
_ROUGH_TOLERANCE = 1e-7  # which is enough to tell which peak is highest
_TOLERANCE = 1e-10  # to which the highest peak is refined; see `ascend`


class Canonical(NamedTuple):
    """The canonical components of each pair. Those that a pair lacks are NaN."""

    values: Array  # (pairs, components)
    weights: Array  # the target's, then the source's; (pairs, components, signals)
    converged: Array  # (pairs,)


def canonical_granger(
    moments: Moments, split: int, n_components: int, n_restarts: int, max_steps: int, seed: int
) -> Canonical:
    """Maximise over the weights. Later components are uncorrelated with the earlier ones.

    The first component is equation 12 of Ashrafulla et al. (2013).
    """
    n_pairs, size = len(moments.gram), moments.n_signals
    values = np.full((n_pairs, n_components), np.nan)
    weights = np.full((*values.shape, size), np.nan)
    converged = np.ones(n_pairs, bool)
    basis = _standard_basis(moments, split)
    for component in range(min(n_components, split, size - split)):
        left = split - component
        white = _in_basis(moments, basis)
        objective = WeightedCausality.of(white, left)
        starts = [_informed_starts(white, left)]
        if not component:
            starts.append(_best_channels(objective, np.linalg.inv(basis)))
        drawn = np.random.default_rng(seed).standard_normal((n_restarts, basis.shape[1]))
        starts.append(np.broadcast_to(drawn, (n_pairs, *drawn.shape)))
        points = normalised(np.concatenate(starts, 1), left)
        for n_steps, tolerance, n_kept in (
            (_PILOT_STEPS, _ROUGH_TOLERANCE, _KEPT_STARTS),
            (max_steps, _ROUGH_TOLERANCE, 1),
            (max_steps, _TOLERANCE, 1),
        ):
            final = ascend(objective, points, n_steps, tolerance)
            ranked = np.argsort(-final.values, axis=1)[:, :n_kept, None]
            points = np.take_along_axis(final.points, ranked, 1)
        values[:, component] = np.maximum(final.values[:, 0], 0)
        point = final.points[:, 0]
        weights[:, component] = (point[:, None] @ basis)[:, 0]
        converged &= final.converged[:, 0]
        rests = [np.linalg.svd(half[:, None])[2][:, 1:] for half in np.split(point, [left], axis=1)]
        basis = np.concatenate([rests[0] @ basis[:, :left], rests[1] @ basis[:, left:]], axis=1)
    return Canonical(values, weights, converged)


def lagged_correlation(moments: Moments, split: int) -> Canonical:
    """Return the causality at the weights that correlate best across the longest lag.

    This is the comparator of equations 10 and 11 in Ashrafulla et al. (2013).
    """
    size = moments.n_signals
    target = np.arange(split)
    source = np.arange(split, size) + moments.order * size
    left, right = (whitener_of(blocks(moments.gram, rows)) for rows in (target, source))
    first, _, second = np.linalg.svd(left @ blocks(moments.gram, target, source) @ right.mT)
    weights = np.concatenate([first.mT[:, :1] @ left, second[:, :1] @ right], axis=2)
    values = WeightedCausality.of(moments, split)(weights)[0]
    return Canonical(np.maximum(values, 0), weights, np.ones(len(values), bool))


def given_others(fit: Regression, signals: Array) -> Moments:
    """Return the moments of each row of signals, with all other signals' past regressed out."""
    moments = fit.moments
    columns = moments.columns(signals, 1) - moments.n_signals
    past = np.linalg.inv(blocks(fit.past_precision, columns))
    rows = blocks(fit.rows, signals, columns)
    cross = rows @ past
    gram = np.block([[blocks(fit.residual, signals) + cross @ rows.mT, cross], [cross.mT, past]])
    return replace(moments, gram=gram)


def with_changed_link(moments: Moments, split: int, change: Array) -> Moments:
    """Return the moments once the target's coefficients on the source's past have changed.

    ``change`` is (..., source's lags, target's signals). The residual stays, and so does the
    target's regression on its own past alone.
    """
    size = moments.n_signals
    source = moments.columns(np.arange(split, size), 1) - size
    precision = np.linalg.inv(moments.parts()[2])
    added = change.mT @ np.linalg.solve(blocks(precision, source), precision[..., source, :])
    gram = np.broadcast_to(moments.gram, (*added.shape[:-2], *moments.gram.shape[-2:])).copy()
    gram[..., :split, :] += added @ gram[..., size:, :]
    gram[..., :split] += gram[..., size:] @ added.mT
    return replace(moments, gram=gram)


def _in_basis(moments: Moments, basis: Array) -> Moments:
    n_pairs, kept, size = basis.shape
    gram = moments.gram
    for _ in range(2):
        gram = basis[:, None] @ gram.reshape(n_pairs, moments.order + 1, size, -1)
        gram = gram.reshape(n_pairs, (moments.order + 1) * kept, -1).mT
    return replace(moments, gram=gram)


def _standard_basis(moments: Moments, split: int) -> Array:
    """Return white signals for each region that are the same however its signals were mixed."""
    size = moments.n_signals
    basis = np.zeros((len(moments.gram), size, size))
    for rows in (np.arange(split), np.arange(split, size)):
        whitener = whitener_of(blocks(moments.gram, rows))
        lagged = whitener @ blocks(moments.gram, rows, rows + size) @ whitener.mT
        turn = np.linalg.eigh(lagged + lagged.mT)[1].mT
        signs = np.where((turn @ lagged @ turn.mT)[..., :1] < 0, -1.0, 1.0)
        signs[:, 0] = 1
        basis[:, rows[:, None], rows] = signs * turn @ whitener
    return basis


def _informed_starts(moments: Moments, split: int) -> Array:
    """Start from the mixtures of the target that the source's whole past predicts best."""
    size, order = moments.n_signals, moments.order
    target, source = np.arange(split), np.arange(split, size)
    # In this sequence, the Cholesky factor's last rows hold what the source's past adds to the
    # target's own, and then the residual.
    sequence = np.concatenate([moments.columns(target, 1), moments.columns(source, 1), target])
    factor = np.linalg.cholesky(blocks(moments.gram, sequence))
    past, present = slice(order * split, -split), slice(-split, None)
    whitener = np.linalg.inv(factor[:, present, present])
    added = whitener @ factor[:, present, past]
    best = np.linalg.eigh(added @ added.mT)[1].mT[:, ::-1][:, :3]
    alpha = best @ whitener
    filters = np.linalg.solve(factor[:, past, past].mT, (best @ added).mT).mT
    filters = filters.reshape(*alpha.shape[:2], order, -1)
    beta = np.linalg.eigh(filters.mT @ filters)[1].mT[:, :, ::-1][:, :, :2]
    alpha = np.broadcast_to(alpha[:, :, None], (*beta.shape[:3], split))
    return np.concatenate([alpha, beta], axis=-1).reshape(len(alpha), -1, size)


def _best_channels(objective: WeightedCausality, channels: Array) -> Array:
    """Return the pair of single signals with the most causality, as a start."""
    split = objective.split
    points = channels[:, :split, None] + channels[:, None, split:]
    points = points.reshape(len(channels), -1, channels.shape[-1])
    best = objective(points)[0].argmax(axis=1)
    return points[np.arange(len(points)), best][:, None]
