"""The two patterns that the data show for a coupling, without any head model.

What lags with one end of a coupling is the field of the other. So the data give the plane that the
two true fields span, though not which line in it belongs to which end.
"""

from typing import NamedTuple

import numpy as np

from ....._linalg import Array
from .._cross_spectra import Bands
from ._tempering import unit_rows

_ELECTRODE = 0.5  # the roughness of one electrode alone, which is spread over all directions
_NOISE_MARGIN = 1.5  # times the power that noise adds on average, which covers its spread


class Patterns(NamedTuple):
    """Two columns over the sensor space, whose best seen directions come first."""

    columns: Array
    noise: Array  # the variance that chance gives each direction

    @classmethod
    def of(cls, bands: Bands, white: Array, filters: Array) -> "Patterns":
        """Read the standardised part ``white`` with both ends' filters, (bands, sensors, 2)."""
        colour = np.linalg.inv(bands.whitener) / np.sqrt(bands.n_samples)[:, None, None]
        partners = white @ filters
        strengths = np.vecdot(partners[..., 0], filters[..., 1])
        by_band = colour @ partners
        weights = strengths * np.abs(strengths) / np.linalg.norm(by_band, axis=(1, 2))
        return cls(np.tensordot(weights, by_band, axes=1), weights**2 @ (colour**2).sum(axis=2))

    def corrected(self, fields: Array) -> Array:
        """Move two rows into the plane, as far as the plane stands out from chance.

        Whitening suppresses a loud source, so a field that is a little wrong may see none of it.
        """
        plane, sizes, _ = np.linalg.svd(self.columns, full_matrices=False)
        known = max(1 - _NOISE_MARGIN * self.noise.sum() / sizes[-1] ** 2, 0)
        return unit_rows(fields + known * (fields @ plane @ plane.T - fields))

    def is_rough(self, brain_fields: Array) -> bool:
        """Say whether patterns on the scalp are nearer to an electrode than to the cortex.

        Muscles, loose electrodes and aliased interference have lags too, and the fields of single
        electrodes do not always take them all. But the skull smooths every cortical field, and
        much of theirs lies in the half of the sensor space in which the cortex shows least.
        """
        rough = slice(len(self.noise) // 2, None)
        power = self.columns**2
        in_rough = power[rough].sum(axis=0) - _NOISE_MARGIN * self.noise[rough].sum()
        roughest = (unit_rows(brain_fields)[:, rough] ** 2).sum(axis=1).max()
        return bool((in_rough / power.sum(axis=0)).mean() > np.sqrt(roughest * _ELECTRODE))
