"""Analyses whose summary is the lagged moments."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._checks import check_memory, warn
from .._exceptions import ArgumentWarning, DataError, DataWarning
from .._linalg import Array
from .._memory import memory_limit
from .._threads import side_by_side
from .._wording import named
from ..inputs._signals import Signals
from ..measures._lag_maps import USUAL_LAG
from ..measures._nodes import NodeList, over_pairs, pair_batches, pair_signals
from ..nulls._blocks import Block, equal_blocks
from ..samples._on_disk import mapped
from ..samples._overlaps import without_repeats
from ..var._fit import VARModel, fit_spanned, least_unexplained, span_of, with_ridge
from ..var._moments import Moments, lagged_moments
from ..var._order import information_criteria, leave_one_out
from ._additive import AdditiveAnalysis
from ._analysis import Estimate
from ._data_checks import SINGULAR, check_predictability, warn_of_instability
from ._rank import check_rank
from ._robust import block_tests, bytes_needed
from ._windows import Windows

_DEFAULT_MAX_ORDER = 20  # where the order search ends, unless max_order is given
_MOST_WINDOWS = 8  # the order search averages its criterion over up to this many windows
_MOST_PAIRS = 60  # a pairwise order search averages it over up to this many pairs
_FLOOR = 1e-10  # share of the variance that is added to narrow-band signals, as white noise
_COPIES = 6  # of the moments, that a fit holds at once
_ELEMENTS_PER_BATCH = 1_000_000  # of the moments that are evaluated together


class LaggedAnalysis(AdditiveAnalysis):
    """Chooses the order, checks that the data can carry it, and runs a measure over the nodes.

    ``options`` is the estimator. A conditional or ``joint`` analysis fits all nodes at once, and
    any other fits each pair.
    """

    present = "none"  # whose present is regressed out of the target
    one_step = False  # whether `evaluate` is one regression, which can run beside the tests

    def __init__(
        self, signals: Signals, windows: Windows, wanted: Array, options: Any, joint: bool = False
    ) -> None:
        super().__init__(signals, windows, wanted)
        self.conditional = bool(options.conditional)
        self.joint = joint or self.conditional
        self.solver = getattr(options, "solver", "ols")
        self.test = getattr(options, "test", "parametric")
        self.ridge = options.ridge
        # The checks of the data take long on many signals, so a hopeless size is refused first.
        self._check_memory(1 if isinstance(options.order, str) else options.order)
        self.floor = _FLOOR * check_predictability(signals)
        present = lagged_moments(signals.segments, 0)
        self.span = span_of(present)
        self.cov = present.gram
        self.rank = check_rank(signals, self.cov, self.conditional, wanted)
        sizes = np.array([len(node) for node in self.nodes])
        self.width = (
            len(self.span) if self.joint else int((wanted * (sizes[:, None] + sizes)).max())
        )
        if isinstance(options.order, str):
            most_lags = getattr(options, "most_lags", _DEFAULT_MAX_ORDER)
            self.order = self._choose_order(options.order, options.max_order, most_lags)
        else:
            self.order = int(options.order)
        self._check_size(self.order)
        too_large = self.conditional and bytes_needed(sizes.sum(), self.order) > memory_limit()
        if too_large and self.test == "robust":
            self.test = "parametric"
            warn(
                ArgumentWarning,
                "So many signals and lags leave no memory for the robust test. The p-values are "
                "parametric, and too small for filtered data.",
                "Use fewer signals or lags.",
            )
        self.batch_size = _ELEMENTS_PER_BATCH // ((self.order + 1) * sizes.sum()) ** 2

    def measure(self, moments: Moments, nodes: NodeList, complete: bool) -> Estimate:
        """Compute from batched moments, conditional on all of these nodes."""
        raise NotImplementedError("An analysis must define this, or not rely on over_nodes.")

    def summarize(self, segments: Sequence[Array], window: int) -> Array:
        """Count the samples that epochs share once, so that they give what the recording would."""
        parts = self.cut(segments, window)
        return self.add_up(parts if self.windows.several else self.distinct(parts), window)

    def add_up(self, parts: Sequence[Array], window: int) -> Array:
        """Return the moments, then their count."""
        size = (self.order + 1) * len(self.signals.scale)
        if not parts:
            return np.zeros(size**2 + 1)
        moments = lagged_moments(parts, self.order)
        return np.append(moments.gram, moments.count)

    def moments(self, summaries: Array) -> Moments:
        """Return the moments in some summaries, with the ridge added."""
        size = (self.order + 1) * len(self.signals.scale)
        gram = summaries[..., :-1].reshape(*summaries.shape[:-1], size, size)
        return with_ridge(Moments(gram, summaries[..., -1], self.order), self.ridge, self.floor)

    def usable(self, summary: Array) -> bool:
        """Say whether the samples outnumber the parameters, and no regression is exact."""
        moments = self.moments(summary)
        return bool(moments.count >= self._needed(self.order) and self._singular(moments) is None)

    def failure(self, summary: Array) -> DataError:
        """Return why a summary that has enough samples is not usable."""
        nodes = self._singular(self.moments(summary)) or []
        which = " and ".join(repr(self.signals.names[k]) for k in nodes) or "some signals"
        return DataError(
            f"The residual variance is zero: {which} predict each other exactly, as a delayed or "
            "filtered copy does.",
            "Leave one of them out.",
        )

    def evaluate(self, summaries: Array, complete: bool) -> Estimate:
        """Run the measure on all nodes, or on each pair."""
        return self.over_nodes(self.moments(summaries), complete)

    def with_tests(self, windows: Array) -> Estimate:
        """Put the robust p-values in the place of the parametric ones, and test the direction."""
        evaluate = partial(super().with_tests, windows)
        if self.test != "robust":
            return evaluate()

        def test() -> list[Estimate]:
            return [self._block_tests(self.summaries[window], window) for window in windows]

        tests, estimate = side_by_side(test, evaluate) if self.one_step else (test(), evaluate())
        if "autonomy" in estimate:
            tests = [test | {"autonomy_pvalues": test["pvalues"]} for test in tests]
        names = tests[0].keys() & {*estimate, "trgc", "trgc_pvalues"}
        return estimate | {name: np.array([test[name] for test in tests]) for name in sorted(names)}

    def _block_tests(self, summary: Array, window: int) -> Estimate:
        """Test on samples that count once each and hold no mains interference."""
        parts = self.distinct(self.cut(self.without_lines, window))
        changed = (
            self._count(parts) < summary[-1] or self.without_lines is not self.signals.segments
        )
        moments = self.tested_moments(parts) if changed or self.ridge else self.moments(summary)
        pairs = None if self.conditional else self.wanted
        return block_tests(
            parts, moments, self.nodes, pairs, self.present, self.signals.independent
        )

    def tested_moments(self, parts: Sequence[Array]) -> Moments:
        """Return the moments for a test, which is of the coefficients without any ridge."""
        floor = self.floor + _FLOOR * bool(self.ridge) + SINGULAR
        return with_ridge(lagged_moments(parts, self.order), 0, floor)

    def distinct(self, parts: list[Array]) -> list[Array]:
        """Predict each sample once, if that leaves enough of them."""
        once = without_repeats(parts, self.shared_samples(parts), self.order)
        return once if self._count(once) >= self._needed(self.order) else parts

    def share_out(self, parts: list[Array], count: int) -> list[Block]:
        """Make blocks of equally many samples."""
        return equal_blocks(parts, self.order, count)

    def reversed(self, summaries: Array) -> Array:
        """Return the summaries of the data with time reversed."""
        size = (self.order + 1) * len(self.signals.scale)
        moments = Moments(summaries[:, :-1].reshape(-1, size, size), summaries[:, -1], self.order)
        return np.column_stack([moments.reversed().gram.reshape(len(summaries), -1), moments.count])

    def over_nodes(self, moments: Moments, complete: bool) -> Estimate:
        """Run the measure."""

        def of_pairs(rows: Array, pair_nodes: NodeList) -> Estimate:
            estimate = self._measured(moments.of(rows), pair_nodes, complete)
            return {name: np.moveaxis(values, 0, -1) for name, values in estimate.items()}

        if self.conditional:
            return self._measured(moments, self.nodes, complete)
        n_batch = len(moments.gram)
        estimate = over_pairs(
            of_pairs, self.nodes, self.wanted, lambda n: n_batch * self.pair_cost(n)
        )
        return {name: np.moveaxis(values, -1, 0) for name, values in estimate.items()}

    def _measured(self, moments: Moments, nodes: NodeList, complete: bool) -> Estimate:
        estimate = self.measure(moments, nodes, complete)
        if estimate["values"].shape[-2:] != (len(nodes), len(nodes)):
            raise TypeError("measure must give one value for each pair of nodes, not of signals.")
        return estimate

    def pair_cost(self, n_signals: int) -> float:
        """Return the elements that one pair's work holds."""
        return ((self.order + 1) * n_signals) ** 2

    def model(self) -> VARModel | None:
        """Return the VAR of all signals if the data can carry one. Warn if it is unstable."""
        scale = self.signals.scale
        fits = []
        fitted = []
        blank = np.full((self.order, len(scale), len(scale)), np.nan)
        for summary, usable in zip(self.summaries, self.is_usable, strict=True):
            moments = self.moments(summary)
            enough = moments.count > len(self.span) * (self.order + 1)
            if enough and (
                usable if self.joint else least_unexplained(self._spanned(moments)) > SINGULAR
            ):
                fits.append(fit_spanned(moments, self.solver))
                fitted.append((fits[-1][0], float(moments.count)))
            else:
                fits.append((blank, blank[0]))
        if not self.windows.several:
            node_fits = (
                (fit_spanned(moments.of(node), "ols")[0], float(moments.count))
                for node in self.nodes
            )
            warn_of_instability(
                fitted or list(node_fits), bool(self.floor) or self.signals.high_passed
            )
        if not fitted:
            return None
        coef, cov = (
            np.array(by_window) if self.windows.several else by_window[0]
            for by_window in zip(*fits, strict=True)
        )
        return VARModel(
            self.signals.signal_names, coef * scale[:, None] / scale, cov * np.outer(scale, scale)
        )

    def _spanned(self, moments: Moments) -> Moments:
        return moments if len(self.span) == moments.n_signals else moments.mixed(self.span)

    def _singular(self, moments: Moments) -> list[int] | None:
        """Return the pair of nodes whose regression is exact, no node if it takes more, or None."""
        full_rank = least_unexplained(self._spanned(moments) if self.joint else moments) > SINGULAR
        if full_rank:
            return None
        for pairs in pair_batches(self.nodes, np.triu(self.wanted | self.wanted.T), self.pair_cost):
            shares = least_unexplained(moments.of(pair_signals(self.nodes, pairs)[0]))
            if not (shares > SINGULAR).all():
                return pairs[np.argmin(shares)].tolist()
        return [] if self.joint else None

    def _count(self, parts: Sequence[Array]) -> int:
        return sum(max(part.shape[1] - self.order, 0) for part in parts)

    def _needed(self, order: int) -> int:
        return self.width * (order + 1) + 1

    def _lengths(self) -> list[Array]:
        windows = np.unique(np.linspace(0, len(self.windows) - 1, 10 * _MOST_WINDOWS).astype(int))
        return [
            np.array([part.shape[1] for part in self.windows.cut(self.signals.segments, window)])
            for window in windows
        ]

    def _check_size(self, order: int) -> None:
        lengths = max(self._lengths(), key=np.sum)
        if self.windows.times is not None:
            what = "window"
        elif self.signals.epoched:
            what = "epoch"
        else:
            what = "stretch"
        transposed = "Arrays are (n_signals, n_times)." * (self.signals.origin is None)
        if lengths.max() <= order:
            raise DataError(
                f"The longest {what} has {lengths.max()} samples, which is no more than the "
                f"order, {order}.",
                "Lower {order}, or use more samples.",
                transposed,
            )
        count = np.maximum(lengths - order, 0).sum()
        if count < self._needed(order):
            raise DataError(
                f"{count} usable samples are too few for {self.width} signals at order {order}, "
                f"whose {self.width * order} parameters need {self._needed(order)}.",
                "Lower {order}, or use fewer signals or {conditional}.",
                transposed,
                conditional=False,
            )
        self._check_memory(order)

    def _check_memory(self, order: int) -> None:
        check_memory(self._bytes(order), "Use fewer signals, windows or lags.")

    def _bytes(self, order: int) -> float:
        return 8.0 * (_COPIES + len(self.windows)) * (len(self.signals.scale) * (order + 1)) ** 2

    def _choose_order(self, criterion: str, max_order: int | None, most_lags: int) -> int:
        asked = max_order or most_lags
        lengths = max(self._lengths(), key=np.sum)
        top = 1
        while top < min(asked, lengths.max() // 2):
            if np.maximum(lengths - top - 1, 0).sum() < 2 * self._needed(top + 1):
                break
            top += 1
        while top > 1 and max_order is None and self._bytes(top) > memory_limit():
            top -= 1
        self._check_size(top)
        if top < asked and max_order is not None:
            warn(
                ArgumentWarning,
                f"{named('max_order', max_order)} is too large for the data. The search is capped "
                f"at {top}.",
            )
        subsets: list[Array] = []
        if not self.joint:
            pairs = np.argwhere(np.triu(self.wanted | self.wanted.T))
            by_name = sorted(pairs, key=lambda pair: sorted(self.signals.names[k] for k in pair))
            sampled = by_name[:: -(-len(pairs) // _MOST_PAIRS)]
            subsets = [pair_signals(self.nodes, pair[None])[0][0] for pair in sampled]
        curves = []
        for window in np.unique(np.linspace(0, len(self.windows) - 1, _MOST_WINDOWS).astype(int)):
            parts = self.windows.cut(self.signals.segments, window)
            parts = without_repeats(parts, self.shared_samples(parts), top)
            if sum(max(part.shape[1] - top, 0) for part in parts) < self._needed(top):
                continue
            moments = with_ridge(lagged_moments(parts, top), self.ridge, _FLOOR / 100 + self.floor)
            for rows in [np.eye(moments.n_signals)[subset] for subset in subsets] or [self.span]:
                model_moments = (
                    moments.of(rows.argmax(axis=1)) if subsets else self._spanned(moments)
                )
                curves.append(information_criteria(model_moments))
                if criterion == "loo":
                    mixed = (
                        parts
                        if not subsets and model_moments is moments
                        else [mapped(rows.__matmul__, part) for part in parts]
                    )
                    curves[-1]["loo"] = leave_one_out(mixed, model_moments)
        if not curves:
            raise DataError(
                "Too few windows hold enough samples to choose the order.", "Give {order}."
            )
        self.order_scores = {
            name: np.mean([curve[name] for curve in curves], axis=0) for name in curves[0]
        }
        order = int(np.argmin(self.order_scores[criterion])) + 1
        # On filtered EEG every criterion runs to its limit, and more lags then change no finding.
        cause = f"The order search ended at its maximum, {top}"
        reach = top / (self.signals.sfreq or 1)
        if order == asked < most_lags:
            warn(ArgumentWarning, f"{cause}.", "Raise {max_order}.")
        elif order == top and reach < USUAL_LAG:
            advice = "{resample:Resample} to lower the rate, or raise {max_order}."
            warn(DataWarning, f"{cause}, which reaches only {1e3 * reach:.0f} ms back.", advice)
        return order
