"""What is known of one link, however it was found."""

from typing import NamedTuple

import numpy as np

from ..._linalg import Array

_BAND_SHARE = 0.8
"""The share of a link's causality, which lies within the reported band. A larger share would take
in the thin tails, and every link would fill the spectrum."""


class Link(NamedTuple):
    """The influence of one source on another. Pairs of values are the source's and the target's."""

    probabilities: Array  # of every node, (2, nodes)
    positions: Array  # (2, 3), in the forward model's frame
    pvalue: float
    log_expected: float  # how many couplings as strong chance would give in the whole head
    deviance: float
    certainty: float  # the probability that it runs this way
    both_ways: bool
    sign: float
    visibility: float  # the fainter end's share of the power along its field
    spectrum: Array  # of Granger causality
    shown: Array | float = 1.0  # the two sources' imaginary coherence, beyond chance
    stability: float = np.nan  # the share of resamples that have it
    local: bool = False  # whether it is lag within one patch, so that both ends have one node

    @property
    def nodes(self) -> tuple[int, int]:
        """The likeliest node of each end."""
        source, target = self.probabilities.argmax(axis=1).tolist()
        return source, target

    def band(self, freqs: Array, widths: Array) -> tuple[float, float, float]:
        """Return the peak, and the limits of the frequencies at which the link is strongest.

        Causality counts as far as a lag shows it. Elsewhere it may be mixing that the model missed.
        """
        strength = self.spectrum * self.shown
        ranked = np.argsort(-strength)
        total = np.cumsum((strength * widths)[ranked])
        inside = freqs[ranked[: np.searchsorted(total, _BAND_SHARE * total[-1]) + 1]]
        return float(inside[0]), float(inside.min()), float(inside.max())


def central_position(positions: Array, weights: Array) -> Array:
    """Return the one of some positions that is nearest to their weighted mean."""
    centre = np.average(positions, axis=0, weights=weights)
    return positions[np.linalg.norm(positions - centre, axis=1).argmin()]


class Placed(NamedTuple):
    """One end of a distant coupling."""

    position: Array
    field: Array
    trust: float  # from 0 to 1, that it is one source with this field
