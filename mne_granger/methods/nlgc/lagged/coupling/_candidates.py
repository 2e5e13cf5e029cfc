"""The fields that the ends of a coupled pair may have: the brain's, and those of artefacts."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from ....._linalg import Array

_MOST_SITES = 1200  # about one every 12 mm of cortex; the work grows with their square
_SAME_FIELD = 0.98  # the cosine from which a further site would add nothing
_N_DIRECTIONS = 64  # of the lead field, in which fields are compared
_FAINT = 0.02  # of the mean power; fainter directions count for less in that comparison


class Origin(Enum):
    """Where a field comes from. The values are for the reader of a result."""

    BRAIN = "the brain"
    EYES = "the eyes"
    HEART = "the heart"
    SCALP = "muscles or single electrodes"


class Candidates(NamedTuple):
    """Fields in rows. The brain's come first, and each of those has a position."""

    fields: Array
    origins: Array
    positions: Array
    on_scalp: bool  # whether all sensors are electrodes on the scalp

    @classmethod
    def of(
        cls, fields: Array, positions: Array, artefacts: dict[Origin, Array], on_scalp: bool
    ) -> "Candidates":
        """Join some sites' fields and the artefacts', less those that the sensors do not see."""
        groups = {Origin.BRAIN: fields}
        groups |= {origin: rows[rows.any(axis=1)] for origin, rows in artefacts.items()}
        origins = np.array([origin for origin, rows in groups.items() for _ in rows])
        return cls(np.vstack(list(groups.values())), origins, positions, on_scalp)

    @property
    def in_brain(self) -> Array:
        """The fields of the brain's sites."""
        return self.fields[: len(self.positions)]

    def with_sources(self, fields: Array, positions: Array) -> "Candidates":
        """Return the candidates with further fields in the brain."""
        at = len(self.positions)
        return self._replace(
            fields=np.insert(self.fields, at, fields, axis=0),
            origins=np.insert(self.origins, at, np.full(len(fields), Origin.BRAIN)),
            positions=np.vstack([self.positions, positions]),
        )


def representative_sites(fields: Array) -> Array:
    """Choose sites, each with a field as unlike the earlier ones as can be.

    The least change in the fields can change the choice. So they must not depend on the data.
    """
    sizes = np.linalg.norm(fields, axis=1)
    seen = np.flatnonzero(sizes > 1e-6 * sizes.max())
    unit = fields[seen] / sizes[seen, None]
    power, directions = np.linalg.eigh(unit.T @ unit)
    power, directions = power[-_N_DIRECTIONS:], directions[:, -_N_DIRECTIONS:]
    unit = unit @ (directions / np.sqrt(power + _FAINT * power.mean()))
    unit /= np.linalg.norm(unit, axis=1, keepdims=True)
    chosen = [sizes[seen].argmax()]
    likeness = np.abs(unit @ unit[chosen[0]])
    while len(chosen) < _MOST_SITES and (likeness.min() < _SAME_FIELD or len(chosen) < 2):
        chosen.append(likeness.argmin())
        likeness = np.maximum(likeness, np.abs(unit @ unit[chosen[-1]]))
    return seen[chosen]
