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
