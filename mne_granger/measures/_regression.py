"""Measures that compare the residuals of a full and a reduced regression.

Each is conditional on all nodes given. Matrices are ``[..., source, target]``, and their
diagonal is about a node's own past.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._linalg import Array, blocks, logdet, whitener_of
from ..stats._wilks import bartlett_lawley, chance_log_ratio, wilks_pvalue
from ..var._fit import Regression, fit_var, regress
from ..var._moments import Moments
from ..var._state_space import HiddenPast, hide
from ._nodes import NodeList, by_size


class Residuals(NamedTuple):
    """Targets' sums of residual products, (..., sources, targets, signals, signals)."""

    entries: tuple[Array, ...]  # where these sources and targets stand in a matrix of nodes
    full: Array
    reduced: Array  # without the source's past
    n_tested: int  # regressors that the reduced model lacks
    error_dof: Array


def residuals(fit: Regression, nodes: NodeList, present: str = "none") -> Iterator[Residuals]:
    """Yield the residuals, one group of equal node sizes at a time.

    ``present`` says whose present is also regressed out of the target: ``"none"``, all
    nodes but the source (``"others"``), or ``"all"``.
    """
    moments = fit.moments
    size = moments.n_signals
    spare = moments.count[..., None, None] - size * moments.order
    for sources, signals in by_size(nodes):
        past = moments.columns(signals, 1) - size
        columns = np.moveaxis(fit.whitener[..., past], -3, -1)
        lost = np.moveaxis(fit.rows[..., past], -2, -3) @ whitener_of(columns @ columns.mT).mT
        full = fit.residual[..., None, :, :]
        if present != "none":
            # With P the inverse covariance, Woodbury's identity gives the reduced one.
            full = np.linalg.inv(full)
            if present == "others":
                full = without_signals(full, signals)
            pulled = full @ lost
            lost = pulled @ whitener_of(np.eye(past.shape[1]) + lost.mT @ pulled).mT
        for targets, rows in by_size(nodes):
            target_block = blocks(full, rows)
            change = lost[..., rows, :] @ lost[..., rows, :].mT
            entries = np.ix_(sources, targets)
            if present == "none":
                yield Residuals(entries, target_block, target_block + change, past.shape[1], spare)
                continue
            if present == "others":  # nothing is left of the source as its own target
                same_node = (entries[0] == entries[1])[..., None, None]
                target_block = target_block + same_node * np.eye(rows.shape[1])
            given = size - rows.shape[1]
            if present == "others":
                given -= signals.shape[1]
            pair = np.linalg.inv(target_block), np.linalg.inv(target_block - change)
            yield Residuals(entries, *pair, past.shape[1], spare - given)


def log_ratios(fit: Regression, nodes: NodeList, present: str = "none") -> dict[str, Array]:
    """Return the log ratios of generalised variances, their p-values and their bias.

    For single signals this is Seth (2010), equation 2.3, and on the diagonal his autonomy, equation
    2.9. For groups it is the MGC of Ashrafulla et al. (2013), equations 5 to 9. With
    ``present="others"`` it is the partial causality of Seth (2010), equation 2.8.
    """
    values, pvalues, bias = np.empty((3, *fit.residual.shape[:-2], len(nodes), len(nodes)))
    for entries, full, reduced, n_tested, error_dof in residuals(fit, nodes, present):
        log_ratio = np.maximum(logdet(reduced) - logdet(full), 0)
        values[..., *entries] = log_ratio
        sizes = np.array(full.shape[-1]), np.array(n_tested)
        pvalues[..., *entries] = wilks_pvalue(log_ratio, *sizes, error_dof)
        bias[..., *entries] = chance_log_ratio(full.shape[-1], n_tested, error_dof)
    return {"values": values, "pvalues": pvalues, "sample_bias": bias}


def canonical_correlations(fit: Regression, nodes: NodeList, present: str) -> dict[str, Array]:
    """Return the first partial canonical correlation of target and source's past, and tests.

    This is the maximum of Wu et al. (2011), equation 4. With ``present="all"`` the model is that of
    their equations 3 and 6. The ``sample_bias`` is still that of the log ratio.
    """
    shape = (*fit.residual.shape[:-2], len(nodes), len(nodes))
    values, pvalues, counts, bias = np.empty((4, *shape))
    for entries, full, reduced, n_tested, error_dof in residuals(fit, nodes, present):
        correlations = _correlations(full, reduced)[..., :n_tested]
        tests = bartlett_lawley(correlations, full.shape[-1], n_tested, error_dof + n_tested)
        values[..., *entries] = correlations[..., 0]
        pvalues[..., *entries] = tests[..., 0]
        counts[..., *entries] = np.cumprod(tests < 0.05, axis=-1).sum(axis=-1)
        bias[..., *entries] = chance_log_ratio(full.shape[-1], n_tested, error_dof)
    return {"values": values, "pvalues": pvalues, "n_correlations": counts, "sample_bias": bias}


def instantaneous(cov: Array, nodes: NodeList, dof: Array, canonical: bool) -> dict[str, Array]:
    """Return Geweke's instantaneous term or the canonical correlation of innovations, tested.

    For two signals, Geweke's term is equation 2.9 of Wen et al. (2013). ``dof`` counts the samples
    less the regressors behind the innovations.
    """
    values, pvalues = np.empty((2, *cov.shape[:-2], len(nodes), len(nodes)))
    dof = dof[..., None, None]
    for first, rows in by_size(nodes):
        for second, columns in by_size(nodes):
            entries = np.ix_(first, second)
            sizes = rows.shape[1], columns.shape[1]
            distinct = (entries[0] != entries[1])[..., None, None]
            cross = blocks(cov, rows[:, None], columns[None]) * distinct
            white = whitener_of(blocks(cov, rows))[..., None, :, :] @ cross
            white = white @ whitener_of(blocks(cov, columns))[..., None, :, :, :].mT
            correlations = np.abs(white[..., 0]) if max(sizes) == 1 else np.linalg.svdvals(white)
            if canonical:
                strength = correlations[..., 0]
                test = bartlett_lawley(correlations, *sizes, dof)[..., 0]
            else:
                strength = -np.log1p(-np.minimum(correlations**2, 1 - 1e-16)).sum(axis=-1)
                test = wilks_pvalue(
                    strength, np.array(sizes[0]), np.array(sizes[1]), dof - sizes[1]
                )
            values[..., *entries] = strength
            pvalues[..., *entries] = test
    return {"instantaneous": values, "instantaneous_pvalues": pvalues}


def hidden_pasts(coef: Array, cov: Array, nodes: NodeList) -> list[tuple[Array, HiddenPast]]:
    """Hide each node in turn from a VAR; nodes of one size go together."""
    return [(sources, hide(coef, cov, signals)) for sources, signals in by_size(nodes)]


def solver_errors(pasts: list[tuple[Array, HiddenPast]]) -> Array:
    """Return the error with which each node was hidden, with the nodes last."""
    order = np.argsort(np.concatenate([sources for sources, _ in pasts]))
    return np.concatenate([past.error for _, past in pasts], axis=-1)[..., order]


def state_space(
    pasts: list[tuple[Array, HiddenPast]], nodes: NodeList, angles: Array | None = None
) -> Array:
    """Return the conditional causality that one VAR implies, or its spectrum on a last axis.

    For single signals these are equations 2.20 and 2.21 of Wen et al. (2013).
    """
    batch = pasts[0][1].loading.shape[:-3]
    values: Any = np.empty((*batch, len(nodes), len(nodes), *getattr(angles, "shape", ())))
    for sources, past in pasts:
        for targets, rows in by_size(nodes):
            if angles is None:
                values[..., *np.ix_(sources, targets)] = past.granger(rows)
            else:
                values[..., *np.ix_(sources, targets), :] = past.spectrum(rows, angles)
    return np.maximum(values, 0)


def state_space_bias(
    pasts: list[tuple[Array, HiddenPast]],
    moments: Moments,
    nodes: NodeList,
    angles: Array | None = None,
) -> Array:
    """Return what the chance error of the coefficients adds to `state_space`, on average."""
    fit = regress(moments)
    size = moments.n_signals
    spare = 1 - size * moments.order / moments.count[..., None, None, None]
    by_source = np.empty((*fit.residual.shape[:-2], len(nodes), getattr(angles, "size", 1)))
    for (sources, past), (_, signals) in zip(pasts, by_size(nodes), strict=True):
        error = blocks(fit.past_precision, moments.columns(signals, 1) - size) / spare
        by_source[..., sources, :] = past.chance(error, angles)
    bias = by_source[..., None, :] * np.array([[len(node)] for node in nodes])
    return bias[..., 0] if angles is None else bias


def with_coefficients(
    pasts: list[tuple[Array, HiddenPast]],
    nodes: NodeList,
    wanted: Array,
    angles: Array | None,
    coefficients: Array,
) -> Array:
    """Return `state_space` of the wanted links, for (draws, links, lags, targets) coefficients.

    How much of a source's past the other nodes leave unknown is kept from the fitted model.
    """
    sources, targets = np.nonzero(wanted)
    rows = np.array([node[0] for node in nodes])[targets, None] + np.arange(coefficients.shape[3])
    link, row = np.nonzero(rows <= np.array([node[-1] for node in nodes])[targets, None])
    shape = len(coefficients), len(nodes), len(pasts[0][1].cov), coefficients.shape[2]
    loading = np.zeros(shape)
    loading[:, sources[link], rows[link, row]] = coefficients.mT[:, link, row]
    changed = [
        (numbers, replace(past, loading=loading[:, numbers, :, : past.loading.shape[-1]]))
        for numbers, past in pasts
    ]
    return state_space(changed, nodes, angles)[:, wanted]


def refitted(moments: Moments, nodes: NodeList, solver: str) -> Array:
    """Return the log ratios from a separate fit of each reduced model.

    For single signals this is Seth (2010), equation 2.3.
    """
    full = fit_var(moments, solver)[1]
    values = np.zeros((*full.shape[:-2], len(nodes), len(nodes)))
    for source, signals in enumerate(nodes):
        kept = np.setdiff1d(np.arange(moments.n_signals), signals)
        reduced = full.copy()
        reduced[..., kept[:, None], kept] = fit_var(moments.of(kept), solver)[1]
        for targets, rows in by_size(nodes):
            log_ratio = logdet(blocks(reduced, rows)) - logdet(blocks(full, rows))
            values[..., source, targets] = log_ratio
    return np.maximum(values, 0)


def without_signals(precision: Array, signals: Array) -> Array:
    """Return the precision of the other signals, with zeros for each row of ``signals``."""
    whole = precision[..., 0, :, :]
    rows = whole[..., signals, :]
    return precision - rows.mT @ np.linalg.solve(blocks(whole, signals), rows)


def _correlations(full: Array, reduced: Array) -> Array:
    whitener = whitener_of(reduced)
    return np.sqrt(np.clip(1 - np.linalg.eigvalsh(whitener @ full @ whitener.mT), 0, 1))
