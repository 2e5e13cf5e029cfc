"""Other places where a model's links might belong.

The power of a faint source is easily given to a node that looks like it, and the scores
of the right node's links are then blind. Only a refit can compare the two.
"""

from collections.abc import Mapping

import numpy as np

from .._linalg import Array
from ._scoring import Fit
from ._stepwise import Move
from ._terms import Kind, Nodes, Term

_ALIKE = 0.7
_LOOK_ALIKES = 3
_SURE = 120.0  # deviance by which links must be expected to prefer their own place
_HINT = 0.55
_UNMISTAKABLE = 0.75  # share of the power along a source's topography that is its own
_REVERSIBLE = 0.6  # share of a link's deviance that rests on its direction


def node_likeness(fit: Fit, nodes: Nodes) -> Array:
    """Return the cosine of the smallest angle between the topographies of any two nodes.

    A node whose strongest source is unmistakable is like no other.
    """
    precision = np.concatenate([band.precision for band in fit.likelihood.bands]).real.mean(axis=0)
    white = fit.data.topographies_of(fit.model) @ np.linalg.cholesky(precision)
    modes = np.where(nodes.modes >= 0, nodes.modes, nodes.modes[:, :1])
    bases = np.linalg.qr(white[modes].mT)[0] * (nodes.modes >= 0)[:, None, : white.shape[1]]
    likeness = np.linalg.norm(bases.mT[:, None] @ bases, ord=2, axis=(2, 3))
    np.fill_diagonal(likeness, 0)
    first = fit.likelihood.first_state
    shares = [
        np.vecdot(band.vectors[:, first:] @ band.precision, fit.data.topographies).real
        for band in fit.likelihood.bands
    ]
    return (
        likeness * (np.concatenate(shares).mean(axis=0)[modes].max(axis=1) < _UNMISTAKABLE)[:, None]
    )


def relocations(
    terms: frozenset[Term], deviance: Mapping[Term, float], likeness: Array, merit: Array
) -> list[Move]:
    """Return moves that reverse a link or hand a node's links to another; likeliest first.

    ``merit`` is each open link's gain as a share of its price. An unseen node can pass for
    any driver at all, and then seems to drive the true one a little.
    """
    margins: dict[Move, float] = {}
    for link, own in deviance.items():
        reverse = Term(Kind.LINK, link.target, link.source)
        if reverse not in terms:
            margins[frozenset([link, reverse])] = _REVERSIBLE * own
    for node in sorted({end for link in deviance for end in link[1:]}):
        outgoing = [link for link in deviance if link.source == node]
        incoming = [link for link in deviance if link.target == node]
        for other in map(int, np.argsort(-likeness[node])[:_LOOK_ALIKES]):
            for links in (outgoing, incoming, outgoing + incoming):
                if links and likeness[node, other] > _ALIKE:
                    margin = (1 - likeness[node, other] ** 2) * sum(deviance[k] for k in links)
                    margins[_handed(terms, links, node, other)] = margin
        for other in map(int, np.argsort(-merit[node])[:_LOOK_ALIKES]):
            if len(outgoing) > 1 and likeness[node].any() and merit[node, other] > _HINT:
                margins[_handed(terms, outgoing, node, other)] = (
                    _SURE * (1 - merit[node, other]) / 2
                )
    doubtful = [move for move, margin in margins.items() if margin < _SURE]
    return sorted(doubtful, key=margins.__getitem__)


def _handed(terms: frozenset[Term], links: list[Term], node: int, other: int) -> Move:
    ends = {tuple(other if end == node else end for end in link[1:]) for link in links}
    moved = {Term(Kind.LINK, *pair) for pair in ends if pair[0] != pair[1]}
    return frozenset(links) | (moved - terms)
