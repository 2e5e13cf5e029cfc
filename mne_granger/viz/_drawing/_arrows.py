"""Draw a network's arrows and nodes, with its title and scales."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.transforms import Affine2D, ScaledTranslation

from ..._linalg import Array
from ...results._links import CONFIDENCE
from ._colours import HIGHLIGHT
from ._links import SURE, Links
from ._style import NODE_SIZE, PLAIN, root_figure, set_caption

BEND = 0.2  # every arrow bends to its own right, so a reciprocal pair parts
_MOST_PATCHES = 150  # more arrows than this are drawn as one collection, which is far faster
_DASHES = (0, (2, 1.5))
_HALO: dict[str, Any] = {"foreground": "white", "dashes": {"dash_offset": 0, "dash_list": None}}
_BADGE = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": "0.3", "lw": 0.5}
_KEY_INCHES = 0.25  # The colour bars move down this far to make room for a key.


def draw_arrows(
    ax: Axes, links: Links, numbers: Array, points: Array, cmap: Any, bends: Any = BEND
) -> None:
    """Draw the links of these numbers between (arrows, 2, 2) points. Stronger ones are wider."""
    scale = links.colours(cmap)
    thinning = np.clip((25 / max(len(links), 1)) ** 0.4, 0.3, 1)
    top = np.abs(scale.get_clim()).max()
    widths = thinning * (1 + 1.6 * np.minimum(np.abs(links.values[numbers]) / top, 1))
    colours = scale.to_rgba(links.values[numbers])
    bends = np.broadcast_to(bends, len(numbers))
    if len(numbers) > _MOST_PATCHES:
        _draw_many(ax, curves(points, bends), widths, colours)
        return
    unsure = links.unsure[numbers]
    for x, y in curves(points[unsure], bends[unsure])[:, 12]:
        ax.text(x, y, "?", ha="center", va="center", size=7, weight="bold", bbox=_BADGE, zorder=5.5)
    for link, (start, end), width, colour, bend in zip(
        numbers, points, widths, colours, bends, strict=True
    ):
        arrow = FancyArrowPatch(
            start,
            end,
            arrowstyle="-|>,head_length=0.55,head_width=0.25",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=7 + 3 * width,
            linewidth=width,
            linestyle=_DASHES if links.unsure[link] else "-",
            color=colour,
            shrinkA=0,
            shrinkB=NODE_SIZE / 2,
            joinstyle="miter",
            zorder=5,
            clip_on=False,
            path_effects=[patheffects.withStroke(linewidth=width + thinning, **_HALO)],
            label=f"{links.names[links.sources[link]]} → {links.names[links.targets[link]]}",
        )
        arrow.set_in_layout(False)
        ax.add_artist(arrow)


def curves(points: Array, bends: Any) -> Array:
    """Return points along the shafts of arrows, as (arrows, 30, 2)."""
    start, end = points[:, :1], points[:, 1:]
    sideways = (end - start)[..., ::-1] * [1, -1] * np.reshape(bends, (-1, 1, 1))
    return bezier(np.concatenate([start, (start + end) / 2 + sideways, end], axis=1))


def bezier(controls: Array) -> Array:
    """Return points along quadratic curves, given (curves, 3, 2) control points."""
    along = np.linspace(0, 1, 30)[:, None]
    return np.hstack([(1 - along) ** 2, 2 * along * (1 - along), along**2]) @ controls


def headings(shafts: Array) -> Array:
    """Return the unit vector in which each shaft ends."""
    forward = shafts[:, -1] - shafts[:, -2]
    return forward / (np.linalg.norm(forward, axis=1, keepdims=True) + 1e-300)


def _draw_many(ax: Axes, shafts: Array, widths: Array, colours: Array) -> None:
    forward = headings(shafts)
    axes = np.stack([forward, forward[:, ::-1] * [1, -1]], axis=1)
    triangles = (np.array([[0, 0], [-5, 2], [-5, -2]]) - [NODE_SIZE / 2, 0]) @ axes
    heads = PolyCollection(
        list(triangles), facecolors=colours, offsets=shafts[:, -1], offset_transform=ax.transData
    )
    heads.set_transform(Affine2D().scale(1 / 72) + root_figure(ax).dpi_scale_trans)
    for collection in (LineCollection(list(shafts), linewidths=widths, colors=colours), heads):
        collection.set(zorder=5, clip_on=False, in_layout=False)
        ax.add_collection(collection, autolim=False)


def draw_nodes(
    ax: Axes, points: Array, colours: Any, hidden: Any = False, size: float = NODE_SIZE
) -> None:
    """Mark nodes. One that lies behind the surface gets a dotted edge."""
    styles = np.where(np.broadcast_to(hidden, len(points)), ":", "-").tolist() or "-"
    edges: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.9, "linestyles": styles}
    ax.scatter(points[:, 0], points[:, 1], size**2, colours, zorder=6, clip_on=False, **edges)


def draw_network(ax: Axes, links: Links, points: Array, cmap: Any, bends: Any = BEND) -> None:
    """Draw every link, and its two ends, given the point of each site."""
    draw_arrows(ax, links, np.arange(len(links)), points[links.ends], cmap, bends)
    draw_nodes(ax, points, links.flow_colours().to_rgba(links.flow[links.site_nodes]))


def network_legend(
    ax: Axes, links: Links, cmap: Any, title: str | None, bars: bool, shaded: bool = False
) -> None:
    """Title a network, and explain its marks. ``shaded`` says that possible labels are."""
    set_caption(ax, links.caption, title)
    key: list[Any] = []
    if links.unsure.any():
        words = f"?  Direction unsure (under {100 * SURE:g} %)"
        key.append(Line2D([], [], color="0.3", lw=2, linestyle=_DASHES, label=words))
    if shaded and len(links.possible):
        words = f"Other labels that may hold an end ({100 * CONFIDENCE:g} % set)"
        key.append(Patch(color=HIGHLIGHT, label=words))
    if key:
        labels = [handle.get_label() for handle in key]
        style: dict[str, Any] = {"ncols": 2, "frameon": False, "fontsize": 9, "borderaxespad": 0}
        legend = Legend(ax, key, labels, loc="upper center", bbox_to_anchor=(0.5, 0), **style)
        ax.add_artist(legend).set_clip_on(False)
    if bars and len(links):
        _colour_bar(ax, links.colours(cmap), links.label, 0.1, bool(key))
        _colour_bar(ax, links.flow_colours(), links.flow_label, 0.57, bool(key))


def _colour_bar(ax: Axes, scale: ScalarMappable, label: str, left: float, lower: bool) -> None:
    figure = root_figure(ax)
    shift = ScaledTranslation(0, -_KEY_INCHES * lower, figure.dpi_scale_trans)
    inset = ax.inset_axes((left, -0.04, 0.33, 0.022), transform=ax.transAxes + shift)
    bar = figure.colorbar(scale, cax=inset, orientation="horizontal")
    bar.set_label(label, fontsize=9, **PLAIN)
    bar.ax.tick_params(labelsize=8)
    bar.ax.locator_params(nbins=4)
