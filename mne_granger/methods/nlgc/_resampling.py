"""NLGC's Granger measure as an analysis that can be resampled."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..._linalg import Array
from ...fitting._analysis import Analysis, Estimate
from ...fitting._windows import Windows
from ...inputs._components import Components
from ...inputs._signals import Signals
from ...samples._segments import n_samples_in
from .autoregression.likelihood._granger import source_granger
from .autoregression.likelihood._local import refit_locally
from .autoregression.likelihood._scoring import Fit
from .autoregression.solvers._inference import observe

_TOLERANCE = 0.1
"""The deviance that a resample's refit may leave ungained. Resamples differ by about 1 a parameter,
and a rougher fit would narrow the intervals."""

_FEWEST_BLOCKS = 10  # that the data must hold, or there would be too few different resamples
_LAGS_PER_BLOCK = 5  # times the lags that the grid resolves, so that a block's edges lose little


class _LinkAnalysis(Analysis):
    """Refits the links that NLGC found in all the data; which links those are stays fixed."""

    def __init__(self, nlgc: Any, segments: list[Array], inst: Any) -> None:
        self.outcome = nlgc._outcome
        self.tested = nlgc._tested
        result = nlgc.connectivity_
        components = [Components([name], np.eye(1), np.eye(1)) for name in result.names]
        epoched = isinstance(inst, mne.BaseEpochs)
        nodes = (result.names, result.places, components, np.ones(len(components)))
        signals = Signals(segments, np.zeros(len(segments)), epoched, nlgc._sfreq, *nodes)
        super().__init__(
            signals, Windows(signals, None, None, True), ~np.eye(len(components), dtype=bool)
        )
        self.typical_length = int(np.median([segment.shape[1] for segment in segments]))


class UnmixedAnalysis(_LinkAnalysis):
    """For links from lagged coupling: the sources' filters stay fixed too."""

    def __init__(self, nlgc: Any, segments: list[Array], inst: Any) -> None:
        super().__init__(nlgc, segments, inst)
        self.network = self.outcome.network
        self.n_times = n_samples_in(segments)
        wanted = min(2 * self.network.spectra.windows.length, self.n_times // _FEWEST_BLOCKS)
        self.block_length = min(wanted, self.typical_length)

    def add_up(self, segments: Sequence[Array], window: int) -> Array:
        """Return the sources' cross-spectrum times its samples, then their count."""
        spectra, unmixer = self.network.spectra, self.network.unmixer
        summaries = []
        for segment in segments:
            coefficients = spectra.coefficients([segment])
            mean = unmixer.products(coefficients) / coefficients.shape[1]
            # A window that is padded holds that much less power.
            weight = max(segment.shape[1], spectra.windows.length)
            summaries.append(np.append(weight * mean.ravel().view(float), segment.shape[1]))
        return np.sum(summaries, axis=0)

    def evaluate(self, summaries: Array, complete: bool) -> Estimate:
        """Refit the transfer functions, and return the mean of each link's spectrum."""
        network = self.network
        values = np.zeros((len(summaries), *self.outcome.matrices.values.shape))
        for granger, summary in zip(values, summaries, strict=True):
            mean = summary[:-1] / summary[-1]
            spectrum = mean.view(complex).reshape(network.unmixer.noise.shape)
            spectra = network.spectra_from(spectrum, summary[-1] / self.n_times)
            for link in self.outcome.passed:
                granger[network.links[link].nodes] += spectra[link] @ network.widths
        return {"values": values[:, self.tested[:, None], self.tested]}


class SourceAnalysis(_LinkAnalysis):
    """For links from the autoregression's likelihood."""

    def __init__(self, nlgc: Any, segments: list[Array], inst: Any) -> None:
        super().__init__(nlgc, segments, inst)
        self.sources, self.order = self.outcome.sources, nlgc.order_
        reach = np.pi / np.ptp(self.sources.data.angles[:2])
        self.block_length = min(int(_LAGS_PER_BLOCK * reach), self.typical_length)

    def add_up(self, segments: Sequence[Array], window: int) -> Array:
        """Return the spectrum times its samples, then their count."""
        observed = [observe(self.sources.data, [segment], self.order) for segment in segments]
        return np.sum(
            [np.append(data.spectrum.view(float), 1) * data.n_samples for data in observed], axis=0
        )

    def evaluate(self, summaries: Array, complete: bool) -> Estimate:
        """Refit the linked sources, and return their log variance ratios."""
        model, data = self.sources.model, self.sources.data
        linked = model.linked
        values = []
        for summary in summaries:
            spectrum = (summary[:-1] / summary[-1]).view(complex).reshape(data.spectrum.shape)
            refit = model
            if linked.any():
                fit = Fit(
                    model,
                    replace(data, spectrum=spectrum, n_samples=summary[-1]),
                    self.sources.prior,
                )
                refit = refit_locally(fit, model, linked, _TOLERANCE)[0]
            granger = source_granger(refit.coef, refit.innovation_cov, self.sources.nodes)
            values.append(granger[np.ix_(self.tested, self.tested)])
        return {"values": np.array(values)}
