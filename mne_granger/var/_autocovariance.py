"""Sample autocovariances of a process that was observed in separate segments."""

from collections.abc import Sequence

import numpy as np

from .._linalg import Array
from .._threads import batches, thread_map

_SAMPLES_PER_BLOCK = 8192


def autocovariance(segments: Sequence[Array], n_lags: int) -> Array:
    """Return ``E[x(t) x(t - lag)']`` for lags 0 to ``n_lags - 1``.

    The segments are signals by times, with the mean removed. No lag spans two of them.
    Each lag is divided by its own number of products, since the usual division by the
    length would shrink the long lags of short epochs. A lag that no segment holds is 0.
    """
    n_signals = len(segments[0])
    gap = np.zeros((n_signals, n_lags))
    joined = np.concatenate([part for segment in segments for part in (segment, gap)], axis=1)
    n_frames = -(-joined.shape[1] // n_lags)
    joined = np.pad(joined, ((0, 0), (0, n_frames * n_lags - joined.shape[1])))
    frames = joined.reshape(n_signals, n_frames, n_lags)
    delay = (-1.0) ** np.arange(n_lags + 1)[:, None, None]

    def cross_spectrum(block: slice) -> Array:
        # A frame meets only itself and the next one within n_lags samples.
        spectra = np.fft.rfft(frames[:, block.start : block.stop + 1], 2 * n_lags)
        spectra = np.ascontiguousarray(spectra.transpose(2, 0, 1))
        earlier = spectra[..., :-1]
        return (earlier + delay * spectra[..., 1:]) @ earlier.conj().mT

    blocks = batches(n_frames - 1, _SAMPLES_PER_BLOCK // n_lags)
    total = np.zeros((n_lags + 1, n_signals, n_signals), complex)
    for group in batches(len(blocks), 8):
        total += sum(thread_map(cross_spectrum, blocks[group]))
    lengths = np.array([segment.shape[1] for segment in segments])
    counts = np.maximum(lengths[:, None] - np.arange(n_lags), 0).sum(axis=0)
    sums = np.fft.irfft(total, axis=0)[:n_lags]
    return sums * ((counts > 0) / np.maximum(counts, 1))[:, None, None]
