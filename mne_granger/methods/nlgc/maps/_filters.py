"""A few spatial filters for each label, from the head model and the real part alone.

They never see the imaginary part, so they cannot favour a lag that chance has made.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._linalg import Array
from ..lagged.coupling._tempering import EVENING, LOADING

_MOST_FILTERS = 6  # of one label; later ones have little weight
_FEWEST_FILTERS = 2  # for the two orientations that even a small label's cortex has
_ALL_FILTERS = 420  # of all labels together, as the work grows with their square
_LEAST_SLACK = 0.01  # keeps two like fields from blinding a label to their small difference too

_KEPT_POWER = 0.995
"""The share of the filters' power that the stored directions hold. The others would only make the
result's file larger."""


class MapSpace(NamedTuple):
    """Whitened directions of the sensors, in which the fields of the brain overlap little."""

    basis: Array  # (directions, the sensor space's)
    size: int  # the filters of a label

    @classmethod
    def of(cls, real: Array, fields: Sequence[Array]) -> "MapSpace":
        """Design it for a covariance, and for each label's fields in rows."""
        whitener = _power_of(real, -0.5)
        unit = _unit(np.concatenate(fields) @ whitener)
        whitener = _power_of(unit.T @ unit, -EVENING) @ whitener
        size = int(np.clip(_ALL_FILTERS // len(fields), _FEWEST_FILTERS, _MOST_FILTERS))
        filters = cls(whitener, size).filters(fields).reshape(-1, len(real))
        power, directions = np.linalg.eigh(filters.T @ filters)
        kept = np.cumsum(power) > (1 - _KEPT_POWER) * power.sum()
        return cls(directions[:, kept].T @ whitener, size)

    def filters(self, fields: Sequence[Array]) -> Array:
        """Return the leading patterns of each group of fields, (groups, filters, directions).

        Their power falls as the root of what they explain. Equal weights would add the noise of
        patterns that are hardly the label's, and steeper ones would miss a source at its edge.
        """
        units = [_unit(rows @ self.basis.T) for rows in fields]
        power, patterns = np.linalg.eigh([unit.T @ unit / len(unit) for unit in units])
        shares = np.maximum(power, 0) / (power[:, -1:] + 1e-300)
        weighted = patterns * shares[:, None] ** 0.25
        return weighted.mT[:, ::-1][:, : self.size].astype(np.float32)

    def blinded(self, filters: Array, fields: Array, shares: Array) -> Array:
        """Take some share, (labels, fields), of each of some fields out of each label's filters."""
        unit = _unit(fields @ self.basis.T)
        slack = (1 - shares + _LEAST_SLACK) / (shares + 1e-12)
        gram = unit @ unit.T + slack[..., None] * np.eye(len(unit))
        return (filters - filters @ unit.T @ np.linalg.solve(gram, unit[None])).astype(np.float32)

    def leakage(self, filters: Array, fields: Sequence[Array], power: Array) -> Array:
        """Return how much of a source in each label shows in each other, ``[from, to]``.

        It is relative to what shows in its own label, once each is scaled by its ``power``.
        """
        flat = filters.reshape(-1, filters.shape[-1])
        units = (_unit(rows @ self.basis.T) for rows in fields)
        seen = np.array([np.vecdot(flat @ (unit.T @ unit), flat) for unit in units])
        seen = seen.reshape(len(fields), *filters.shape[:2]).sum(axis=-1) / (power + 1e-30)
        return seen / (seen.diagonal()[:, None] + 1e-300)


def _power_of(covariance: Array, exponent: float) -> Array:
    power, directions = np.linalg.eigh(covariance)
    return directions * (power + LOADING * power.mean()) ** exponent @ directions.T


def _unit(rows: Array) -> Array:
    """Return rows at unit length, but for those that the sensors do not see."""
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
