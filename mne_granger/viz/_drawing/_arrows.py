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
from ...summaries._links import CONFIDENCE, STABLE
from ._colours import POSSIBLE
from ._links import Links
from ._style import NODE_SIZE, PLAIN, RING_SIZE, root_figure, set_caption

BEND = 0.2  # every arrow bends to its own right, so a reciprocal pair parts
_MOST_PATCHES = 150  # more arrows than this are drawn as one collection, which is far faster
_DASHES = (0, (2, 1.5))
_HALO: dict[str, Any] = {"foreground": "white", "dashes": {"dash_offset": 0, "dash_list": None}}
_STABLE_WIDTH = 1.2  # points, by which a stable link is wider
_DOUBTFUL_WIDTH = 1.1  # points
_KEY_INCHES = 0.22  # The colour bars move down this far for each row of a key.
_KEY_COLUMNS = 2  # which fit under the narrowest picture


def draw_arrows(
    ax: Axes, links: Links, numbers: Array, points: Array, cmap: Any, bends: Any = BEND
) -> None:
    """Draw the links of these numbers between (arrows, 2, 2) points. Stronger ones are wider.

    A link whose direction is unknown has no head, a doubtful one is thin and dashed, and one whose
    ends coincide is a ring.
    """
    scale = links.colours(cmap)
    thinning = np.clip((25 / max(len(links), 1)) ** 0.4, 0.3, 1)
    top = np.abs(scale.get_clim()).max()
    widths = thinning * (1 + 1.6 * np.minimum(np.abs(links.values[numbers]) / top, 1))
    colours = scale.to_rgba(links.values[numbers])
    doubtful, unsure = links.doubtful, links.unsure
    widths += _STABLE_WIDTH * links.stable[numbers]
    widths[doubtful[numbers]] = thinning * _DOUBTFUL_WIDTH
    bends = np.broadcast_to(bends, len(numbers))
    if len(numbers) > _MOST_PATCHES:
        _draw_many(ax, curves(points, bends), widths, colours)
        return
    for link, (start, end), width, colour, bend in zip(
        numbers, points, widths, colours, bends, strict=True
    ):
        source, target = (links.names[node] for node in links.site_nodes[links.ends[link]])
        halo = width + thinning
        style: dict[str, Any] = {
            "linewidth": width,
            "linestyle": _DASHES if doubtful[link] else "-",
            "zorder": 5,
            "clip_on": False,
            "path_effects": [patheffects.withStroke(linewidth=halo, **_HALO)],
        }
        if source == target and (start == end).all():
            area = (RING_SIZE * (0.7 if doubtful[link] else 1)) ** 2
            style |= {"facecolors": "none", "edgecolors": [colour], "label": source}
            ax.scatter(start[0], start[1], area, **style)
            continue
        arrow = FancyArrowPatch(
            start,
            end,
            arrowstyle="-" if unsure[link] else "-|>,head_length=0.55,head_width=0.25",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=7 + 3 * width,
            color=colour,
            shrinkA=0,
            shrinkB=NODE_SIZE / 2,
            joinstyle="miter",
            label=f"{source} {'—' if unsure[link] else '→'} {target}",
            **style,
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
    ax: Axes, points: Array, colours: Any, hidden: Any = False, size: Any = NODE_SIZE
) -> None:
    """Mark nodes. One that lies behind the surface gets a dotted edge."""
    styles = np.where(np.broadcast_to(hidden, len(points)), ":", "-").tolist() or "-"
    edges: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.9, "linestyles": styles}
    ax.scatter(points[:, 0], points[:, 1], size**2, colours, zorder=6, clip_on=False, **edges)


def draw_sites(ax: Axes, links: Links, sites: Array, points: Array, hidden: Any = False) -> None:
    """Mark some sites in the colour of their flow. Those of doubtful links alone are smaller."""
    colours = links.node_colours()[links.site_nodes[sites]]
    draw_nodes(ax, points, colours, hidden, NODE_SIZE * np.where(links.believed[sites], 1, 0.6))


def draw_network(ax: Axes, links: Links, points: Array, cmap: Any, bends: Any = BEND) -> None:
    """Draw every link, and its two ends, given the point of each site."""
    draw_arrows(ax, links, np.arange(len(links)), points[links.ends], cmap, bends)
    draw_sites(ax, links, np.arange(len(points)), points)


def network_legend(
    ax: Axes, links: Links, cmap: Any, title: str | None, bars: bool, shaded: bool = False
) -> None:
    """Title a network, and explain its marks. ``shaded`` says that possible labels are."""
    set_caption(ax, links.caption, title)
    key = _key(links, shaded)
    if key:
        labels = [handle.get_label() for handle in key]
        style: dict[str, Any] = {"frameon": False, "fontsize": 9, "borderaxespad": 0}
        style |= {"ncols": _KEY_COLUMNS, "loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        ax.add_artist(Legend(ax, key, labels, **style)).set_clip_on(False)
    if bars and len(links):
        n_rows = -(-len(key) // _KEY_COLUMNS)
        flows = not links.unsure.all()
        _colour_bar(ax, links.colours(cmap), links.label, 0.1 if flows else 0.335, n_rows)
        if flows:
            _colour_bar(ax, links.flow_colours(), links.flow_label, 0.57, n_rows)


def _key(links: Links, shaded: bool) -> list[Any]:
    """Return a handle for each kind of mark that the picture holds."""

    def mark(words: str, **style: Any) -> Line2D:
        return Line2D([], [], color="0.3", label=words, **style)

    ring = {"ls": "", "marker": "o", "mfc": "none", "ms": 10, "mew": 1.5}
    share = f"{100 * STABLE:g} %"
    local = links.rows["local"].to_numpy(bool)
    marks = [
        (
            links.stable.any(),
            mark(f"Stable: found again in {share} of resamples or more", lw=3),
        ),
        (links.doubtful.any(), mark("Doubtful: found again less often", lw=1.1, ls=_DASHES)),
        ((links.unsure & ~local).any(), mark("No arrowhead: direction unknown", lw=1.8)),
        (local.any(), mark("Local lag, within one patch of cortex", **ring)),
        (
            shaded and len(links.possible),
            Patch(
                color=POSSIBLE,
                label=f"Other labels that may hold an end ({100 * CONFIDENCE:g} % set)",
            ),
        ),
    ]
    return [handle for present, handle in marks if present]


def _colour_bar(ax: Axes, scale: ScalarMappable, label: str, left: float, n_rows: int) -> None:
    figure = root_figure(ax)
    shift = ScaledTranslation(0, -_KEY_INCHES * n_rows, figure.dpi_scale_trans)
    inset = ax.inset_axes((left, -0.04, 0.33, 0.022), transform=ax.transAxes + shift)
    bar = figure.colorbar(scale, cax=inset, orientation="horizontal")
    bar.set_label(label, fontsize=9, **PLAIN)
    bar.ax.tick_params(labelsize=8)
    bar.ax.locator_params(nbins=4)
