"""From a recording to the spectra and filters of NLGC's dense maps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ...._linalg import Array
from ....cleaning._fourier import FourierWindows
from ....cleaning._loudness import Loudness
from ....measures._lag_maps import FEWEST_BLOCKS, Bins, LagMapper, label_power
from .._link import Placed
from .._task import Task
from ..head._patches import REACH
from ._blocks import bins_of, block_spectra, pooled_real_part, usual_blocks
from ._filters import MapSpace

_FEWEST_FREQUENCIES = 2  # that show a change of phase

AWAY = 0.01
"""In metres. A label this close to a placed source may be its true home, and sees it in full. One
twice as far does not see it at all."""


def can_map(windows: FourierWindows, segments: Sequence[Array]) -> bool:
    """Say whether some samples hold enough frequencies and windows for the maps."""
    return len(windows.bins) >= _FEWEST_FREQUENCIES and windows.count(segments) >= FEWEST_BLOCKS


@dataclass(frozen=True)
class Mapping:
    """Filters from all of a recording, with which any part of it is read."""

    task: Task
    sources: Sequence[Placed]  # which labels far from them are not to see

    @cached_property
    def bins(self) -> Bins:
        """The groups of frequencies of the whole recording."""
        return bins_of(self.task.windows.freqs)

    @cached_property
    def space(self) -> MapSpace:
        """The directions that the spectra are kept in."""
        real = pooled_real_part(self.task.transformed[1], self.bins)
        return MapSpace.of(real, self.task.space.site_fields)

    @cached_property
    def filters(self) -> Array:
        """Those of the tested labels."""
        filters = self.space.filters(self._fields)
        patches = [self.task.space.patches[node] for node in self.task.tested]
        return self._blind(filters, [patch.positions for patch in patches])

    @cached_property
    def whole(self) -> Array:
        """The spectra of the blocks of the whole recording."""
        coefficients = self.task.transformed[1]
        n_blocks = usual_blocks(coefficients.shape[1], len(self.task.segments))
        return block_spectra(coefficients, self.space.basis, self.bins, n_blocks)

    def spectra_of(
        self, segments: Sequence[Array], windows: FourierWindows, n_blocks: int | None = None
    ) -> Array:
        """Return the spectra of a condition or a moment, which sets its own usual loudness."""
        coefficients = windows.coefficients(segments, self.task.transformed[0].eyes.held_still)
        coefficients = Loudness.learn(coefficients, windows.freqs).weighed(coefficients)
        n_blocks = n_blocks or usual_blocks(coefficients.shape[1], len(segments))
        return block_spectra(coefficients, self.space.basis, bins_of(windows.freqs), n_blocks)

    def filters_at(self, positions: Array) -> Array:
        """Return filters for the cortex around some positions, as if each were a label."""
        space = self.task.space
        fields = np.concatenate(space.site_fields)
        sites = np.concatenate([patch.positions for patch in space.patches])
        distances = np.linalg.norm(sites - positions[:, None], axis=-1)
        around = distances <= distances.min(axis=1, keepdims=True) + REACH / 2
        filters = self.space.filters([fields[near] for near in around])
        return self._blind(filters, [sites[near] for near in around])

    def mapper(self) -> LagMapper:
        """Return what reads the maps of the whole recording."""
        return LagMapper(self.filters, self.whole, self.bins)

    def leakage(self) -> Array:
        """Return how much of a source in each tested label shows in each other."""
        power = label_power(self.filters, self.whole)
        power = (power / power.mean(axis=0)) @ self.bins.shares
        return self.space.leakage(self.filters, self._fields, power)

    def _blind(self, filters: Array, sites: list[Array]) -> Array:
        """Keep the placed sources out of the filters of each set of sites that lies away."""
        if not self.sources:
            return filters
        positions, fields, trust = map(np.array, zip(*self.sources, strict=True))
        distances = np.array([cdist(own, positions).min(axis=0) for own in sites])
        return self.space.blinded(filters, fields, trust * np.clip(distances / AWAY - 1, 0, 1))

    @property
    def _fields(self) -> list[Array]:
        return [self.task.space.site_fields[node] for node in self.task.tested]


def map_arrays(mapping: Mapping, conditions: list[Array]) -> dict[str, Array]:
    """Return what a result keeps, so that it can give its maps for other bands and regions."""
    arrays = dict(zip(("map_spectra", "map_spectra_second"), conditions, strict=False))
    return arrays | {
        "map_filters": mapping.filters,
        "map_bins": np.array(mapping.bins),
        "leakage": mapping.leakage(),
    }


def map_facts(bins: Bins, n_blocks: int) -> dict[str, Any]:
    """Return what a result's settings say of its maps."""
    return {"map_band": [bins.low[0], bins.high[-1]], "map_blocks": n_blocks}
