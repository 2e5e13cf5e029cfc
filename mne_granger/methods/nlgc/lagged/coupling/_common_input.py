"""Tell a link from an input that two sources share without any delay.

Each source passes such an input through its own dynamics, so the two lag each other although
neither drives the other. Their own dynamics are the minimum-phase factors of their spectra. Once
those are undone, the coherency of a shared input is one real number at all frequencies, which is
the instantaneous term of Geweke (1982).
"""

import numpy as np

from ....._linalg import Array, diagonal
from .._cross_spectra import Bands
from ._sources import SAME_FIELD, Sources

_GRID = 256  # frequencies of the factorisation, which reach three times as far as the bands
_LAG_LEFT = 0.75
"""The share of a pair's lag that a shared input may leave unexplained. Noise flattens the spectra,
so their factors understate the phase."""


def without_shared_inputs(placed: Sources, fields: Array) -> Sources:
    """Leave out the couplings between bright sources, with these fields, that an input explains."""
    model = placed.model
    if len(fields) < 2 or not placed.couplings:
        return placed
    likeness = model.bands.likeness(model.topographies.T, fields)
    are_bright = (likeness.max(axis=1) > SAME_FIELD)[model.pairs].all(axis=1)
    explained = shares_an_input(model.bands, fields, likeness.argmax(axis=1)[model.pairs])[1]
    kept = np.flatnonzero(~(are_bright & explained))
    couplings = [placed.couplings[k] for k in kept]
    return Sources.at_ends(
        model.bands, model.topographies, placed.locations, model.pairs[kept], couplings
    )


def shares_an_input(bands: Bands, fields: Array, pairs: Array) -> tuple[Array, Array]:
    """Say which pairs owe most of their coherence to a shared input, and which their lag too.

    A link of a very short delay is among the first, and not among the second.
    """
    seen = fields @ bands.precision
    filters = np.linalg.pinv(seen @ fields.T, hermitian=True) @ seen
    spectra = filters @ (bands.real + 1j * bands.imaginary) @ filters.mT
    power = diagonal(spectra).real
    first, second = pairs.T
    coherency = spectra[:, first, second] / np.sqrt(power[:, first] * power[:, second])
    phases = _minimum_phase(bands.centres, power)
    undone = coherency * np.exp(1j * (phases[:, second] - phases[:, first]))
    weights = bands.n_samples
    beyond_chance = weights @ np.abs(coherency) ** 2 - len(bands)
    instantaneous = (weights @ undone.real) ** 2 / weights.sum()
    lag, lag_left = (weights @ part.imag**2 - len(bands) / 2 for part in (coherency, undone))
    mostly = instantaneous > beyond_chance / 2
    return mostly, mostly & (lag_left < _LAG_LEFT * lag)


def _minimum_phase(centres: Array, power: Array) -> Array:
    """Return the phase of each spectrum's causal factor. Beyond the bands it is taken as flat."""
    grid = np.linspace(0, 3 * centres[-1], _GRID + 1)
    by_band = np.log(power).reshape(-1, len(centres), power.shape[1]).mean(axis=0)
    cepstrum = np.fft.irfft([np.interp(grid, centres, logs) for logs in by_band.T])
    phases = np.fft.rfft(cepstrum[:, :_GRID], 2 * _GRID).imag
    at_centres = np.transpose([np.interp(centres, grid, phase) for phase in phases])
    return np.resize(at_centres, power.shape)
