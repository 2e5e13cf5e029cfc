"""Granger causality by partial canonical correlation."""

from typing import Any

from .._docs import fill_doc
from .._linalg import Array
from ..fitting._analysis import Analysis, Estimate
from ..fitting._node_estimator import NodeEstimator
from ..fitting._present import GivenPresent
from ..fitting._windows import Windows
from ..fitting.resampling._lagged_nulls import regression_null
from ..inputs._signals import Signals
from ..measures._nodes import NodeList
from ..measures._regression import canonical_correlations, instantaneous
from ..nulls._blocks import Block
from ..nulls._draws import signed_root
from ..nulls._nulls import Null
from ..var._fit import regress
from ..var._moments import Moments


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
        without delay cannot pass for a delayed one. Use it only for such effects: if
        innovations are correlated for any other reason, it makes links that are not there.
    %(test)s
    %(fit)s
    %(nodes)s
    %(running)s

    Attributes
    ----------
    connectivity_ : GrangerResult
        The first canonical correlation, with its ``pvalues``. It also has
        ``n_correlations``, how many pass the Bartlett-Lawley test in turn at 5 %%; and the
        ``instantaneous`` canonical correlation with ``instantaneous_pvalues``.
    %(attributes)s

    Examples
    --------
    In the first model of Wu et al. (2011), the second signal drives the first with a delay.

    >>> from mne_granger import GCCA
    >>> from mne_granger.simulation import wu_model_1
    >>> data = wu_model_1().simulate(2000, random_state=0)
    >>> GCCA(2, remove_instantaneous=True).fit(data).connectivity_.significant()
    array([[False, False],
           [ True, False]])
    """

    remove_instantaneous: bool
    _unit = "Partial canonical correlation"

    def __init__(
        self,
        order: int | str = "bic",
        *,
        conditional: bool = True,
        remove_instantaneous: bool = False,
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
        analysis = _Correlations(signals, windows, wanted, self)
        analysis.present = "all" if self.remove_instantaneous else "none"
        return analysis

    def _extras(self, analysis: Any, estimate: Estimate) -> dict[str, Array]:
        advice = "Use {remove_instantaneous}."
        analysis.warn_of_induced_links(estimate["pvalues"], advice, remove_instantaneous=False)
        estimate["n_correlations"] *= estimate["pvalues"] < 0.05
        bias = estimate.pop("sample_bias")
        values = estimate["values"]
        if len(analysis.nodes) == len(analysis.signals.scale):  # a block's first has no formula
            estimate["sample_bias"] = values - signed_root(values**2 - bias * (1 - values**2))
        return {}


class _Correlations(GivenPresent):
    def measure(self, moments: Moments, nodes: NodeList, complete: bool) -> Estimate:
        fit = regress(moments)
        estimate = canonical_correlations(fit, nodes, self.present)
        if complete:
            dof = moments.count - moments.n_signals * moments.order
            estimate |= instantaneous(fit.residual, nodes, dof, canonical=True)
        return estimate

    def null(self, blocks: list[Block], window: int) -> Null:
        return regression_null(self, blocks, canonical=True)
