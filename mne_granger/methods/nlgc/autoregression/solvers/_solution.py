"""What a solver is, and what it returns."""

from dataclasses import dataclass, field
from typing import Protocol

from ....._linalg import Array
from ..likelihood._likelihood import Observations
from ..likelihood._scoring import Fit


@dataclass(frozen=True)
class Solution:
    """A fitted model, with the evidence for every link."""

    fit: Fit
    deviance: Array  # [source, target], before any correction for dispersion
    estimates: Array  # what a link outside the model would get, (pairs, modes**2 * lags)
    n_iterations: int
    converged: bool
    details: dict[str, Array] = field(default_factory=dict)  # what only one solver has


class Solver(Protocol):
    """A way to fit the source model and test its links."""

    def run(self) -> Solution:
        """Fit the whole recording."""

    def retest(self, data: Observations) -> Array:
        """Refit to a part of the recording, and return that part's deviances."""
