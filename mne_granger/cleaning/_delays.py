"""Delays between electrodes that the amplifier made.

An amplifier that samples its channels in turn delays each by its own fraction of a sample.
Every source then reaches some electrodes before others, which looks like lagged coupling
throughout the head. Unlike coupling, it belongs to channels, and is the same for all sources
and frequencies: the delays are those whose removal leaves the cross-spectrum most nearly real.

A channel that is far out of turn has passed through a filter of its own, so its phase may bend
with frequency. Only those channels get that freedom, since coupling between neighbouring
sources looks much like a bend in the electrodes above them.

Among few electrodes, delays can mimic one coupled pair. But a pair's lag lies in one plane of the
sensor space, and delays also reach all other sources. So they are judged outside that plane.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.fft import next_fast_len
from scipy.linalg import null_space
from scipy.stats import siegelslopes

from .._exceptions import DataError
from .._linalg import Array, diagonal
from .._wording import named
from ..samples._bands import band_numbers
from ..samples._on_disk import mapped
from ..samples._segments import n_samples_in
from ..var._rank import NULL
from ._fourier import SCALP_HERTZ, choose_windows
from ._loudness import Loudness

_N_BANDS = 10
"""The most bands. The background's spatial pattern changes slowly with frequency, and each band
needs a sample for each channel."""

_LOWEST_SHARES = (0.4, 0.7, 1.0)  # of the bands, fitted in turn: low ones have unambiguous phases

_MOST_STEPS = 12
"""The most steps of Fisher scoring. It ends a fit to channels that have no delays to find."""

_PRIOR_SECONDS = 0.003  # standard deviation of a delay; about a sample of a slow amplifier

_PRIOR_RADIANS = 1.0
"""The standard deviation of a bend; a first-order filter turns the phase by up to 1.6."""

_N_BENDS = 4  # curves of phase that a channel's filter may add: one high-pass, the rest low-pass

_OUT_OF_TURN = 8.0
"""A multiple of the median distance of the delays from a line over the channels. That is over five
standard deviations, which chance does not give."""

_LEAST_SAMPLES = 0.25
"""The share of a sample that a channel must be out of turn too, since a long recording makes that
median tiny."""

# Coupling in the brain also lends the delays a little likelihood, but real delays explain much
# of the lagged part: 0.4 or more where they were measured, against 0.1 at most from links.
_LEAST_SHARE = 0.2
_LEAST_DEVIANCE = 5.0  # for each delay; chance gives 1
FEWEST_ELECTRODES = 16  # among fewer, one coupled pair of sources can pass for a set of delays
_PADDING = 1.0  # seconds, beyond which undoing such phases has little effect


@dataclass(frozen=True)
class Delays:
    """By how much each channel lags, at every frequency."""

    weights: Array  # (curves, channels): the delay in seconds, then the bends in radians
    band: tuple[float, float]  # in which they were fitted, in hertz

    @classmethod
    def none(cls, n_channels: int, band: tuple[float, float] = (1.0, SCALP_HERTZ)) -> "Delays":
        """Return channels that do not lag."""
        return cls(np.zeros((1 + _N_BENDS, n_channels)), band)

    @property
    def seconds(self) -> Array:
        """Each channel's delay, apart from its bends."""
        return self.weights[0]

    def curves(self, freqs: Array) -> Array:
        """Return the phase of a unit delay, a high-pass filter's, and bends for a low-pass one."""
        low, high = self.band
        scaled = np.minimum(freqs / high, 1)
        bends = scaled[:, None] * legvander(2 * scaled - 1, _N_BENDS - 1)[:, 1:]
        return np.column_stack(
            [2 * np.pi * freqs, freqs * low / np.maximum(freqs, low) ** 2, bends]
        )

    def among(self, channels: Array) -> "Delays":
        """Return the delays of more channels. These are the ones that ``channels`` marks."""
        weights = np.zeros((len(self.weights), len(channels)))
        weights[:, channels] = self.weights
        return replace(self, weights=weights)

    def lost(self, removed: Array) -> Array:
        """Return where patterns that were removed before the alignment come back, with a lag."""
        patterns = [self.seconds - self.seconds.mean()]
        if self.weights[1:].any():
            bends = self.curves(np.linspace(*self.band))[:, 1:] @ self.weights[1:]
            patterns.append(np.linalg.svd(bends, full_matrices=False)[2][0])
        return np.vstack([removed * pattern for pattern in patterns])

    def undone(self, samples: Array, sfreq: float) -> Array:
        """Advance each row by its delay. The ends are continued by reflection."""
        if not self.weights.any():
            return samples
        return mapped(lambda piece: self._advanced(piece, sfreq), samples, round(_PADDING * sfreq))

    def _advanced(self, samples: Array, sfreq: float) -> Array:
        n_times = samples.shape[1]
        pad = min(round(_PADDING * sfreq), n_times - 1)
        padded = np.pad(samples, ((0, 0), (pad, pad)), "reflect", reflect_type="odd")
        # A line from end to end is shifted apart, so that nothing jumps where the ends meet.
        times = np.arange(padded.shape[1])
        size = next_fast_len(padded.shape[1], real=True)
        slope = (padded[:, -1:] - padded[:, :1]) / times[-1]
        line = padded[:, :1] + slope * times
        spectrum = np.fft.rfft(padded - line, size)
        spectrum *= np.exp(1j * self.curves(np.fft.rfftfreq(size, 1 / sfreq)) @ self.weights).T
        shifted = np.fft.irfft(spectrum, size)[:, : len(times)] + line
        return (shifted + slope * sfreq * self.seconds[:, None])[:, pad : pad + n_times]


@dataclass(frozen=True)
class _Spectra:
    """The channels' cross-spectrum, and the likelihood of delays under which it is real."""

    matrices: Array  # of each Fourier bin
    freqs: Array
    members: Array  # (bands, bins)
    n_samples: Array  # of each band
    removed: Array  # rows: directions that the data lack

    def lagged_excess(self, delays: Delays) -> float:
        """Return the deviance of the imaginary part, less what chance gives."""
        _, bands, precision = self._undone(delays)
        white = precision @ bands.imag
        rank = diagonal(precision @ bands.real).sum(axis=1)
        return float((-self.n_samples * (white * white.mT).sum(axis=(1, 2)) - rank**2 / 2).sum())

    def explained_elsewhere(self, delays: Delays) -> float:
        """Return the deviance that the delays explain outside each band's plane of most lag."""
        _, after, precision = self._undone(delays)
        before = np.tensordot(self.members, self.matrices, axes=1)
        values, directions = np.linalg.eigh(precision)
        whitener = directions * np.sqrt(np.maximum(values, 0))[:, None]
        lagged = whitener.mT @ before.imag @ whitener
        outside = whitener @ np.linalg.eigh(lagged @ lagged.mT)[1][..., :-2]
        was, stays = ((outside.mT @ bands.imag @ outside) ** 2 for bands in (before, after))
        return float(self.n_samples @ (was - stays).sum(axis=(1, 2)))

    def fitted(self, delays: Delays, free: Array, share: float = 1.0) -> Delays:
        """Fit the weights that are ``free`` to the lowest ``share`` of bands, by Fisher scoring."""
        curve, channel = np.nonzero(free)
        curves = delays.curves(self.freqs)
        counts = 2 * self.n_samples * (np.arange(len(self.members)) < share * len(self.members))
        weighted = counts[:, None] * self.members / self.members.sum(axis=1, keepdims=True)
        overlaps = ((curves.T * weighted[:, None]) @ curves)[:, curve][..., curve]
        prior = np.where(curve == 0, _PRIOR_SECONDS, _PRIOR_RADIANS) ** -2.0
        band_of = self.members.argmax(axis=0)
        for _ in range(_MOST_STEPS):
            bins, bands, precision = self._undone(delays)
            score = curves.T @ (counts[band_of, None] * np.vecdot(precision[band_of], bins.imag))
            seen = precision @ bands.real
            information = (bands.real @ seen * precision - seen * seen.mT)[:, channel][..., channel]
            information = (overlaps * information).sum(axis=0)
            weights = delays.weights.copy()
            gradient = score[free] - prior * weights[free]
            step = np.linalg.solve(information + np.diag(prior), gradient)
            weights[free] += step
            delays = replace(delays, weights=weights)
            if step @ information @ step < 1:
                break
        return delays

    def _undone(self, delays: Delays) -> tuple[Array, Array, Array]:
        """Return the bins' spectra, the bands', and the inverse of the bands' real part."""
        phases = np.exp(1j * delays.curves(self.freqs) @ delays.weights)
        bins = self.matrices * phases[:, :, None] * phases[:, None].conj()
        bands = np.tensordot(self.members, bins, axes=1)
        kept = np.eye(bins.shape[-1])
        if len(self.removed):
            late = self.removed * (delays.seconds - delays.seconds.mean())
            kept = null_space(np.vstack([self.removed, late]))
        return bins, bands, kept @ np.linalg.inv(kept.T @ bands.real @ kept) @ kept.T


def find_delays(segments: Sequence[Array], sfreq: float) -> tuple[Delays, Array] | None:
    """Return the channels' delays by maximum likelihood, or ``None`` if they have none.

    With them come the patterns, in rows, that cannot be trusted once the delays are undone.
    """
    spectra = _channel_spectra(segments, sfreq)
    if spectra is None:
        return None
    n_channels = len(segments[0])
    delays = Delays.none(n_channels, (float(spectra.freqs[0]), float(spectra.freqs[-1])))
    initial_excess = spectra.lagged_excess(delays)
    free = np.zeros(delays.weights.shape, bool)
    free[0] = True
    for share in _LOWEST_SHARES:
        delays = spectra.fitted(delays, free, share)
    explained = initial_excess - spectra.lagged_excess(delays)
    if (
        explained < _LEAST_SHARE * abs(initial_excess)
        or spectra.explained_elsewhere(delays) < _LEAST_DEVIANCE * n_channels
    ):
        return None
    in_turn = np.polyval(siegelslopes(delays.seconds), np.arange(n_channels))
    distances = np.abs(delays.seconds - in_turn)
    free[1:] = distances > max(_OUT_OF_TURN * np.median(distances), _LEAST_SAMPLES / sfreq)
    delays = spectra.fitted(delays, free)
    delays.weights[0] -= delays.seconds.mean()
    return delays, np.vstack([spectra.removed, delays.lost(spectra.removed)])


def _channel_spectra(segments: Sequence[Array], sfreq: float) -> _Spectra | None:
    """Return the cross-spectrum, unless the data are too few or too reduced to show delays."""
    # In differences of channels, no one loud source sets the typical spectrum.
    differences = [mapped(lambda piece: np.diff(piece, axis=0), segment) for segment in segments]
    windows = choose_windows(differences, sfreq, None, None, SCALP_HERTZ)
    n_channels = len(segments[0])
    if len(windows.bins) < _N_BANDS:
        return None
    n_times = n_samples_in(segments)
    for n_bands in range(_N_BANDS, 0, -1):  # as many as have a sample for each channel
        numbers = band_numbers(windows.freqs, n_bands)
        members = numbers == np.arange(numbers.max() + 1)[:, None]
        n_samples = members.sum(axis=1) * n_times / windows.length
        if n_samples.min() >= n_channels:
            break
    else:
        return None
    coefficients = windows.coefficients(segments)
    coefficients = Loudness.learn(coefficients, windows.freqs).weighed(coefficients)
    matrices = np.array([of_bin.T @ of_bin.conj() for of_bin in coefficients])
    values, directions = np.linalg.eigh(matrices.real.sum(axis=0))
    removed = directions.T[values < NULL * values[-1]]
    if len(removed) > n_channels / 3:
        return None
    return _Spectra(matrices, windows.freqs, members, n_samples, removed)


def undoable_delays(segments: list[Array], sfreq: float, is_eeg: Array) -> Delays:
    """Return the delays of the EEG among all channels, for data whose channels must all stay."""
    if is_eeg.sum() < FEWEST_ELECTRODES:
        raise DataError(
            f"{named('undo_delays')} needs {FEWEST_ELECTRODES} or more good EEG channels, and "
            f"there are {is_eeg.sum()}.",
            "Undo the delays of the whole recording, and pick channels afterwards.",
        )
    found = find_delays([segment[is_eeg] for segment in segments], sfreq)
    if found is None:
        return Delays.none(len(is_eeg))
    delays, lost_patterns = found
    if len(lost_patterns):
        raise DataError(
            "The electrodes have delays, but an average reference, an interpolation or ICA has "
            "already mixed early and late channels.",
            "Undo the delays before those steps.",
        )
    return delays.among(is_eeg)
