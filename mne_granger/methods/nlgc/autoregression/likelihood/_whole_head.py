"""An autoregression of all labels around links that are known already."""

from collections.abc import Sequence

from ...head._patches import Source
from ._scoring import ROUGH, Fit, maximize
from ._setup import Sensors, Setup, set_up
from ._terms import Kind, Term


def fit_given_links(
    sensors: Sensors,
    order: int,
    n_modes: int,
    sources: Sequence[Source],
    links: Sequence[tuple[int, int]],
) -> tuple[Setup, Fit]:
    """Fit the sources that were found, each node's eigenmodes, and links between nodes."""
    setup = set_up(sensors, order, n_modes, True, sources)
    structure = setup.nodes.structure(Term(Kind.LINK, *link) for link in links)
    start = Fit(setup.model.with_structure(*structure), setup.data, setup.prior)
    return setup, maximize(start, ROUGH)
