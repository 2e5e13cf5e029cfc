"""A short sample of a recording's EEG, which shows whether its amplifier delays some channels."""

from typing import NamedTuple

import mne
import numpy as np

from .._exceptions import DataError
from .._linalg import Array
from ..cleaning._delays import FEWEST_ELECTRODES, find_delays
from ._spans import Recording, read_segments

# So little shows delays of a sample as surely as a whole recording does, and takes hardly any time.
_ELECTRODES = 22
_SECONDS = 20.0
_SEARCHED = 3  # times as long a span is read, since some of it may be bad


class AmplifierProbe(NamedTuple):
    """Electrodes from all over the file's order, whether or not they are analysed."""

    segments: list[Array]
    sfreq: float

    @classmethod
    def of(cls, inst: Recording, tmin: float | None) -> "AmplifierProbe | None":
        """Read the sample, if there are electrodes enough."""
        picks = mne.pick_types(inst.info, eeg=True)
        if len(picks) < FEWEST_ELECTRODES:
            return None
        spread = np.unique(np.linspace(0, len(picks) - 1, _ELECTRODES).round().astype(int))
        names, sfreq = [inst.ch_names[k] for k in picks[spread]], inst.info["sfreq"]
        span: tuple[float | None, float | None] = None, None
        if isinstance(inst, mne.BaseEpochs):
            inst = inst[: int(_SEARCHED * _SECONDS * sfreq / len(inst.times)) + 1]
        elif isinstance(inst, mne.io.BaseRaw):
            span = tmin, (tmin or 0) + _SEARCHED * _SECONDS
        try:
            read = read_segments(inst, names, *span).data
        except DataError:  # all of that span is bad
            return None
        starts = np.cumsum([0, *(segment.shape[1] for segment in read)])
        left = round(_SECONDS * sfreq) - starts
        segments = [np.array(x[:, :n]) for x, n in zip(read, left, strict=False) if n > 0]
        live = np.nan_to_num(np.ptp(np.hstack(segments), axis=1), posinf=0) > 0
        return cls([x[live] for x in segments], sfreq) if live.sum() >= FEWEST_ELECTRODES else None

    def delay(self) -> float:
        """Return the seconds between the earliest electrode and the latest, or 0."""
        found = find_delays(self.segments, self.sfreq)
        return 0.0 if found is None else float(np.ptp(found[0].seconds))
