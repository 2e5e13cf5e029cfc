"""Conjugate gradients on a product of two spheres, for many problems and starts at once.

The method is that of Edelman et al. (1998) with Polak and Ribiere's step, as in appendix A
of Ashrafulla et al. (2013). Each sphere turns by its own direction's norm.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from ..._linalg import Array

_FIRST_TURN = 0.3  # radians of the first trial step
_LONGEST_TURN = 1.0  # radians to which the secant step is limited
_SHORTEST_TURN = 1e-7  # radians under which a start counts as converged


class Objective(Protocol):
    """A batch of functions of two unit vectors, which are joined end to end."""

    @property
    def split(self) -> int:
        """The length of the first vector."""

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """Return values and tangent gradients at points of shape (problems, starts, both)."""

    def subset(self, problems: Array) -> Self:
        """Return some of the problems."""


class Ascent(NamedTuple):
    """Where each start has got to."""

    points: Array
    values: Array
    converged: Array


def ascend(objective: Objective, points: Array, max_steps: int, tolerance: float) -> Ascent:
    """Climb until the gradient's square falls below ``tolerance`` times the value's.

    The direction is updated by equation A.7 of Ashrafulla et al. (2013). Its weight is Polak and
    Ribiere's normalised ratio, in place of equation A.5 as printed.
    """
    values, gradient = objective(points)
    result = Ascent(points.copy(), values.copy(), np.zeros(values.shape, bool))
    direction = gradient
    turn = np.full(values.shape, _FIRST_TURN)
    active = np.arange(len(points))
    split = objective.split
    for _ in range(max_steps):
        done = (np.vecdot(gradient, gradient) <= tolerance * values**2) | (turn < _SHORTEST_TURN)
        result.converged[active] = done
        going = ~done.all(axis=1)
        if going.mean() < 0.8:
            if not going.any():
                break
            objective = objective.subset(going)
            active = active[going]
            state = (points, values, gradient, direction, turn)
            points, values, gradient, direction, turn = (array[going] for array in state)
        length = np.linalg.norm(direction, axis=-1, keepdims=True) + 1e-300
        unit = direction / length
        slope = np.vecdot(gradient, unit)
        # A trial's slope gives the secant step; the better of the two points is taken.
        trial, carried = _geodesic(points, unit, turn, split)
        trial_values, trial_gradient = objective(trial)
        fall = np.maximum(slope - np.vecdot(trial_gradient, carried), slope / 4 + 1e-300)
        secant = np.where(trial_values > values, slope / fall, np.minimum(slope / fall, 0.5))
        turn = np.clip(turn * secant, 0, _LONGEST_TURN)
        moved, onward = _geodesic(points, unit, turn, split)
        moved_values, moved_gradient = objective(moved)
        worse = (moved_values < trial_values)[..., None]
        moved = np.where(worse, trial, moved)
        onward = np.where(worse, carried, onward)
        moved_gradient = np.where(worse, trial_gradient, moved_gradient)
        moved_values = np.maximum(moved_values, trial_values)
        ratio = np.vecdot(moved_gradient, moved_gradient - gradient)
        ratio = np.maximum(ratio, 0) / (np.vecdot(gradient, gradient) + 1e-300)
        onward = moved_gradient + ratio[..., None] * length * onward
        better = moved_values > values
        points = np.where(better[..., None], moved, points)
        gradient = np.where(better[..., None], moved_gradient, gradient)
        uphill = better & (np.vecdot(onward, gradient) > 0)
        direction = np.where(uphill[..., None], onward, gradient)
        values = np.maximum(values, moved_values)
        turn = np.where(better, turn, turn / 4)
        result.points[active], result.values[active] = points, values
    return result


def normalised(points: Array, split: int) -> Array:
    """Put both halves of each point on their spheres."""
    halves = np.split(points, [split], axis=-1)
    return np.concatenate([h / np.linalg.norm(h, axis=-1, keepdims=True) for h in halves], axis=-1)


def _geodesic(points: Array, direction: Array, turn: Array, split: int) -> tuple[Array, Array]:
    """Return the points a turn along their great circles, and the direction carried there.

    These are equations A.4 and A.8 of Ashrafulla et al. (2013). Unlike in A.8 as printed, each
    sphere turns by its own direction's norm, and the carried direction keeps its length.
    """
    # A product with this matrix sums over each sphere, and one with its transpose spreads back.
    spheres = np.repeat(np.eye(2), [split, points.shape[-1] - split], axis=0)
    shape = points.shape
    points, direction = (array.reshape(-1, shape[-1]) for array in (points, direction))
    speed = np.sqrt(direction**2 @ spheres) + 1e-300
    angle = speed * turn.reshape(-1, 1)
    cosine, sine = np.cos(angle) @ spheres.T, np.sin(angle)
    moved = points * cosine + direction * (sine / speed @ spheres.T)
    moved /= np.sqrt(moved**2 @ spheres) @ spheres.T
    carried = direction * cosine - points * (sine * speed @ spheres.T)
    return moved.reshape(shape), carried.reshape(shape)
