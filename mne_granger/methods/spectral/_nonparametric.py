"""Spectral matrices from tapered Fourier transforms and from wavelets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from mne.time_frequency import dpss_windows, morlet

from ..._checks import check_count, check_memory, check_number, warn
from ..._exceptions import ArgumentError, DataError, LeftOutWarning
from ..._linalg import Array, adjoint, diagonal, interpolation
from ..._threads import batches
from ..._wording import named
from ...fitting._data_checks import check_predictability
from ...fitting._rank import check_rank
from ...fitting._windows import Windows
from ...fitting.resampling._lagged_nulls import tested_signals
from ...inputs._frequencies import grid_length
from ...inputs._signals import Signals
from ...nulls._blocks import Block, grouped, stretches
from ...nulls._nulls import Null, Widened
from ...samples._overlaps import without_overlapping
from ...spectra._flips import FlippedSpectra, conditional_filters, pairwise_filters
from ...spectra._models import SampleSpectrum
from ...var._moments import lagged_moments
from ...var._process import SMALLEST_GRID
from ._flatten import flattened, flattening_filter
from ._parametric import SpectralAnalysis, asked_freqs

_DEFAULT_DURATION = 2.0  # seconds that the tapers last in a continuous recording
# The tapers' time-half-bandwidth product is half of MNE's, since smoothing a peak leaves causality
# on absent links.
_DEFAULT_NW = 2.0
_LEFT_OUT = 0.1  # share of the samples that may lie in stretches too short for the tapers
_SMALLEST_WAVELET_GRID = 128  # points of the Fourier grid on which the wavelets lie
_WAVELET_TIMES = 40  # about this many times an epoch get an estimate, unless step is given
_LONGEST_WAVELET = 1 / 8  # standard deviation, as a share of the epoch
_EPOCHS_PER_BATCH = 16  # whose coefficients are held at once
_FLAT = 1e-24  # power that rounding leaves of a constant, where a signal has unit variance


class Sampled(SpectralAnalysis):
    """A spectrum that is a mean of products of Fourier or wavelet coefficients."""

    n_tapers = 1

    def __init__(
        self,
        signals: Signals,
        windows: Windows,
        wanted: Array,
        options: Any,
        n_fft: int,
        stride: int,
    ) -> None:
        super().__init__(signals, windows, wanted)
        sfreq = signals.need_sfreq("SpectralGC")
        size = len(signals.scale)
        self.n_fft = n_fft
        self.bins = np.arange(0, n_fft // 2 + 1, stride)
        self._grid: Array | None = None
        asked = asked_freqs(options, sfreq)
        fourier_freqs = self.bins * sfreq / n_fft
        if (
            options.freqs is None
            and ((fourier_freqs >= asked[0]) & (fourier_freqs <= asked[-1])).sum() > 1
        ):
            self.bins = self.bins[self._keep_options(options, fourier_freqs, sfreq)]
        else:
            self._keep_options(options, asked, sfreq)
            self.bins = np.arange(n_fft // 2 + 1)
            self._grid = self.bins * sfreq / n_fft
        check_memory(
            8 * n_fft * size**2 * (len(windows) + 16),
            "Use fewer signals or windows, or shorter epochs.",
        )

    def check_rank(self, cov: Array, n_estimates: float) -> None:
        """Refuse a spectrum that is singular where it must be factorised."""
        self.cov = cov
        size = len(cov)
        self.rank = check_rank(self.signals, cov, self.conditional, self.wanted)
        sizes = sorted(map(len, self.nodes))
        needed = size if self.conditional else sum(sizes[-2:])
        if n_estimates <= needed:
            raise DataError(
                f"{n_estimates} epochs times tapers are too few for a spectrum of {needed} "
                "signals.",
                "Use more epochs, a wider {bandwidth}, {conditional} or {method}.",
                conditional=False,
                method="var",
            )
        self.rank = int(min(self.rank, n_estimates))

    def coefficients(self, segments: Sequence[Array], window: int) -> Array:
        """Return (epochs, tapers, signals, bins), whose mean product is the spectrum."""
        raise DataError("A given spectrum holds no samples to resample.", "Pass the Epochs.")

    def add_up(self, parts: Sequence[Array], window: int) -> Array:
        """Return the summed spectra of the epochs, then their count."""
        size = len(self.signals.scale)
        count = 0
        total = np.zeros((self.n_fft // 2 + 1, size, size), complex)
        parts = self.pieces(parts)
        for batch in batches(len(parts), _EPOCHS_PER_BATCH):
            coefficients = self.coefficients(parts[batch], window)
            columns = np.ascontiguousarray(coefficients.reshape(-1, *coefficients.shape[2:]).T)
            total += columns @ adjoint(columns) / coefficients.shape[1]
            count += len(coefficients)
        total[0] = total[0].real
        if self.n_fft % 2 == 0:  # only then is the last bin at Nyquist
            total[-1] = total[-1].real
        return np.append(total.view(float), count)

    def pieces(self, parts: Sequence[Array]) -> list[Array]:
        """Return the stretches of equal length that are transformed."""
        return list(parts)

    def share_out(self, parts: list[Array], count: int) -> list[Block]:
        """Make blocks of whole stretches."""
        return grouped(self.pieces(parts), count)

    def reversed(self, summaries: Array) -> Array:
        """Return the summaries of the data with time reversed, which are the conjugates."""
        conjugates = summaries.copy()
        conjugates[:, 1::2] *= -1
        return conjugates

    def usable(self, summary: Array) -> bool:
        """Say whether every signal has power."""
        if not summary[-1]:
            return False
        power = diagonal(self.spectral_model(summary).matrices).real.mean(axis=0)
        return bool((power > _FLAT).all())

    def sample_bias(self, summaries: Array) -> Array | None:
        """Return half of the chance coherence, of which the reverse link has the other half."""
        if not self.signals.segments:
            return None
        sizes = np.array([len(node) for node in self.nodes])
        n_given = sizes.sum() - sizes[:, None] if self.conditional else sizes
        n_estimates = summaries[:, -1, None, None] * self.n_tapers * self.signals.independent
        return (np.outer(sizes, sizes) / (2 * n_estimates - n_given))[..., None]

    def spectral_model(self, summary: Array) -> SampleSpectrum:
        """Return the mean spectrum."""
        size = len(self.signals.scale)
        matrices = (summary[:-1] / summary[-1]).view(complex).reshape(-1, size, size)
        return SampleSpectrum(matrices, self.n_fft, self.bins)

    def resampled(self, values: Array) -> Array:
        """Interpolate between the Fourier frequencies, if others were asked for."""
        return values if self._grid is None else values @ interpolation(self._grid, self.freqs)

    def null(self, blocks: list[Block], window: int) -> Null:
        """Flip the blocks' shares of each link, or for other measures the nodes."""
        if self.name != "granger":
            return super().null(blocks, window)
        size = len(self.signals.scale)
        bins = np.arange(self.n_fft // 2 + 1)
        used = tested_signals(self, len(blocks), len(bins))
        total = np.zeros(2 * len(bins) * size**2 + 1)
        shares = []
        for block in blocks:
            summary = self.add_up(block, window)
            total += summary
            matrices = summary[:-1].view(complex).reshape(-1, size, size)
            shares.append(matrices[:, used[:, None], used])
        model = SampleSpectrum(self.spectral_model(total).matrices, self.n_fft, bins)
        by_block = np.array(shares) / total[-1]
        links = (self.nodes, self.wanted, self.n_fft)
        if self.conditional:
            filters = conditional_filters(model, by_block, *links)
            n_given = size - 1
        else:
            filters = pairwise_filters(model, by_block, used, *links)
            n_given = 1
        # The past of each signal that is given uses up half of one estimate of the spectrum.
        dof_share = self.signals.independent * (1 - n_given / (2 * total[-1] * self.n_tapers))
        reported = self.resampled(np.eye(len(bins))[:, self.bins])
        flipped = FlippedSpectra(filters, self.link_numbers, dof_share**-0.5, reported)
        return Widened(flipped, len(blocks))


class Multitaper(Sampled):
    """Thomson's estimate, with MNE's tapers and weights."""

    def __init__(self, signals: Signals, windows: Windows, wanted: Array, options: Any) -> None:
        sfreq = signals.need_sfreq("SpectralGC")
        fullest = max(
            (windows.cut(signals.segments, k) for k in range(len(windows))),
            key=lambda parts: sum(map(np.size, parts)),
        )
        lengths = [part.shape[1] for part in fullest]
        all_lengths = (
            [segment.shape[1] for segment in signals.segments] if windows.by_epoch else lengths
        )
        self.block_length = int(
            np.quantile(all_lengths, _LEFT_OUT, method="inverted_cdf", weights=all_lengths)
        )
        if options.duration is not None:
            self.block_length = round(options.duration * sfreq)
        elif not signals.epoched and windows.times is None:
            self.block_length = min(self.block_length, max(round(_DEFAULT_DURATION * sfreq), 64))
        if not 8 <= self.block_length <= max(lengths):
            raise DataError(
                f"Tapers need 8 to {max(lengths)} samples here, and would have "
                f"{self.block_length}.",
                "Use longer epochs.",
                "Or change {duration}.",
            )
        lost = sum(n for n in lengths if n < self.block_length) / sum(lengths)
        if lost > _LEFT_OUT:
            warn(
                LeftOutWarning,
                f"{lost:.0%} of the samples are left out, in stretches shorter than duration.",
            )
        if options.bandwidth is None:
            nw = min(_DEFAULT_NW, self.block_length / 16)
        else:
            bandwidth = check_number("bandwidth", options.bandwidth, 0, sfreq)
            nw = bandwidth * self.block_length / sfreq / 2
        if nw < 1 and options.bandwidth is not None:
            raise ArgumentError(
                f"{named('bandwidth')} must be at least {2 * sfreq / self.block_length:g} Hz for "
                "these epochs."
            )
        nw = max(nw, 1.0)
        tapers, concentrations = dpss_windows(
            self.block_length, nw, int(2 * nw), sym=False, low_bias=True
        )
        self.tapers = tapers * np.sqrt(concentrations / concentrations.mean())[:, None]
        self.n_tapers = len(tapers)
        stride = -(-SMALLEST_GRID // self.block_length)
        super().__init__(signals, windows, wanted, options, stride * self.block_length, stride)
        check_predictability(signals)
        n_pieces = sum(length // self.block_length for length in lengths)
        self.check_rank(lagged_moments(signals.segments, 0).gram, n_pieces * len(tapers))

    def distinct(self, parts: list[Array]) -> list[Array]:
        """Leave out the epochs that overlap."""
        return without_overlapping(parts, self.shared_samples(parts), self.block_length)

    def blocks(self, window: int, count: int, side: int | None = None) -> list[Block]:
        """Flatten the spectrum too. What leaks from a stretch's end also leaks into the next."""
        blocks = [self.pieces(block) for block in super().blocks(window, count, side)]
        pieces = [piece for block in blocks for piece in block]
        if not pieces:
            return []
        taps = flattening_filter(pieces)
        return [[flattened(piece, taps) for piece in block] for block in blocks]

    def pieces(self, parts: Sequence[Array]) -> list[Array]:
        """Cut a window's parts to the tapers' length."""
        return stretches(parts, self.block_length)

    def coefficients(self, segments: Sequence[Array], window: int) -> Array:
        """Return the tapered Fourier transforms."""
        return np.fft.rfft(np.array(segments)[:, None] * self.tapers[:, None], self.n_fft)


class Wavelets(Sampled):
    """Morlet's estimate at each time (Dhamala et al. 2008), with MNE's wavelets."""

    def __init__(self, signals: Signals, wanted: Array, options: Any) -> None:
        sfreq = signals.need_sfreq("SpectralGC")
        n_times = signals.segments[0].shape[1]
        if not (signals.aligned and options.average) or options.window is not None:
            raise ArgumentError(
                f"{named('method', 'morlet')} pools equal epochs, and takes step but no window."
            )
        check_count("The number of samples an epoch", n_times, 16)
        step = max(n_times // _WAVELET_TIMES, 1) / sfreq if options.step is None else options.step
        windows = Windows(signals, 1 / sfreq, step, True)
        # An epoch resolves no finer frequencies than its own transform has.
        n_fft = max(min(n_times + n_times % 2, grid_length(sfreq, 0)), _SMALLEST_WAVELET_GRID)
        check_memory(32 * n_times * n_fft, "Resample the epochs, or shorten them.")
        super().__init__(signals, windows, wanted, options, n_fft, 1)
        check_predictability(signals)
        self.centres = np.round((np.asarray(windows.times) - signals.starts[0]) * sfreq).astype(int)
        # The grid must reach 0 Hz, so slow wavelets are given fewer cycles than was asked.
        freqs = np.maximum(np.fft.rfftfreq(self.n_fft, 1 / sfreq), 1e-9 * sfreq)
        longest = 2 * np.pi * freqs * _LONGEST_WAVELET * n_times / sfreq
        cycles = np.minimum(options.n_cycles, longest)
        self.wavelets = np.zeros((2 * n_times + 1, len(freqs)), complex)
        for column, wavelet in zip(self.wavelets.T, morlet(sfreq, freqs, cycles), strict=True):
            column[n_times - len(wavelet) // 2 :][: len(wavelet)] = wavelet.conj()
        self.check_rank(lagged_moments(signals.segments, 0).gram, len(signals.segments))

    def cut(self, segments: Sequence[Array], window: int) -> list[Array]:
        """Return the whole epochs, since the wavelets pick the time."""
        return list(segments)

    def coefficients(self, segments: Sequence[Array], window: int) -> Array:
        """Return the wavelet coefficients at one time, scaled for what the edges cut off."""
        n_times = segments[0].shape[1]
        kernel = self.wavelets[n_times - self.centres[window] :][:n_times]
        kernel = kernel / np.linalg.norm(kernel, axis=0)
        return (np.array(segments) @ kernel.view(float)).view(complex)[:, None]
