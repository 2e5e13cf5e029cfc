"""Granger spectra under the null, from each block's share of a spectral matrix.

A link is absent exactly if the whitening filter has no entry from the source to the target. That
entry is a sum over blocks: of the target's innovation without the source, regressed on the past.
Under the null each term could have had either sign, whatever the other links are. A signed sum
becomes a spectrum through what the other signals' past leaves unknown of it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .._linalg import Array, adjoint, blocks, small_product, whitener_of
from .._threads import BATCH_ELEMENTS, batches, thread_map
from ..measures._nodes import NodeList, by_size, pair_batches, pair_signals
from ..nulls._nulls import Null
from ..var._fit import regress, span_of
from ..var._marginal import Factor
from ..var._moments import Moments
from ..var._process import lag_phases, lag_polynomial
from ..var._stability import made_stable
from ._models import SpectralModel

_LARGEST_SHARE = 1 - 1e-12  # of the target's spectrum; a share of 1 is infinite causality


@dataclass(frozen=True)
class LinkFilters:
    """Some links of equal sizes. Arrays are (links or 1, angles, rows, columns)."""

    ends: tuple[Array, Array]  # the links' sources and targets
    by_block: Array  # the filter from the source to the target, with the blocks first
    on_kept: Array  # the source, in terms of the white innovations of the model without it
    unseen: Array  # the spectrum of the rest of the source
    kept_by_target: Array  # cross-spectrum of those innovations with the target's own, white
    unseen_by_target: Array  # and that of the rest of the source
    n_fft: int

    def spectra(self, weights: Array) -> Array:
        """Return (draws, links, angles) for (draws, blocks) weights."""
        size = self.by_block[0].size * self.on_kept.shape[-1]
        spans = batches(len(weights), BATCH_ELEMENTS // size)
        return np.concatenate([self._spectra(weights[span]) for span in spans])

    def _spectra(self, weights: Array) -> Array:
        link = np.tensordot(weights, self.by_block, 1)
        unknown = small_product(link, self.on_kept)
        unknown -= _past_part(unknown, self.n_fft)
        power = small_product(unknown, adjoint(unknown))
        power = power + small_product(small_product(link, self.unseen), adjoint(link))
        cross = small_product(unknown, self.kept_by_target)
        cross = cross + small_product(link, self.unseen_by_target)
        # The target's spectrum stays as it is, and the source takes its share of that.
        products = power - small_product(cross, adjoint(cross))
        shares = products[..., 0].real if power.shape[-1] == 1 else np.linalg.eigvalsh(products)
        return -np.log1p(-shares.clip(0, _LARGEST_SHARE)).sum(axis=-1)


def conditional_filters(
    model: SpectralModel, shares: Array, nodes: NodeList, wanted: Array, n_fft: int
) -> Iterator[LinkFilters]:
    """Yield the links given all other nodes. ``shares`` is (blocks, angles, signals, signals)."""
    signals = np.arange(model.n_signals)
    whole = _Whole(model.factor(signals[None]), shares[:, None], n_fft)
    for source in np.flatnonzero(wanted.any(axis=1)).tolist():
        kept = np.setdiff1d(signals, nodes[source])
        reduced = model.factor(kept[None])
        for targets, rows in by_size(nodes):
            asked = wanted[source, targets]
            if asked.any():
                ends = np.full(asked.sum(), source), targets[asked]
                yield whole.links(reduced, nodes[source], rows[asked], ends)


def pairwise_filters(
    model: SpectralModel, shares: Array, used: Array, nodes: NodeList, wanted: Array, n_fft: int
) -> Iterator[LinkFilters]:
    """Yield the links of each pair alone. ``shares`` holds only the ``used`` signals."""
    for pairs in pair_batches(nodes, wanted, lambda size: shares[..., 0, 0].size * size**2):
        rows, (source, target) = pair_signals(nodes, pairs)
        pair_shares = np.moveaxis(blocks(shares, np.searchsorted(used, rows)), 2, 1)
        whole = _Whole(model.factor(rows), pair_shares, n_fft)
        yield whole.links(model.factor(rows[:, target]), source, target[None], tuple(pairs.T))


def var_shares(moments: Moments, grams: Iterator[Array], used: Array, angles: Array) -> Array:
    """Return each block's share of a VAR's spectrum, to first order in the block's weight."""
    span = span_of(moments)
    fit = regress(moments.mixed(span))
    transfer = np.linalg.inv(lag_polynomial(made_stable(fit.coef), angles))
    seen = span.T[used] @ transfer
    onward = transfer @ fit.residual @ adjoint(seen)
    to_residuals = np.hstack([np.eye(len(span)), -fit.rows])
    phases = lag_phases(angles, len(fit.coef))
    shares = []
    for gram in grams:
        products = to_residuals @ Moments(gram, moments.count, moments.order).mixed(span).gram
        change = products[:, len(span) :] @ fit.past_precision
        change = np.tensordot(phases, change.reshape(len(span), -1, len(span)), (1, 1))
        half = seen @ (change @ onward + products @ to_residuals.T @ adjoint(seen) / 2)
        shares.append((half + adjoint(half)) / moments.count)
    return np.array(shares)


class _Whole:
    """The factor of a batch of models that have both ends of their links."""

    def __init__(self, factor: Factor, shares: Array, n_fft: int) -> None:
        self.cov, self.n_fft = factor.cov, n_fft
        self.root = np.linalg.cholesky(factor.cov)
        self.whitener = whitener_of(factor.cov)[:, None] @ factor.filter
        self.transfer = np.linalg.inv(self.whitener)
        self.by_innovations = small_product(shares, adjoint(self.whitener))

    def links(self, reduced: Factor, source: Array, targets: Array, ends: tuple) -> LinkFilters:
        """Return the links onto each row of targets; there is one row, or one model."""
        kept = np.setdiff1d(np.arange(self.cov.shape[-1]), source)
        to_kept = whitener_of(reduced.cov)[:, None] @ reduced.filter @ self.transfer[:, :, kept]
        on_kept = self.transfer[:, :, source] @ adjoint(to_kept)
        rest = self.transfer[:, :, source] - on_kept @ to_kept

        def of_targets(rows: Array) -> Array:
            """Turn (models, ..., targets, signals, columns) into one axis of links."""
            rows = np.moveaxis(rows, -3, 1)
            return rows.reshape(-1, *rows.shape[2:])

        to_target = whitener_of(blocks(self.cov, targets)) @ self.root[:, targets]
        to_target = of_targets(to_target).mT[:, None]
        rows = np.searchsorted(kept, targets)
        scale = whitener_of(blocks(reduced.cov, rows))[:, None]
        filters = of_targets(scale @ reduced.filter[:, :, rows])
        scores = (small_product(filters, block[:, :, kept]) for block in self.by_innovations)
        by_block = [
            small_product(_past_part(score, self.n_fft), self.whitener[..., source])
            for score in scores
        ]
        spectra = on_kept, rest @ adjoint(rest), to_kept @ to_target, rest @ to_target
        return LinkFilters(ends, np.array(by_block), *spectra, self.n_fft)


def _past_part(by_angle: Array, n_fft: int) -> Array:
    """Keep only the positive lags of (..., angles, rows, columns)."""
    lags = np.arange(n_fft)[:, None, None]
    kept = (lags > 0) * ((2 * lags < n_fft) + 0.5 * (2 * lags == n_fft))
    return np.fft.rfft(np.fft.irfft(by_angle, n_fft, axis=-3) * kept, axis=-3)


class FlippedSpectra(Null):
    """For Granger spectra. ``reported`` takes values from the Fourier grid to the result's axis."""

    def __init__(
        self, filters: Iterable[LinkFilters], numbers: Array, gain: float, reported: Array
    ) -> None:
        self.filters = list(filters)
        self.gain = gain
        self.reported = reported
        self.order = np.argsort(np.concatenate([numbers[links.ends] for links in self.filters]))

    def observed(self) -> Array:
        """Return the spectra of the plain sum."""
        return self._spectra(np.ones((1, len(self.filters[0].by_block))))[0]

    def draw(self, signs: Array) -> Array:
        """Return the spectra of signed sums."""
        return self._spectra(self.gain * signs[:, 0])

    def _spectra(self, weights: Array) -> Array:
        spectra = thread_map(lambda links: links.spectra(weights) @ self.reported, self.filters)
        return np.concatenate(spectra, axis=1)[:, self.order]
