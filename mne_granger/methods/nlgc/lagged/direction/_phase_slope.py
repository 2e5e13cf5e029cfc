"""Which of two sources leads, by how their phase changes with frequency (Nolte et al. 2008)."""

import numpy as np

from ....._linalg import Array

_NUDGE = 1e-3  # of a block's fluctuation, so small that the index changes in proportion


def phase_slopes(spectrum: Array, fluctuations: Array, pairs: Array) -> Array:
    """Return each pair's phase slope index over its standard error; positive if the first leads.

    ``fluctuations`` says by how much each block of the recording moves the spectrum.
    """
    index = _index(spectrum, pairs)
    changes = (_index(spectrum + _NUDGE * fluctuations, pairs) - index) / _NUDGE
    return index / (np.linalg.norm(changes, axis=0) + 1e-300)


def _index(spectrum: Array, pairs: Array) -> Array:
    first, second = pairs.T
    powers = (spectrum[..., first, first] * spectrum[..., second, second]).real
    coherency = spectrum[..., first, second] / np.sqrt(powers + 1e-300)
    return (coherency[..., :-1, :].conj() * coherency[..., 1:, :]).imag.sum(axis=-2)
