"""What all spectral analyses share, and the spectrum of a VAR."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np

from ..._checks import check_memory
from ..._linalg import Array
from ...fitting._additive import AdditiveAnalysis
from ...fitting._analysis import Estimate
from ...fitting._lagged import LaggedAnalysis
from ...fitting._rank import rank_error
from ...fitting._windows import Windows
from ...fitting.resampling._lagged_nulls import marginal_null, state_space_null
from ...inputs._frequencies import check_below_nyquist, check_freqs, default_freqs
from ...inputs._signals import Signals
from ...measures._regression import hidden_pasts, state_space_bias
from ...nulls._blocks import Block
from ...nulls._nulls import Null
from ...spectra._measures import OF_WHOLE_MODEL, spectral_measure
from ...spectra._models import ParametricSpectrum, SpectralModel
from ...summaries._reduce import inside
from ...var._fit import fit_var


def asked_freqs(options: Any, sfreq: float) -> Array:
    """Return an estimator's ``freqs``, or else the default grid over its band."""
    if options.freqs is not None:
        return check_freqs(options.freqs, sfreq)
    return default_freqs(
        sfreq, options.fmin or 0.0, np.inf if options.fmax is None else options.fmax
    )


class SpectralAnalysis(AdditiveAnalysis):
    """Evaluates one measure of a spectral model."""

    freqs: Array
    name: str
    conditional: bool
    cov: Array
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
            raise rank_error(self.signals, self.cov, self.rank, name)
        by_window = [
            spectral_measure(
                self.spectral_model(summary), name, self.nodes, self.conditional, self.wanted
            )
            for summary in summaries
        ]
        values, error = map(np.array, zip(*by_window, strict=True))
        estimate = {"values": self.resampled(values), "error": np.nan_to_num(error, nan=np.inf)}
        bias = self.sample_bias(summaries) if complete and name == "granger" else None
        if bias is not None:
            estimate["sample_bias"] = np.broadcast_to(bias, estimate["values"].shape)
        return estimate

    @abstractmethod
    def sample_bias(self, summaries: Array) -> Array | None:
        """Return what chance adds to a Granger spectrum on average, where a formula gives it."""

    def both_ways(self) -> Self:
        """Return a copy that gives plain causality, for each wanted link and its reverse."""
        both = super().both_ways()
        both.name = "granger"
        return both

    def _keep_options(self, options: Any, freqs: Array, sfreq: float) -> Array:
        """Keep the options, and return the positions of the frequencies that are not cropped."""
        self.name = options.measure
        self.conditional = bool(options.conditional)
        for name in ("fmin", "fmax"):
            check_below_nyquist(name, getattr(options, name), sfreq)
        kept = inside(freqs, (options.fmin, None if options.fmax == np.inf else options.fmax), "f")
        self.freqs = freqs[kept]
        self.batch_size = 1
        size = len(self.signals.scale) ** 2 * len(kept) * (len(self.windows) + 8)
        check_memory(16 * size, "Use fewer signals, frequencies or windows.")
        return kept


class Parametric(SpectralAnalysis, LaggedAnalysis):
    """The spectrum of one VAR."""

    def __init__(self, signals: Signals, windows: Windows, wanted: Array, options: Any) -> None:
        self.sfreq = signals.need_sfreq("SpectralGC")
        freqs = asked_freqs(options, self.sfreq)
        LaggedAnalysis.__init__(self, signals, windows, wanted, options, joint=True)
        self._keep_options(options, freqs, self.sfreq)

    def spectral_model(self, summary: Array) -> SpectralModel:
        """Fit the VAR."""
        return ParametricSpectrum(
            self.moments(summary), self.solver, 2 * np.pi * self.freqs / self.sfreq
        )

    def sample_bias(self, summaries: Array) -> Array | None:
        """Return the bias of conditional spectra, from the coefficients' standard errors."""
        if not self.conditional and len(self.nodes) > 2:
            return None
        moments = self.moments(summaries)
        pasts = hidden_pasts(*fit_var(moments, self.solver), self.nodes)
        return state_space_bias(pasts, moments, self.nodes, 2 * np.pi * self.freqs / self.sfreq)

    def null(self, blocks: list[Block], window: int) -> Null:
        """Flip the blocks' shares of each link, or for other measures the nodes."""
        if self.name != "granger":
            return super().null(blocks, window)
        null = state_space_null if self.conditional else marginal_null
        return null(self, blocks, 2 * np.pi * self.freqs / self.sfreq)
