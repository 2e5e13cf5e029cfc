"""The model of all labels before any link: its sources, its background, and its start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_toeplitz

from ....._linalg import Array
from .....var._process import lag_phases
from ...head._chooser import SourceChooser
from ...head._patches import Patch, Source
from ...head._powers import Family, Powers, fit_powers
from .._grid import Grid
from ._coordinates import to_coordinates
from ._likelihood import Observations
from ._model import SourceModel
from ._scoring import Prior, largest_radius
from ._terms import Nodes

_SPECTRUM_STEPS = 20
"""The steps of the first fit of the spectra. It starts from fitted powers, and the search refines
it."""


class Sensors(NamedTuple):
    """A recording and its head, whitened."""

    patches: Sequence[Patch]
    spectrum: Array  # (angles, sensors, sensors)
    grid: Grid
    n_samples: float  # counting only the band that the grid covers
    noise_level: float  # of the white noise in that band; only a start for the adaptive model
    electrodes: Array  # topographies of channels that may have noise of their own


@dataclass(frozen=True)
class Setup:
    """A model without links, and all that is needed to fit it."""

    sources: list[Source]
    nodes: Nodes
    data: Observations
    model: SourceModel
    prior: Prior
    background: Powers | None  # None where the noise is taken as given
    power: Array  # a first estimate of the sources' spectra, (angles, sources)

    def at_order(self, order: int) -> "Setup":
        """Return the same with another order."""
        model, prior = _start(self.power, self.data, order)
        return replace(self, model=model, prior=prior)


def set_up(
    sensors: Sensors,
    order: int,
    n_modes: int,
    adaptive: bool,
    known: Sequence[Source] | None = None,
) -> Setup:
    """Build the model's sources and noise. ``known`` focal sources spare the search for them."""
    chooser = SourceChooser(
        sensors.patches,
        sensors.spectrum.real,
        sensors.n_samples,
        sensors.noise_level,
        sensors.electrodes,
        n_modes,
        adaptive,
    )
    if adaptive:
        chooser.add_focal_sources(known)
        chooser.add_further_modes()
    levels = chooser.levels()
    sources = chooser.sources
    real = np.ascontiguousarray(sensors.spectrum.real)
    powers = Powers.flat(levels.covariances, levels.family, levels.power[0], len(real))
    powers = fit_powers(powers, real, sensors.n_samples, _SPECTRUM_STEPS)
    is_source = powers.family == Family.SOURCE
    background = powers.subset(~is_source) if adaptive else None
    white = np.broadcast_to(sensors.noise_level * np.eye(real.shape[1]), real.shape)
    data = Observations(
        sensors.spectrum,
        sensors.grid.angles,
        sensors.n_samples,
        white if background is None else background.total(),
        chooser.topographies,
        np.concatenate([source.directions for source in sources]),
        np.repeat(np.arange(len(sources)), [len(source.directions) for source in sources]),
    )
    nodes = _nodes(chooser.owner, n_modes)
    power = powers.power[:, is_source]
    return Setup(sources, nodes, data, *_start(power, data, order), background, power)


def _nodes(owner: Array, n_modes: int) -> Nodes:
    modes = np.full((owner.max() + 1, n_modes), -1)
    for node, row in enumerate(modes):
        node_sources = np.flatnonzero(owner == node)[:n_modes]
        row[: len(node_sources)] = node_sources
    return Nodes(modes[:, (modes >= 0).any(axis=0)], owner)


def _start(power: Array, data: Observations, order: int) -> tuple[SourceModel, Prior]:
    """Turn spectra into autoregressions, by Yule-Walker."""
    radius = largest_radius(data)
    everywhere = np.pi * (np.arange(256) + 0.5) / 256
    waves = np.cos(np.outer(np.arange(order + 1), everywhere))
    parameters = np.empty((order + 1, power.shape[1]))
    for source, spectrum in enumerate(power.T):
        lagged = waves @ np.interp(everywhere, data.angles, spectrum)
        parameters[1:, source] = solve_toeplitz(lagged[:-1], lagged[1:])
    parameters[1:] *= (0.99 * radius) ** np.arange(1, order + 1)[:, None]
    parameters[0] = np.log(
        power * np.abs(1 - lag_phases(data.angles, order) @ parameters[1:]) ** 2
    ).mean(axis=0)
    centre = np.median(to_coordinates(parameters, radius), axis=1)
    return SourceModel.independent(parameters[1:], parameters[0], len(data.shifted)), Prior(centre)
