"""Signals without links, spoiled in the ways that real recordings are."""

import numpy as np
from scipy import signal
from support import as_raw

OFF = ~np.eye(4, dtype=bool)


def rhythms(rng, n_times=2400, link=0.0, correlation=0.0):
    """Return four noisy oscillators. The first may drive the second."""
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(4))
    noise = root @ rng.standard_normal((4, n_times))
    noise[1, 1:] += link * signal.lfilter([1], [1, -0.9, 0.5], noise[0])[:-1]
    return signal.lfilter([1], [1, -0.9, 0.5], noise)


def epochs_of(data, length, step):
    return np.array([data[:, k : k + length] for k in range(0, data.shape[1] - length + 1, step)])


def with_mains(rng, data):
    drift = np.cumsum(rng.normal(0, 1e-3, data.shape[1]))
    phase = 2 * np.pi * 60.03 * np.arange(data.shape[1]) / 160 + drift
    return data + np.sin(phase + rng.uniform(0, 6, (4, 1)))


def with_evoked(rng, data):
    since = np.arange(80) - rng.uniform(20, 30, (4, 1))
    return epochs_of(data, 80, 80) + 2 * np.exp(-((since / 8) ** 2)) * np.cos(since)


NULLS = {
    "band-pass": lambda rng, x: signal.sosfiltfilt(signal.butter(6, 0.4, output="sos"), x),
    "mains": with_mains,
    "overlap": lambda rng, x: epochs_of(x, 160, 40) + rng.standard_normal((57, 4, 1)) / 10,
    "loudness": lambda rng, x: epochs_of(x, 80, 80) * np.exp(rng.normal(0, 0.5, (30, 1, 1))),
}


def mixed(rng, link=0.0, n_times=2400):
    """Return four unlike oscillators, mixed without delay, with sensor noise."""
    noise = rng.standard_normal((4, n_times))
    poles = zip(rng.uniform(0.7, 0.95, 4), rng.uniform(0.3, 1.5, 4), noise, strict=True)
    sources = np.array(
        [signal.lfilter([1], [1, -2 * r * np.cos(w), r * r], e) for r, w, e in poles]
    )
    sources /= sources.std(axis=1, keepdims=True)
    sources[1, 2:] += link * sources[0, :-2]
    mixing = np.eye(4) + 0.3 * rng.random((4, 4)) * OFF
    return mixing @ sources + 0.3 * rng.standard_normal(sources.shape)


def sampled_in_turn(link=0.0):
    """Return 20 mixtures of 24 rhythms, each recorded up to one sample later than the first."""
    rng = np.random.default_rng(0)
    sources = np.vstack([mixed(rng, link * (k == 0), 12_000) for k in range(6)])
    data = rng.standard_normal((20, 24)) @ sources
    phases = np.exp(-2j * np.pi * np.outer(np.linspace(-0.5, 0.5, 20), np.fft.rfftfreq(12_000)))
    return data, as_raw(np.fft.irfft(np.fft.rfft(data) * phases))
