"""Granger causality by partial canonical correlation."""

from typing import Any

from .._checks import check_option
from .._linalg import Array
from ..inputs._signals import Signals
from ..measures._nodes import NodeList
from ..measures._regression import canonical_correlations, instantaneous
from ..var._fit import regress
from ..var._moments import Moments
from ._analysis import Analysis, Estimate
from ._base import NodeEstimator
from ._docs import fill_doc
from ._lagged import LaggedAnalysis


@fill_doc
class GCCA(NodeEstimator):
    """The canonical correlation of a target with a source's past, given the rest of the past.

    This is the measure of Wu et al. (2011). A node whose signals are linearly dependent is
    first reduced to its rank, which leaves the correlation as it is.

    Parameters
    ----------
    %(order)s
    conditional : bool
        Whether to partial out all other nodes, or only the target's own past.
    remove_instantaneous : bool
        Whether to partial out the present of the other nodes too, so that an effect
        without delay cannot pass for a delayed one.
    %(fit)s
    %(nodes)s
    %(running)s

    Attributes
    ----------
    connectivity_ : GrangerResult
        The first canonical correlation, with ``pvalues`` from the Bartlett-Lawley test. It also
        has ``n_correlations``, how many pass that test in turn at 5 %%; and the
        ``instantaneous`` canonical correlation with ``instantaneous_pvalues``.
    %(attributes)s
    """

    remove_instantaneous: bool
    _unit = "Partial canonical correlation"

    def __init__(
        self,
        order: int | str = "bic",
        *,
        conditional: bool = True,
        remove_instantaneous: bool = True,
        max_order: int | None = None,
        ridge: float = 0.0,
        picks: Any = None,
        groups: Any = None,
        labels: Any = None,
        src: Any = None,
        n_components: int | float | None = None,
        indices: Any = None,
        tmin: float | None = None,
        tmax: float | None = None,
        window: float | None = None,
        step: float | None = None,
        average: bool = True,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> None:
        self._store(locals())

    def _make_analysis(self, signals: Signals, wanted: Array) -> Analysis:
        check_option("remove_instantaneous", self.remove_instantaneous, (True, False))
        analysis = _Correlations(signals, self._cells(signals), wanted, self, self.conditional)
        analysis.present = "all" if self.remove_instantaneous else "none"
        return analysis


class _Correlations(LaggedAnalysis):
    present: str

    def measure(self, moments: Moments, nodes: NodeList, complete: bool) -> Estimate:
        fit = regress(moments)
        found = canonical_correlations(fit, nodes, self.present)
        if complete:
            dof = moments.count - moments.n_signals * moments.order
            found |= instantaneous(fit.residual, nodes, dof, canonical=True)
        return found
