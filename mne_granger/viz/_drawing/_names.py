"""Name the nodes of a picture, so that no name covers another or seems to be another node's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from ..._linalg import Array
from ._arrows import bezier, headings
from ._style import NODE_SIZE, PLAIN, apply_layout, root_figure

_FONT_SIZE = 8.0  # This is the size of the names, in typographic points.
_MOST_NAMES = 60  # At most this many names are placed.
_MOST_LETTERS = 480  # of all names; more would hide the brain
_LEADING = 8  # of the most linked nodes, whose names may cover a link if they must
_AIR = 2.0  # typographic points that stay free around a name
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_GAPS = (0.6, 1.8, 3.2, 5.0)  # between a node and its name, in the node's sizes
_CLEARLY = 1.3  # times as far from a name, that every other node must be
_LEADER_COST = 6.0  # of a leader line, in points of distance
_COVER_COST = 4.0  # of covering a thirtieth of a link
_LATER_COST = 6.0  # of naming a node at another mark than its first, where it shows best


def place_names(
    ax: Axes,
    points: Array,
    names: Sequence[str],
    size: float = NODE_SIZE,
    unnamed: Array | None = None,
    faint: Any = False,
    sites: Sequence[int] | None = None,
) -> None:
    """Name points in order of importance, and skip a name that would crowd or hide a link.

    A name that does not lie beside its own point, and clearly nearest to it, gets a leader line.
    ``unnamed`` are other points that a name could be taken for, and ``faint`` names are grey.
    Points of the same ``sites`` show one node in several views. It is named in the view that has
    the most room, and in the others only if there are few nodes.
    """
    apply_layout(ax)
    points = points.reshape(-1, 2)
    room = _Room(ax, points, unnamed, size)
    colours = np.where(np.broadcast_to(faint, len(names)), "0.45", "black").tolist()
    by_site: dict[int, list[int]] = {}
    for mark, site in enumerate(range(len(names)) if sites is None else sites):
        by_site.setdefault(site, []).append(mark)
    turns = list(by_site.values())[:_MOST_NAMES]
    if len(turns) <= _LEADING:
        turns = [marks[:1] for marks in turns] + [[mark] for marks in turns for mark in marks[1:]]
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    style: dict[str, Any] = {"ha": "center", "va": "center", "path_effects": halo, **PLAIN}
    letters = 0
    for rank, marks in enumerate(turns):
        name = names[marks[0]]
        if letters + len(name) > _MOST_LETTERS:
            break
        text = ax.annotate(name, points[marks[0]], (0, 0), textcoords="offset points", **style)
        text.set(color=colours[marks[0]], size=_FONT_SIZE, in_layout=False, zorder=7)
        half = np.array(text.get_window_extent().size) / 2 + room.unit
        options = [room.best(mark, half, may_cover=rank < _LEADING) for mark in marks]
        costs = [option[0] + _LATER_COST * (k > 0) for k, option in enumerate(options)]
        best = int(np.argmin(costs))
        cost, offset, needs_leader = options[best]
        if np.isinf(cost):
            text.remove()
            continue
        letters += len(name)
        text.xy = tuple(points[marks[best]])
        text.set_position(tuple(offset / room.unit))
        room.take(marks[best], offset, half)
        if needs_leader:
            end = np.clip(0, offset - half / 1.3, offset + half / 1.3)
            _draw_leader(ax, points[marks[best]], end / room.unit)


class _Room:
    """What a picture's marks, links and names leave free, in pixels."""

    def __init__(self, ax: Axes, points: Array, unnamed: Array | None, size: float) -> None:
        self.unit = root_figure(ax).dpi / 72
        to_pixels = ax.transData.transform
        self._marks = to_pixels(points)
        self._points = (
            self._marks if unnamed is None else np.concatenate([self._marks, to_pixels(unnamed)])
        )
        radius = self.unit * size / 2
        self._taken = [np.array([mark - radius, mark + radius]) for mark in self._marks]
        self._taken += [text.get_window_extent().get_points() for text in ax.texts]
        self._shafts, self._heads = _arrow_points(ax, 9 * self.unit)
        self._low, self._high = ax.bbox.padded(4 * self.unit).get_points()
        self._gaps = size * np.repeat(_GAPS, len(_SIDES))

    def best(self, mark: int, half: Array, may_cover: bool) -> tuple[float, Array, bool]:
        """Return the cost and offset of a box's best place by a mark, and if it needs a leader."""
        pixel, sides = self._marks[mark], np.tile(_SIDES, (len(_GAPS), 1))
        offsets = sides * (half + (self.unit * self._gaps / np.linalg.norm(sides, axis=1))[:, None])
        centres, boxes = (pixel + offsets)[:, None], np.array(self._taken)
        overlapping = (centres - half < boxes[:, 1]) & (centres + half > boxes[:, 0])
        blocked = overlapping.all(axis=2).any(axis=1)
        blocked |= ((centres - half < self._low) | (centres + half > self._high)).any(axis=(1, 2))
        n_heads, n_shafts = (
            (np.abs(samples - centres) < half).all(axis=2).sum(axis=1)
            for samples in (self._heads, self._shafts)
        )
        blocked |= (n_heads > 0) | ((n_shafts > 0) & (not may_cover))
        others = self._points[(self._points != pixel).any(axis=1)]
        leader = (self._gaps > self._gaps.min()) | _mistakable(centres, half, pixel, others)
        distances = np.linalg.norm(offsets, axis=1) / self.unit
        costs = distances / 2 + _COVER_COST * n_shafts + _LEADER_COST * leader
        costs[blocked] = np.inf
        best = np.argmin(costs)
        return costs[best], offsets[best], leader[best]

    def take(self, mark: int, offset: Array, half: Array) -> None:
        """Keep later names away from this one."""
        reach = half + _AIR * self.unit
        self._taken.append(self._marks[mark] + offset + [-reach, reach])


def _mistakable(centres: Array, half: Array, point: Array, other_points: Array) -> Array:
    """Say which boxes have another point about as near, to their middle or to their edge."""
    mistakable = np.zeros(len(centres), bool)
    for inside in (0, half):
        to_point, to_others = (
            np.linalg.norm(np.maximum(np.abs(centres - points) - inside, 0), axis=2)
            for points in (point, other_points)
        )
        mistakable |= (to_others < _CLEARLY * to_point).any(axis=1)
    return mistakable


def _draw_leader(ax: Axes, point: Array, offset: Array) -> None:
    """Draw a line from a point to so many typographic points beside it."""
    halo = [patheffects.withStroke(linewidth=1.6, foreground="white")]
    line = {"arrowstyle": "-", "lw": 0.7, "shrinkA": 0, "shrinkB": 3, "path_effects": halo}
    leader = ax.annotate(
        "", tuple(point), tuple(offset), textcoords="offset points", arrowprops=line
    )
    leader.set(in_layout=False, zorder=5.5)


def _arrow_points(ax: Axes, head_length: float) -> tuple[Array, Array]:
    """Return pixels along the shafts of the arrows that are drawn, and along their heads."""
    arrows = [arrow for arrow in ax.patches if isinstance(arrow, FancyArrowPatch)]
    corners = [ax.transData.transform(np.asarray(a.get_path().vertices)[:3]) for a in arrows]
    shafts = bezier(np.reshape(corners, (-1, 3, 2)))
    forward = headings(shafts)[:, None]
    heads = shafts[:, -1:] + np.array([[0.7], [0.3], [-0.2]]) * head_length * forward
    return shafts.reshape(-1, 2), heads.reshape(-1, 2)
