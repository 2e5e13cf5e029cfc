"""Real EEG channels that cannot drive each other, prepared as users prepare them.

Each of four channels comes from another half minute of a recording, so every link is false.
"""

from functools import cache
from typing import NamedTuple

import mne
import numpy as np
from _data import motor_file, resting_files
from scipy.signal import welch

N_CHANNELS, SECONDS, APART = 4, 28, 10


class Study(NamedTuple):
    """Recordings of one amplifier."""

    name: str
    n_electrodes: int
    mains: float

    def file(self, seed):
        """Take the people in turn, and of the motor study runs 3, 7, 11 and 12."""
        if self.name == "motor":
            return motor_file(seed % 5 + 1, (3, 7, 11, 12)[seed // 5 % 4])
        at_rest = resting_files()
        usual = np.median([path.stat().st_size for path in at_rest])
        long = [path for path in at_rest if path.stat().st_size > 0.9 * usual]
        return long[seed % len(long)]


MOTOR, ARITHMETIC = Study("motor", 64, 60), Study("arithmetic", 19, 50)

# Lines that other recordings hold: their frequencies, and their power over the EEG's in 2 s.
LINES = {
    "railway": ([16.7], 10),
    "screen": ([12, 24, 36, 48, 72], 2),
    "folded mains": ([120.04, 180.06], 3),
    "faint line": ([71.3], 1),
}
_STEPS = {"untouched": (), "bandpass": ("bandpass",), "notch": ("notch", "highpass")}
NULLS = ("clean", *_STEPS, "overlapping", "uneven", "evoked", "mixed")


def null_of(kind, seed, study=MOTOR):
    """Return one of the `NULLS` or `LINES`, as a Raw or Epochs."""
    rng = np.random.default_rng(seed)
    steps = () if kind in LINES else _STEPS.get(kind, ("highpass", "resample"))
    raw = _apart(_recording(study, study.file(seed), steps), rng)
    if kind in LINES:
        return _with_lines(raw, *LINES[kind], rng)
    if kind == "overlapping":
        return mne.make_fixed_length_epochs(raw, 2.0, overlap=1.0, preload=True)
    spoil = {"uneven": _uneven, "evoked": _evoked, "mixed": _mixed}.get(kind)
    return raw if spoil is None else spoil(raw, rng)


@cache
def _recording(study, path, steps):
    raw = mne.io.read_raw_edf(path, preload=True).set_annotations(None)
    raw.pick(range(study.n_electrodes)).crop(0, raw.times[-1] - 2.5)  # the files end in padding
    if "notch" in steps:
        raw.notch_filter(study.mains)
    if "highpass" in steps or "bandpass" in steps:
        raw.filter(1, 40 if "bandpass" in steps else None)
    return raw.resample(80) if "resample" in steps else raw


def _apart(raw, rng):
    rate = int(raw.info["sfreq"])
    slack = raw.n_times - (SECONDS + 4 + APART * (N_CHANNELS - 1)) * rate
    starts = np.sort(rng.integers(slack, size=N_CHANNELS))
    starts = rng.permutation(starts + (2 + APART * np.arange(N_CHANNELS)) * rate)
    picks = rng.choice(len(raw.ch_names), N_CHANNELS, replace=False)
    data = [raw.get_data([k], t, t + SECONDS * rate)[0] for k, t in zip(picks, starts, strict=True)]
    return mne.io.RawArray(data, mne.pick_info(raw.info, picks))


def _with_lines(raw, freqs, height, rng):
    data, rate = raw.get_data(), raw.info["sfreq"]
    bins, density = welch(data, rate, nperseg=int(2 * rate))
    for freq in freqs:
        beside = np.abs(bins - abs((freq + rate / 2) % rate - rate / 2) - 3).argmin()
        size = np.sqrt(1.5 * height * density[:, [beside]])
        data += size * np.cos(2 * np.pi * (freq * raw.times + rng.random((N_CHANNELS, 1))))
    return mne.io.RawArray(data, raw.info)


def _seconds(raw):
    return np.array(np.split(raw.get_data(), SECONDS, axis=1))


def _uneven(raw, rng):
    """Make some epochs louder than others, in all channels at once."""
    return mne.EpochsArray(_seconds(raw) * rng.lognormal(0, 0.4, (SECONDS, 1, 1)), raw.info)


def _evoked(raw, rng):
    """Let each channel answer a stimulus at its own latency, at half the size of its activity."""
    epochs = _seconds(raw)
    since = raw.times[: epochs.shape[-1]] - rng.uniform(0.2, 0.3, (N_CHANNELS, 1))
    response = np.cos(2 * np.pi * 9 * since) * np.exp(-((since / 0.08) ** 2))
    response *= 0.5 * (epochs.std(axis=(0, 2)) / response.std(axis=1))[:, None]
    return mne.EpochsArray(epochs + response, raw.info)


def _mixed(raw, rng):
    """Mix the channels without delay, as volume conduction does, and add sensor noise."""
    sources = raw.get_data() / raw.get_data().std(axis=1, keepdims=True)
    mixing = rng.uniform(0, 0.3, (N_CHANNELS, N_CHANNELS))
    np.fill_diagonal(mixing, 1)
    return mne.io.RawArray(1e-5 * (mixing @ sources + rng.normal(0, 0.3, sources.shape)), raw.info)
