"""The test of a change in CGC's weights (Ashrafulla et al. 2013, section 5.4)."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr
from sklearn.base import clone

from .._checks import check_count, check_number
from .._docs import fill_doc
from .._exceptions import ArgumentError
from .._linalg import Array
from .._progress import running
from ..estimators._cgc import CGC
from ..fitting.resampling._resampler import Resampler
from ..inputs._members import find_rows
from ..inputs._reading import ArrayAxes
from ..inputs._signals import Signals
from ..nulls._draws import run_draws


@fill_doc
def compare_weights(
    estimator: CGC,
    X: Any,
    node: Any,
    first: Any,
    second: Any = None,
    *,
    other: Any = None,
    n_resamples: int = 1000,
    sfreq: float | None = None,
    names: Any = None,
    first_time: float | None = None,
    block: float | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: Any = None,
) -> pd.DataFrame:
    """Test whether a region's CGC weights differ between two links, times or conditions.

    Each change is divided by its standard error from a bootstrap, and tested by Student's t. Both
    links should be significant, since the weights of an absent link are arbitrary.

    Parameters
    ----------
    estimator : CGC
        The settings. It is copied, and need not be fitted.
    X : input
        The data, as for the estimator's ``fit``.
    node : str | int
        The region whose weights are compared. It is one end of both links.
    first, second : tuple
        Each is ``(source, target)``; or with windows ``(source, target, time)``, which takes the
        nearest window. ``second`` is the same as ``first`` by default.
    other : input | None
        Another condition, in which ``second`` is taken.
    n_resamples : int
        The number of resamples.
    %(arrays)s
    %(block)s
    %(draws)s

    Returns
    -------
    table : DataFrame
        One row for each channel, or each component of a label. It has the ``first`` and the
        ``second`` weight, their ``change``, its standard ``error``, the t as ``statistic``, and
        an uncorrected two-sided ``pvalue``. Weights have unit length, and agree in sign.

    Examples
    --------
    A link leaves a region through its first channel in one condition, and through its second in the
    other.

    >>> import numpy as np
    >>> from mne_granger import CGC, compare_weights
    >>> first, second = np.random.default_rng(0).standard_normal((2, 30, 3, 100))
    >>> first[:, 2, 1:] += first[:, 0, :-1]
    >>> second[:, 2, 1:] += second[:, 1, :-1]
    >>> cgc = CGC(1, groups={"x": [0, 1], "y": [2]})
    >>> table = compare_weights(cgc, first, "x", ("x", "y"), other=second, random_state=0)
    >>> table[["first", "second"]].abs().round(1)
       first  second
    0    1.0     0.0
    1    0.0     1.0
    """
    if not isinstance(estimator, CGC):
        raise TypeError(f"Only CGC has weights to compare, got {type(estimator).__name__}.")
    check_count("n_resamples", n_resamples, 2)
    links = [first, first if second is None else second]
    if any(not isinstance(link, tuple | list) or len(link) not in (2, 3) for link in links):
        raise ArgumentError("first and second must be (source, target) or (source, target, time).")
    ends = [[link[end] for link in links] for end in (0, 1)]
    estimator = clone(estimator).set_params(indices=ends, n_permutations=0, test_direction=False)
    with running("Bootstrap", verbose, None):
        _, analysis = estimator._for_resampling(X, ArrayAxes(sfreq, names, first_time), other)
        signals = analysis.signals
        (region,) = find_rows([node], signals.names, "node")
        places = [_place(link, region, signals.names, analysis.windows.times) for link in links]
        if other is None and places[0] == places[1]:
            raise ArgumentError("Give a second link or time, or another condition as other.")
        resampler = Resampler(analysis, block)
        resampler.usable = np.intersect1d(resampler.usable, [place[0] for place in places])
        sides = [~resampler.in_first if other is None else resampler.in_first, ~resampler.in_first]
        weights = partial(_weights, resampler, places, region)
        observed = weights([side[None].astype(int) for side in sides])[0]
        task = partial(_resampled, weights, sides)
        drawn = np.concatenate(
            list(run_draws(task, n_resamples, random_state, n_jobs, "Bootstrap"))
        )
    observed[1] *= np.copysign(1, observed[0] @ observed[1])
    drawn *= np.copysign(1, np.vecdot(drawn, observed))[..., None]
    change = observed[1] - observed[0]
    error = (drawn[:, 1] - drawn[:, 0]).std(axis=0, ddof=1)
    statistic = change / (error + 1e-300)
    pvalue = 2 * stdtr(min(side.sum() for side in sides) - 1, -np.abs(statistic))
    columns = {"first": observed[0], "second": observed[1], "change": change, "error": error}
    rows = signals.components[region].features
    if signals.from_sources:
        rows = [signals.signal_names[row] for row in signals.nodes[region]]
    return pd.DataFrame(columns | {"statistic": statistic, "pvalue": pvalue}, index=rows)


def unit_weights(signals: Signals, node: int, weights: Array) -> Array:
    """Return a node's weights at unit length: over its channels, or over a label's components."""
    if not signals.from_sources:
        return signals.to_features(node, weights, "weights")
    scale = signals.scale[signals.nodes[node]]
    weights = weights[..., : len(scale)] / scale
    return weights / np.linalg.norm(weights, axis=-1, keepdims=True)


def _place(link: Any, region: int, names: list[str], times: Array | None) -> tuple[int, ...]:
    """Return the window, the source, the target, and which of those two the region is."""
    ends = find_rows(link[:2], names, "node")
    if region not in ends:
        raise ArgumentError(
            f"{names[region]!r} is no end of {names[ends[0]]!r} -> {names[ends[1]]!r}."
        )
    if (times is None) != (len(link) == 2):
        raise ArgumentError("A link has a time if, and only if, the estimator has a window.")
    if times is None:
        return 0, *ends, ends.index(region)
    slack = np.diff(times).max(initial=1e-3)
    time = check_number("A link's time", link[2], times[0] - slack, times[-1] + slack, closed=True)
    return int(np.abs(times - time).argmin()), *ends, ends.index(region)


def _weights(
    resampler: Resampler, places: list[tuple[int, ...]], region: int, counts: list[Array]
) -> Array:
    """Return (draws, both links, channels), when each link's units are taken so many times."""
    first = resampler.evaluate(counts[0], True)["weights"]
    same = np.array_equal(counts[0], counts[1])
    both = first, first if same else resampler.evaluate(counts[1], True)["weights"]
    by_link = [
        weights[:, k, i, j, 0, end] for weights, (k, i, j, end) in zip(both, places, strict=True)
    ]
    return unit_weights(resampler.analysis.signals, region, np.stack(by_link, axis=1))


def _resampled(weights: Any, sides: list[Array], seeds: list[Any]) -> Array:
    """Resample each condition on its own. Two links of the same data share a resample."""
    rngs = [np.random.default_rng(seed) for seed in seeds]
    distinct = sides[:1] if np.array_equal(sides[0], sides[1]) else sides[:2]
    counts = [
        np.array([rng.multinomial(side.sum(), side / side.sum()) for rng in rngs])
        for side in distinct
    ]
    return weights([counts[0], counts[-1]])
