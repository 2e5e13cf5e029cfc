"""Stepwise selection of terms in a quadratic model of the likelihood."""

from collections.abc import Sequence

import numpy as np

from ....._linalg import Array, diagonal, solve_vector
from ..likelihood._terms import Term

Move = frozenset[Term]  # terms that change sides together


class Quadratic:
    """A quadratic in several terms, swept (Goodnight 1979) on those inside the model.

    For a term outside, ``vector`` and ``matrix`` hold its score and precision given the
    terms inside. For a term inside, they hold its estimate and minus its covariance. Either
    way ``vector' inv(matrix) vector`` is how much the value falls if the term changes sides.
    """

    def __init__(
        self, terms: Sequence[Term], sizes: list[int], n_inside: int, vector: Array, matrix: Array
    ) -> None:
        self.terms = terms
        self.vector = vector
        self.matrix = matrix
        self.inside = np.arange(len(terms)) < n_inside
        self._first_outside = sum(sizes[:n_inside])
        steps = np.arange(max(sizes))
        lengths = np.array(sizes)[:, None]
        self._real = steps < lengths
        self._index = (np.cumsum(lengths)[:, None] - lengths + steps) * self._real

    def gains(self, moves: Array) -> Array:
        """Return the fall in value for each row of terms that change sides together."""
        index, real = (table[moves].reshape(len(moves), -1) for table in (self._index, self._real))
        blocks = self.matrix[index[:, :, None], index[:, None, :]]
        blocks *= real[:, :, None] & real[:, None, :]
        diagonal(blocks)[:] += ~real
        vectors = self.vector[index] * real
        return np.vecdot(vectors, solve_vector(blocks, vectors))

    def removals(self, penalties: Array) -> list[Term]:
        """Return the terms inside that seem not to earn their penalties, the weakest first."""
        inside = np.flatnonzero(self.inside)
        if not len(inside):
            return []
        net_gain = self.gains(inside[:, None]) + penalties[inside]
        weakest_first = np.argsort(-net_gain)
        return [self.terms[inside[k]] for k in weakest_first if net_gain[k] > 0]

    def additions(self, penalties: Array) -> list[tuple[Term, float]]:
        """Add terms greedily while they earn their penalties. Return each with its gain."""
        added: list[tuple[Term, float]] = []
        while not self.inside.all():
            outside = np.flatnonzero(~self.inside)
            gains = self.gains(outside[:, None])
            best = np.argmax(gains - penalties[outside])
            if gains[best] <= penalties[outside[best]]:
                break
            added.append((self.terms[outside[best]], float(gains[best])))
            self._sweep(outside[best])
        return added

    def _sweep(self, term: int) -> None:
        """Condition the terms outside on one more. Those inside are not kept up to date."""
        rows = self._index[term, self._real[term]]
        first = self._first_outside
        weights = np.linalg.solve(self.matrix[np.ix_(rows, rows)], self.matrix[rows, first:]).T
        self.vector[first:] -= weights @ self.vector[rows]
        self.matrix[first:, first:] -= weights @ self.matrix[rows, first:]
        self.inside[term] = True
