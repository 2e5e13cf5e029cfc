"""The three ways to a spectral matrix."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from mne.time_frequency import dpss_windows, morlet

from .._checks import check_count, check_memory, check_number
from .._linalg import Array, adjoint
from .._threads import batches
from ..inputs._frequencies import check_below_nyquist, check_freqs
from ..inputs._signals import Signals
from ..measures._regression import chance_causality
from ..results._reduce import inside
from ..spectral._measures import OF_WHOLE_MODEL, spectral_measure
from ..spectral._models import ParametricSpectrum, SampleSpectrum, SpectralModel
from ..spectral._surrogate import conditional_null
from ..var._moments import Moments, lagged_moments
from ._analysis import Analysis, Estimate, NullSampler
from ._cells import Cells
from ._data_checks import check_pairs_differ, check_predictability, rank_message
from ._lagged import LaggedAnalysis

_FINEST_GRID = 256  # short epochs are padded to this, since a coarse grid aliases the factor
_DEFAULT_DURATION, _DEFAULT_NW = 2.0, 2.0
_WAVELET_GRID, _WAVELET_TIMES = 128, 40
_LONGEST_WAVELET = 1 / 8  # standard deviation, as a share of the epoch
_EPOCHS_PER_BATCH = 16


class SpectralAnalysis(Analysis):
    """Evaluates one measure of a spectral model."""

    freqs: Array
    name: str
    conditional: bool
    rank: int

    @abstractmethod
    def spectral_model(self, summary: Array) -> SpectralModel:
        """Return the model of one summary."""

    def resampled(self, values: Array) -> Array:
        """Take values from the model's angles to the frequencies that were asked for."""
        return values

    def evaluate(self, summaries: Array, complete: bool, name: str | None = None) -> Estimate:
        """Compute a measure, by default the estimator's own."""
        name = name or self.name
        if name in OF_WHOLE_MODEL and self.rank < len(self.signals.scale):
            raise ValueError(
                f"{name} needs all signals at once. "
                + rank_message(self.rank, len(self.signals.scale))
            )
        found = [
            spectral_measure(
                self.spectral_model(own), name, self.nodes, self.conditional, self.wanted
            )
            for own in summaries
        ]
        values, error = map(np.array, zip(*found, strict=True))
        return {"values": self.resampled(values), "error": error}

    def _settle(self, options: Any, freqs: Array, sfreq: float) -> Array:
        """Keep the options, and return the positions of the frequencies that are not cropped."""
        self.name, self.conditional = options.measure, bool(options.conditional)
        for name in ("fmin", "fmax"):
            check_below_nyquist(name, getattr(options, name), sfreq)
        kept = inside(freqs, (options.fmin, None if options.fmax == np.inf else options.fmax), "f")
        self.freqs, self.batch_size = freqs[kept], 1
        size = len(self.signals.scale) ** 2 * len(kept) * (len(self.cells) + 8)
        check_memory(16 * size, "Use fewer signals, frequencies or windows.")
        return kept


class Parametric(SpectralAnalysis, LaggedAnalysis):
    """The spectrum of one VAR."""

    def __init__(self, signals: Signals, cells: Cells, wanted: Array, options: Any) -> None:
        self.sfreq = signals.need_sfreq("SpectralGC")
        freqs = check_freqs(options.freqs, self.sfreq)
        LaggedAnalysis.__init__(self, signals, cells, wanted, options, joint=True)
        self.solver, self.rank = options.solver, len(self.span)
        self._settle(options, freqs, self.sfreq)

    def spectral_model(self, summary: Array) -> SpectralModel:
        """Fit the VAR."""
        return ParametricSpectrum(
            self.moments(summary), self.solver, 2 * np.pi * self.freqs / self.sfreq
        )

    def null_sampler(self, segments: Sequence[Array], cell: int) -> NullSampler:
        """Permute the innovations if the causality is conditional, and else the nodes."""
        by_innovations = self.conditional and self.name == "granger"
        return (LaggedAnalysis if by_innovations else Analysis).null_sampler(self, segments, cell)

    def null_values(self, moments: Moments, shuffled: Array) -> Array:
        """Return the spectra of a batch of draws from the null."""
        return chance_causality(moments, shuffled, self.nodes, 2 * np.pi * self.freqs / self.sfreq)


class Sampled(SpectralAnalysis):
    """A spectrum that is a mean of products of Fourier or wavelet coefficients."""

    def __init__(
        self, signals: Signals, cells: Cells, wanted: Array, options: Any, n_fft: int, stride: int
    ) -> None:
        super().__init__(signals, cells, wanted)
        sfreq, size = signals.need_sfreq("SpectralGC"), len(signals.scale)
        self.n_fft, self.bins = n_fft, np.arange(0, n_fft // 2 + 1, stride)
        self._grid: Array | None = None
        if options.freqs is None:
            self.bins = self.bins[self._settle(options, self.bins * sfreq / n_fft, sfreq)]
        else:
            self._settle(options, check_freqs(options.freqs, sfreq), sfreq)
            self.bins = np.arange(n_fft // 2 + 1)
            self._grid = self.bins * sfreq / n_fft
        check_memory(
            8 * n_fft * size**2 * (len(cells) + 16),
            "Use fewer signals or windows, or shorter epochs.",
        )

    def check_rank(self, cov: Array, n_estimates: float) -> None:
        """Refuse a spectrum that is singular where it must be factorised."""
        values, size = np.linalg.eigvalsh(cov), len(cov)
        self.rank = int((values > 1e-9 * values[-1]).sum())
        if self.rank < size:
            check_pairs_differ(self.signals, cov, self.wanted)
            if self.conditional:
                raise ValueError(rank_message(self.rank, size))
        sizes = sorted(map(len, self.nodes))
        if n_estimates <= (needed := size if self.conditional else sum(sizes[-2:])):
            raise ValueError(
                f"{n_estimates} epochs times tapers are too few for a spectrum of {needed} "
                'signals. Use more epochs, a wider bandwidth, conditional=False or method="var".'
            )
        self.rank = int(min(self.rank, n_estimates))

    def coefficients(self, segments: Sequence[Array], cell: int) -> Array:
        """Return (epochs, tapers, signals, bins), whose mean product is the spectrum."""
        raise ValueError("A CrossSpectralDensity holds no epochs to resample. Pass the Epochs.")

    def summarize(self, segments: Sequence[Array], cell: int) -> Array:
        """Return the summed spectra of the epochs, then their count."""
        size, count = len(self.signals.scale), 0
        total = np.zeros((self.n_fft // 2 + 1, size, size), complex)
        parts = self.pieces(segments, cell)
        for part in batches(len(parts), _EPOCHS_PER_BATCH):
            found = self.coefficients(parts[part], cell)
            columns = np.ascontiguousarray(found.reshape(-1, *found.shape[2:]).T)
            total += columns @ adjoint(columns) / found.shape[1]
            count += len(found)
        for end in [0] + [-1] * (self.n_fft % 2 == 0):
            total[end] = total[end].real
        return np.append(total.view(float), count)

    def pieces(self, segments: Sequence[Array], cell: int) -> list[Array]:
        """Return a cell's stretches of equal length."""
        return list(segments)

    def usable(self, summary: Array) -> bool:
        """Say whether every signal has power."""
        return bool(
            summary[-1] and np.einsum("fii->i", self.spectral_model(summary).matrices).all()
        )

    def spectral_model(self, summary: Array) -> SampleSpectrum:
        """Return the mean spectrum."""
        size = len(self.signals.scale)
        matrices = (summary[:-1] / summary[-1]).view(complex).reshape(-1, size, size)
        return SampleSpectrum(matrices, self.n_fft, self.bins)

    def resampled(self, values: Array) -> Array:
        """Interpolate between the Fourier frequencies, if others were asked for."""
        if self._grid is None:
            return values
        return values @ np.array(
            [np.interp(self.freqs, self._grid, row) for row in np.eye(len(self._grid))]
        )

    def null_sampler(self, segments: Sequence[Array], cell: int) -> NullSampler:
        """Permute the innovations if the causality is conditional, and else the nodes."""
        if not self.conditional or self.name != "granger" or len(self.nodes) == 2:
            return super().null_sampler(segments, cell)
        model = self.spectral_model(self.summarize(segments, cell))
        found = self.coefficients(self.pieces(segments, cell), cell)
        found = found.reshape(len(segments), -1, *found.shape[2:])
        draw = conditional_null(model, found, self.nodes, self.wanted)
        return lambda orders: self.resampled(np.array([draw(own) for own in orders]))


class Multitaper(Sampled):
    """Thomson's estimate, with MNE's tapers and weights."""

    def __init__(self, signals: Signals, cells: Cells, wanted: Array, options: Any) -> None:
        sfreq = signals.need_sfreq("SpectralGC")
        check_predictability(signals)
        fullest = max(
            (cells.cut(signals.segments, k) for k in range(len(cells))),
            key=lambda c: sum(map(np.size, c)),
        )
        lengths = [part.shape[1] for part in fullest]
        self.block_length = min(lengths) if signals.epoched else max(lengths)
        if options.duration is not None:
            self.block_length = round(check_number("duration", options.duration) * sfreq)
        elif not signals.epoched and cells.times is None:
            self.block_length = min(self.block_length, max(round(_DEFAULT_DURATION * sfreq), 64))
        if not 8 <= self.block_length <= max(lengths):
            raise ValueError(
                f"Tapers need 8 to {max(lengths)} samples here, and would have "
                f"{self.block_length}. Change duration, or use longer epochs."
            )
        half = (
            min(_DEFAULT_NW, self.block_length / 16)
            if options.bandwidth is None
            else check_number("bandwidth", options.bandwidth, 0, sfreq)
            * self.block_length
            / sfreq
            / 2
        )
        if half < 1 and options.bandwidth is not None:
            raise ValueError(
                f"bandwidth must be at least {2 * sfreq / self.block_length:g} Hz for these epochs."
            )
        half = max(half, 1.0)
        tapers, kept = dpss_windows(
            self.block_length, half, int(2 * half), sym=False, low_bias=True
        )
        self.tapers = tapers * np.sqrt(kept / kept.mean())[:, None]
        stride = -(-_FINEST_GRID // self.block_length)
        super().__init__(signals, cells, wanted, options, stride * self.block_length, stride)
        n_pieces = sum(length // self.block_length for length in lengths)
        self.check_rank(lagged_moments(signals.segments, 0).gram, n_pieces * len(tapers))

    def pieces(self, segments: Sequence[Array], cell: int) -> list[Array]:
        """Cut a cell's segments to the tapers' length."""
        return [
            part[:, start : start + self.block_length]
            for part in self.cells.cut(segments, cell)
            for start in range(0, part.shape[1] - self.block_length + 1, self.block_length)
        ]

    def coefficients(self, segments: Sequence[Array], cell: int) -> Array:
        """Return the tapered Fourier transforms."""
        return np.fft.rfft(np.array(segments)[:, None] * self.tapers[:, None], self.n_fft)


class Wavelets(Sampled):
    """Morlet's estimate at each time (Dhamala et al. 2008), with MNE's wavelets."""

    def __init__(self, signals: Signals, wanted: Array, options: Any) -> None:
        sfreq, n_times = signals.need_sfreq("SpectralGC"), signals.segments[0].shape[1]
        alike = all(segment.shape[1] == n_times for segment in signals.segments)
        if not (signals.epoched and alike and options.average) or options.window is not None:
            raise ValueError('method="morlet" pools equal epochs, and takes step but no window.')
        check_predictability(signals)
        check_count("The number of samples an epoch", n_times, 16)
        step = max(n_times // _WAVELET_TIMES, 1) / sfreq if options.step is None else options.step
        cells = Cells(signals, 1 / sfreq, step, True)
        super().__init__(signals, cells, wanted, options, _WAVELET_GRID, 1)
        self.centres = np.round((np.asarray(cells.times) - signals.starts[0]) * sfreq).astype(int)
        # The grid must reach 0 Hz, so slow wavelets are given fewer cycles than was asked.
        freqs = np.maximum(np.fft.rfftfreq(self.n_fft, 1 / sfreq), 1e-9 * sfreq)
        longest = 2 * np.pi * freqs * _LONGEST_WAVELET * n_times / sfreq
        cycles = np.minimum(check_number("n_cycles", options.n_cycles), longest)
        self.wavelets = np.zeros((2 * n_times + 1, len(freqs)), complex)
        for column, wavelet in zip(self.wavelets.T, morlet(sfreq, freqs, cycles), strict=True):
            column[n_times - len(wavelet) // 2 :][: len(wavelet)] = wavelet.conj()
        self.check_rank(lagged_moments(signals.segments, 0).gram, len(signals.segments))

    def coefficients(self, segments: Sequence[Array], cell: int) -> Array:
        """Return the wavelet coefficients at one time, scaled for what the edges cut off."""
        n_times = segments[0].shape[1]
        kernel = self.wavelets[n_times - self.centres[cell] :][:n_times]
        kernel = kernel / np.linalg.norm(kernel, axis=0)
        return (np.array(segments) @ kernel.view(float)).view(complex)[:, None]
