"""Other places where a model's links might belong.

The power of a faint source is easily given to a node that looks like it, and the scores
of the right node's links are then blind. Only a refit can compare the two.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..likelihood._model import SourceModel
from ..likelihood._scoring import Fit
from ..likelihood._terms import Kind, Nodes, Term
from ._stepwise import Move

_ALIKE = 0.65
"""The cosine between two nodes' whitened fields, above which they look alike. Trying all nodes
finds the same links, and takes longer."""

_LOOK_ALIKES = 3
"""The most nodes that are tried in the place of one, since each costs several refits."""


class LookAlikes:
    """Moves that reverse a link, or hand links to a node that could pass for their end."""

    def __init__(self, fit: Fit, nodes: Nodes) -> None:
        self.nodes, bands = nodes, fit.likelihood.bands
        topographies = fit.data.topographies_of(fit.model)
        precision = np.concatenate([band.precision for band in bands]).real.mean(axis=0)
        self.white = topographies @ np.linalg.cholesky(precision)
        modes = np.where(nodes.modes >= 0, nodes.modes, nodes.modes[:, :1])
        bases = np.linalg.qr(self.white[modes].mT)[0]
        bases *= (nodes.modes >= 0)[:, None, : bases.shape[-1]]
        self.likeness = np.linalg.norm(bases.mT[:, None] @ bases, ord=2, axis=(2, 3))
        np.fill_diagonal(self.likeness, 0)
        self.swaps: dict[Move, tuple[int, int]] = {}

    def moves(self, terms: frozenset[Term], deviance: Mapping[Term, float]) -> list[Move]:
        """Return the moves, those whose links have least to lose first.

        A link that moves loses the share of its deviance that the other node's field cannot carry.
        """
        losses: dict[Move, float] = {}
        for link, link_deviance in deviance.items():
            reverse = Term(Kind.LINK, link.target, link.source)
            if reverse not in terms:
                losses[frozenset([link, reverse])] = link_deviance
        for node in sorted({end for link in deviance for end in link[1:]}):
            outgoing = [link for link in deviance if link.source == node]
            incoming = [link for link in deviance if link.target == node]
            both = outgoing + incoming
            link_sets = [*([link] for link in both), outgoing, incoming, both]
            for substitute in self._look_alikes(node):
                unlike = 1 - self.likeness[node, substitute] ** 2
                for links in filter(None, link_sets):
                    move = _moved(terms, links, {node: substitute})
                    losses[move] = unlike * sum(deviance[link] for link in links)
                touching = [link for link in deviance if {node, substitute} & set(link[1:])]
                if swap := _moved(terms, touching, {node: substitute, substitute: node}):
                    losses[swap] = unlike * sum(deviance[link] for link in both)
                    self.swaps[swap] = (node, substitute)
        return sorted(losses, key=losses.__getitem__)

    def start(self, move: Move, model: SourceModel) -> SourceModel:
        """Return the model with two nodes' sources exchanged, if the move exchanges their links."""
        if move not in self.swaps:
            return model
        first, second = (row[row >= 0] for row in self.nodes.modes[list(self.swaps[move])])
        sizes = np.linalg.norm(self.white, axis=1)
        overlap = self.white[first] @ self.white[second].T
        rows, columns = linear_sum_assignment(-np.abs(overlap))
        first, second = first[rows], second[columns]
        origin = np.arange(len(sizes))
        sign = np.ones(len(sizes))
        origin[first], origin[second] = second, first
        sign[first] = sign[second] = np.copysign(1, overlap[rows, columns])
        scale = sign * sizes[origin] / sizes
        coef = model.coef[:, origin[:, None], origin] * np.outer(scale, 1 / scale)
        return replace(model, coef=coef, log_var=model.log_var[origin] + np.log(scale**2))

    def _look_alikes(self, node: int) -> list[int]:
        likeness = self.likeness[node]
        return [int(k) for k in np.argsort(-likeness)[:_LOOK_ALIKES] if likeness[k] > _ALIKE]


def _moved(terms: frozenset[Term], links: list[Term], places: dict[int, int]) -> Move:
    ends = {tuple(places.get(end, end) for end in link[1:]) for link in links}
    moved = {Term(Kind.LINK, *pair) for pair in ends if pair[0] != pair[1]}
    return (frozenset(links) - moved) | (moved - terms)
