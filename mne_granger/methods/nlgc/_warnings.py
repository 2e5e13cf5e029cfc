"""What NLGC tells its user about the data and the fit."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._checks import warn
from ..._exceptions import (
    ArgumentWarning,
    ConvergenceWarning,
    DataError,
    DataWarning,
)
from ..._linalg import Array
from ..._wording import named
from ...fitting.checks._fit_checks import Check, stability_check
from ...samples._segments import n_samples_in
from ._deviance import INFLATED
from ._outcome import Outcome
from ._task import Task

_FEWEST_SAMPLES = 30
"""The independent samples a segment, under which the data are refused: the least reduction of the
sensors keeps 24 directions, and their covariance needs more samples than that."""

_SAMPLES_PER_LAG = 100
"""The samples that the order search needs for each lag, to know a correlation to about 0.1."""

_SHORT = 600  # independent samples; with 500, a third of simulated links are missed


MISFIT = 1.25
"""The portmanteau statistic over its expectation, above which the model misfits. Long data reject
any model, so a p-value alone would always warn."""


def capped_order(max_order: int, segments: Sequence[Array]) -> int:
    """Return the largest order that a search may try on these data."""
    lengths = [segment.shape[1] for segment in segments]
    top = max(min(max(lengths) // 2 - 1, sum(lengths) // _SAMPLES_PER_LAG), 1)
    if top < max_order:
        warn(
            ArgumentWarning,
            f"{named('max_order', max_order)} is too large for the data. The search is capped at "
            f"{top}.",
        )
    return min(top, max_order)


def check_convergence(converged: bool, n_iter: int) -> None:
    """Warn of a search that was cut short."""
    if not converged:
        warn(
            ConvergenceWarning,
            f"NLGC had not converged after {n_iter} iterations, so weak links may be missing or "
            "false.",
            "Raise {max_iter}.",
        )


def check_length(n_times: int, n_independent: float) -> None:
    """Refuse data that are far too short."""
    if n_independent < _FEWEST_SAMPLES:
        raise DataError(
            f"The data's {n_times} samples hold about {n_independent:.0f} independent ones a "
            f"segment, and NLGC needs at least {_FEWEST_SAMPLES}.",
            "Use more data, or a wider band.",
        )


def warn_if_short(task: Task, outcome: Outcome) -> None:
    """Say so if no link was found in data so short that one could well have been missed."""
    share = 2 * np.ptp(outcome.band) / task.space.sfreq
    n_independent = share * n_samples_in(task.segments) / task.options.n_segments
    if n_independent < _SHORT and not (outcome.links or outcome.matrices.values.any()):
        warn(
            DataWarning,
            f"No link was found, but the data are short: about {n_independent:.0f} independent "
            "samples a segment, where NLGC needs a few thousand.",
            "Add runs or widen the band, or test the maps over a group.",
        )


def model_checks(outcome: Outcome) -> Iterator[Check]:
    """Check the model that was fitted."""
    misfit, pvalue, spread = (outcome.goodness[k] for k in ("misfit", "pvalue", "dispersion"))
    advice = "Look for artefacts, an evoked response, a wrong head model or too low an order."
    if outcome.evidence == "lagged coupling":
        advice = (
            "The sensors hold more lagged activity than the links explain, as most real recordings "
            "do. NLGC counts the rest as noise, so the links are only those that stand out from it."
        )
    yield Check("Portmanteau ratio", misfit, pvalue, misfit, MISFIT, advice, pvalue <= 1e-3)
    yield Check("Dispersion", spread, np.nan, spread, INFLATED, advice)
    yield stability_check(outcome.model.sources.physical_coef)
    yield Check(
        "Convergence", outcome.n_iterations, np.nan, 1 - outcome.converged, 0, "Raise {max_iter}."
    )
