"""Partial Granger causality."""

from typing import Any

from .._docs import fill_doc
from .._exceptions import DataError
from .._linalg import Array
from ..fitting._analysis import Analysis, Estimate
from ..fitting._node_estimator import NodeEstimator
from ..fitting._present import GivenPresent
from ..fitting._windows import Windows
from ..fitting.resampling._lagged_nulls import regression_null
from ..inputs._signals import Signals
from ..measures._nodes import NodeList
from ..measures._regression import log_ratios
from ..nulls._blocks import Block
from ..nulls._nulls import Null
from ..var._fit import regress
from ..var._moments import Moments


@fill_doc
class PartialGC(NodeEstimator):
    """Conditional Granger causality that also discounts inputs common to all nodes.

    The target's innovation is taken given the innovations of the conditioning nodes, which
    carry the trace of unmeasured inputs (Guo et al. 2008; Seth 2010, equation 2.8). It
    needs at least three nodes. Under such an input, a true link onto one node is also copied
    onto the others, which draws a warning; so take the links from `MGC`.

    Parameters
    ----------
    %(order)s
    %(test)s
    %(fit)s
    %(nodes)s
    %(running)s

    Attributes
    ----------
    connectivity_ : GrangerResult
        The partial causality, and its difference of influence as ``net``. It is a regression
        that has the conditioning nodes' present too, which gives its ``pvalues``.
    %(attributes)s

    Examples
    --------
    In this simulated chain, a drives b and b drives c.

    >>> from mne_granger import PartialGC
    %(chain)s
    >>> PartialGC(3).fit(data).connectivity_.significant()
    array([[False,  True, False],
           [False, False,  True],
           [False, False, False]])
    """

    conditional = True
    _unit = "Partial Granger causality"

    def __init__(
        self,
        order: int | str = "bic",
        *,
        test: str = "robust",
        max_order: int | None = None,
        ridge: float = 0.0,
        picks: Any = None,
        groups: Any = None,
        labels: Any = None,
        src: Any = None,
        inverse: Any = None,
        inverse_params: dict[str, Any] | None = None,
        n_components: int | float | None = None,
        indices: Any = None,
        tmin: float | None = None,
        tmax: float | None = None,
        window: float | None = None,
        step: float | None = None,
        average: bool = True,
        remove_evoked: bool = False,
        skip_pops: bool = False,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self._store(locals())

    def _make_analysis(self, signals: Signals, windows: Windows, wanted: Array) -> Analysis:
        if len(signals.names) < 3:
            raise DataError(
                "PartialGC needs at least 3 nodes, so that one can condition.", "Use MGC."
            )
        return _Partial(signals, windows, wanted, self)

    def _extras(self, analysis: Any, estimate: Estimate) -> dict[str, Array]:
        estimate["net"] = estimate["values"] - estimate["values"].mT
        analysis.warn_of_induced_links(estimate["pvalues"], "Confirm them with MGC.")
        return {}


class _Partial(GivenPresent):
    present = "others"

    def measure(self, moments: Moments, nodes: NodeList, complete: bool) -> Estimate:
        """Compute partial Granger causality (Seth 2010, equation 2.8)."""
        return log_ratios(regress(moments), nodes, self.present)

    def null(self, blocks: list[Block], window: int) -> Null:
        return regression_null(self, blocks, canonical=False)
