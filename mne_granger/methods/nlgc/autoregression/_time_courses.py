"""Apply a fitted source model to a recording."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ...._checks import check_memory, listed
from ...._exceptions import DataError
from ...._linalg import Array, diagonal
from ....inputs._channels import check_samples
from ....inputs._spans import Segments, read_segments
from ....inputs._whitening import rows_of
from ..head._patches import Source
from ..head._runs import check_recording
from ..head._sensor_space import SensorSpace
from .likelihood._likelihood import Likelihood, Observations
from .likelihood._model import SourceModel
from .likelihood._scoring import Prior
from .likelihood._smoother import Smoother, noise_autoregression
from .likelihood._terms import Nodes
from .solvers._inference import observe


@dataclass(frozen=True)
class FittedSources:
    """A source model, with the sensor space that it was fitted in."""

    space: SensorSpace
    sources: list[Source]
    nodes: Nodes
    model: SourceModel
    data: Observations
    prior: Prior
    coef: Array  # the model's, with an estimate for any significant link that it lacks
    span: tuple[float | None, float | None]

    @property
    def units(self) -> Array:
        """The ampere-metres in one unit of each source."""
        return self.space.amplitude * np.array(
            [np.linalg.norm(source.weights) for source in self.sources]
        )

    @property
    def physical_coef(self) -> Array:
        """The coefficients between sources in ampere-metres."""
        return self.coef * np.outer(self.units, 1 / self.units)

    @property
    def innovation_var(self) -> Array:
        """The innovations' variances in squared ampere-metres."""
        return np.diag(self.model.innovation_cov) * self.units**2

    @property
    def labels(self) -> list[str]:
        """The label of each source."""
        return [self.space.dipoles[node].region.name for node in self.nodes.owner]

    @property
    def leading(self) -> Array:
        """The source of each node that the sensors see most of."""
        likelihood = Likelihood(self.model, self.data)
        topographies = self.data.topographies_of(self.model)
        states = [band.vectors[:, likelihood.first_state :] for band in likelihood.bands]
        power = np.vecdot(topographies, np.concatenate(states).real.mean(axis=0))
        power = np.where(self.nodes.modes >= 0, power[self.nodes.modes], -np.inf)
        return self.nodes.modes[np.arange(len(self.nodes)), power.argmax(axis=1)]

    def read(self, inst: Any, whole: bool = False) -> Segments:
        """Return a recording's segments in the sensor space."""
        check_recording(inst)
        rows = rows_of(self.space.ch_names, inst.ch_names)
        lost = (rows < 0) | (rows_of(self.space.ch_names, inst.info["bads"]) >= 0)
        if lost.any():
            missing = listed(np.array(self.space.ch_names)[lost])
            raise DataError(f"The model needs the channels {missing}, which are missing or bad.")
        if not np.isclose(inst.info["sfreq"], self.space.sfreq):
            raise DataError(
                f"The model was fitted at {self.space.sfreq:g} Hz, and these data are at "
                f"{inst.info['sfreq']:g} Hz.",
                "Resample them.",
            )
        names = [inst.ch_names[row] for row in rows]
        segments = read_segments(inst, names, *((None, None) if whole else self.span))
        check_samples(segments.data, names)
        return segments._replace(data=self.space.project(segments.data))

    def score(self, inst: Any) -> float:
        """Return the mean log-likelihood of an independent sample."""
        order = self.model.order
        segments = [segment for segment in self.read(inst).data if segment.shape[1] > 2 * order + 2]
        if not segments:
            raise DataError(f"A score needs a stretch of more than {2 * order + 2} samples.")
        data = observe(self.data, segments, order)
        constant = data.topographies.shape[1] * np.log(2 * np.pi)
        return float(-(Likelihood(self.model, data).value / data.n_samples + constant) / 2)

    def activity(self, inst: Any) -> Array:
        """Return every source's smoothed time course, with a first axis for epochs."""
        segments = self.read(inst, whole=True)
        model, data = self.model, self.data
        coloured = bool(np.ptp(diagonal(data.noise), axis=0).any())
        noise_order = model.order - 1 if coloured else 0
        noise = noise_autoregression(data.noise, data.angles, noise_order)
        smoother = Smoother(model.coef, model.innovation_cov, data.topographies_of(model), *noise)
        trials = np.zeros(len(segments.data), int) if segments.trials is None else segments.trials
        firsts = np.searchsorted(inst.times, segments.starts)
        lengths = np.array([segment.shape[1] for segment in segments.data])
        activity = np.full((max(segments.n_trials, 1), len(self.sources), len(inst.times)), np.nan)
        for length in np.unique(lengths):
            alike = np.flatnonzero(lengths == length).tolist()
            smoothed = smoother.smooth(np.array([segments.data[k] for k in alike]))
            for k, time_courses in zip(alike, smoothed, strict=True):
                activity[trials[k], :, firsts[k] : firsts[k] + length] = time_courses
        activity = activity if isinstance(inst, mne.BaseEpochs) else activity[0]
        return self.units[:, None] * activity

    def estimates(self, inst: Any, forward: mne.Forward) -> Any:
        """Return the activity as source estimates."""
        src = forward["src"]
        activity = self.activity(inst)
        width = 1 if src.kind == "surface" else 3
        needed = 8 * forward["nsource"] * width * activity.size / len(self.sources)
        check_memory(needed, "Pass fewer epochs or a cropped recording.")
        spread = np.zeros((forward["nsource"], width, len(self.sources)))
        for number, source in enumerate(self.sources):
            dipoles = self.space.dipoles[source.node]
            weights = source.weights / np.linalg.norm(source.weights)
            moments = weights[:, None] * (1 if width == 1 else dipoles.orientations)
            np.add.at(spread[..., number], dipoles.points, moments)
        kinds = {"surface": mne.SourceEstimate, "mixed": mne.MixedVectorSourceEstimate}
        kind = kinds.get(src.kind, mne.VolVectorSourceEstimate)
        spread = spread[:, 0] if width == 1 else spread
        axes = ([space["vertno"] for space in src], inst.times[0], 1 / self.space.sfreq)
        estimates = [
            kind(spread @ epoch, *axes, subject=src[0].get("subject_his_id"))
            for epoch in activity.reshape(-1, *activity.shape[-2:])
        ]
        return estimates if isinstance(inst, mne.BaseEpochs) else estimates[0]
