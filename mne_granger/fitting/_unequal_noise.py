"""Name the signals whose noise differs between two conditions or groups."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtr

from .._checks import listed, warn
from .._exceptions import ComparisonWarning
from .._linalg import Array
from ..stats._student import flipped_t, welch_t

_LEVEL = 0.01  # significance level, for all signals together
_SMALLEST_CHANGE = 0.3  # decibels, or 7 % of the power


def warn_of_unequal_noise(
    first: Array, second: Array, paired: bool, names: Sequence[str], advice: str
) -> None:
    """Compare (units, 2, signals) arrays of the noise floor and of the signal's level, in decibels.

    The floor must change, and change against the signal: neither a gain nor a stronger rhythm
    does both.
    """
    first, second = (np.stack([x[:, 0], x[:, 0] - x[:, 1]], axis=1) for x in (first, second))
    if paired:
        statistic = flipped_t(first - second, np.ones((1, len(first))))[0]
        dof = len(first) - 1
    else:
        in_first = np.arange(len(first) + len(second)) < len(first)
        statistic = welch_t(np.concatenate([first, second]), in_first[None])[0]
        dof = min(len(first), len(second)) - 1
    means = [np.ma.masked_invalid(levels).mean(axis=0).filled(np.nan) for levels in (first, second)]
    change = means[0] - means[1]
    significant = 2 * stdtr(dof, -np.abs(statistic)) < [[_LEVEL / len(names)], [_LEVEL]]
    large = np.abs(change) > _SMALLEST_CHANGE
    unequal = (significant & large).all(axis=0) & (change.prod(axis=0) > 0)
    if unequal.any():
        ranked = np.argsort(-np.abs(change[0]) * unequal)[: unequal.sum()]
        side = "first" if change[0, ranked[0]] > 0 else "second"
        size = abs(change[0, ranked[0]])
        warn(
            ComparisonWarning,
            f"The noise floor is unequal in {listed(np.array(names)[ranked])}: at worst it is "
            f"{size:.1f} dB higher on the {side} side. Noise alone changes Granger causality.",
            advice,
            match_noise=True,
        )
