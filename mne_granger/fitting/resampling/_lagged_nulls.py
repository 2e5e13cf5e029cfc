"""Draws under the null for the analyses that fit a VAR."""

from functools import partial
from typing import Any

import numpy as np

from ..._checks import check_memory
from ..._linalg import Array, interpolation, whitener_of
from ...inputs._frequencies import grid_length
from ...measures._regression import hidden_pasts, with_coefficients
from ...nulls._blocks import Block
from ...nulls._nulls import FlippedScores, Null, Widened
from ...spectra._flips import FlippedSpectra, pairwise_filters, var_shares
from ...spectra._models import ParametricSpectrum
from ...var._fit import fit_var
from ...var._moments import Moments, lagged_moments
from ...var._process import SMALLEST_GRID
from .._lagged import LaggedAnalysis
from .._robust import bytes_needed, link_scores

_POINTS_PER_LAG = 8  # of the grid that stands for a VAR's spectrum, so that it shows every peak


def flipped_links(
    analysis: LaggedAnalysis, blocks: list[Block], kind: str
) -> tuple[Moments, Array, Array]:
    """Return the moments, one kind of scores as (blocks, links, lags, signals), and the gain."""
    signals, wanted = analysis.signals, analysis.wanted
    if analysis.conditional:
        check_memory(bytes_needed(len(signals.scale), analysis.order), "Use fewer signals or lags.")
    moments = analysis.tested_moments([piece for block in blocks for piece in block])
    pairs = None if analysis.conditional else wanted
    by_link = link_scores(
        blocks, moments, analysis.nodes, pairs, analysis.present, signals.independent
    )
    scores = np.ascontiguousarray(by_link[kind][wanted].swapaxes(0, 1))
    return moments, scores, by_link["shrinkage"][wanted] ** -0.5


def regression_null(analysis: LaggedAnalysis, blocks: list[Block], canonical: bool) -> Null:
    """Draw log ratios of variances, or else first canonical correlations."""
    _, scores, gain = flipped_links(analysis, blocks, "correlations")
    total = scores.sum(axis=0)
    # In units of the full model's residual, no draw can explain more than there is.
    scores = scores @ whitener_of(np.eye(total.shape[-1]) - total.mT @ total).mT
    return Widened(FlippedScores(scores, gain, partial(_explained, canonical)), len(blocks))


def state_space_null(analysis: LaggedAnalysis, blocks: list[Block], angles: Array | None) -> Null:
    """Draw the conditional causality that the VAR implies, or its spectrum."""
    moments, scores, gain = flipped_links(analysis, blocks, "coefficients")
    pasts = hidden_pasts(*fit_var(moments, "ols"), analysis.nodes)
    measure = partial(with_coefficients, pasts, analysis.nodes, analysis.wanted, angles)
    return Widened(FlippedScores(scores, gain, measure), len(blocks))


def marginal_null(analysis: LaggedAnalysis, blocks: list[Block], angles: Array | None) -> Null:
    """Draw the pairwise causality that the VAR of all signals implies, or its spectrum."""
    n_fft = grid_length(
        analysis.signals.sfreq, max(SMALLEST_GRID, _POINTS_PER_LAG * analysis.order)
    )
    grid = 2 * np.pi * np.fft.rfftfreq(n_fft)
    used = tested_signals(analysis, len(blocks), len(grid))
    moments = analysis.tested_moments([piece for block in blocks for piece in block])
    grams = (lagged_moments(block, analysis.order).gram for block in blocks)
    shares = var_shares(moments, grams, used, grid)
    model = ParametricSpectrum(moments, "ols", grid)
    filters = pairwise_filters(model, shares, used, analysis.nodes, analysis.wanted, n_fft)
    if angles is None:
        reported = np.convolve(np.diff(grid), [1, 1]) / (2 * np.pi)
    else:
        reported = interpolation(grid, angles)
    n_parameters = (len(analysis.span) - 1) * analysis.order
    dof_share = analysis.signals.independent * (1 - n_parameters / float(moments.count))
    flipped = FlippedSpectra(filters, analysis.link_numbers, dof_share**-0.5, reported)
    return Widened(flipped, len(blocks))


def tested_signals(analysis: Any, n_blocks: int, n_angles: int) -> Array:
    """Return the signals whose spectrum is needed block by block, if there is memory for it."""
    tested = (analysis.wanted | analysis.wanted.T).any(axis=0) | analysis.conditional
    used = np.flatnonzero(np.repeat(tested, [len(node) for node in analysis.nodes]))
    n_links = analysis.wanted.sum() * len(analysis.windows) * max(map(len, analysis.nodes)) ** 2
    per_link = n_blocks + len(used) if analysis.conditional else n_blocks
    check_memory(
        16.0 * n_angles * (3 * n_blocks * len(used) ** 2 + n_links * per_link),
        "Use fewer signals or windows.",
        "Name the links to test in {indices}, if they are few.",
    )
    return used


def _explained(canonical: bool, sums: Array) -> Array:
    products = sums.mT @ sums
    ratios = products[..., 0] if products.shape[-1] == 1 else np.linalg.eigvalsh(products)
    if canonical:
        return np.sqrt(ratios[..., -1] / (1 + ratios[..., -1]))
    return np.log1p(ratios).sum(axis=-1)
