"""How much each direction of the sensors counts in the fit of all pairs.

Where little lags, the error of a fit is sampling noise, and full whitening finds the faintest
link. Where much lags, the error is that of the head model, which full whitening would magnify in
the weak directions. So the whitening is tempered as far as the imaginary part exceeds its noise.
"""

import numpy as np

from ....._linalg import Array
from .._cross_spectra import Bands

LOADING = 0.05  # of the mean eigenvalue, which is added to each when the tempering is full

EVENING = 0.25
"""The power of the fields' own covariance that is divided out too. Fields that share less are
better told apart by a lasso (Jia and Rohe 2015)."""

_HALFWAY = 0.06
"""The excess of the imaginary part's power over its noise, at which the tempering is half. One
faint link stays well under it, and real EEG or a loud network well above."""


def tempering(bands: Bands, fields: Array, in_full: bool = False) -> Array:
    """Return a matrix for each band, which follows its whitener. ``fields`` are the brain's."""
    full = _tempered(bands, fields, 1.0)
    if in_full:
        return full
    single = full.astype(np.float32)[:, None]
    expected = ((single @ bands.fluctuations @ single.mT) ** 2).sum(axis=(1, 2, 3))
    observed = ((full @ bands.standardised(bands.imaginary) @ full.mT) ** 2).sum(axis=(1, 2))
    excess = max(float((observed / expected).mean()) - 1, 0)
    return _tempered(bands, fields, excess**4 / (excess**4 + _HALFWAY**4))


def _tempered(bands: Bands, fields: Array, share: float) -> Array:
    precision, directions = np.linalg.eigh(bands.whitener @ bands.whitener.mT)
    loading = share * LOADING * (1 / precision).mean(axis=1, keepdims=True)
    loaded = directions.mT / np.sqrt(1 + loading * precision)[..., None]
    unit = unit_rows(fields @ (loaded @ bands.whitener).mT)
    power, directions = np.linalg.eigh(unit.mT @ unit)
    power += LOADING * power.mean(axis=1, keepdims=True)
    tempered = (directions * power[:, None] ** (-EVENING * share)).mT @ loaded
    # The noise along a typical field has unit variance again.
    filters = unit_rows(fields @ (tempered @ bands.whitener).mT) @ tempered
    return tempered / np.sqrt((filters**2).sum(axis=-1).mean(axis=-1))[:, None, None]


def unit_rows(rows: Array) -> Array:
    """Return rows scaled to unit length."""
    return rows / np.sqrt(np.vecdot(rows, rows))[..., None]
