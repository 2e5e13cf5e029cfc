"""Nodes on a circle."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Wedge

from .._linalg import Array
from ..summaries import Result
from ..summaries._lobes import LOBES, lobe_of, split_name
from ._drawing._arrows import draw_network, network_legend
from ._drawing._colours import COLOURS
from ._drawing._links import select_links
from ._drawing._style import PLAIN, apply_layout, axes_for, finish, node_inches

_RING = (1.04, 1.075)  # inner and outer radius
_GAP = 1.0  # between the hemispheres, in nodes


def draw_circle(
    result: Result,
    measure: str | None,
    vlim: Any,
    cmap: Any,
    colorbar: bool,
    title: str | None,
    ax: Axes | None,
    show: bool,
    **selection: Any,
) -> Figure:
    """Draw links as arrows across a circle of all nodes."""
    links = select_links(result, measure=measure, vlim=vlim, **selection)
    names = result.names
    side = float(np.clip(0.7 * node_inches(len(names)) + 3.2, 5 + 0.12 * max(map(len, names)), 13))
    figure, ax = axes_for(ax, (side, side + 1.3))
    angles, spacing = _angles(result)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    lobes = [lobe_of(name) for name in names]
    palette = dict(zip(LOBES, COLOURS, strict=False))
    for lobe, degrees in zip(lobes, np.degrees(angles), strict=True):
        ends = degrees + np.degrees(spacing) * np.array([-0.46, 0.46])
        ax.add_patch(
            Wedge(
                (0, 0),
                _RING[1],
                *ends,
                width=np.ptp(_RING),
                color=palette.get(str(lobe), "0.8"),
                lw=0,
            )
        )
    texts = []
    linked = links.nodes
    for node, (name, point) in enumerate(zip(names, points, strict=True)):
        left = point[0] < 0
        text = ax.text(1.1 * point[0], 1.1 * point[1], name, va="center", **PLAIN)
        text.set(rotation=np.degrees(angles[node]) + 180 * left, rotation_mode="anchor")
        text.set(ha="right" if left else "left")
        text.set(color="black" if node in linked else "0.5", in_layout=False)
        texts.append(text)
    # A chord bows towards the centre, and one direction more than the other.
    turn = (angles[links.targets] - angles[links.sources] + np.pi) % (2 * np.pi) - np.pi
    bends = -0.5 * np.sign(turn) * (1 - np.abs(turn) / np.pi) + 0.1
    draw_network(ax, links, points[links.site_nodes], cmap, bends)
    shown = [Patch(color=palette[lobe], label=lobe) for lobe in LOBES if lobe in lobes]
    if shown:
        ax.legend(
            handles=shown, loc="upper left", frameon=False, fontsize=8, handlelength=1, borderpad=0
        )
    ax.set(xlim=(-1, 1), ylim=(-1, 1), aspect="equal")
    ax.set_axis_off()
    network_legend(ax, links, cmap, title, colorbar)
    apply_layout(ax)
    half = ax.bbox.width * 36 / figure.dpi  # in points
    longest = 0.58 * max(map(len, names)) + 1  # in font sizes
    size = min(9, 0.5 * half / longest, 0.9 * spacing * half / (1 + 0.9 * spacing * longest / 1.1))
    for text in texts:
        text.set_fontsize(size)
    limit = 1.1 * half / (half - size * longest)
    ax.set(xlim=(-limit, limit), ylim=(-limit, limit))
    return finish(figure, show)


def _angles(result: Result) -> tuple[Array, float]:
    """Run down the left side from the top, and up the right one in mirror image."""
    sides = np.array([{"lh": 0, "": 1, "rh": 2}[split_name(name)[1]] for name in result.names])
    lobes = np.array([[*LOBES, None].index(lobe_of(name)) for name in result.names])
    backwards = -np.nan_to_num([place.position[1] for place in result.places]) * (sides != 1)
    mirror = np.where(sides == 2, -1, 1)
    order = np.lexsort((mirror * backwards, mirror * lobes, sides))
    gap = _GAP * (np.ptp(sides) > 0)
    slots = np.arange(len(order)) + gap * np.cumsum(
        np.diff(sides[order], prepend=sides[order[0]]) > 0
    )
    spacing = 2 * np.pi / (slots[-1] + 1 + gap)
    angles = np.empty(len(order))
    angles[order] = np.pi / 2 + spacing * (slots + (1 + gap) / 2)
    return angles, spacing
