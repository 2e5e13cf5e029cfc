"""Choose the terms whose exact scores a round of the search computes."""

import numpy as np

from ....._linalg import Array
from ..likelihood._terms import Kind, Term
from ._links import LinkTests


def link_candidates(open_: Array, linked: Array, relative_gain: Array, count: int) -> Array:
    """Return the most promising open links, and the likeliest competitors of those in the model."""
    near = linked.any(axis=1, keepdims=True) | linked.any(axis=0)
    pairs = np.zeros_like(open_)
    for allowed, number in ((open_, count), (open_ & near, count // 2)):
        pairs[tuple(_strongest(allowed & ~pairs, relative_gain, number).T)] = True
    return pairs


def nuisance_candidates(tests: LinkTests, linked: Array, pairs: Array, count: int) -> list[Term]:
    """Return hidden links beside the model's links, and ties that could explain a link away."""
    nodes, model = tests.nodes, tests.fit.model
    owners = np.ix_(nodes.owner, nodes.owner)
    same = np.eye(len(nodes), dtype=bool)
    beside = (linked | same)[owners] & (nodes.hidden[:, None] | nodes.hidden) & ~model.free.T
    related = linked | linked.T | pairs | pairs.T | same
    possible_ties = related[owners] & ~(model.tied | model.tied.T)
    np.fill_diagonal(possible_ties, False)
    terms = []
    for kind, allowed in ((Kind.HIDDEN, beside), (Kind.TIE, possible_ties)):
        gains = np.zeros(allowed.shape)
        gains[allowed] = tests.screen(kind, np.argwhere(allowed))
        terms += [Term(kind, int(i), int(j)) for i, j in _strongest(allowed, gains, count)]
    return terms


def _strongest(allowed: Array, gains: Array, count: int) -> Array:
    return np.argwhere(allowed)[np.argsort(-gains[allowed], kind="stable")[:count]]
