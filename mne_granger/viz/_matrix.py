"""Links as a matrix, and node measures as bars."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..summaries import Result
from ..summaries._directions import UNDIRECTED, once_each
from ..summaries._nodes import network_density, node_density, node_flow
from ..summaries._reduce import as_matrix, check_result
from ..summaries.description._provenance import counted, how_judged, sentence_case
from ._drawing._colours import COLOURS, check_vlim, value_scale
from ._drawing._links import span_in_words
from ._drawing._style import (
    PLAIN,
    axes_for,
    finish,
    name_ticks,
    node_inches,
    set_caption,
    tick_size,
)
from ._drawing._values import flow_label, is_signed, value_label, with_measure

_MOST_BARS = 40  # Of more bars than this, only the longest are drawn.
_FEW_NODES = 20  # of which even those without a link get a bar


def draw_matrix(
    result: Result,
    alpha: float | None,
    correction: str | None,
    fmin: float | None,
    fmax: float | None,
    tmin: float | None,
    tmax: float | None,
    measure: str | None,
    vlim: Any,
    cmap: Any,
    colorbar: bool,
    title: str | None,
    ax: Axes | None,
    show: bool,
) -> Figure:
    """Draw every value, with sources as rows, targets as columns, and a dot if significant."""
    result = with_measure(result, measure)
    values, passed = as_matrix(result, alpha, correction, (fmin, fmax), (tmin, tmax))
    names = result.names
    inches = node_inches(len(result.names))
    margin = 0.6 + 0.0088 * tick_size(len(names), inches) * max(map(len, names))
    size = np.array([inches + margin + 1.4, inches + margin + 0.75])
    new_figure = ax is None
    figure, ax = axes_for(ax, tuple(size))
    if new_figure:  # an automatic layout would take seconds to measure hundreds of names
        figure.set_layout_engine("none")
        ax.set_position((*(margin / size), *(inches / size)))
        ax.xaxis.set_label_coords(0.5, (0.3 - margin) / inches)
        ax.yaxis.set_label_coords((0.3 - margin) / inches, 0.5)
    np.fill_diagonal(values, np.nan)
    scale = value_scale(values, is_signed(result), vlim, cmap)
    image = ax.imshow(values, cmap=scale.cmap.with_extremes(bad="0.85"), norm=scale.norm)
    caption = how_judged(result, alpha, correction)
    if passed is not None:
        sources, targets = np.nonzero(passed)
        dot = min(22 * inches / len(names), 7)
        ax.plot(targets, sources, "o", ms=dot, mfc="white", mec="black", mew=dot / 8)
        noun = "significant pair" if "map" in result.settings else "significant link"
        count = sentence_case(counted(int((passed & once_each(result, values)).sum()), noun))
        marker = "○ " if passed.any() else ""
        caption = f"{marker}{count}{span_in_words(fmin, fmax, tmin, tmax)}\n{caption}"
    set_caption(ax, caption, title)
    if result.settings.get("map") not in UNDIRECTED:
        ax.set(xlabel="Target (to)", ylabel="Source (from)")
    name_ticks(ax.xaxis, names, inches, rotation=90)
    name_ticks(ax.yaxis, names, inches)
    if colorbar:
        bar = ax.inset_axes((1 + 0.15 / inches, 0.2, 0.14 / inches, 0.6))
        figure.colorbar(image, cax=bar).set_label(value_label(result), **PLAIN)
    return finish(figure, show)


def draw_node_bars(
    result: Result,
    measure: str,
    weighted: bool,
    vlim: Any,
    alpha: float | None,
    correction: str | None,
    fmin: float | None,
    fmax: float | None,
    tmin: float | None,
    tmax: float | None,
    ax: Axes | None,
    show: bool,
) -> Figure:
    """Draw each node's causal flow or unit causal density as a bar, in order of size."""
    check_result(result)
    of_nodes = measure in ("flow", "density")
    result = with_measure(result, None if of_nodes else measure)
    result._check_weighted(weighted)
    links, passed = as_matrix(result, alpha, correction, (fmin, fmax), (tmin, tmax))
    links = np.nan_to_num(links) * (True if passed is None else passed) * once_each(result, links)
    links = links if weighted else np.where(links < 0, -1.0, 1.0) * np.asarray(passed)
    density = node_density(links)
    values = density if measure == "density" else node_flow(result, links)
    linked = np.flatnonzero((density > 0) | (len(values) <= _FEW_NODES))
    longest = linked[np.argsort(-np.abs(values[linked]), kind="stable")[:_MOST_BARS]]
    order = longest[np.argsort(values[longest], kind="stable")].tolist()
    inches = node_inches(len(order))
    figure, ax = axes_for(ax, (6 + 0.07 * max(map(len, result.names)), inches + 1.2))
    colours = [COLOURS[2 if measure == "density" else int(values[k] > 0)] for k in order]
    ax.barh(range(len(order)), values[order], color=colours)
    ax.set_xlim(check_vlim(vlim))
    if order:
        name_ticks(ax.yaxis, [result.names[k] for k in order], inches)
        ax.set_ylim(-0.7, len(order) - 0.3)
    else:
        ax.set_yticks([])
    ax.axvline(0, color="black", lw=0.8)
    label = "Unit causal density" if measure == "density" else flow_label(result)
    ax.set_xlabel(label if weighted else f"{label}, by count")
    noun = "link" if passed is None else "significant link"
    caption = sentence_case(counted(int(np.count_nonzero(links)), noun))
    caption += span_in_words(fmin, fmax, tmin, tmax)
    if density.any() and not is_signed(result):
        caption += f"; causal density {network_density(links):.3g}"
    if len(order) < len(linked):
        caption += f"\nThe {len(order)} longest of {len(linked)} bars"
    set_caption(ax, f"{caption}\n{how_judged(result, alpha, correction)}", None)
    ax.spines[["top", "right"]].set_visible(False)
    return finish(figure, show)
