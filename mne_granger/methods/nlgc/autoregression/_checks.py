"""Whether the data suit the likelihood, and whether its model fits."""

import numpy as np

from ...._checks import warn
from ...._exceptions import DataWarning
from ....fitting._data_checks import NARROW
from ....inputs._signals import HIGH_PASSED
from ....samples._segments import n_samples_in
from ....var._stability import UNIT_ROOT
from .._deviance import INFLATED
from .._task import Task
from .._warnings import MISFIT, check_length
from ._grid import lag_one_correlation
from .likelihood._setup import Sensors


def check_data(task: Task, sensors: Sensors) -> None:
    """Refuse data that are far too short, and warn of those that will give a weak result."""
    segments, sfreq, lowest = task.segments, task.space.sfreq, task.stated_band[0]
    n_times = n_samples_in(segments)
    share = sensors.grid.share
    check_length(n_times, sensors.n_samples / task.options.n_segments)
    if share < NARROW:
        top = (sensors.grid.angles[-1] / np.pi + share / len(sensors.grid.angles) / 2) * sfreq / 2
        warn(
            DataWarning,
            f"The data are narrowly filtered or oversampled: they fill {share:.0%} of the "
            "spectrum, so a few lags span too little time.",
            f"{{resample:Resample to about {3 * top:.0f} Hz}}.",
            resample=round(3 * top),
        )
    elif lowest < HIGH_PASSED and 1 - lag_one_correlation(segments) < min(
        UNIT_ROOT / n_times, 0.02
    ):
        warn(
            DataWarning,
            "The data drift, as with a unit root.",
            "{highpass:High-pass filter them at 1 Hz}.",
            highpass=1,
        )


def fits(goodness: dict[str, float]) -> bool:
    """Say whether a model leaves little unexplained."""
    not_white = goodness["misfit"] > MISFIT and goodness["pvalue"] < 1e-3
    return not not_white and goodness["dispersion"] <= INFLATED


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
