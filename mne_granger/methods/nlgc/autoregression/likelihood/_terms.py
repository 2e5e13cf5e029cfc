"""What the search can add to a source model."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ....._linalg import Array


class Kind(IntEnum):
    """The kinds of term. Only links are tested and reported; the others are nuisances."""

    LINK = 0  # from all modes of one node to all of another, or among one node's modes
    HIDDEN = 1  # from one source to another, of which at least one is no mode of a node
    TIE = 2  # a correlation of two sources' innovations


class Term(NamedTuple):
    """A block of parameters. The ends are nodes for a link, and otherwise sources."""

    kind: Kind
    source: int
    target: int


@dataclass(frozen=True)
class Nodes:
    """Which sources belong to each node."""

    modes: Array  # the sources whose links are tested, (nodes, modes); -1 where one is missing
    owner: Array  # the node of every source, hidden ones included

    def __len__(self) -> int:
        return len(self.modes)

    @property
    def hidden(self) -> Array:
        """Which sources are in the model only to keep them from passing for others."""
        return ~np.isin(np.arange(len(self.owner)), self.modes)

    def pairs(self) -> Array:
        """Return every ordered pair of nodes, as rows of source and target."""
        return np.argwhere(np.ones((len(self), len(self)), bool))

    def padded_entries(self, links: Array) -> tuple[Array, Array, Array]:
        """Return the links' targets, sources and which of them exist, (links, modes**2)."""
        n_modes = self.modes.shape[1]
        targets = np.repeat(self.modes[links[:, 1]], n_modes, axis=1)
        sources = np.tile(self.modes[links[:, 0]], n_modes)
        real = (targets >= 0) & (sources >= 0) & (targets != sources)
        return np.maximum(targets, 0), np.maximum(sources, 0), real

    def degrees_of_freedom(self, order: int) -> Array:
        """Return each link's number of coefficients, [source, target]."""
        return order * self.padded_entries(self.pairs())[2].sum(axis=1).reshape(len(self), -1)

    def entries(self, term: Term) -> tuple[Array, Array]:
        """Return the targets and sources of a term's coefficients or tie."""
        if term.kind != Kind.LINK:
            return np.array([term.target]), np.array([term.source])
        targets, sources, real = self.padded_entries(np.array([term[1:]]))
        return targets[real], sources[real]

    def ends(self, term: Term) -> tuple[int, int]:
        """Return the nodes at a term's ends."""
        if term.kind == Kind.LINK:
            return term.source, term.target
        return int(self.owner[term.source]), int(self.owner[term.target])

    def structure(self, terms: Iterable[Term]) -> tuple[Array, Array]:
        """Return the free coefficients and ties of a model with these terms."""
        free = np.eye(len(self.owner), dtype=bool)
        tied = np.zeros_like(free)
        for term in terms:
            (tied if term.kind == Kind.TIE else free)[self.entries(term)] = True
        return free, tied
