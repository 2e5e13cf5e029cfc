"""Refit a few sources while the others stand still, on the few directions that show them."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ....._linalg import Array
from .....var._process import loop_radii
from ._likelihood import Observations
from ._model import SourceModel
from ._scoring import Fit, maximize

_SPARE_DIRECTIONS = 6
"""The directions that are kept beyond one for each moving source and shift, since the best filter
changes with frequency."""


class Neighbourhood:
    """Some sources of a fit, with the dynamics of all that either model joins to them."""

    def __init__(self, fit: Fit, proposed: SourceModel, touched: Array) -> None:
        joined = fit.model.free | fit.model.tied | proposed.free | proposed.tied
        _, group = connected_components(csr_array(joined), directed=False)
        self.prior, self.radius = fit.prior, fit.radius
        self.moving = np.isin(group, group[touched])
        self.shifts = touched[fit.data.shifted]
        self.data = _seen_alone(fit, self.moving, self.shifts)

    def fit_of(self, model: SourceModel) -> Fit:
        """Return the fit of this part of a whole model."""
        rows, columns = np.ix_(self.moving, self.moving)
        free = model.free[rows, columns]
        ties = model.ties[rows, columns]
        tied = model.tied[rows, columns]
        coef = model.coef[:, rows, columns]
        log_var = model.log_var[self.moving]
        submodel = SourceModel(coef, log_var, free, ties, tied, model.shifts[self.shifts])
        return Fit(_stable(submodel, self.radius), self.data, self.prior)

    def merged(self, model: SourceModel, submodel: SourceModel) -> SourceModel:
        """Return a whole model with this part replaced."""
        rows, columns = np.ix_(self.moving, self.moving)
        whole = model.with_vector(model.vector)
        whole.coef[:, rows, columns] = submodel.coef
        whole.ties[rows, columns] = submodel.ties
        whole.log_var[self.moving] = submodel.log_var
        whole.shifts[self.shifts] = submodel.shifts
        return whole


def refit_locally(
    fit: Fit, start: SourceModel, touched: Array, tolerance: float, needed: float = -np.inf
) -> tuple[SourceModel, float]:
    """Return a refit of ``start``, and how far below ``fit`` its value lies.

    ``start`` differs from the fit's model only in ``touched`` sources. The refit stops
    early if it cannot gain ``needed``.
    """
    near = Neighbourhood(fit, start, touched)
    before = near.fit_of(fit.model).value
    after = maximize(near.fit_of(start), tolerance, goal=before - needed)
    return near.merged(start, after.model), before - after.value


def _seen_alone(fit: Fit, moving: Array, shifts: Array) -> Observations:
    """Count the other sources as noise, and keep the directions that best filter it out."""
    data, likelihood = fit.data, fit.likelihood
    topographies = data.topographies_of(fit.model)
    still = likelihood.first_state + np.flatnonzero(~moving)
    states = np.concatenate([band.vectors[:, still] for band in likelihood.bands])
    noise = data.noise + (topographies[~moving].T @ states.view(float)).view(complex)
    held = data.topographies_of(replace(fit.model, shifts=fit.model.shifts * ~shifts))
    basis = np.eye(noise.shape[-1])
    wanted = np.concatenate([topographies[moving], data.directions[shifts]])
    if len(wanted) + _SPARE_DIRECTIONS < len(basis):
        filters = np.linalg.solve(noise.real[len(noise) // 8 :: len(noise) // 3], wanted.T).mT
        filters /= np.linalg.norm(filters, axis=-1, keepdims=True)
        filters = np.concatenate(filters)
        patterns = np.linalg.eigh(filters.T @ filters)[1].T[::-1]
        basis = patterns[: len(wanted) + _SPARE_DIRECTIONS]
    return Observations(
        basis @ data.spectrum @ basis.T,
        data.angles,
        data.n_samples,
        basis @ noise @ basis.T,
        held[moving] @ basis.T,
        data.directions[shifts] @ basis.T,
        (np.cumsum(moving) - 1)[data.shifted[shifts]],
    )


def _stable(model: SourceModel, radius: float) -> SourceModel:
    """Weaken feedback loops that a change of structure has left unstable."""
    self_pairs = np.eye(len(model.free), dtype=bool)
    while True:
        unstable = loop_radii(model.coef) >= (1 + radius) / 2
        if not unstable.any():
            return model
        model = replace(model, coef=model.coef * np.where(unstable[:, None] & ~self_pairs, 0.8, 1))
