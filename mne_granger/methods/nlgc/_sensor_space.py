"""Bring a recording and a forward model into one small, whitened sensor space."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mne
import numpy as np
from mne.utils import logger

from ..._checks import check_count
from ..._linalg import Array
from ..._threads import side_by_side, thread_map
from ...inputs._channels import check_samples, read_joined
from ...inputs._spans import Recording
from ...inputs._whitening import (
    check_average_reference,
    common_channels,
    make_whitener,
    noise_covariance,
    rank_in_info,
    rows_of,
)
from ...inputs.sources._forward import Dipoles, check_forward, region_dipoles
from ...samples._blocks import without_repeats
from ...samples._on_disk import mapped
from ...samples._overlaps import overlaps
from ...samples._segments import (
    by_condition,
    centred,
    n_samples_in,
    pooled_covariances,
    pooled_mean,
    subtract_evoked,
)
from ...var._rank import rank_of
from .sensors._delays import Delays, find_delays
from .sensors._reduction import reduce_sensors
from .sources._patches import Patch

_RANK_SHOWS = 2
"""The independent samples a channel, from which a recording shows its rank. With fewer, chance
alone brings the smallest eigenvalues near zero."""


@dataclass(frozen=True)
class SensorSpace:
    """The map from channels to the directions that NLGC works in, and the head seen there."""

    ch_names: list[str]
    projector: Array  # (directions, channels)
    dipoles: list[Dipoles]
    amplitude: float  # the unit of source activity, in ampere-metres
    electrodes: Array  # the topography of each EEG channel's own noise
    sfreq: float
    band: tuple[float, float]  # that the data hold, in radians a sample
    delays: Delays  # of each channel; 0 unless the amplifier made some

    @cached_property
    def patches(self) -> list[Patch]:
        """The nodes' lead fields in this space."""
        scaled = self.amplitude * self.projector

        def patch(dipoles: Dipoles) -> Patch:
            free_gain = np.tensordot(dipoles.free_gain, scaled, (0, 1))
            return Patch(scaled @ dipoles.gain, dipoles.outward, dipoles.positions, free_gain)

        return thread_map(patch, self.dipoles)

    def project(self, segments: list[Array]) -> list[Array]:
        """Map samples into this space, and remove their common mean."""
        projected = thread_map(
            lambda segment: mapped(
                self.projector.__matmul__, self.delays.undone(segment, self.sfreq)
            ),
            segments,
        )
        return centred(projected, pooled_mean(projected))


def check_recording(inst: Any) -> None:
    """Refuse what is not sensor data."""
    if not isinstance(inst, Recording):
        raise TypeError(
            f"NLGC needs sensor data as Raw, Epochs or Evoked, got {type(inst).__name__}. Wrap an "
            "array in mne.io.RawArray; for source estimates use MGC or CGC."
        )


def read_sensors(
    insts: list[Recording],
    forward: mne.Forward,
    noise: Any,
    labels: Any,
    picks: Any,
    span: tuple[float | None, float | None],
    shortest: int,
    align: bool,
    remove_evoked: bool,
) -> tuple[SensorSpace, list[Array], int, int]:
    """Return the sensor space, and in it the stretches of more than ``shortest`` samples.

    The counts are of the first recording's stretches, and of the epochs if those may still hold an
    evoked response. With ``align``, delays between the electrodes are sought and undone.
    """
    for inst in insts[::-1]:
        check_recording(inst)
    check_forward(forward)
    info = inst.info
    names = common_channels(info, picks, forward, noise)
    read, counts = read_joined(insts, names, *span, remove_evoked)
    segments = read.data
    longest = max(segment.shape[1] for segment in segments)
    if longest <= shortest:
        raise ValueError(
            f"The longest stretch of data has {longest} samples, and this order needs more than "
            f"{shortest}. Use longer epochs or a lower order."
        )
    n_first = sum(segment.shape[1] > shortest for segment in segments[: counts[0]])
    segments = [segment for segment in segments if segment.shape[1] > shortest]
    check_samples(segments, names)
    shared = overlaps(read.data, read.positions) if read.n_trials else np.zeros(len(read.data), int)
    shared = shared[[segment.shape[1] > shortest for segment in read.data]]
    check_average_reference(inst, names)
    eeg = np.array(info.get_channel_types(names)) == "eeg"
    delays = Delays.none(len(names))
    align = align and eeg.sum() > 2
    dipoles, delay_fit = side_by_side(
        lambda: region_dipoles(forward, labels, rows_of(names, forward["sol"]["row_names"])),
        lambda: (
            find_delays([segment[eeg] for segment in segments], info["sfreq"]) if align else None
        ),
    )
    unseen = [node.region.name for node in dipoles if not np.isfinite(node.gain).all()]
    if unseen:
        raise ValueError(f"The forward model is not finite in label {unseen[0]!r}.")

    nyquist = info["sfreq"] / 2
    low, high = info["highpass"] / nyquist, min(info["lowpass"] / nyquist, 1.0)
    low = low if low < high else 0.0  # a band-stop filter leaves its edges this way round
    noise_cov, projs = noise_covariance(noise, inst, names)
    if delay_fit is not None:
        delays = delay_fit[0].among(eeg)
        spread = 1e3 * np.ptp(delay_fit[0].seconds)
        logger.info(f"Undoing delays of up to {spread:.1f} ms between electrodes")
        projs = [*projs, {"data": {"col_names": np.array(names)[eeg], "data": delay_fit[1]}}]
    segments = thread_map(lambda segment: delays.undone(segment, info["sfreq"]), segments)
    (covariance,) = pooled_covariances(segments, [slice(None)])
    independent = n_samples_in(segments) * (high - low)
    rank = rank_in_info(info, names)
    shows_rank = independent > _RANK_SHOWS * len(names)
    shown = covariance if shows_rank or rank < len(names) else None
    rank = min(rank, rank_of(covariance, segments) if shows_rank else rank)
    whitener = make_whitener(info, names, noise_cov, projs, shown, rank)
    gains = [whitener @ node.gain for node in dipoles]
    reduction = reduce_sensors(gains, whitener @ covariance @ whitener.T, independent)
    projector = reduction.basis @ whitener
    electrodes = (projector * np.sqrt(np.diag(noise_cov))).T[eeg]
    band = (np.pi * low, np.pi * high)
    space = SensorSpace(
        names, projector, dipoles, reduction.amplitude, electrodes, info["sfreq"], band, delays
    )
    segments = thread_map(lambda segment: mapped(projector.__matmul__, segment), segments)
    segments = centred(segments, pooled_mean(segments))
    if remove_evoked:
        _subtract_evoked(insts, segments, n_first)
    if shared.any():  # each sample counts once
        segments = without_repeats(segments, shared, 0)
        n_first = sum(segment.shape[1] > shortest for segment in segments[:n_first])
        segments = [segment for segment in segments if segment.shape[1] > shortest]
    equal = len({segment.shape for segment in segments}) == 1 and not np.ptp(read.starts)
    evoked = equal and len(insts) == 1 and isinstance(inst, mne.BaseEpochs) and not remove_evoked
    return space, segments, n_first, len(segments) if evoked else 0


def _subtract_evoked(insts: list[Recording], segments: list[Array], n_first: int) -> None:
    """Subtract each recording's own mean over epochs."""
    if not all(isinstance(inst, mne.BaseEpochs) for inst in insts):
        raise ValueError("remove_evoked needs Epochs. Cut the recording at its events first.")
    conditions = by_condition(segments, n_first)
    check_count("The number of epochs for remove_evoked", min(map(len, conditions)), 2)
    subtract_evoked(conditions)  # these are this package's own copies
