"""Standardised signals that are grouped into nodes, and the arguments that select them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .._checks import listed
from .._exceptions import ArgumentError, DataError
from .._geometry import Place
from .._linalg import Array
from ..cleaning._evoked import common_start, subtract_evoked
from ..cleaning._pops import Pop
from ..samples._on_disk import over_pieces
from ..samples._segments import by_condition
from ._amplifier import AmplifierProbe
from ._components import Components
from .sources._estimates import ESTIMATES

HIGH_PASSED = 0.1  # hertz; an amplifier's own, lower edge leaves drifts of many seconds
FLAT = 1e-18  # the sum of squares that rounding leaves of a signal that had unit variance


class Selection(NamedTuple):
    """The arguments that say which part of an input to take, and what its nodes are."""

    picks: Any
    groups: Any
    labels: Any
    src: Any
    n_components: Any
    tmin: float | None
    tmax: float | None
    whole_epochs: bool = False  # whether an epoch that a BAD span would cut is left out
    fitted: "Signals | None" = None  # of other data, whose components and scale are to be used
    skip_pops: bool = False
    inverse: Any = None
    inverse_params: Any = None
    held: bool = False  # whether epochs are to be held in memory, since every window needs them all


@dataclass(frozen=True)
class Signals:
    """Signals of zero mean and unit variance, a node after another."""

    segments: list[Array]
    starts: Array  # the time of each segment's first sample
    epoched: bool
    sfreq: float | None
    names: list[str]
    places: list[Place]
    components: list[Components]  # how each node's signals come from the input
    scale: Array  # the standard deviation of each signal before scaling
    origin: Any = None  # the channels' Info, or an empty source estimate
    independent: float = 1.0  # the share of the samples that a mean over epochs has not used up
    trials: Array | None = None  # the epoch or list item that each segment is from
    n_trials: int = 0
    events: dict[str, Any] | None = None  # the epochs' events, event_id and metadata
    overlaps: Array | None = None  # each segment's first samples that an earlier epoch holds too
    n_first: int = 0  # the segments of the first condition, if there are two
    pops: Sequence[Pop] = ()  # that the segments still hold
    notes: Sequence[str] = ()  # on what was left out of them
    sensors: tuple[mne.Info, list[str]] | None = None  # and the channels that were read
    amplifier: AmplifierProbe | None = None

    @property
    def nodes(self) -> list[Array]:
        """The signals of each node."""
        ends = np.cumsum([len(node.filters) for node in self.components])
        return np.split(np.arange(ends[-1]), ends[:-1])

    @property
    def offsets(self) -> Array:
        """How many samples after the earliest each segment starts."""
        first = self.starts.min(initial=np.inf)
        return np.round((self.starts - first) * (self.sfreq or 1)).astype(int)

    @property
    def aligned(self) -> bool:
        """Whether the segments are epochs that all cover the same times."""
        lengths = {segment.shape[1] for segment in self.segments}
        return self.epoched and len(lengths) == 1 and not self.offsets.any()

    @property
    def from_sources(self) -> bool:
        """Whether these are the components of labels in source estimates."""
        return isinstance(self.origin, ESTIMATES)

    @property
    def mixed(self) -> bool:
        """Whether these are scalp sensors or source estimates, in which mixing is certain."""
        if isinstance(self.origin, mne.Info):
            return bool({"eeg", "csd", "mag", "grad"} & set(self.origin.get_channel_types()))
        return self.from_sources

    @property
    def high_passed(self) -> bool:
        """Whether the recording says that a filter has taken its drift out."""
        return isinstance(self.origin, mne.Info) and self.origin["highpass"] >= HIGH_PASSED

    @property
    def signal_names(self) -> list[str]:
        """A name for each signal."""
        return [
            signal
            for name, node in zip(self.names, self.components, strict=True)
            for signal in node.signal_names(name)
        ]

    @property
    def common_times(self) -> list[Array]:
        """The start of the epochs, as far as most of them reach."""
        whole = np.flatnonzero((self.offsets == 0) & self.epoched)
        return common_start([self.segments[k] for k in whole])

    def of_side(self, segments: list[Array], side: int | None) -> list[Array]:
        """Return those of some segments that are of the first or second condition, or all."""
        return segments if side is None else by_condition(segments, self.n_first)[side]

    def without_evoked(self) -> "Signals":
        """Subtract each condition's mean over epochs, in place."""
        conditions = by_condition(self.segments, self.n_first)
        subtract_evoked([[]] if self.trials is None else conditions)
        self.segments[:] = [epoch for epochs in conditions for epoch in epochs]
        power = sum(over_pieces(lambda epoch: np.vecdot(epoch, epoch), self.segments))
        flat = np.array(self.signal_names)[power < FLAT]
        if len(flat):
            raise DataError(f"{listed(flat)} is the same in every epoch, so nothing is left of it.")
        return replace(self, independent=1 - len(conditions) / len(self.segments))

    def to_features(self, node: int, vectors: Array, kind: str) -> Array:
        """Map a node's ``"weights"`` or ``"patterns"`` to unit vectors over its features."""
        scale = self.scale[self.nodes[node]]
        components = self.components[node]
        vectors = vectors[..., : len(scale)]
        if kind == "weights":
            mapped = vectors / scale @ components.filters
        else:
            mapped = vectors * scale @ components.patterns
        return mapped / np.linalg.norm(mapped, axis=-1, keepdims=True)

    def lay_out(self, node: int, vectors: Array, several: bool, times: Array | None) -> Any:
        """Return rows over a node's features as a table of channels, or as a source estimate."""
        features = self.components[node].features
        origin = self.origin
        if not isinstance(origin, ESTIMATES):
            table = pd.DataFrame(vectors.T, index=features, columns=times)
            return table if several else table[0].rename(self.names[node])
        data = np.zeros((origin.data.size, len(vectors)))
        data[features] = vectors.T
        axis = (0, 1) if times is None else (times[0], np.ptp(times[:2]) or 1)
        shape = (*origin.data.shape[:-1], -1)
        return type(origin)(data.reshape(shape), origin.vertices, *axis, origin.subject)

    def need_sfreq(self, purpose: str) -> float:
        """Return the sampling rate, or say what needs it."""
        if self.sfreq is None:
            raise ArgumentError(
                f"{purpose} needs the sampling rate.", "{sfreq:Call fit(data, sfreq=...)}."
            )
        return self.sfreq
