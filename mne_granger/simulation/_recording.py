"""Turn a network into a recording."""

from typing import Any

import mne
import numpy as np
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from .._checks import check_number, check_option, find_name
from .._exceptions import ArgumentError
from .._linalg import Array
from ..inputs._whitening import (
    common_channels,
    make_whitener,
    noise_covariance,
    projection,
    rows_of,
)
from ..inputs.sources._forward import Dipoles, all_dipoles, check_forward, region_dipoles
from ._network import Network

_FIELD_SCALE = 0.04  # metres over which the background's spectrum and power change
_DIPOLES_PER_BLOCK = 512  # whose background activity is held in memory at once
_WARM_UP = 200  # samples of the background that are dropped, so that its start is forgotten
_HEAD_RADIUS = 0.08  # metres; turns a displacement of the sensors into an angle


def simulate_raw(
    info: mne.Info,
    forward: mne.Forward,
    labels: Any,
    network: Network,
    *,
    duration: float = 60.0,
    noise_cov: mne.Covariance | None = None,
    snr_db: float = 10.0,
    sources: str = "vertex",
    extent: float = 0.01,
    background: float = 0.5,
    background_poles: tuple[float, float] = (0.5, 0.95),
    background_spread_db: float = 2.0,
    coreg_error: float = 0.0,
    bem: Any = None,
    random_state: Any = None,
) -> mne.io.RawArray:
    """Simulate MEG or EEG of a network among background activity.

    Each node of the network becomes one source, of the same total current, in the label of
    its name. Every dipole of the forward model adds background activity of its own.

    Parameters
    ----------
    info : mne.Info
        The sensors and the sampling rate. Channels that ``forward`` lacks are left out.
    forward : mne.Forward
        Any forward model.
    labels : list of Label | mne.SourceSpaces
        The regions, as for `mne_granger.NLGC`.
    network : Network
        The dynamics, with nodes named after labels.
    duration : float
        In seconds.
    noise_cov : mne.Covariance | None
        The sensor noise; by default MNE's ad hoc covariance.
    snr_db : float
        Power of the whole brain signal over the noise, after whitening.
    sources : "vertex" | "extended" | "mode"
        One random vertex of the label; a Gaussian patch around it, cut at the label's
        edge; or the label's leading eigenmode, as the published model assumes.
    extent : float
        The full width at half maximum of an extended source, in metres.
    background : float
        The background's share of the brain signal, from 0 to 1.
    background_poles : tuple of float
        Each dipole's background is a first-order autoregression. Its coefficient moves
        smoothly over the cortex within this range.
    background_spread_db : float
        The standard deviation of the background's power over the cortex.
    coreg_error : float
        How far, in metres, the sensors are from where ``info`` says: partly shifted and
        partly turned. Needs ``bem``.
    bem : mne.bem.ConductorModel | None
        The conductor of ``forward``, to compute the fields at the displaced sensors.
    random_state : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    raw : mne.io.RawArray
        The recording. EEG has an average reference, and the active projectors are applied.

    Examples
    --------
    >>> from mne_granger.datasets import template_head
    >>> from mne_granger.simulation import make_network, simulate_raw
    >>> head = template_head("eeg")
    >>> network = make_network([("precentral-lh", "precentral-rh")], random_state=0)
    >>> raw = simulate_raw(head.info, head.forward, head.labels, network, duration=10)
    >>> raw.get_data().shape
    (64, 500)
    """
    check_forward(forward)
    check_option("sources", sources, ("vertex", "extended", "mode"))
    share = check_number("background", background, 0, 1, closed=True)
    rng = np.random.default_rng(random_state)
    n_times = max(round(check_number("duration", duration) * info["sfreq"]), 2)
    with mne.use_log_level("error"):
        noise_cov = mne.make_ad_hoc_cov(info) if noise_cov is None else noise_cov
        names = common_channels(info, None, forward, noise_cov)
        info = mne.pick_info(info, [info.ch_names.index(name) for name in names])
        raw = mne.io.RawArray(np.zeros((len(names), n_times)), info)
        noise, projs = noise_covariance(noise_cov, raw, names)
        whitener = make_whitener(info, names, noise, projs, None)
        if check_number("coreg_error", coreg_error, closed=True):
            forward = _misplaced(info, forward, bem, coreg_error, rng)
    rows = rows_of(names, forward["sol"]["row_names"])
    regions = region_dipoles(forward, labels, rows)
    label_names = [dipoles.region.name for dipoles in regions]
    width = check_number("extent", extent) if sources == "extended" else 0.0
    patterns = []
    for name in network.names:
        dipoles = regions[find_name(name, label_names, "label")]
        if sources == "mode":
            patterns.append(_leading_mode(dipoles, whitener))
        else:
            patterns.append(_focal(dipoles, width, rng))
    activity = network.simulate(n_times, random_state=rng)
    brain_signals = [
        (1 - share, np.transpose(patterns) @ (activity / activity.std(axis=1)[:, None]))
    ]
    if share:
        options = (background_poles, background_spread_db, n_times, rng)
        brain_signals.append((share, _background(all_dipoles(forward, rows), *options)))
    power = 10 ** (check_number("snr_db", snr_db, -np.inf) / 10)
    noise_sd = np.sqrt(np.diag(noise))
    values, directions = np.linalg.eigh(noise / np.outer(noise_sd, noise_sd))
    colour = noise_sd[:, None] * directions * np.sqrt(np.maximum(values, 0))
    raw[:] = colour @ rng.standard_normal((len(names), n_times)) + sum(
        signal * np.sqrt(weight * power / np.mean((whitener @ signal) ** 2))
        for weight, signal in brain_signals
    )
    # What info says has been done to the data must be true of them.
    averaged = [np.array(raw.get_channel_types()) == "eeg"] if info["custom_ref_applied"] else []
    applied = [proj for proj in info["projs"] if proj["active"]]
    if applied or averaged:
        raw[:] = projection(names, applied, averaged) @ raw.get_data()
    if "eeg" in raw and not info["custom_ref_applied"]:
        raw.set_eeg_reference(projection=True, verbose="error")
    return raw


def _leading_mode(dipoles: Dipoles, whitener: Array) -> Array:
    weights = np.linalg.svd(whitener @ dipoles.gain, full_matrices=False)[2][0]
    return dipoles.gain @ weights * np.copysign(1, weights @ dipoles.outward)


def _focal(dipoles: Dipoles, width: float, rng: np.random.Generator) -> Array:
    centre = dipoles.positions[rng.integers(len(dipoles.points))]
    distance = np.linalg.norm(dipoles.positions - centre, axis=1)
    weights = 0.5 ** ((2 * distance / max(width, 1e-6)) ** 2)
    _, point, count = np.unique(dipoles.points, return_inverse=True, return_counts=True)
    direction = Rotation.random(None, rng).as_matrix()[0]
    weights = weights / weights.sum() * count[point]
    alignment = np.where(count[point] > 1, dipoles.orientations @ direction, 1)
    return dipoles.gain @ (weights * alignment)


def _background(
    dipoles: Dipoles,
    poles: tuple[float, float],
    spread_db: float,
    n_times: int,
    rng: np.random.Generator,
) -> Array:
    low, high = (check_number("background_poles", pole, -1, 1) for pole in poles)
    fields = []
    for _ in range(2):
        waves = dipoles.positions @ rng.standard_normal((3, 30)) / _FIELD_SCALE
        field = np.cos(waves + rng.uniform(0, 2 * np.pi, 30)).sum(axis=1)
        fields.append((field - field.mean()) / field.std())
    pole = low + (high - low) * np.argsort(np.argsort(fields[0])) / len(fields[0])
    gain = dipoles.gain * np.sqrt(1 - pole**2) * 10 ** (spread_db * fields[1] / 20)
    signal = np.zeros((len(gain), n_times))
    for start in range(0, len(pole), _DIPOLES_PER_BLOCK):
        block = slice(start, start + _DIPOLES_PER_BLOCK)
        drawn = [
            lfilter([1], [1, -a], rng.standard_normal(_WARM_UP + n_times)) for a in pole[block]
        ]
        signal += gain[:, block] @ np.array(drawn)[:, _WARM_UP:]
    return signal


def _misplaced(
    info: mne.Info, forward: mne.Forward, bem: Any, error: float, rng: np.random.Generator
) -> mne.Forward:
    """Compute the forward model again, with the sensors moved as a rigid body."""
    if bem is None:
        raise ArgumentError("coreg_error needs bem, the conductor model of the forward.")
    shift, axis = Rotation.random(2, rng).as_matrix()[:, 0] * error / np.sqrt(2)
    move = np.eye(4)
    move[:3, :3] = Rotation.from_rotvec(axis / _HEAD_RADIUS).as_matrix()
    move[:3, 3] = shift
    moved = info.copy()
    if moved["dev_head_t"] is not None:
        placement = move @ moved["dev_head_t"]["trans"]
        moved["dev_head_t"] = mne.transforms.Transform("meg", "head", placement)
    for channel, kind in zip(moved["chs"], moved.get_channel_types(), strict=True):
        if kind == "eeg":
            channel["loc"][:3] = mne.transforms.apply_trans(move, channel["loc"][:3])
    return mne.make_forward_solution(moved, forward["mri_head_t"], forward["src"], bem)
