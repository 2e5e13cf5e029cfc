"""Links over frequency."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..inputs._members import find_rows
from ..summaries import Result
from ..summaries.description._provenance import of_fit
from ._drawing._colours import check_vlim
from ._drawing._curves import (
    MOST_NODES,
    curve_caption,
    curves_along,
    draw_curve,
    label_figure,
    ranked_links,
)
from ._drawing._style import PLAIN, axes_grid, finish
from ._drawing._values import value_label, with_measure

# The units in which MNE shows each kind of channel, and how many of them make the SI unit.
_POWER_UNITS = {"eeg": ("µV²", 1e6), "mag": ("fT²", 1e15), "grad": ("(fT/cm)²", 1e13)}
_POWER_RANGE = 80.0  # decibels; below it lies only what a filter has left


def draw_spectra(
    result: Result,
    nodes: Any,
    measure: str | None,
    vlim: Any,
    ax: Any,
    show: bool,
    **selection: Any,
) -> Figure:
    """Draw a grid of spectra from each row's node to each column's, with power on the diagonal."""
    result = with_measure(result, measure)
    curves, passed = curves_along(result, "freqs", selection)
    rows = list(range(curves.n_nodes))
    note = ""
    if nodes is not None:
        rows = find_rows(nodes, result.names, "node")
    elif len(rows) > MOST_NODES:
        ends = [node for pair in ranked_links(result, selection)[0] for node in pair]
        rows = sorted(list(dict.fromkeys(ends + rows))[:MOST_NODES])
        note = f"{len(rows)} of {curves.n_nodes} nodes: the ends of the strongest links"
    size = 1.6 * len(rows) + 1.6
    figure, grid = axes_grid(ax, (len(rows),) * 2, (size + 0.6, 0.85 * size + 0.6), sharex=True)
    between = [panel for (i, j), panel in np.ndenumerate(grid) if i != j]
    for (i, j), panel in np.ndenumerate(grid):
        if i != j:
            draw_curve(panel, curves, curves.freqs, (rows[i], rows[j]), passed)
            panel.tick_params(labelleft=j == (i == 0))
        else:
            panel.set(yticks=[], facecolor="0.94")
        panel.tick_params(labelsize=8)
    low, high = np.reshape([panel.get_ylim() for panel in between], (-1, 2)).T
    for panel in between:
        panel.set_ylim(low.min(), high.max())
        panel.set_ylim(check_vlim(vlim))
    if "power" in curves.arrays:
        _draw_power(list(grid.diagonal()), curves, rows)
    fontsize = min(9, 150 / max(len(result.names[row]) for row in rows))
    for row, top, left in zip(rows, grid[0], grid[:, 0], strict=True):
        top.set_title(f"to\n{result.names[row]}", fontsize=fontsize, **PLAIN)
        left.set_ylabel(f"from\n{result.names[row]}", fontsize=fontsize, **PLAIN)
    if ax is None:
        label_figure(
            figure, between, "freqs", value_label(result), curve_caption(result, note, selection)
        )
    return finish(figure, show)


def _draw_power(axes: list[Axes], result: Result, rows: list[int]) -> None:
    """Draw some nodes' power in decibels, on one scale."""
    fit = of_fit(result)
    kinds = [] if fit.get("reduced") else fit.get("channel_types", [])
    name, factor = _POWER_UNITS.get(kinds[0], ("", 1)) if len(kinds) == 1 else ("", 1)
    decibels = 10 * np.log10(np.maximum(result.power[rows] * factor**2, 1e-300))
    top = np.nanmax(decibels)
    bottom = max(np.nanmin(decibels), np.nanmax(decibels, axis=1).min() - _POWER_RANGE)
    for ax, curve in zip(axes, decibels, strict=True):
        ax.plot(result.freqs, curve, color="0.3")
        ax.set_ylim(bottom - 1, top + 0.2 * (top - bottom) + 1)
        ax.yaxis.set_major_locator(MaxNLocator(3))
        ax.tick_params(
            axis="y",
            left=False,
            labelleft=False,
            right=True,
            labelright=True,
            direction="in",
            pad=-3,
            labelsize=7,
        )
        for text in ax.get_yticklabels():
            text.set(ha="right")
        words = f"power, dB re {name}/Hz" if name else "power, dB"
        ax.text(0.04, 0.96, words, transform=ax.transAxes, va="top", fontsize=7)
