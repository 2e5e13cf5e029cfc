"""How NLGC is asked to fit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """The estimator's arguments of these names. ``choose_order`` is for ``order="bic"``."""

    n_modes: int
    fdr: float
    model: str
    solver: str
    penalty: float | None
    max_iter: int
    n_segments: int
    n_jobs: int | None
    choose_order: bool

    @property
    def by_lag(self) -> bool:
        """Whether the links are sought by lagged coupling."""
        return self.model in ("auto", "lagged") and self.solver != "em"

    @property
    def adaptive(self) -> bool:
        """Whether a likelihood has a learned background and focal sources."""
        return self.model != "published" and self.solver != "em"
