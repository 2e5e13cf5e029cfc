"""Match a recording's channels with a forward model and a noise covariance, and whiten."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from mne.utils import logger
from scipy.linalg import orth

from .._checks import listed, warn
from .._linalg import Array
from ._channels import Recording, check_samples, pick_channels, read_segments

_NULL = 1e-10  # of the largest eigenvalue
_REFERENCED = 1e-3  # size of the channels' mean, over that of the channels


def rows_of(names: Sequence[str], among: Sequence[str]) -> Array:
    """Return where channels stand, or -1. ``MEG0113`` and ``MEG 0113`` are one channel."""
    rows = {name.replace(" ", ""): row for row, name in enumerate(among)}
    return np.array([rows.get(name.replace(" ", ""), -1) for name in names], int)


def common_channels(info: mne.Info, picks: Any, forward: mne.Forward, noise: Any) -> list[str]:
    """Return the good channels that all three have, in the forward model's order."""
    if not isinstance(noise, mne.Covariance | mne.io.BaseRaw):
        raise TypeError(
            f"noise_cov must be an mne.Covariance or an empty-room Raw, got {type(noise).__name__}."
        )
    picked = pick_channels(info, picks)
    bads = noise["bads"] if isinstance(noise, mne.Covariance) else noise.info["bads"]
    in_forward = rows_of(picked, forward["sol"]["row_names"])
    usable = (in_forward >= 0) & (rows_of(picked, noise.ch_names) >= 0)
    usable &= rows_of(picked, [*bads, *forward["info"]["bads"]]) < 0
    names = [picked[k] for k in np.argsort(in_forward) if usable[k]]
    if len(names) < 2:
        raise ValueError(
            f"The recording ({listed(picked, 3)}), forward ({listed(forward.ch_names, 3)}) and "
            f"noise_cov ({listed(noise.ch_names, 3)}) share {len(names)} good channels. They "
            "must describe the same sensors."
        )
    logger.info(f"Using the {len(names)} good channels common to recording, forward and noise")
    if len(names) < len(picked):
        logger.info(f"    Left out: {listed(np.array(picked)[~usable])}")
    return names


def check_average_reference(inst: Recording, names: Sequence[str]) -> None:
    """Refuse EEG whose reference the forward model cannot know."""
    kinds = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    if all(kinds[name] != "eeg" for name in names):
        return
    average = mne.io.constants.FIFF.FIFFV_PROJ_ITEM_EEG_AVREF
    if any(p["kind"] == average or "Average EEG" in p["desc"] for p in inst.info["projs"]):
        return
    eeg = [name for name, kind in kinds.items() if kind == "eeg"]
    sample = max(read_segments(inst, eeg, None, None).data, key=np.size)
    for rows in (~np.isin(eeg, inst.info["bads"]), slice(None)):
        if sample[rows].mean(axis=0).std() <= _REFERENCED * np.median(sample[rows].std(axis=1)):
            return
    raise ValueError(
        "EEG needs an average reference to be compared with a forward model. Call "
        'inst.set_eeg_reference("average", projection=True) first.'
    )


def noise_covariance(noise: Any, inst: Recording, names: Sequence[str]) -> tuple[Array, list[Any]]:
    """Return the covariance of the noise in a recording, and the projectors it has been through."""
    rows = rows_of(names, noise.ch_names)
    if isinstance(noise, mne.Covariance):
        matrix = np.diag(noise.data[rows]) if noise["diag"] else noise.data[np.ix_(rows, rows)]
        projs = noise["projs"]
    else:
        matrix = _empty_room_covariance(noise, [noise.ch_names[row] for row in rows], inst.info)
        projs = [proj for proj in noise.info["projs"] if proj["active"]]
    if not (sound := np.isfinite(matrix).all(axis=1) & (np.diag(matrix) > 0)).all():
        raise ValueError(
            f"noise_cov has no positive, finite variance for {listed(np.array(names)[~sound])}. "
            "Mark those channels as bad."
        )
    return matrix / getattr(inst, "nave", 1), projs


def make_whitener(
    info: mne.Info, names: Sequence[str], noise: Array, projs: list[Any], data_cov: Array | None
) -> Array:
    """Return a matrix that projects, and whitens what both noise and data span.

    ``data_cov`` shows the rank that ICA or Maxwell filtering left. It is ``None`` when
    the data are too short to show it.
    """
    kinds = np.array(info.get_channel_types(list(names)))
    removed = [(kinds == "eeg").astype(float)[None]]
    for proj in [*info["projs"], *projs]:
        columns = rows_of(names, proj["data"]["col_names"])
        removed.append(np.atleast_2d(proj["data"]["data"])[:, columns] * (columns >= 0))
    vectors = np.concatenate(removed).astype(float)
    norms = np.linalg.norm(vectors, axis=1)
    gone = orth((vectors[norms > 0] / norms[norms > 0, None]).T, rcond=1e-2) if norms.any() else 0
    scale = np.empty(len(names))
    for kind in np.unique(kinds):
        scale[kinds == kind] = np.median(np.diag(noise)[kinds == kind]) ** -0.5
    whitener = scale[:, None] * (np.eye(len(names)) - np.dot(gone, np.transpose(gone)))
    for covariance in (noise, data_cov):
        if covariance is not None:
            values, directions = np.linalg.eigh(whitener @ covariance @ whitener.T)
            whitener = directions[:, values > _NULL * values[-1]].T @ whitener
    values, directions = np.linalg.eigh(whitener @ noise @ whitener.T)
    logger.info(f"Whitening at rank {len(values)}")
    return (directions / np.sqrt(values)).T @ whitener


def _empty_room_covariance(room: mne.io.BaseRaw, names: list[str], info: mne.Info) -> Array:
    """Filter an empty room to the data's band, and shrink its covariance as its length needs."""
    low, high = info["highpass"], min(info["lowpass"], info["sfreq"] / 2)
    if room.info["lowpass"] < 0.9 * high:
        warn(
            f"The empty room ends at {room.info['lowpass']:g} Hz and the data at {high:g} Hz. "
            "Filter both alike."
        )
    segments = read_segments(room, names, None, None).data
    check_samples(segments, names, "empty-room channel")
    total, n_bins = np.zeros((len(names), len(names))), 0
    for segment in segments:
        n_times = segment.shape[1]
        taper = np.hanning(n_times + 2)[1:-1] ** 0.25
        centred = (segment - segment.mean(axis=1, keepdims=True)) * taper
        freqs = np.fft.rfftfreq(n_times, 1 / room.info["sfreq"])
        band = np.fft.rfft(centred)[:, (freqs > low) & (freqs <= high)]
        total += (band @ band.conj().T).real / (taper**2).sum()
        n_bins += band.shape[1]
    if n_bins < 10:
        raise ValueError("The empty-room recording is too short for the data's band.")
    covariance = total / n_bins * (high - low) / (room.info["sfreq"] / 2)
    # The sample spectrum of n_bins frequencies says little about the weakest directions.
    shrinkage = min(len(names) / (2 * n_bins), 1.0)
    if shrinkage < 0.05:
        return covariance
    sd = np.sqrt(np.diag(covariance))
    floor = np.median(np.linalg.eigvalsh(covariance / np.outer(sd, sd))[-2 * n_bins :])
    return covariance + shrinkage * floor * np.diag(sd**2)
