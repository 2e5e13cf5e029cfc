"""Pick and average the frequencies and times of a result."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import check_number
from .._linalg import Array

if TYPE_CHECKING:
    from ._base import GrangerResult

Span = tuple[float | None, float | None]


def check_result(result: Any) -> None:
    """Refuse what is not a result, or has one for each epoch."""
    if not hasattr(result, "significant"):
        hint = " Pass its connectivity_." if hasattr(result, "get_params") else ""
        raise TypeError(f"Expected a result of mne_granger, got {type(result).__name__}.{hint}")
    if result.is_epoched:
        raise ValueError("This result has values for each epoch. Call its combine() first.")


def inside(axis: Any, span: Span, letter: str) -> Array:
    """Return the positions on an axis that lie in a span, ends included."""
    low, high = (
        default if bound is None else check_number(f"{letter}{end}", bound, -np.inf)
        for bound, end, default in zip(span, ("min", "max"), (-np.inf, np.inf), strict=True)
    )
    values = np.asarray(axis)
    slack = 1e-9 * np.abs(values).max()
    found = np.flatnonzero((values >= low - slack) & (values <= high + slack))
    if not len(found):
        raise ValueError(
            f"Nothing lies between {letter}min={span[0]} and {letter}max={span[1]}: the axis runs "
            f"from {values[0]:g} to {values[-1]:g} in {len(values)} points."
        )
    return found


def axis_index(result: "GrangerResult", band: Span, period: Span) -> tuple[Any, ...]:
    """Return the index that crops a dense array of a result."""
    kept = []
    for name, span in (("freqs", band), ("times", period)):
        if getattr(result, name) is not None:
            kept.append(inside(getattr(result, name), span, name[0]))
        elif span != (None, None):
            raise ValueError(
                f"This result has no {name}, so leave {name[0]}min and {name[0]}max out."
            )
    return (..., *np.ix_(*kept))


def as_matrix(
    result: "GrangerResult",
    alpha: float | None,
    correction: str | None,
    band: Span = (None, None),
    period: Span = (None, None),
) -> tuple[Array, Array | None]:
    """Return the mean over a band and a period, and the links significant anywhere in them."""
    check_result(result)
    index = axis_index(result, band, period)
    axes = tuple(range(2, 1 + len(index)))
    values = np.ma.masked_invalid(result.get_data("dense")[index]).mean(axis=axes).filled(np.nan)
    np.fill_diagonal(values, 0)
    if result.pvalues is None:
        return values, None
    return values, result.significant(alpha, correction)[index].any(axis=axes)
