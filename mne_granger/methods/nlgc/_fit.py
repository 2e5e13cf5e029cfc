"""The two ways in which NLGC goes from whitened samples to tested links."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._checks import check_memory
from ..._linalg import Array
from ..._threads import side_by_side, worker_threads
from ...cleaning._fourier import FourierWindows
from ._auto import finds_eigenmodes, with_stability
from ._link import Link
from ._result import Matrices, likelihood_matrices, network_matrices, significant_links
from ._task import Task
from ._warnings import can_resample, check_data, check_windows, fits
from .autoregression._time_courses import FittedSources
from .autoregression.likelihood._goodness import innovation_whiteness
from .autoregression.likelihood._granger import source_granger
from .autoregression.likelihood._setup import Sensors
from .autoregression.likelihood._whole_head import fit_given_links
from .autoregression.solvers._confirmation import confirmed, describe_links
from .autoregression.solvers._inference import Inference, infer
from .autoregression.solvers._order import order_scores
from .head._hypotheses import Hypotheses
from .head._sensor_space import SensorSpace
from .lagged._cross_spectra import cross_spectra
from .lagged._findings import Findings, Placed, choose_sites, find_couplings
from .lagged._network import Network, find_network


@dataclass
class Outcome:
    """What a fit found. Each method adds ``sources``, its autoregression, and ``spectra``."""

    matrices: Matrices
    band: tuple[float, float]  # that was analysed, in hertz
    order: int
    order_scores: Array | None
    n_iterations: int
    converged: bool
    goodness: dict[str, float]
    links: list[Link] | None  # that are significant, where their places are known
    freqs: Array  # of the links' spectra
    widths: Array  # each frequency's share of the band
    details: dict[str, Any] = field(default_factory=dict, kw_only=True)
    placed: list[Placed] = field(default_factory=list, kw_only=True)
    facts: dict[str, Any] = field(default_factory=dict, kw_only=True)  # for the result's settings


@dataclass
class LikelihoodOutcome(Outcome):
    """Links that the autoregression's likelihood found."""

    sources: FittedSources
    evidence = "likelihood"

    def spectra(self, hertz: Array) -> Array:
        """Return the Granger spectrum of every pair of nodes."""
        sources = self.sources
        angles = 2 * np.pi * hertz / self.sources.space.sfreq
        return source_granger(sources.coef, sources.model.innovation_cov, sources.nodes, angles)


@dataclass
class LagOutcome(Outcome):
    """Links that lagged coupling found. Few uses need the autoregression, so it waits for them."""

    network: Network
    passed: list[int]  # the numbers of the significant links in the network
    space: SensorSpace
    sensors: Sensors
    span: tuple[float | None, float | None]
    n_modes: int
    n_jobs: int | None
    evidence = "lagged coupling"

    @cached_property
    def sources(self) -> FittedSources:
        """The autoregression of all labels, with these links."""
        setup, fit = self.whole_head(self.order)
        return FittedSources(
            self.space,
            setup.sources,
            setup.nodes,
            fit.model,
            fit.data,
            fit.prior,
            fit.model.coef,
            self.span,
        )

    def whole_head(self, order: int) -> Any:
        """Return the setup and the fit of that autoregression."""
        _check_size(self.sensors, self.n_modes, order)
        links = [self.network.links[k].nodes for k in self.passed]
        coupled_sources = self.network.sources(self.sensors.patches)
        with worker_threads(self.n_jobs):
            return fit_given_links(self.sensors, order, self.n_modes, coupled_sources, links)

    def spectra(self, hertz: Array) -> Array:
        """Return the Granger spectrum of every pair of nodes; 0 outside the band."""
        spectra = np.zeros((*self.matrices.values.shape, len(hertz)))
        inside = (hertz >= self.band[0]) & (hertz <= self.band[1])
        for link in (self.network.links[k] for k in self.passed):
            if len(set(link.nodes)) > 1:
                spectra[link.nodes] += inside * np.interp(hertz, self.freqs, link.spectrum)
        return spectra


def fit_by_likelihood(task: Task) -> LikelihoodOutcome:
    """Search the autoregression of all labels, and take its tests as they are."""
    sensors = task.sensors(task.stated_band)
    check_data(sensors, task.segments, task.space.sfreq, task.options.n_segments)
    return _likelihood_outcome(task, _infer(task, sensors), task.stated_band, None)


def fit_by_lag(task: Task, lag_only: bool) -> tuple[LagOutcome | LikelihoodOutcome, Findings]:
    """Find lagged coupling, and from it the links. The findings are returned for their null."""
    space, options = task.space, task.options
    windows = task.windows
    check_windows(windows, task.segments, task.limits, options.n_segments)
    band = _held_band(task, windows)
    resample = can_resample(windows, task.segments, options.n_segments)
    findings, hypotheses = _search(task, options.n_segments, resample)
    spectra, coefficients = task.transformed
    sensors = task.sensors(band)
    selection, sources = findings.selection, findings.sources
    facts: dict[str, Any] = {"n_resamples": len(findings.resamples)}
    placed = findings.placed(hypotheses)
    if not lag_only and finds_eigenmodes(findings, space, options.n_modes):
        inference = _infer(task, sensors)
        inference = confirmed(inference, inference.significant(task.tested, task.fdr))
        strongest = min(coupling.log_expected for coupling in sources.couplings)
        outcome = _likelihood_outcome(task, inference, band, strongest)
        if fits(outcome.goodness):
            links = with_stability(outcome.links or [], findings, hypotheses)
            return replace(outcome, links=links, facts=facts, placed=placed), findings

    network = find_network(findings, hypotheses, spectra, coefficients)
    facts |= {
        "eye_movements": spectra.eyes.share,
        "artefact_shares": findings.artefacts,
        "n_minor": findings.n_minor,
    }
    n_nodes = len(space.dipoles)
    passed = significant_links(network.links, task.tested, n_nodes, task.fdr)
    lag_outcome = LagOutcome(
        network_matrices(network, passed, n_nodes, task.fdr),
        (float(windows.freqs[0]), float(windows.freqs[-1])),
        task.order,
        None,
        selection.solution.n_rounds,
        selection.solution.converged,
        findings.last.goodness(),
        [network.links[k] for k in passed],
        network.freqs,
        network.widths,
        network,
        passed,
        space,
        sensors,
        task.span,
        options.n_modes,
        task.n_jobs,
        facts=facts,
        placed=placed,
    )
    if options.choose_order:
        scores = order_scores(*lag_outcome.whole_head(task.order))
        lag_outcome = replace(lag_outcome, order=int(np.argmin(scores)) + 1, order_scores=scores)
    return lag_outcome, findings


def placed_sources(task: Task) -> list[Placed]:
    """Return the ends of the distant couplings, without going on to their links."""
    findings, hypotheses = _search(task, 1, True)
    return findings.placed(hypotheses)


def _search(task: Task, n_segments: int, resample: bool) -> tuple[Findings, Hypotheses]:
    space, n_modes = task.space, task.options.n_modes
    (_, coefficients), sites, hypotheses = side_by_side(
        lambda: task.transformed,
        lambda: choose_sites(space),
        lambda: Hypotheses(space.patches, n_modes),
    )
    bands = cross_spectra(coefficients, task.windows.freqs, n_segments)
    findings = find_couplings(
        bands, space, sites, hypotheses, task.options.max_iter, resample, n_modes, task.progress
    )
    return findings, hypotheses


def _held_band(task: Task, windows: FourierWindows) -> tuple[float, float]:
    """Return the frequencies that the bins span, with the ends that bins cannot reach."""
    step = windows.sfreq / windows.length
    low, high = task.stated_band
    first, last = windows.freqs[[0, -1]].tolist()
    low = first if windows.bins[0] > 2 or low >= last else low
    return low, min(last + step, high) if high > first else last


def _check_size(sensors: Sensors, n_modes: int, order: int) -> None:
    n_sources = sum(min(n_modes, patch.gain.shape[1]) for patch in sensors.patches)
    check_memory(
        n_sources**2 * (260 * len(sensors.grid.angles) + 120 * (order + 1) ** 2 + 16 * order**2),
        "Use fewer labels, fewer modes or a lower order.",
    )


def _infer(task: Task, sensors: Sensors) -> Inference:
    _check_size(sensors, task.options.n_modes, task.order)
    return infer(sensors, task.segments, task.order, task.options, task.progress)


def _likelihood_outcome(
    task: Task, inference: Inference, band: tuple[float, float], log_expected: float | None
) -> LikelihoodOutcome:
    """Collect the tests. ``log_expected`` is that of the strongest coupling, if one was sought."""
    solution = inference.solution
    setup = inference.setup
    fit = inference.solution.fit
    significant = inference.significant(task.tested, task.fdr)
    misfit, pvalue = innovation_whiteness(fit.likelihood)
    links = None
    angles = fit.data.angles
    if log_expected is not None:
        links = describe_links(inference, significant, task.space.patches, log_expected)
        links.sort(key=lambda link: link.pvalue)
    coef = inference.coef_with(significant)
    return LikelihoodOutcome(
        likelihood_matrices(inference, significant, task.fdr),
        band,
        fit.model.order,
        inference.order_scores,
        solution.n_iterations,
        solution.converged,
        {"misfit": misfit, "pvalue": pvalue, "dispersion": inference.dispersion},
        links,
        angles * task.space.sfreq / (2 * np.pi),
        np.full(len(angles), 1 / len(angles)),
        FittedSources(
            task.space, setup.sources, setup.nodes, fit.model, fit.data, fit.prior, coef, task.span
        ),
        details={name: value[()] for name, value in solution.details.items()},
    )
