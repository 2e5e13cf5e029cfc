"""Draws of the links' values under the null, by giving each block of the data a random sign.

Unlike a shuffle, a sign leaves each block as loud as it was, and next to its own past.
Values are ``(draws, links, ...)``, for the links that are wanted.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from .._linalg import Array
from .._threads import batches
from ._blocks import Block

_SLOW = 0.25  # share of the cosines that are slow
_AT_ONCE = 10  # cosines whose values are held together


class Null(ABC):
    """One window's links, as they are and with flipped blocks."""

    @abstractmethod
    def observed(self) -> Array:
        """Return the values with no block flipped."""

    @abstractmethod
    def draw(self, signs: Array) -> Array:
        """Return the values for signs of (draws, nodes, blocks). Most read one node's only."""


@dataclass(frozen=True)
class FlippedScores(Null):
    """For values that are a function of the sum of the blocks' scores."""

    scores: Array  # (blocks, links, ...)
    gain: Array  # that gives each link's draws the variance which the sum has by chance
    measure: Callable[[Array], Array]

    def observed(self) -> Array:
        """Return the values of the plain sum."""
        return self.measure(self.scores.sum(axis=0)[None])[0]

    def draw(self, signs: Array) -> Array:
        """Return the values of signed sums."""
        return self.measure(np.tensordot(signs[:, 0], self.scores, 1) * self.gain[:, None, None])


class Widened(Null):
    """Raises the draws where neighbouring blocks agree, at each frequency on its own.

    Drift and sharp rhythms outlast a block, so a sum of blocks varies more than it does with random
    signs. That shows when the blocks are weighted by cosines: the slow ones then give larger values
    than the fast ones. A true link is the same in all blocks, and cosines cancel it.
    """

    def __init__(self, flipped: Null, n_blocks: int) -> None:
        """``flipped`` must take any weights in the place of signs."""
        self.flipped = flipped
        speeds = np.pi * np.arange(1, n_blocks) / n_blocks
        cosines = np.sqrt(2) * np.cos(np.outer(speeds, np.arange(n_blocks) + 0.5))[:, None]
        n_slow = round(_SLOW * len(cosines))
        slow, fast = self._summed(cosines[:n_slow]), self._summed(cosines[n_slow:])
        ratios = (slow / n_slow) / ((slow + fast) / len(cosines) + 1e-300)
        # One factor serves all links, so that it is precise.
        self.inflation = np.maximum(ratios.mean(axis=0), 1)

    def observed(self) -> Array:
        """Return the values with no block flipped."""
        return self.flipped.observed()

    def draw(self, signs: Array) -> Array:
        """Return the raised values."""
        return self.flipped.draw(signs) * self.inflation

    def _summed(self, weights: Array) -> Array:
        spans = batches(len(weights), _AT_ONCE)
        return np.asarray(sum(self.flipped.draw(weights[span]).sum(axis=0) for span in spans))


@dataclass(frozen=True)
class FlippedNodes(Null):
    """For any measure: each node gets its own signs, so the null is that all are independent."""

    blocks: list[Block]
    sizes: list[int]  # the signals of each node
    measure: Callable[[Iterable[list[Array]]], Array]  # from each draw's pieces to its values
    batch_size: int

    def observed(self) -> Array:
        """Return the values of the blocks as they are."""
        return self.draw(np.ones((1, len(self.sizes), len(self.blocks))))[0]

    def draw(self, signs: Array) -> Array:
        """Return the values of the flipped blocks."""
        signs = np.repeat(signs, self.sizes, axis=1)
        groups = (signs[batch] for batch in batches(len(signs), self.batch_size))
        return np.concatenate([self.measure(map(self._flipped, group)) for group in groups])

    def _flipped(self, signs: Array) -> list[Array]:
        return [signs[:, [k]] * piece for k, block in enumerate(self.blocks) for piece in block]
