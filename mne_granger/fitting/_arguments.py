"""The valid values of the estimators' arguments. Names of channels are checked with the data."""

from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from mne.beamformer import Beamformer
from mne.minimum_norm import InverseOperator

from .._checks import check_count, check_number, check_option
from ..var._order import CRITERIA

Rule = Callable[[str, Any], Any]  # raises unless a named argument has a valid value


def one_of(*options: Any) -> Rule:
    """Allow some words."""
    return partial(check_option, options=options)


def count_or(*words: str) -> Rule:
    """Allow a whole number from 1, or some words."""
    return lambda name, value: (one_of(*words) if isinstance(value, str) else check_count)(
        name, value
    )


def optional(rule: Rule, *also: Any) -> Rule:
    """Allow ``None`` too, and any other values."""
    return lambda name, value: np.ndim(value) == 0 and value in (None, *also) or rule(name, value)


def _count_or_share(name: str, value: Any) -> None:
    if isinstance(value, Integral):
        check_count(name, value)
    else:
        check_number(f"{name}, as a share of variance,", value, 0, 1)


def _instance_of(kinds: Any, what: str) -> Rule:
    def rule(name: str, value: Any) -> None:
        if value is not None and not isinstance(value, kinds):
            raise TypeError(f"{name} must be {what}, got {type(value).__name__}.")

    return rule


_SWITCH = one_of(True, False)
_FINITE = partial(check_number, low=-np.inf)
_FROM_ZERO = partial(check_count, least=0)
RULES: dict[str, Rule] = {
    **dict.fromkeys(["conditional", "average", "remove_evoked", "remove_instantaneous"], _SWITCH),
    **dict.fromkeys(["window", "step", "bandwidth", "duration", "penalty"], optional(check_number)),
    **dict.fromkeys(["max_iter", "n_canonical", "n_modes", "n_segments"], check_count),
    **dict.fromkeys(["n_permutations", "n_restarts"], _FROM_ZERO),
    **dict.fromkeys(["tmin", "tmax", "fmin"], optional(_FINITE)),
    "fdr": partial(check_number, high=1),
    "fmax": optional(_FINITE, np.inf),
    "inverse": _instance_of(
        (Beamformer, InverseOperator), "the result of make_lcmv or make_inverse_operator"
    ),
    "inverse_params": _instance_of(dict, "a dict"),
    "max_order": optional(check_count),
    "n_components": optional(_count_or_share),
    "n_cycles": check_number,
    "order": count_or(*CRITERIA),
    "ridge": partial(check_number, closed=True),
    "solver": one_of("ols", "lwr"),
    "test": one_of("robust", "parametric"),
    "skip_pops": _SWITCH,
    "test_direction": _SWITCH,
}
