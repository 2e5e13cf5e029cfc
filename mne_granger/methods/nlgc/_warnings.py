"""What NLGC tells its user about the data and the fit."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._checks import warn
from ..._exceptions import (
    ArgumentWarning,
    ConvergenceWarning,
    DataError,
    DataWarning,
    LeftOutWarning,
)
from ..._linalg import Array
from ..._wording import named
from ...cleaning._fourier import FourierWindows
from ...fitting.checks._fit_checks import Check, stability_check
from ...samples._segments import n_samples_in
from ._deviance import INFLATED
from ._outcome import Outcome
from .autoregression._grid import lag_one_correlation
from .autoregression.likelihood._setup import Sensors

_FEWEST_SAMPLES = 30
"""The independent samples a segment, under which the data are refused: the least reduction of the
sensors keeps 24 directions, and their covariance needs more samples than that."""

_SAMPLES_PER_LAG = 100
"""The samples that the order search needs for each lag, to know a correlation to about 0.1."""

_SHORT = 600
"""The independent samples, under which the data get a warning. With 500, the benchmark of filtered
data misses about half of the links."""

_NARROW = 0.25
"""The share of the spectrum, under which the band gets a warning: the default three lags then span
less than half a cycle of its highest frequency."""

_DRIFTING = 25
"""The samples times one minus the lag-1 autocorrelation, under which that passes for 1. It lies
just beyond the 1 % point of Dickey and Fuller's statistic."""

_FEWEST_BINS = 3
"""Frequencies, under which the data are refused, since a delay shows as a slope of phase."""

_FEWEST_TO_RESAMPLE = 10
"""The windows that must fit side by side, so that there are hundreds of different halves."""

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


def check_data(sensors: Sensors, segments: Sequence[Array], sfreq: float, n_segments: int) -> None:
    """Refuse data that are far too short, and warn of those that will give a weak result."""
    n_times = n_samples_in(segments)
    share = sensors.grid.share
    _check_length(n_times, sensors.n_samples / n_segments)
    if share < _NARROW:
        top = (sensors.grid.angles[-1] / np.pi + share / len(sensors.grid.angles) / 2) * sfreq / 2
        warn(
            DataWarning,
            f"The data are narrowly filtered or oversampled: they fill {share:.0%} of the "
            "spectrum, so a few lags span too little time.",
            "{resample:Resample them} so that they fill more of it.",
            resample=round(3 * top),
        )
    if share >= _NARROW and 1 - lag_one_correlation(segments) < min(_DRIFTING / n_times, 0.02):
        warn(
            DataWarning,
            "The data drift, as with a unit root.",
            "{highpass:High-pass filter them at 1 Hz}.",
            highpass=1,
        )


def check_windows(
    windows: FourierWindows,
    segments: Sequence[Array],
    limits: tuple[float | None, ...],
    n_segments: int,
) -> None:
    """Refuse data that hold too few frequencies or samples, and warn of short ones."""
    n_times = n_samples_in(segments)
    if len(windows.bins) < _FEWEST_BINS:
        asked = f" between fmin={limits[0]} and fmax={limits[1]}" if any(limits) else ""
        raise DataError(
            f"The data's {n_times} samples, in windows of {windows.length}, hold "
            f"{len(windows.bins)} frequencies{asked}, and NLGC needs {_FEWEST_BINS}.",
            "Use more data, longer epochs, or a wider band that no filter has removed.",
        )
    _check_length(n_times, 2 * len(windows.bins) * n_times / windows.length / n_segments)
    if n_times < 3 * n_segments * windows.length:  # three windows side by side in each
        raise DataError(f"{n_times} samples are too few to split into {n_segments} segments.")


def can_resample(windows: FourierWindows, segments: Sequence[Array], n_segments: int) -> bool:
    """Say whether the data hold enough blocks to resample, and warn if they do not."""
    needed = _FEWEST_TO_RESAMPLE * n_segments * windows.length
    n_times = n_samples_in(segments)
    if n_times < needed:
        warn(
            LeftOutWarning,
            f"The data are too short to resample: they hold {n_times / windows.sfreq:.3g} s, and "
            f"that needs {needed / windows.sfreq:.3g} s. So the links have no stability, and "
            "nothing shows whether they would come back.",
        )
    return n_times >= needed


def fits(goodness: dict[str, float]) -> bool:
    """Say whether a model leaves little unexplained."""
    not_white = goodness["misfit"] > MISFIT and goodness["pvalue"] < 1e-3
    return not not_white and goodness["dispersion"] <= INFLATED


def check_convergence(converged: bool, n_iter: int) -> None:
    """Warn of a search that was cut short."""
    if not converged:
        warn(
            ConvergenceWarning,
            f"NLGC had not converged after {n_iter} iterations, so weak links may be missing or "
            "false.",
            "Raise {max_iter}.",
        )


def check_fit(goodness: dict[str, float]) -> None:
    """Warn of a likelihood whose p-values should not be believed."""
    if not fits(goodness):
        warn(
            DataWarning,
            "The model does not fit the sensors well, so do not take the p-values at face value: "
            f"the innovations' portmanteau statistic is {goodness['misfit']:.2f} and the median "
            f"deviance {goodness['dispersion']:.2f} times its null value. The default model and "
            "solver do not depend on such a fit.",
        )


def _check_length(n_times: int, n_independent: float) -> None:
    if n_independent < _FEWEST_SAMPLES:
        raise DataError(
            f"The data's {n_times} samples hold about {n_independent:.0f} independent ones a "
            f"segment, and NLGC needs at least {_FEWEST_SAMPLES}.",
            "Use more data, or a wider band.",
        )
    if n_independent < _SHORT:
        warn(
            DataWarning,
            f"The data are short: about {n_independent:.0f} independent samples a segment, where "
            "NLGC needs a few thousand. Few links will be found, and p-values are rough.",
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
