"""What all pictures share: figures, colour bars, arrows and names that do not collide."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from .._linalg import Array
from ._links import FLOW_LABEL, Links

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # users' text stays text
BEND = 0.2  # every arrow bends to its own right, so a reciprocal pair parts
NODE_SIZE = 7.0  # points

COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#777777",
)  # Okabe and Ito

_NAME_SIZE, _MOST_NAMES = 8.0, 60
_SIDES = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]


def axes_for(ax: Axes | None, size: tuple[float, float]) -> tuple[Figure, Axes]:
    """Return the user's axes with their figure, or new ones."""
    if ax is None:
        return plt.subplots(figsize=size, layout="constrained")
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be a matplotlib Axes, got {type(ax).__name__}.")
    return root_figure(ax), ax


def root_figure(ax: Axes) -> Figure:
    """Return the figure that holds some axes, through any subfigures."""
    figure: Any = ax.figure
    return figure.figure


def finish(figure: Figure, show: bool) -> Figure:
    """Show a figure if that was asked for and can be done."""
    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return figure


def colour_bar(ax: Axes, scale: ScalarMappable, label: str, bounds: Sequence[float]) -> None:
    """Add a colour bar at a place given as a share of the axes."""
    orientation = "horizontal" if bounds[2] > bounds[3] else "vertical"
    x, y, width, height = bounds
    bar = root_figure(ax).colorbar(
        scale, cax=ax.inset_axes((x, y, width, height)), orientation=orientation
    )
    bar.set_label(label, fontsize=9, **PLAIN)
    bar.ax.tick_params(labelsize=8)
    bar.ax.locator_params(nbins=4)


def network_legend(ax: Axes, links: Links, cmap: Any, title: str | None, bars: bool) -> None:
    """Title a network, and put the scales of its arrows and nodes under it."""
    ax.set_title(links.caption if title is None else title, **PLAIN)
    if title is not None and not len(links):
        ax.text(0.5, 0, links.caption, transform=ax.transAxes, ha="center", va="top")
    if bars and len(links):
        colour_bar(ax, links.colours(cmap), links.label, (0.1, -0.04, 0.33, 0.022))
        colour_bar(ax, links.flow_colours(), FLOW_LABEL, (0.57, -0.04, 0.33, 0.022))


def draw_arrow(
    ax: Axes, links: Links, link: int, ends: Array, colour: Any, bend: float = BEND
) -> None:
    """Draw one link, from the first end to the second."""
    thinning = float(np.clip((25 / len(links)) ** 0.4, 0.4, 1))
    width = thinning * (1 + 1.3 * abs(links.values[link]) / (np.abs(links.values).max() or 1))
    (x, y), (u, v) = ends
    arrow = FancyArrowPatch(
        (x, y),
        (u, v),
        arrowstyle="-|>,head_length=0.55,head_width=0.25",
        connectionstyle=f"arc3,rad={bend}",
        mutation_scale=7 + 3 * width,
        linewidth=width,
        color=colour,
        shrinkA=0,
        shrinkB=NODE_SIZE / 2,
        joinstyle="miter",
        zorder=5,
        clip_on=False,
        path_effects=[patheffects.withStroke(linewidth=width + thinning, foreground="white")],
        label=f"{links.names[links.sources[link]]} → {links.names[links.targets[link]]}",
    )
    arrow.set_in_layout(False)
    ax.add_artist(arrow)


def draw_nodes(
    ax: Axes, points: Array, colours: Any, hidden: Any = False, size: float = NODE_SIZE
) -> None:
    """Mark nodes. One that lies behind the surface gets a dotted edge."""
    styles = np.where(np.broadcast_to(hidden, len(points)), ":", "-").tolist() or "-"
    options: dict[str, Any] = {
        "edgecolors": "black",
        "linewidths": 0.9,
        "zorder": 6,
        "clip_on": False,
    }
    ax.scatter(points[:, 0], points[:, 1], size**2, colours, linestyles=styles, **options)


def settle_layout(ax: Axes) -> None:
    """Give axes their final size, which drawing would do at far greater cost."""
    figure = root_figure(ax)
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    ax.apply_aspect()


def place_names(ax: Axes, points: Array, names: Sequence[str], size: float = NODE_SIZE) -> None:
    """Name points in order of importance, each where it covers least; skip it if nothing fits."""
    settle_layout(ax)
    pixels, unit = ax.transData.transform(points.reshape(-1, 2)), root_figure(ax).dpi / 72
    taken = [np.array([pixel - unit * size / 2, pixel + unit * size / 2]) for pixel in pixels]
    taken += [text.get_window_extent().get_points() for text in ax.texts]
    arrows = [arrow for arrow in ax.patches if isinstance(arrow, FancyArrowPatch)]
    tracks = [ax.transData.transform(_track(arrow)) for arrow in arrows]
    shafts = np.concatenate([np.empty((0, 2)), *tracks])
    heads = np.concatenate([np.empty((0, 2)), *(_head(track, 9 * unit) for track in tracks)])
    low, high = ax.bbox.padded(4 * unit).get_points()
    sides, gaps = np.tile(_SIDES, (2, 1)), size * np.repeat([0.7, 1.6], len(_SIDES))
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for point, pixel, name in list(zip(points, pixels, names, strict=True))[:_MOST_NAMES]:
        text = ax.annotate(
            name, point, (0, 0), textcoords="offset points", ha="center", va="center"
        )
        text.set(fontsize=_NAME_SIZE, path_effects=halo, in_layout=False, zorder=7, **PLAIN)
        half = np.array(text.get_window_extent().size) / 2 + unit
        offsets = sides * (half + (unit * gaps / np.linalg.norm(sides, axis=1))[:, None])
        centres, boxes = (pixel + offsets)[:, None], np.array(taken)
        blocked = (
            ((centres - half < boxes[:, 1]) & (centres + half > boxes[:, 0]))
            .all(axis=2)
            .any(axis=1)
        )
        blocked |= ((centres - half < low) | (centres + half > high)).any(axis=(1, 2))
        n_heads, n_shafts = (
            (np.abs(own - centres) < half).all(axis=2).sum(axis=1) for own in (heads, shafts)
        )
        costs = np.where(blocked | (n_heads > 0), np.inf, n_shafts + gaps)
        if np.isinf(costs[best := np.argmin(costs)]):
            text.remove()
        else:
            text.set_position(tuple(offsets[best] / unit))
            taken.append(centres[best] + [-half, half])


def _track(arrow: FancyArrowPatch) -> Array:
    """Return points along an arrow's shaft."""
    start, control, end = np.asarray(arrow.get_path().vertices)[:3]
    along = np.linspace(0, 1, 30)[:, None]
    return (1 - along) ** 2 * start + 2 * along * (1 - along) * control + along**2 * end


def _head(track: Array, length: float) -> Array:
    direction = track[-1] - track[-2]
    return track[-1] - np.outer([0, length / 2, length], direction / (np.hypot(*direction) or 1))


def draw_network(ax: Axes, links: Links, points: Array, cmap: Any, bends: Any = BEND) -> None:
    """Draw every link and its nodes, at points that are given for all nodes."""
    colours, bends = links.colours(cmap).to_rgba(links.values), np.broadcast_to(bends, len(links))
    for link, ends in enumerate(zip(links.sources, links.targets, strict=True)):
        draw_arrow(ax, links, link, points[list(ends)], colours[link], bends[link])
    draw_nodes(ax, points[links.nodes], links.flow_colours().to_rgba(links.flow[links.nodes]))


def name_ticks(axis: Any, names: Sequence[str], inches: float, **options: Any) -> None:
    """Label an axis with node names, in a size that lets them all fit."""
    axis.set_ticks(
        range(len(names)), names, fontsize=min(9, 60 * inches / len(names)), **PLAIN, **options
    )


def node_inches(n_nodes: int) -> float:
    """Return the length of an axis that lists so many nodes legibly."""
    return float(np.clip(0.125 * n_nodes, 3.5, 16))


def axes_grid(
    ax: Any, shape: tuple[int, int], size: tuple[float, float], **options: Any
) -> tuple[Figure, Array]:
    """Return a grid of the user's axes with their figure, or a new one."""
    if ax is None:
        return plt.subplots(*shape, figsize=size, layout="constrained", squeeze=False, **options)
    grid = np.array(ax, dtype=object)
    if grid.size != shape[0] * shape[1]:
        raise ValueError(f"This picture needs {shape[0]} by {shape[1]} axes, got {grid.size}.")
    return root_figure(grid.flat[0]), grid.reshape(shape)
