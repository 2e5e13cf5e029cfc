"""The test of NLGC's maps between two conditions."""

from typing import NamedTuple

import numpy as np

from .._linalg import Array
from ..stats._student import two_sided, welch
from ._lag_maps import Bins, LagMapper, Maps, label_power


class Changes(NamedTuple):
    """Arrays that end in (maps, sources, targets)."""

    first: Maps
    second: Maps
    errors: Array  # of the difference
    statistic: Array
    pvalues: Array
    decibels: Array  # by how much each label is louder in the first condition


def lag_changes(
    filters: Array, conditions: list[Array], bins: Bins, members: Array | None = None
) -> Changes:
    """Compare two conditions' `packed` spectra, with the blocks of each as its samples.

    Scaled by each condition's own power, a map changes when only noise is added. Scaled by a
    common power, it changes when everything gets louder. So a difference must show both ways.
    """
    powers = [label_power(filters, spectra) for spectra in conditions]

    def mapped(spectra: Array, power: Array) -> Maps:
        mapper = LagMapper(filters, spectra, bins, power)
        return mapper.between_labels() if members is None else mapper.between_regions(members)

    own = [mapped(*pair) for pair in zip(conditions, powers, strict=True)]
    common = [mapped(spectra, np.mean(powers, axis=0)) for spectra in conditions]
    statistic, errors, dof = welch(own[0].by_block, own[1].by_block)
    other, _, other_dof = welch(common[0].by_block, common[1].by_block)
    agree = statistic * other > 0
    pvalues = np.where(agree, np.maximum(two_sided(statistic, dof), two_sided(other, other_dof)), 1)
    weaker = np.where(agree, np.copysign(np.minimum(abs(statistic), abs(other)), statistic), 0)
    decibels = 10 * np.log10((powers[0] + 1e-30) / (powers[1] + 1e-30)) @ bins.shares
    return Changes(own[0], own[1], errors, weaker, pvalues, decibels)
