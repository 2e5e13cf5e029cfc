"""Recognise the magnitudes of source activity, which have lost its waveform."""

from collections.abc import Sequence

import numpy as np

from ..._checks import warn
from ..._exceptions import DataError, DataWarning
from ..._linalg import Array
from ...samples._segments import PROBED_SAMPLES

_ADVICE = 'Apply the inverse with pick_ori="normal" or pick_ori="vector".'
# The length of a Gaussian vector is skewed by 0.5 to 1. A signed source is as often skewed down.
_SKEWED = 0.25
_NEARLY_ALL = 0.9  # share of the sources that must be skewed upwards for a warning
_MOST_ROWS = 200  # sources whose skewness is measured
_CLEAR = 4.0  # standard errors by which a skewness must exceed zero


def refuse_magnitudes(has_negative: bool) -> None:
    """Refuse a scalar source estimate that is nowhere negative."""
    if not has_negative:
        raise DataError(
            "The source estimate holds magnitudes, which have lost the waveform.", _ADVICE
        )


def sample_of(segments: Sequence[Array]) -> Array:
    """Return enough rows and times of some segments to show their skewness."""
    step = -(-len(segments[0]) // _MOST_ROWS)
    return np.hstack([segment[::step, :PROBED_SAMPLES] for segment in segments])[:, :PROBED_SAMPLES]


def warn_of_magnitudes(sample: Array) -> None:
    """Warn of magnitudes that a baseline, a filter or a z-score has made signed."""
    centred = sample - sample.mean(axis=1, keepdims=True)
    skewness = (centred**3).mean(axis=1) / ((centred**2).mean(axis=1) ** 1.5 + 1e-300)
    threshold = max(_SKEWED, _CLEAR * np.sqrt(6 / sample.shape[1]))
    if (skewness > threshold).mean() >= _NEARLY_ALL:
        warn(
            DataWarning,
            "Nearly all sources are skewed upwards, as magnitudes are. Those have lost the "
            "waveform, and centring does not bring it back.",
            _ADVICE,
        )
