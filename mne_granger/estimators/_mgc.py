"""Multivariate Granger causality."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._docs import fill_doc
from .._linalg import SINGLE_FROM, Array, blocks, logdet
from ..fitting._analysis import Analysis, Estimate
from ..fitting._arguments import one_of
from ..fitting._lagged import LaggedAnalysis
from ..fitting._node_estimator import NodeEstimator
from ..fitting._windows import Windows
from ..fitting.resampling._lagged_nulls import marginal_null, regression_null, state_space_null
from ..inputs._signals import Signals
from ..measures._nodes import NodeList, by_size, over_pairs
from ..measures._refits import Refits
from ..measures._regression import (
    hidden_pasts,
    instantaneous,
    log_ratios,
    refitted,
    solver_errors,
    state_space,
    state_space_bias,
)
from ..nulls._blocks import Block
from ..nulls._nulls import Null
from ..var._fit import fit_spanned, fit_var, regress
from ..var._marginal import Marginals
from ..var._moments import Moments
from ..var._stability import made_stable


@fill_doc
class MGC(NodeEstimator):
    """Granger causality between channels or blocks of them, in time.

    The value is the log ratio of the target's generalised innovation variance without and
    with the source's past (Geweke 1982; Barrett et al. 2010).

    Parameters
    ----------
    %(order)s
    conditional : bool
        Whether to condition on the past of all other nodes.
    method : "regression" | "state_space"
        Fit each reduced model, or derive all of them from the one VAR of all signals
        (Barnett and Seth 2015), which avoids the bias of a truncated reduced model.
    %(solver)s
    %(test)s
    %(fit)s
    %(nodes)s
    %(running)s

    Attributes
    ----------
    connectivity_ : GrangerResult
        The causality. Its ``pvalues`` test the least-squares coefficients. It also has
        ``net``, the difference of influence; Geweke's
        ``instantaneous`` term with ``instantaneous_pvalues``, and the ``total``; and, if
        conditional, each node's ``autonomy`` with ``autonomy_pvalues`` (Seth 2010).
    %(attributes)s

    Examples
    --------
    In this simulated chain, a drives b and b drives c.

    >>> from mne_granger import MGC
    %(chain)s
    >>> result = MGC().fit(data, names=network.names).connectivity_
    >>> table = result.to_data_frame()
    >>> table.loc[table["significant"], ["source", "target"]]
      source target
    0      a      b
    3      b      c
    """

    method: str
    _rules = {"method": one_of("regression", "state_space")}

    def __init__(
        self,
        order: int | str = "bic",
        *,
        conditional: bool = True,
        method: str = "regression",
        solver: str = "ols",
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
        derived = self.method == "state_space"
        kind = _StateSpace if derived else _Regressions
        return kind(signals, windows, wanted, self, joint=derived)

    def _extras(self, analysis: Any, estimate: Estimate) -> dict[str, Array]:
        autonomy = {name: estimate.pop(name) for name in ("autonomy", "autonomy_pvalues")}
        if "bias_share" in estimate:
            estimate["sample_bias"] *= estimate.pop("bias_share")
        forth, back = estimate["values"], estimate["values"].mT
        estimate |= {"net": forth - back, "total": forth + back + estimate["instantaneous"]}
        by_node = {
            name: analysis.windows.arrange(np.einsum("wii->wi", matrices))
            for name, matrices in autonomy.items()
        }
        return by_node if self.conditional else {}


class _Regressions(LaggedAnalysis):
    reduces = True  # whether it fits each reduced model, with the solver that was asked for

    @property
    def one_step(self) -> bool:  # type: ignore[override]
        return self.reduces and self.conditional

    def measure(self, moments: Moments, nodes: NodeList, complete: bool) -> Estimate:
        fit = regress(moments)
        estimate = log_ratios(fit, nodes)
        if complete:  # a node's autonomy is on the diagonal
            estimate |= {"autonomy": estimate["values"], "autonomy_pvalues": estimate["pvalues"]}
            cov = fit.residual if self.solver == "ols" else fit_var(moments, self.solver)[1]
            dof = moments.count - moments.n_signals * moments.order
            estimate |= instantaneous(cov, nodes, dof, canonical=False)
        if self.solver != "ols" and self.reduces:
            estimate["values"] = refitted(moments, nodes, self.solver)
        return estimate

    def refits(self, parts: Iterable[Block]) -> Callable[[Array], Array] | None:
        plain = self.one_step and self.solver == "ols" and not (self.ridge or self.floor)
        if not plain or len(self.signals.scale) * (self.order + 1) < SINGLE_FROM:
            return None
        return Refits(self.order, self.nodes, list(parts)).values

    def null(self, blocks: list[Block], window: int) -> Null:
        return regression_null(self, blocks, canonical=False)


class _StateSpace(_Regressions):
    reduces = False

    def evaluate(self, summaries: Array, complete: bool) -> Estimate:
        estimate = super().evaluate(summaries, True) if complete else {}
        if self.conditional:
            moments = self.moments(summaries)
            pasts = hidden_pasts(*fit_var(moments, self.solver), self.nodes)
            if complete:  # as a share of the regression's, which the robust test will measure
                bias = state_space_bias(pasts, moments, self.nodes)
                estimate["bias_share"] = bias / estimate["sample_bias"]
            estimate["error"] = solver_errors(pasts)[..., None] + 0 * self.wanted
            return estimate | {"values": state_space(pasts, self.nodes)}
        estimate.pop("sample_bias", None)
        by_window = [self._marginal(self.moments(summary)) for summary in summaries]
        return estimate | {
            name: np.array([marginal[name] for marginal in by_window]) for name in by_window[0]
        }

    def null(self, blocks: list[Block], window: int) -> Null:
        null = state_space_null if self.conditional else marginal_null
        return null(self, blocks, None)

    def _marginal(self, moments: Moments) -> Estimate:
        coef, cov = fit_spanned(moments, self.solver)
        marginals = Marginals(made_stable(coef), cov)
        logdet_alone, error_alone = np.zeros((2, len(cov)))
        for _, rows in by_size(self.nodes):
            _, alone, error_alone[rows[:, 0]] = marginals.factor(rows, np.empty(0))
            logdet_alone[rows[:, 0]] = logdet(alone)

        def of_pairs(rows: Array, pair_nodes: NodeList) -> Estimate:
            _, joint, error = marginals.factor(rows, np.empty(0))
            logdet_in_pair = np.stack([logdet(blocks(joint, node)) for node in pair_nodes], axis=1)
            first_rows = rows[:, [node[0] for node in pair_nodes]]
            gains = np.maximum(logdet_alone[first_rows] - logdet_in_pair, 0)
            shared = logdet_in_pair.sum(axis=1) - logdet(joint)
            square = np.ones((1, 2, 2))
            return {
                "values": gains[:, None] * square,
                "instantaneous": shared[:, None, None] * square,
                "error": np.fmax(error[:, None], error_alone[first_rows])[:, None] * square,
            }

        return over_pairs(of_pairs, self.nodes, self.wanted, lambda size: 300 * size**2)
