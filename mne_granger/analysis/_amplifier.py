"""Undo the delays between electrodes that an amplifier made, for any estimator."""

import numpy as np
from mne.utils import logger

from .._linalg import Array
from ..methods.nlgc.sensors._delays import find_delays

_FEWEST_ELECTRODES = 16  # among fewer, one coupled pair of sources can pass for a set of delays


def without_delays(segments: list[Array], sfreq: float, is_eeg: Array) -> list[Array]:
    """Return the stretches with their EEG channels aligned in time, if those have delays."""
    if is_eeg.sum() < _FEWEST_ELECTRODES:
        raise ValueError(
            f"undo_delays needs {_FEWEST_ELECTRODES} or more good EEG channels, and there are "
            f"{is_eeg.sum()}. Undo the delays of the whole recording, and pick channels afterwards."
        )
    found = find_delays([segment[is_eeg] for segment in segments], sfreq)
    if found is None:
        logger.info("No delays between the electrodes were found")
        return segments
    delays, lost_patterns = found
    if len(lost_patterns):
        raise ValueError(
            "The electrodes have delays, but an average reference, an interpolation or ICA has "
            "already mixed early and late channels. Undo the delays before those steps."
        )
    logger.info(f"Undoing delays of up to {1e3 * np.ptp(delays.seconds):.1f} ms between electrodes")
    return [delays.among(is_eeg).undone(segment, sfreq) for segment in segments]
