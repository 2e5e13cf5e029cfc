"""Where a source is: the posterior over sites and shapes, given what its coupling shows.

A true field is a hypothesis's field plus an error of the head model, whose size is unknown.
The other sources' shapes and sizes of error set each source's prior, so a recording that fits
its forward model is localised sharply, and one on a template head is not.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ....._linalg import Array, diagonal
from ....._threads import batches, thread_map
from ...head._hypotheses import Hypotheses, Shape

# Relative errors of a field. With larger ones, a sum of two sources would pass for one.
_ERRORS = np.array([0.005, 0.02, 0.04, 0.08])
_PSEUDO_COUNT = 0.5  # Jeffreys's prior for the shares of shapes and of errors
_MISFIT_DOF = 12  # a head model errs in few ways, so a misfit is fewer observations than sensors
_SPREAD = 0.007  # metres: the standard deviation of a source about its coupling's end
_REACH = 4.0  # such deviations, beyond which no site is tried


class Location(NamedTuple):
    """A source's field, with the probabilities of its sites, shapes and sizes of error."""

    topography: Array  # of unit length
    sites: Array
    shapes: Array
    errors: Array

    @classmethod
    def near(cls, hypotheses: Hypotheses, topography: Array, position: Array) -> "Location":
        """Return a first guess, which adds nothing to the priors of other sources yet."""
        sites = softmax(_log_prior(hypotheses, position))
        return cls(topography, sites, np.zeros(len(Shape)), np.zeros(len(_ERRORS)))


def locate(
    hypotheses: Hypotheses,
    likelihood: tuple[Array, Array],
    position: Array,
    others: Sequence[Location],
) -> Location:
    """Weigh the hypotheses around a position, where the fit of all pairs put the source.

    ``likelihood`` is ``J`` and ``b`` of the topography's log-likelihood ``b't - t'Jt / 2``.
    """
    around = _log_prior(hypotheses, position)
    site = int(around.argmax())
    factor = np.linalg.cholesky(hypotheses.error_covariance(site))
    information, turn = np.linalg.eigh(factor.T @ likelihood[0] @ factor)
    # In these coordinates, the head's error and the estimate's are both diagonal.
    information = np.maximum(information, 0)
    score = turn.T @ factor.T @ likelihood[1]
    to_coordinates = np.linalg.solve(factor.T, turn).astype(np.float32)
    shrinkage = 1 / (1 + _ERRORS[:, None] ** 2 * information)
    weights = (information * shrinkage).T.astype(np.float32)
    pulls = (score * shrinkage).T.astype(np.float32)

    near = around > around.max() - _REACH**2 / 2
    fixed = np.flatnonzero(near[hypotheses.site])
    free = np.flatnonzero(near & hypotheses.can_turn)
    jobs = [(hypotheses.fields[fixed[batch], None]) for batch in batches(len(fixed), 4096)]
    jobs += [hypotheses.free[free[batch]] for batch in batches(len(free), 1024)]
    fits = thread_map(lambda fields: _fit(fields, to_coordinates, weights, pulls), jobs)
    explained = np.concatenate([batch_fit[0] for batch_fit in fits])
    occam = np.concatenate([batch_fit[1] for batch_fit in fits])
    sites = np.concatenate([hypotheses.site[fixed], free])
    shapes = np.concatenate([hypotheses.shape[fixed], np.full(len(free), Shape.FREE_DIPOLE)])

    shape_counts = sum((location.shapes for location in others), np.full(len(Shape), _PSEUDO_COUNT))
    error_counts = sum(
        (location.errors for location in others), np.full(len(_ERRORS), _PSEUDO_COUNT)
    )
    prior = np.concatenate([hypotheses.log_prior[fixed], hypotheses.free_log_prior[free]])
    prior = prior + around[sites]
    prior = (prior + np.log(shape_counts)[shapes])[:, None] + np.log(error_counts) + occam
    by_error = (_ERRORS[:, None] ** 2 * shrinkage * score**2 + np.log(shrinkage)).sum(axis=1)
    fit = (explained + by_error) / 2
    best, error = np.unravel_index(np.argmax(prior + fit), fit.shape)

    if best < len(fixed):
        fields = hypotheses.fields[fixed[best], None]
    else:
        fields = hypotheses.free[sites[best]]
    moment = _fit(fields[None], to_coordinates, weights, pulls)[2][0, error]
    field = moment @ fields @ to_coordinates
    residual = score - information * field
    topography = factor @ turn @ (field + _ERRORS[error] ** 2 * shrinkage[error] * residual)

    posterior = prior + fit / _temperature(residual, information, shrinkage[error])
    posterior = np.exp(posterior - posterior.max())
    by_hypothesis = posterior.sum(axis=1) / posterior.sum()
    return Location(
        topography * np.copysign(1, moment[-1]) / np.linalg.norm(topography),
        np.bincount(sites, by_hypothesis, len(near)),
        np.bincount(shapes, by_hypothesis, len(Shape)),
        posterior.sum(axis=0) / posterior.sum(),
    )


def _log_prior(hypotheses: Hypotheses, position: Array) -> Array:
    return -((hypotheses.positions - position) ** 2).sum(axis=1) / (2 * _SPREAD**2)


def _temperature(residual: Array, information: Array, shrinkage: Array) -> float:
    """Return by how much the best hypothesis's misfit overstates what the data can tell apart.

    It is the part of the misfit that is put down to the head model, per way of erring.
    """
    seen = information > 1e-9 * information.max()
    misfits = residual[seen] ** 2 * shrinkage[seen] * (1 - shrinkage[seen]) / information[seen]
    return max(float(misfits.sum()) / _MISFIT_DOF, 1.0)


def _fit(fields: Array, to_coordinates: Array, weights: Array, pulls: Array) -> tuple[Array, ...]:
    """Fit each hypothesis's one or three fields, under each size of error.

    Return the deviance explained, the log Occam factor of a free orientation, and the moments.
    """
    count, n_fields, size = fields.shape
    turned = (fields.reshape(-1, size) @ to_coordinates).reshape(fields.shape)
    scores = (turned.reshape(-1, size) @ pulls).reshape(count, n_fields, -1).mT.astype(float)
    normal = np.empty((*scores.shape, n_fields))
    for row, column in zip(*np.tril_indices(n_fields), strict=True):
        products = (turned[:, row] * turned[:, column]) @ weights
        normal[..., row, column] = normal[..., column, row] = products
    if n_fields == 1:
        moments = scores / np.maximum(normal[..., 0], 1e-30)
        return np.vecdot(moments, scores), np.zeros(scores.shape[:-1]), moments
    diagonal(normal)[:] += 1 / n_fields  # a unit moment, in any direction
    cofactors = np.cross(normal[..., [1, 2, 0], :], normal[..., [2, 0, 1], :])
    determinant = np.vecdot(cofactors[..., 0, :], normal[..., 0, :])
    moments = np.vecdot(cofactors, scores[..., None, :]) / determinant[..., None]
    explained = np.vecdot(moments, scores)
    # The data narrow the orientation in two directions; the third is the amplitude.
    narrowing = determinant * np.vecdot(moments, moments) ** 3 / np.maximum(explained, 1e-9)
    return explained, -np.log(np.maximum(narrowing, 1)) / 2, moments
