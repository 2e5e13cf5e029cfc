"""The record that a result keeps of what made it."""

from importlib.metadata import version
from typing import Any

import numpy as np


def describe(estimator: Any, **facts: Any) -> dict[str, Any]:
    """Return an estimator's arguments, large objects by their type, and some fitted facts."""
    arguments = {
        name: _brief(value)
        for name, value in estimator.get_params(deep=False).items()
        if name not in ("n_jobs", "verbose")
    }
    made_by = {"estimator": type(estimator).__name__, "version": version("mne-granger")}
    return made_by | arguments | facts


def _brief(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if type(value) in (list, tuple, range):
        return [_brief(item) for item in value]
    if type(value) is dict:
        return {str(key): _brief(item) for key, item in value.items()}
    if isinstance(value, str | int | float | None):
        return value
    return str(getattr(value, "name", f"<{type(value).__name__}>"))
