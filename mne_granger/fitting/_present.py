"""The links that appear only because other nodes' present was regressed out."""

from typing import Any

import numpy as np

from .._checks import listed, warn
from .._exceptions import DataWarning
from .._linalg import Array
from ..measures._nodes import NodeList, over_pairs
from ..measures._regression import log_ratios
from ..stats._multiple import USUAL_LEVEL
from ..var._fit import regress
from ._analysis import Estimate
from ._lagged import LaggedAnalysis

_LEVEL = 0.01  # a link is clear if it passes this level, divided by the number of links


class GivenPresent(LaggedAnalysis):
    """An analysis whose targets may be taken given the present of other nodes.

    If innovations are correlated, that present carries the source's past into the target.
    """

    def warn_of_induced_links(self, pvalues: Array, advice: str, **values: Any) -> None:
        """Name the links that are clear here, while the source does not help to predict."""
        if self.present == "none" or self.windows.several:
            return
        clear = self.wanted & (pvalues[0] < _LEVEL / self.wanted.sum())
        if not clear.any():
            return
        moments = self.moments(self.summaries[0])

        def plain_tests(rows: Array, nodes: NodeList) -> Estimate:
            return log_ratios(regress(moments.of(rows)), nodes)

        if self.conditional:
            plain = log_ratios(regress(moments), self.nodes)["pvalues"]
        else:
            plain = over_pairs(plain_tests, self.nodes, clear, self.pair_cost)["pvalues"]
        names = self.signals.names
        induced = np.argwhere(clear & (plain > USUAL_LEVEL))
        links = [f"{names[i]} -> {names[j]}" for i, j in induced]
        if links:
            warn(
                DataWarning,
                f"{listed(links)} show only once other nodes' present is regressed out. "
                "Correlated innovations, as from a common input or instantaneous mixing, do "
                "that.",
                advice,
                **values,
            )
