"""The source model: a sparse VAR, seen through topographies that may be adjusted."""

from dataclasses import dataclass, replace

import numpy as np

from ....._linalg import Array


@dataclass(frozen=True)
class SourceModel:
    """Parameters of ``x(t) = sum_k A_k x(t - k) + (I + B) w(t)``, with ``var(w) = diag(q)``.

    The published model has no ties ``B`` and no shifts. The parameter vector holds
    ``log q``, the shifts, the ties, and then all lags of each free coefficient in turn.
    """

    coef: Array  # A, [lag - 1, target, source]
    log_var: Array  # log q
    free: Array  # [target, source]: which coefficients may differ from zero
    ties: Array  # B, [target, source]: shares of one innovation in another
    tied: Array  # which ties may differ from zero
    shifts: Array  # weights of the directions along which topographies may move

    @classmethod
    def independent(cls, self_coef: Array, log_var: Array, n_shifts: int = 0) -> "SourceModel":
        """Return unlinked autoregressions, from coefficients of shape (lags, sources)."""
        eye = np.eye(len(log_var))
        coef = self_coef[:, :, None] * eye
        return cls(coef, log_var, eye > 0, 0 * eye, eye < 0, np.zeros(n_shifts))

    @property
    def order(self) -> int:
        """Number of lags."""
        return len(self.coef)

    @property
    def linked(self) -> Array:
        """Which sources drive or are driven by another."""
        between = self.free & ~np.eye(len(self.free), dtype=bool)
        return np.asarray((between | between.T).any(axis=0))

    @property
    def innovation_cov(self) -> Array:
        """Covariance of the innovations."""
        factor = (np.eye(len(self.ties)) + self.ties) * np.exp(self.log_var / 2)
        return factor @ factor.T

    @property
    def vector(self) -> Array:
        """The parameter vector."""
        lagged = self.coef[:, self.free].T.ravel()
        return np.concatenate([self.log_var, self.shifts, self.ties[self.tied], lagged])

    def with_vector(self, vector: Array) -> "SourceModel":
        """Return the same structure with other parameters."""
        log_var, shifts, tied, lagged = np.split(vector, self._ends())
        coef = np.zeros_like(self.coef)
        ties = np.zeros_like(self.ties)
        coef[:, self.free] = lagged.reshape(-1, self.order).T
        ties[self.tied] = tied
        return replace(self, coef=coef, log_var=log_var, ties=ties, shifts=shifts)

    def with_structure(self, free: Array, tied: Array) -> "SourceModel":
        """Return another structure, with the parameters that both have."""
        return replace(self, coef=self.coef * free, free=free, ties=self.ties * tied, tied=tied)

    def coef_positions(self, targets: Array, sources: Array) -> Array:
        """Return where free coefficients stand in the vector, (entries, lags)."""
        rank = np.cumsum(self.free).reshape(self.free.shape)[targets, sources] - 1
        return self._ends()[-1] + rank[:, None] * self.order + np.arange(self.order)

    def tie_positions(self, targets: Array, sources: Array) -> Array:
        """Return where free ties stand in the vector."""
        return self._ends()[1] + np.cumsum(self.tied).reshape(self.tied.shape)[targets, sources] - 1

    def _ends(self) -> Array:
        return np.cumsum([len(self.log_var), len(self.shifts), self.tied.sum()])
