"""Whether the data hold enough frequencies and samples for lagged coupling."""

from collections.abc import Sequence

from ...._checks import warn
from ...._exceptions import DataError, LeftOutWarning
from ...._linalg import Array
from ...._wording import named
from ....cleaning._fourier import FourierWindows
from ....samples._segments import n_samples_in
from .._warnings import check_length

_FEWEST_BINS = 3
"""Frequencies, under which the data are refused, since a delay shows as a slope of phase."""
FEWEST_TO_RESAMPLE = 10
"""The windows that must fit side by side, so that there are hundreds of different halves."""


def check_windows(
    windows: FourierWindows,
    segments: Sequence[Array],
    limits: tuple[float | None, ...],
    n_parts: int,
) -> None:
    """Refuse data that hold too few frequencies or samples."""
    n_times = n_samples_in(segments)
    if len(windows.bins) < _FEWEST_BINS:
        asked = f" between {named('fmin', limits[0])} and {named('fmax', limits[1])}" * any(limits)
        raise DataError(
            f"The data's {n_times} samples, in windows of {windows.length}, hold "
            f"{len(windows.bins)} frequencies{asked}, and NLGC needs {_FEWEST_BINS}.",
            "Use more data, longer epochs, or a wider band that no filter has removed.",
        )
    check_length(n_times, 2 * len(windows.bins) * n_times / windows.length / n_parts)
    if n_times < 3 * n_parts * windows.length:  # three windows side by side in each
        raise DataError(f"{n_times} samples are too few to split into {n_parts} segments.")


def can_resample(windows: FourierWindows, segments: Sequence[Array], n_parts: int) -> bool:
    """Say whether the data hold enough blocks to resample, and warn if they do not."""
    needed = FEWEST_TO_RESAMPLE * n_parts * windows.length
    n_times = n_samples_in(segments)
    if n_times < needed:
        warn(
            LeftOutWarning,
            f"The data are too short to resample: they hold {n_times / windows.sfreq:.3g} s, and "
            f"that needs {needed / windows.sfreq:.3g} s. So the links have no stability, and "
            "nothing shows whether they would come back.",
        )
    return n_times >= needed
