"""Group neighbouring frequencies into bands."""

import numpy as np

from .._linalg import Array

N_BANDS = 14  # each costs every test a degree of freedom; this many are 2 to 3 Hz wide at alpha
_KNEE = 10.0
"""In hertz. Bands are about equally wide below it and grow above, as the brain's rhythms do."""


def warped(freqs: Array) -> Array:
    """Return frequencies on the scale on which bands are equally wide."""
    return np.log(freqs + _KNEE)


def band_numbers(freqs: Array, n_bands: int) -> Array:
    """Return the band of each frequency, counting only bands that hold one."""
    places = warped(freqs) - warped(freqs[0])
    bands = np.minimum(places / places[-1] * n_bands, n_bands - 1).astype(int)
    return np.unique(bands, return_inverse=True)[1]
