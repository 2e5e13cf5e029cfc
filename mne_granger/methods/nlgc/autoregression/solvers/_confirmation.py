"""Hold the likelihood's links to the imaginary cross-spectrum, and say how sure their ends are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit, ndtr, softmax

from ....._linalg import Array, diagonal
from ....._threads import thread_map
from ..._link import Link, central_position
from ...head._patches import Patch
from ..likelihood._granger import source_granger
from ..likelihood._likelihood import Transfer
from ..likelihood._local import refit_locally
from ..likelihood._model import SourceModel
from ..likelihood._scoring import TRIAL, Fit
from ..likelihood._terms import Kind, Term
from ._inference import Inference
from ._look_alikes import LookAlikes

_CONFIRMED = 0.05
"""The one-sided level at which a link's imaginary part must show. The link is chosen already, so it
needs no correction."""

_DECISIVE = 14.0  # deviance for a direction, past which it is sure to 999 in 1,000
# Refitting the sources' own dynamics at a wrong label wins back about half of what the move costs.
_KEPT_LOSS = 0.5


def confirmed(inference: Inference, significant: Array) -> Inference:
    """Return the inference without links that the imaginary part does not bear out.

    A link's lagged part is what the model's spectrum loses without it. The data are regressed on
    all these parts at once, so links that only cancel each other's get no support.
    """
    fit, nodes = inference.solution.fit, inference.nodes
    model = replace(fit.model, coef=inference.coef_with(significant))
    model = replace(model, free=model.free | model.coef.any(axis=0))
    topographies = fit.data.topographies_of(model)
    real = fit.data.noise + _spectrum(fit, model, topographies).real
    filters = np.linalg.solve(real, topographies.T[None])
    gram = topographies @ filters
    whole = _spectrum(fit, model).imag
    observed = filters.mT @ fit.data.spectrum.imag @ filters
    linked = np.flatnonzero(model.linked)
    gram, observed, whole = (
        matrix[:, linked[:, None], linked] for matrix in (gram, observed, whole)
    )

    def lagged_part(link: Array) -> Array:
        coef = model.coef.copy()
        coef[:, *nodes.entries(Term(Kind.LINK, *link))] = 0
        return whole - _spectrum(fit, replace(model, coef=coef)).imag[:, linked[:, None], linked]

    links = np.argwhere(significant)
    pvalues = inference.pvalues.copy()
    lagged_parts = np.reshape(thread_map(lagged_part, links), (len(links), *whole.shape))
    products = np.tensordot(lagged_parts, gram @ lagged_parts @ gram, ([1, 2, 3], [1, 2, 3]))
    inverse = np.linalg.pinv(products, hermitian=True)
    strengths = inverse @ np.tensordot(lagged_parts, observed, 3)
    scores = strengths * np.sqrt(fit.likelihood.weight / 2 / (diagonal(inverse) + 1e-300))
    for link, pvalue in zip(links, ndtr(-scores), strict=True):
        if pvalue > _CONFIRMED:
            pvalues[*link] = max(pvalue, pvalues[*link])
    return replace(inference, pvalues=pvalues)


def describe_links(
    inference: Inference, significant: Array, patches: Sequence[Patch], log_expected: float
) -> list[Link]:
    """Return the significant links. Their spectra are on the likelihood's angles."""
    fit = inference.solution.fit
    nodes = inference.nodes
    coef = inference.coef_with(significant)
    unlike = 1 - (LookAlikes(fit, nodes).likeness + np.eye(len(nodes))) ** 2
    spectra = source_granger(coef, fit.model.innovation_cov, nodes, fit.data.angles)
    signs = inference.signs(coef)
    visibility = inference.visibility()
    deviance = inference.deviance * significant

    def position(node: int) -> Array:
        modes = nodes.modes[node, nodes.modes[node] >= 0]
        leading = inference.setup.sources[modes[fit.likelihood.shares[modes].argmax()]]
        return central_position(patches[node].positions, leading.weights**2)

    def described(ends: Array) -> Link:
        entry = tuple(ends)
        both_ways = bool(significant[*ends[::-1]])
        margin = deviance[entry] if both_ways else _reversal_cost(inference, Term(Kind.LINK, *ends))
        return Link(
            probabilities=softmax(-_KEPT_LOSS * deviance[entry] * unlike[ends] / 2, axis=1),
            positions=np.array([position(node) for node in ends]),
            pvalue=float(inference.pvalues[entry]),
            log_expected=log_expected,
            deviance=float(deviance[entry]),
            certainty=float(expit(margin / 2)),
            both_ways=both_ways,
            sign=float(signs[entry]),
            visibility=float(visibility[entry]),
            spectrum=spectra[entry],
        )

    return thread_map(described, np.argwhere(significant))


def _reversal_cost(inference: Inference, link: Term) -> float:
    """Return the deviance that is lost when a link is turned round and its sources refitted."""
    fit, nodes = inference.solution.fit, inference.nodes
    free = fit.model.free.copy()
    if not free[nodes.entries(link)].any():  # it was found by its score alone
        return float(inference.deviance[link[1:]] - inference.deviance[link.target, link.source])
    free[nodes.entries(link)] = False
    free[nodes.entries(Term(Kind.LINK, link.target, link.source))] = True
    turned = fit.model.with_structure(free, fit.model.tied)
    touched = np.isin(nodes.owner, link[1:])
    return -refit_locally(fit, turned, touched, TRIAL, -_DECISIVE)[1]


def _spectrum(fit: Fit, model: SourceModel, topographies: Array | None = None) -> Array:
    """Return the sources' spectrum; with topographies, as the sensors see it."""
    transfer = Transfer(model, fit.data.angles)
    factor = np.linalg.cholesky(model.innovation_cov)
    response = transfer.times(factor, np.empty((len(fit.data.angles), *factor.shape), complex))
    if topographies is not None:
        response = topographies.T @ response
    return response @ response.conj().mT
