"""How NLGC is asked to fit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """How the source model is fitted."""

    n_modes: int
    adaptive: bool
    solver: str
    penalty: float | None
    max_iter: int
    n_segments: int
    choose_order: bool
