"""Each block's share of the evidence for each link.

A link's score is the product of the target's residual with what is new in the source's past. The
F-test takes its variance from white residuals of constant size. Here the blocks show it instead.
The residuals are those of the model without the link, since those of the full model understate
the variance where a few blocks rule the fit.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from operator import iadd
from typing import NamedTuple

import numpy as np

from .._linalg import SINGLE_FROM, Array, blocks, diagonal, logdet, ravelled, whitener_of
from .._threads import BATCH_ELEMENTS, batches, thread_map
from ..nulls._signs import flip_pvalue
from ..var._fit import regress
from ..var._moments import Moments
from ._nodes import NodeList, by_size
from ._regression import without_signals

_MOST_GAIN = 1e4  # of a filter, at which single precision puts errors of 0.1 % into its output


class _Sources(NamedTuple):
    """Some nodes of one size. Arrays are (..., sources, blocks, lags, signals or lags)."""

    numbers: Array
    signals: Array
    with_effects: bool
    whitener: Array  # of the precision of the source's past; it has one block
    effects: Array  # of what is new in the source's past, on every signal; it has one block
    crossed: Array  # sums of what is new, times the full model's residuals
    squared: Array  # sums of what is new, times itself; or that times the effects

    @property
    def explained(self) -> Array:
        """Sums of what is new, times what it explains of each signal."""
        return self.squared if self.with_effects else self.squared @ self.effects

    def part(self, span: slice) -> "_Sources":
        """Return some of these sources."""
        arrays = (array[..., span, :, :, :] for array in self[3:])
        return _Sources(self.numbers[span], self.signals[span], self.with_effects, *arrays)


class ScoredModel(NamedTuple):
    """What the filters need of a regression, so that the rest of it can be freed."""

    moments: Moments  # with time running forwards
    residual: Array
    rows: Array
    past_precision: Array
    backwards: bool = False

    @classmethod
    def of(cls, moments: Moments) -> "ScoredModel":
        """Fit the model."""
        fit = regress(moments)
        return cls(moments, fit.residual, fit.rows, fit.past_precision)

    def reversed(self) -> "ScoredModel":
        """Return the model of the data with time reversed, without a second fit.

        Both regressions are parts of the inverse of all moments, which this one gives.
        """
        size, n_lags = self.moments.n_signals, self.moments.order + 1
        errors = np.concatenate([np.eye(size) + 0 * self.residual, -self.rows], axis=-1)
        errors = whitener_of(self.residual) @ errors
        inverse = errors.mT @ errors
        inverse[..., size:, size:] += self.past_precision
        by_lag = inverse.reshape(*inverse.shape[:-2], *2 * (n_lags, size))
        inverse = by_lag[..., ::-1, :, ::-1, :].reshape(inverse.shape)
        root = whitener_of(inverse[..., :size, :size])
        white = root @ inverse[..., :size, size:]
        precision = inverse[..., size:, size:] - white.mT @ white
        return ScoredModel(self.moments, root.mT @ root, -root.mT @ white, precision, True)


class ScoreFilters:
    """What turns the vectors ``z`` into residuals, and into what is new in each node's past."""

    def __init__(self, model: ScoredModel, nodes: NodeList) -> None:
        moments, self.cov, coefficients, precision, backwards = model
        self.moments, self.nodes = moments, nodes
        size = moments.n_signals
        self.whiteners, self.effects = [], []
        # The filters are as large as the moments, so they are written in place.
        n_lagged = sum(map(len, nodes)) * moments.order
        width = size + precision.shape[-1]
        self._filters = np.zeros((*precision.shape[:-2], size + n_lagged, width))
        columns = np.argsort(moments.oldest_first) if backwards else np.arange(width)
        self._filters[..., np.arange(size), columns[:size]] = 1
        self._filters[..., :size, columns[size:]] = -coefficients
        start = size
        for _, signals in by_size(nodes):
            past = moments.columns(signals, 1) - size
            whitener = whitener_of(blocks(precision, past))
            self.whiteners.append(whitener)
            self.effects.append(whitener @ coefficients.mT[..., past, :])
            for span in batches(len(past), BATCH_ELEMENTS // (past.shape[1] * width)):
                new = whitener[..., span, :, :] @ precision[..., past[span], :]
                new = new.reshape(*new.shape[:-3], -1, new.shape[-1])
                self._filters[..., start : start + new.shape[-2], columns[size:]] = new
                start += new.shape[-2]
        self._filters = self._filters.astype(self._precision(), copy=False)

    def _precision(self) -> type:
        """Return single precision where that saves time, and the filters magnify little."""
        filters, moments = self._filters, self.moments
        if filters.ndim > 2 or filters.shape[-1] < SINGLE_FROM:
            return np.float64
        power = np.einsum("ij,ij,j->i", filters, filters, diagonal(moments.gram))
        power[: moments.n_signals] /= diagonal(self.cov)
        return np.float32 if power.max() < _MOST_GAIN**2 else np.float64

    @property
    def dtype(self) -> np.dtype:
        """The precision in which the samples are to be given."""
        return self._filters.dtype

    def of_samples(self, pieces: Iterable[Array], stride: int) -> list[Array]:
        """Sum over a block's vectors ``z``, which come as columns, some at a time.

        A past's products with itself cost the most and matter the least, so only every
        ``stride``-th time goes into them. Its products with the residuals take the most memory,
        so they are kept in single precision, which is far finer than their sampling error.
        """

        def of_piece(lagged: Array) -> list[Array]:
            residuals = self._filters[: self.moments.n_signals] @ lagged
            some = self._filters @ np.ascontiguousarray(lagged[:, ::stride])
            squares = self._squares(some * (lagged.shape[1] / some.shape[1]), some)
            return [lagged @ residuals.T, *squares]

        crossed, *squares = reduce(lambda a, b: [*map(iadd, a, b)], map(of_piece, pieces))
        residual, crossed = self._split(self._filters @ crossed)
        return [residual, crossed.astype(np.float32, copy=False), *squares]

    def of_moments(self, grams: Array) -> list[Array]:
        """Return the sums of all blocks from their moments, which is faster for many small models.

        ``grams`` is (models, rows, columns, blocks). In the place of the squares come their
        products with the effects, which are all that is used of them and take far less work.
        """
        residuals, new = self._split(self._filters)
        by_size = list(self.by_source(new))
        effects = [own.mT @ rows for own, rows in zip(self.effects, by_size, strict=True)]
        rows = np.hstack(
            [residuals, *(own.reshape(len(own), -1, own.shape[-1]) for own in effects)]
        )
        moved = (rows @ grams.reshape(*grams.shape[:2], -1)).reshape(*rows.shape, -1)
        size = residuals.shape[1]
        ends = np.cumsum([size * own.shape[1] for own in effects])
        sums = self._split((self._filters[:, None] @ moved[:, :size]).transpose(3, 0, 2, 1))
        for own, of_size in zip(by_size, np.split(moved[:, size:], ends[:-1], axis=1), strict=True):
            by_signal = of_size.reshape(*own.shape[:2], size, *moved.shape[2:])
            sums.append((own[:, :, None] @ by_signal).transpose(4, 0, 1, 3, 2))
        return [np.ascontiguousarray(each) for each in sums]

    def by_source(self, rows: Array) -> Iterator[Array]:
        """Split the rows of the past by size of node, as (..., sources, lags, columns)."""
        start = 0
        for effects in self.effects:
            n_sources, n_lags = effects.shape[-3:-1]
            stop = start + n_sources * n_lags
            source_rows = rows[..., start:stop, :]
            yield source_rows.reshape(*source_rows.shape[:-2], n_sources, n_lags, -1)
            start = stop

    def _split(self, rows: Array) -> list[Array]:
        """Return the rows of the residuals, and those of the nodes' past."""
        return np.split(rows, [self.moments.n_signals], axis=-2)

    def _squares(self, left: Array, right: Array) -> list[Array]:
        left, right = self._split(left)[1], self._split(right)[1]
        pairs = zip(self.by_source(left), self.by_source(right), strict=True)
        return [left_rows @ right_rows.mT for left_rows, right_rows in pairs]


class BlockScores:
    """The sums of all blocks. Matrices are ``[..., source, target]``, as in `residuals`."""

    def __init__(
        self, filters: ScoreFilters, sums: Sequence[Array], of_moments: bool = False
    ) -> None:
        """Take what the filters give for each block, with the blocks on a first axis."""
        self._moments = filters.moments
        self._n_nodes = len(filters.nodes)
        residual, crossed, *squares = sums
        self._residual = np.moveaxis(residual.astype(float, copy=False), 0, -3)
        self._cov = filters.cov[..., None, :, :]
        self._groups = []
        fitted = zip(filters.whiteners, filters.effects, strict=True)
        sides = (by_size(filters.nodes), fitted, filters.by_source(crossed), squares)
        for node, whole, source_crossed, squared in zip(*sides, strict=True):
            total = whole[1] if of_moments else np.eye(squared.shape[-1])
            squared += (total - squared.sum(axis=0)) / len(squared)
            one_block = [whole[0][..., None, :, :], whole[1][..., None, :, :].astype(filters.dtype)]
            by_block = (np.moveaxis(array, 0, -3) for array in (source_crossed, squared))
            self._groups.append(_Sources(node[0], node[1], of_moments, *one_block, *by_block))

    def pvalues(self, present: str, independent: float) -> dict[str, Array]:
        """Test every link and every instantaneous term. ``present`` is as for `residuals`.

        The blocks' scatter also shows ``sample_bias``, how much chance adds to a log ratio.
        """
        links, shared, bias = np.empty((3, *self._cov.shape[:-3], self._n_nodes, self._n_nodes))

        def test(sources: _Sources) -> None:
            spare, shrinkage = self._shrinkages(sources, present, independent)
            # The residuals' own products are the scores of the instantaneous terms.
            source_cov = blocks(self._cov[..., 0, :, :], sources.signals)
            whitener = whitener_of(source_cov)[..., None, :, :]
            together = whitener @ np.moveaxis(self._residual[..., sources.signals, :], -3, -4)
            for targets, white, _ in self._whitened(sources, present):
                entries = np.ix_(sources.numbers, targets.numbers)
                flat = ravelled(white)
                links[..., *entries] = flip_pvalue(flat, shrinkage)
                bias[..., *entries] = flat.var(axis=-2, ddof=1).sum(-1) * flat.shape[-2] / shrinkage
                zero_lag = _white(together, blocks(self._cov, targets.signals), targets.signals)
                shared[..., *entries] = flip_pvalue(ravelled(zero_lag), spare)

        self._in_batches(test, self._residual.shape[-3])
        return {"pvalues": links, "instantaneous_pvalues": shared, "sample_bias": bias}

    def by_link(self, present: str, independent: float, widest: int) -> dict[str, Array]:
        """Return each link's scores, padded to (blocks, lags, signals) of the widest node.

        The ``correlations`` sum to the partial correlations of the target with the source's
        past, and the ``coefficients`` to that past's weights in the plain regression.
        """
        links = (*self._cov.shape[:-3], self._n_nodes, self._n_nodes)
        size = self._residual.shape[-3], widest * self._moments.order, widest
        correlations, coefficients = np.empty((2, *links, *size))
        shrinkage = np.empty(links)
        for sources in self._groups:
            left = self._shrinkages(sources, present, independent)[1]
            to_weights = np.linalg.inv(sources.whitener)[..., None, :, :]
            for targets, white, scale in self._whitened(sources, present):
                entries = np.ix_(sources.numbers, targets.numbers)
                root = np.linalg.cholesky(scale)[..., None, :, :]
                padding = [(0, 0)] * (white.ndim - 2)
                padding += [(0, size[k] - white.shape[k]) for k in (-2, -1)]
                correlations[..., *entries, :, :, :] = np.pad(white, padding)
                coefficients[..., *entries, :, :, :] = np.pad(to_weights @ white @ root.mT, padding)
                shrinkage[..., entries[0], entries[1]] = left
        return {"correlations": correlations, "coefficients": coefficients, "shrinkage": shrinkage}

    def scatter(self) -> Array:
        """Return the scores less their mean, as (..., sources, targets, blocks, padded parts)."""
        widest = max(sources.signals.shape[1] for sources in self._groups)
        size = self._residual.shape[-3], widest**2 * self._moments.order
        scores = np.zeros((*self._cov.shape[:-3], self._n_nodes, self._n_nodes, *size), np.float32)

        def score(sources: _Sources) -> None:
            for targets, white, _ in self._whitened(sources, "none"):
                flat = ravelled(white)
                rows, columns = np.ix_(sources.numbers, targets.numbers)
                scores[..., rows, columns, :, : flat.shape[-1]] = flat

        self._in_batches(score, size[1])
        scores -= scores.mean(axis=-2, keepdims=True)
        return scores

    def causality(self) -> tuple[Array, Array]:
        """Return the causality, and on a further first axis each block's influence on it.

        That is its derivative in the block's weight: the infinitesimal jackknife.
        """
        values = np.empty((*self._cov.shape[:-3], self._n_nodes, self._n_nodes))
        influence = np.empty((*values.shape, self._residual.shape[-3]))

        def weigh(sources: _Sources) -> None:
            pulled = 2 * sources.crossed + sources.explained
            for targets in self._groups:
                rows = targets.signals
                entries = sources.numbers[:, None], targets.numbers
                effects = np.moveaxis(sources.effects[..., rows], -2, -4)
                pull = np.moveaxis(pulled[..., rows], -2, -4)
                full = blocks(self._cov, rows)[..., None, :, :]
                reduced = full + effects.mT @ effects
                values[..., *entries] = (logdet(reduced) - logdet(full))[..., 0]
                inverse = np.linalg.inv(reduced)
                residual = np.moveaxis(blocks(self._residual, rows), -3, -4)[..., None, :, :, :, :]
                change = (residual * (inverse - np.linalg.inv(full))).sum(axis=(-2, -1))
                influence[..., *entries, :] = change + (effects @ inverse * pull).sum(axis=(-2, -1))

        self._in_batches(weigh, self._groups[-1].effects.shape[-2])
        return values, np.moveaxis(influence, -1, 0)

    def _in_batches(self, work: Callable[[_Sources], None], n_elements: int) -> None:
        """Work on a few sources at a time, given the elements for each target and block."""
        most = BATCH_ELEMENTS // (n_elements * self._residual[..., 0].size)
        source_batches = [
            group.part(span) for group in self._groups for span in batches(len(group.numbers), most)
        ]
        thread_map(work, source_batches)

    def _shrinkages(
        self, sources: _Sources, present: str, independent: float
    ) -> tuple[Array, Array]:
        """Return the share of the residuals' variance that is left with and without a link."""
        moments = self._moments
        count = moments.count[..., None, None]
        given = 0 if present == "none" else moments.n_signals - 1
        spare = independent * (1 - moments.n_signals * moments.order / count)
        return spare, spare + (sources.effects.shape[-2] - given) / count

    def _whitened(self, sources: _Sources, present: str) -> Iterator[tuple[_Sources, Array, Array]]:
        """Yield targets, their scores in units of the residual without the link, and that unit."""
        scores, cov = self._scores(sources, present)
        for targets in self._groups:
            scale = blocks(cov, targets.signals)
            if present == "none":
                effects = np.moveaxis(sources.effects[..., 0, :, :][..., targets.signals], -2, -3)
                scale = scale + effects.mT @ effects
            yield targets, _white(scores, scale, targets.signals), scale

    def _scores(self, sources: _Sources, present: str) -> tuple[Array, Array]:
        """Return the scores of targets given other nodes' present, and a matrix to scale them by.

        The weights of the others' present are estimates too, to which each block adds an error.
        """
        effects, residual = sources.effects, self._residual
        scores = sources.crossed + sources.explained
        if present == "none":
            return scores, self._cov
        precision = scale = np.linalg.inv(self._cov)
        loudness = (precision * residual).sum(axis=(-2, -1), keepdims=True) / residual.shape[-1]
        if present == "others":
            precision = without_signals(precision, sources.signals)
            source = np.eye(residual.shape[-1])[sources.signals]
            scale = precision + source.mT @ source  # nothing is left of it as its own target
        weights = precision[..., None, :, :]
        errors = effects @ weights @ residual[..., None, :, :, :]
        scores = (scores - errors + loudness[..., None, :, :, :] * effects) @ weights
        whitener = whitener_of(np.eye(effects.shape[-2]) + effects @ weights @ effects.mT)
        return whitener @ scores, scale


def _white(scores: Array, scale: Array, rows: Array) -> Array:
    """Take scores from (..., sources, blocks, parts, signals) to each row of target signals."""
    by_target = np.moveaxis(scores, -1, -3)[..., rows, :, :]
    whitener = whitener_of(scale)[..., None, :, :].mT.astype(scores.dtype)
    by_target = np.moveaxis(by_target, -3, -1)
    if rows.shape[1] == 1:
        return by_target * whitener
    flat = by_target.reshape(*by_target.shape[:-3], -1, rows.shape[1])
    return (flat @ whitener[..., 0, :, :]).reshape(by_target.shape)
