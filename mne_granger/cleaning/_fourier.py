"""Fourier coefficients of short windows, at the frequencies that a recording really holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal.windows import tukey

from .._linalg import Array
from .._threads import batches, thread_imap, thread_map
from ._mains import line_bins

HIGHEST_HERTZ = 80.0  # the top of the default band; above it there is little but noise
SCALP_HERTZ = 45.0  # the top of the default band with EEG, which holds mostly muscle above it

_WINDOW_SECONDS = 2.0  # resolves a rhythm's peak, and is short enough to single out an artefact

OVERLAP = 3
"""The windows that hold each sample. With three, every sample has the same weight, so it does not
matter where the recording begins."""

_FEWEST_WINDOW_SAMPLES = 64
"""The shortest window, for data that are sampled far more slowly than MEG: two bins for each
band."""

_FEWEST_WINDOWS = 4
"""The fewest windows that would fit side by side. Short data get shorter windows, since the tests
need several blocks."""

_STOPPED = 0.001
"""The share of the power that a filter leaves where its stop band begins: 30 dB down, which no
rhythm's flank reaches."""


@dataclass(frozen=True)
class FourierWindows:
    """A length of window, and the Fourier bins that are analysed."""

    length: int
    sfreq: float
    bins: Array
    scale: Array  # of each bin: the typical amplitude there, which is divided out

    @property
    def freqs(self) -> Array:
        """The bins in hertz."""
        return self.bins * self.sfreq / self.length

    def count(self, segments: Sequence[Array]) -> int:
        """Return the number of windows in some segments."""
        return len(_pieces(segments, self.length))

    def coefficients(
        self, segments: Sequence[Array], clean: Callable[[Array], Array] = np.asarray
    ) -> Array:
        """Return the coefficients, (bins, windows, signals), with the windows in their order.

        The samples of each window pass through ``clean`` first.
        """
        pieces = _pieces(segments, self.length)
        coefficients = np.empty((len(self.bins), len(pieces), len(segments[0])), complex)

        def transform(batch: slice) -> None:
            cleaned = [(clean(np.asarray(piece)), share) for piece, share in pieces[batch]]
            spectra = _transform(cleaned, self.length)[..., self.bins] / self.scale
            coefficients[:, batch] = spectra.transpose(2, 0, 1)

        thread_map(transform, batches(len(pieces), 16))
        return coefficients


def choose_windows(
    segments: Sequence[Array],
    sfreq: float,
    fmin: float | None,
    fmax: float | None,
    usual_top: float = HIGHEST_HERTZ,
    edges: tuple[float, float] = (0, np.inf),
) -> FourierWindows:
    """Find the bins from ``fmin`` to ``fmax`` that no filter has emptied and no line fills.

    ``edges`` are those of the filters that the recording is said to have been through.
    """
    lengths = np.sort([segment.shape[1] for segment in segments])
    typical = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]
    wanted = max(round(_WINDOW_SECONDS * sfreq), _FEWEST_WINDOW_SAMPLES)
    length = int(max(min(wanted, typical, lengths.sum() // _FEWEST_WINDOWS), 2))
    pieces = _pieces(segments, length)

    def summed_power(batch: slice) -> Array:
        return (np.abs(_transform(pieces[batch], length)) ** 2).sum(axis=0)

    power = np.transpose(sum(thread_imap(summed_power, batches(len(pieces), 16)))) / len(pieces)
    freqs = np.fft.rfftfreq(length, 1 / sfreq)
    floor = np.median(power, axis=1)
    lines = line_bins(power, freqs)
    usable = _passed(floor * ~lines, freqs)
    usable &= _inside(edges, floor, ~usable & ~lines, freqs)
    usable[[0, -1]] = False  # their coefficients are real
    usable[1] &= length < wanted  # the mean and any drift leak into it
    usable &= freqs >= (fmin or 0)
    if fmax is None and usable.any():
        fmax = max(usual_top, 2 * freqs[usable][0])
    bins = np.flatnonzero(usable & (freqs <= (fmax or 0)))
    return FourierWindows(length, sfreq, bins, np.sqrt(floor[bins]))


def _passed(floor: Array, freqs: Array) -> Array:
    """Return the bins outside any stop band.

    An unfiltered spectrum does not rise with frequency, and falls no faster than its square.
    """
    smooth = median_filter(floor, 5, mode="nearest")
    from_below = floor * freqs**2 > _STOPPED * np.maximum.accumulate(smooth * freqs**2)
    return from_below & (floor > _STOPPED * np.maximum.accumulate(smooth[::-1])[::-1])


def _inside(edges: tuple[float, float], floor: Array, stopped: Array, freqs: Array) -> Array:
    """Return the bins between the edges. An edge counts only if the data show its filter."""
    below, above = freqs < edges[0] * (1 - 1e-6), freqs > edges[1] * (1 + 1e-6)
    rises = below[1:].any() and floor[1] < floor[below.argmin()] / 2
    return ~(below & rises) & ~(above & stopped[above].any())


def _pieces(segments: Sequence[Array], length: int) -> list[tuple[Array, float]]:
    """Cut segments into windows that overlap, each with the share that is tapered.

    A segment of one window has no neighbour to make up for its tapered ends, so it keeps more.
    """
    pieces = []
    for segment in segments:
        spare = max(segment.shape[1] - length, 0)
        starts = _starts(spare, round(OVERLAP * spare / length) + 1)
        tapered = 1.0 if len(starts) > 1 else 0.5
        pieces += [(segment[:, start : start + length], tapered) for start in starts]
    return pieces


def _starts(spare: int, count: int) -> Array:
    """Spread windows from 0 to ``spare``, so that they lie the same way from either end."""
    if count == 1:
        return np.array([spare // 2])
    if count % 2 and spare % 2:  # a middle window would have to start between two samples
        count += 1
    early = np.linspace(0, spare, count)[: (count + 1) // 2].round().astype(int)
    return np.concatenate([early, spare - early[: count // 2][::-1]])


def _transform(pieces: Sequence[tuple[Array, float]], length: int) -> Array:
    """Return (windows, signals, bins). A short window is padded, and counts for as much less."""
    tapered = np.zeros((len(pieces), len(pieces[0][0]), length))
    for out, (piece, share) in zip(tapered, pieces, strict=True):
        samples = np.asarray(piece)
        size = piece.shape[1]
        taper = tukey(size + 2, share)[1:-1]
        centred = samples - (samples @ taper / taper.sum())[:, None]
        out[:, :size] = centred * taper * np.sqrt(size / length / (taper @ taper))
    return np.fft.rfft(tapered)
