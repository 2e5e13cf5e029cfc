"""What all pictures share: figures, axes and titles."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._exceptions import ArgumentError
from ..._linalg import Array

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # users' text stays text
NODE_SIZE = 7.0  # points
RING_SIZE = 19.0  # points across the ring that marks local lag

_LETTERS_PER_INCH = 13  # Titles are wrapped at about this many letters to the inch.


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


def set_caption(ax: Axes, caption: str, title: str | None) -> None:
    """Make a caption the title, or put it under the user's own."""
    caption = wrapped(
        caption, ax.get_position(original=True).width * root_figure(ax).get_figwidth()
    )
    if title is None:
        ax.set_title(caption, fontsize=10, y=1, **PLAIN)
        return
    ax.set_title(title, pad=8 + 10 * len(caption.splitlines()), **PLAIN)
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    ax.annotate(caption, (0.5, 1), (0, 4), ha="center", va="bottom", size=8, **place, **PLAIN)


def wrapped(text: str, inches: float) -> str:
    """Break the lines of a title so that they fit a width."""
    return "\n".join(fill(line, int(_LETTERS_PER_INCH * inches) + 8) for line in text.splitlines())


def apply_layout(ax: Axes) -> None:
    """Give axes their final size, which drawing would do at far greater cost."""
    figure = root_figure(ax)
    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
    ax.apply_aspect()


def name_ticks(axis: Any, names: Sequence[str], inches: float, **options: Any) -> None:
    """Label an axis with node names, in a size that lets them all fit."""
    axis.set_ticks(
        range(len(names)), names, fontsize=tick_size(len(names), inches), **PLAIN, **options
    )


def tick_size(n_nodes: int, inches: float) -> float:
    """Return the size of the names on such an axis, in points."""
    return min(9, 60 * inches / n_nodes)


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
        raise ArgumentError(f"This picture needs {shape[0]} by {shape[1]} axes, got {grid.size}.")
    return root_figure(grid.flat[0]), grid.reshape(shape)
