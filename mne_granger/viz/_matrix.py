"""Links as a matrix, and node measures as bars."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._checks import check_option
from ..results._base import GrangerResult
from ..results._reduce import as_matrix, check_result
from ._links import FLOW_LABEL, unit, value_scale
from ._style import COLOURS, PLAIN, axes_for, finish, name_ticks, node_inches

_MEASURES = {"flow": FLOW_LABEL, "density": "Unit causal density"}


def plot_matrix(
    result: GrangerResult,
    *,
    alpha: float | None = None,
    correction: str | None = "fdr_by",
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    cmap: Any = None,
    colorbar: bool = True,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw every value, with sources as rows, targets as columns, and a dot if significant.

    Parameters
    ----------
    result : GrangerResult
        Any result.
    alpha, correction, fmin, fmax, tmin, tmax
        The test, and what to average; see :ref:`selecting-links`.
    cmap : str | Colormap | None
        The colours of the values.
    colorbar : bool
        Whether to draw the scale.
    title : str | None
        The title.
    ax : Axes | None
        The axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : Figure
        The picture.
    """
    values, passed = as_matrix(result, alpha, correction, (fmin, fmax), (tmin, tmax))
    names, inches = result.names, node_inches(len(result.names))
    margin = 0.6 + 0.06 * max(map(len, names))
    figure, ax = axes_for(ax, (inches + margin + 1, inches + margin + 0.3))
    np.fill_diagonal(values, np.nan)
    scale = value_scale(values, cmap)
    image = ax.imshow(values, cmap=scale.cmap.with_extremes(bad="0.85"), norm=scale.norm)
    if passed is not None:
        sources, targets = np.nonzero(passed)
        size = min(22 * inches / len(names), 7)
        ax.plot(targets, sources, "o", ms=size, mfc="white", mec="black", mew=size / 8)
        count = f"● {passed.sum() or 'No'} significant link{'s' * int(passed.sum() != 1)}"
        title = count if title is None else title
    ax.set_title(title or "", **PLAIN)
    ax.set(xlabel="Target (to)", ylabel="Source (from)")
    name_ticks(ax.xaxis, names, inches, rotation=90)
    name_ticks(ax.yaxis, names, inches)
    if colorbar:
        figure.colorbar(image, ax=ax, shrink=0.6, aspect=30).set_label(unit(result), **PLAIN)
    return finish(figure, show)


def plot_node_bars(
    result: GrangerResult,
    measure: str = "flow",
    *,
    weighted: bool = True,
    alpha: float | None = None,
    correction: str | None = "fdr_by",
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw each node's causal flow or unit causal density as a bar, in order of size.

    Parameters
    ----------
    result : GrangerResult
        Any result.
    measure : "flow" | "density"
        The measure. Among more than 20 nodes, those without a link are left out.
    weighted : bool
        Whether a link counts by the size of its value, or as 1.
    alpha, correction, fmin, fmax, tmin, tmax
        The test, and what to average; see :ref:`selecting-links`.
    ax : Axes | None
        The axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : Figure
        The picture.
    """
    check_option("measure", measure, list(_MEASURES))
    check_result(result)
    plain, test = result.average(fmin, fmax, tmin, tmax), (weighted, alpha, correction)
    density = plain.unit_causal_density(*test)
    values = density if measure == "density" else plain.causal_flow(*test)
    order = [k for k in np.argsort(values, kind="stable") if density[k] or len(values) <= 20]
    inches = node_inches(len(order))
    figure, ax = axes_for(ax, (6, inches + 0.8))
    ax.barh(range(len(order)), values[order], color=[COLOURS[int(values[k] > 0)] for k in order])
    if order:
        name_ticks(ax.yaxis, [result.names[k] for k in order], inches)
        ax.set_ylim(-0.7, len(order) - 0.3)
    else:
        ax.set_yticks([])
    ax.axvline(0, color="black", lw=0.8)
    ax.set_xlabel(_MEASURES[measure] + ", by count" * (not weighted))
    ax.set_title(
        f"Causal density {plain.causal_density(*test):.3g}"
        if density.any()
        else "No significant links"
    )
    ax.spines[["top", "right"]].set_visible(False)
    return finish(figure, show)
