"""From whitened samples to the links that lagged coupling finds."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...._linalg import Array
from ...._threads import side_by_side, worker_threads
from .._outcome import Outcome
from .._task import Task
from ..autoregression._route import check_size, sensors_of
from ..autoregression._time_courses import FittedSources
from ..autoregression.likelihood._setup import Sensors
from ..autoregression.likelihood._whole_head import fit_given_links
from ..autoregression.solvers._order import order_scores
from ..head._hypotheses import Hypotheses
from ..head._sensor_space import SensorSpace
from ._checks import FEWEST_TO_RESAMPLE
from ._cross_spectra import cross_spectra
from ._findings import Findings, choose_sites, find_couplings
from ._network import Network, find_network
from ._tests import network_matrices, significant_links


def search(task: Task, n_parts: int, resample: bool) -> tuple[Findings, Hypotheses]:
    """Summarise the sensors, fit all pairs in the data and in their halves, and place the ends."""
    space, n_modes = task.space, task.options.n_modes
    (_, coefficients), sites, hypotheses = side_by_side(
        lambda: task.transformed,
        lambda: choose_sites(space),
        lambda: Hypotheses(space.patches, n_modes),
    )
    bands = cross_spectra(coefficients, task.windows.freqs, n_parts)
    findings = find_couplings(
        bands, space, sites, hypotheses, task.options.max_iter, resample, n_modes, task.progress
    )
    return findings, hypotheses


def lagged_outcome(task: Task, findings: Findings, hypotheses: Hypotheses) -> Outcome:
    """Keep the direct links, find their direction, and test them."""
    spectra, coefficients = task.transformed
    network = find_network(findings, hypotheses, spectra, coefficients)
    n_nodes = len(task.space.dipoles)
    passed = significant_links(network.links, task.tested, n_nodes, task.options.fdr)
    sensors = sensors_of(task, held_band(task))
    of_the_head = (task.space, sensors, task.span, task.options.n_modes, task.options.n_jobs)
    model = _Model(network, passed, task.order, *of_the_head)
    scores = order_scores(*model.whole_head()) if task.options.choose_order else None
    if scores is not None:
        model = replace(model, order=int(np.argmin(scores)) + 1)
    return Outcome(
        evidence="lagged coupling",
        model=model,
        matrices=network_matrices(network, passed, n_nodes, task.options.fdr),
        links=[network.links[k] for k in passed],
        freqs=network.freqs,
        widths=network.widths,
        band=(float(task.windows.freqs[0]), float(task.windows.freqs[-1])),
        order=model.order,
        order_scores=scores,
        n_iterations=findings.first.solution.n_rounds,
        converged=findings.first.solution.converged,
        goodness=findings.last.goodness(),
        facts={
            "eye_movements": spectra.eyes.share,
            "artefact_shares": findings.artefacts,
            "n_minor": findings.n_minor,
        },
    )


def held_band(task: Task) -> tuple[float, float]:
    """Return the frequencies that the bins span, with the ends that bins cannot reach."""
    windows = task.windows
    step = windows.sfreq / windows.length
    low, high = task.stated_band
    first, last = windows.freqs[[0, -1]].tolist()
    low = first if windows.bins[0] > 2 or low >= last else low
    return low, min(last + step, high) if high > first else last


@dataclass(frozen=True)
class _Model:
    """The `LinkModel` of lagged coupling. A resample keeps the sources' filters fixed."""

    network: Network
    passed: list[int]  # the numbers of the significant links in the network
    order: int
    space: SensorSpace
    sensors: Sensors
    span: tuple[float | None, float | None]
    n_modes: int
    n_jobs: int | None

    @cached_property
    def sources(self) -> FittedSources:
        """The autoregression of all labels with these links, which few uses need."""
        setup, fit = self.whole_head()
        parts = (setup.sources, setup.nodes, fit.model, fit.data, fit.prior)
        return FittedSources(self.space, *parts, fit.model.coef, self.span)

    def whole_head(self) -> Any:
        """Return the setup and the fit of that autoregression."""
        check_size(self.sensors, self.n_modes, self.order)
        links = [self.network.links[k].nodes for k in self.passed]
        coupled_sources = self.network.sources(self.sensors.patches)
        with worker_threads(self.n_jobs):
            return fit_given_links(self.sensors, self.order, self.n_modes, coupled_sources, links)

    def spectra(self, hertz: Array) -> Array:
        network = self.network
        spectra = np.zeros((len(self.space.dipoles), len(self.space.dipoles), len(hertz)))
        low, high = network.spectra.windows.freqs[[0, -1]]
        inside = (hertz >= low) & (hertz <= high)
        for link in (network.links[k] for k in self.passed):
            if len(set(link.nodes)) > 1:
                spectra[link.nodes] += inside * np.interp(hertz, network.freqs, link.spectrum)
        return spectra

    def block_length(self, n_times: int) -> int:
        return min(2 * self.network.spectra.windows.length, n_times // FEWEST_TO_RESAMPLE)

    def summarize(self, segment: Array) -> Array:
        spectra = self.network.spectra
        coefficients = spectra.coefficients([segment])
        mean = self.network.unmixer.products(coefficients) / coefficients.shape[1]
        # A window that is padded holds that much less power.
        weight = max(segment.shape[1], spectra.windows.length)
        return np.append(weight * mean.ravel().view(float), segment.shape[1])

    def refitted(self, summary: Array, n_times: int) -> Array:
        network = self.network
        spectrum = (summary[:-1] / summary[-1]).view(complex).reshape(network.unmixer.noise.shape)
        spectra = network.spectra_from(spectrum, summary[-1] / n_times)
        granger = np.zeros((len(self.space.dipoles),) * 2)
        for link in self.passed:
            granger[network.links[link].nodes] += spectra[link] @ network.widths
        return granger
