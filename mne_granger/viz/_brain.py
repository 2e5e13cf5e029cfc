"""Arrows over a shaded cortex."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from .._checks import check_option
from .._files import PathLike
from .._geometry import HEMIS, Place
from .._linalg import Array
from ..summaries import Result
from ._drawing._arrows import draw_arrows, draw_sites, network_legend
from ._drawing._colours import POSSIBLE
from ._drawing._cortex import Hemisphere, need_cortex, rasterize, read_cortex, site_places
from ._drawing._links import Links, select_links
from ._drawing._names import place_names
from ._drawing._style import axes_for, finish

# Rows are the directions that point right, up and at the viewer.
_FROM_LEFT = np.array([[0, -1, 0], [0, 0, 1], [-1, 0, 0]])
_FROM_RIGHT = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
CAMERAS = {
    "lateral": {"lh": _FROM_LEFT, "rh": _FROM_RIGHT},
    "medial": {"lh": _FROM_RIGHT, "rh": _FROM_LEFT},
}
_LIGHT = np.array([-0.25, 0.4, 0.88])  # The light comes from the viewer's upper left.
_PIXELS = 520  # along the brain's length
_MARGIN = 0.12  # of that length
_SHOWING = 0.25  # share of a label that must show for it to count as visible
_DORSAL_ZOOM = 1.3  # The dorsal view grows by this factor beside two rows of side views.


@dataclass
class _Panel:
    """One view of one or both hemispheres, in a frame of its own."""

    title: str
    hemis: Sequence[str]
    image: Array
    size: Array  # width and height
    anchors: Array  # where each node is; NaN if it is not in this panel
    showing: Array  # the share of each node that faces the viewer
    origin: Any = 0.0


def draw_brain(
    result: Result,
    subject: str | None,
    subjects_dir: PathLike | None,
    surface: str,
    views: str | Sequence[str],
    show_names: bool,
    measure: str | None,
    vlim: Any,
    cmap: Any,
    colorbar: bool,
    title: str | None,
    ax: Axes | None,
    show: bool,
    **selection: Any,
) -> Figure:
    """Draw links as curved arrows on the cortex, with their labels coloured by causal flow."""
    links = select_links(result, measure=measure, vlim=vlim, **selection)
    views = list(dict.fromkeys([views] if isinstance(views, str) else views))
    for view in views or [""]:
        check_option("views", view, (*CAMERAS, "dorsal"))
    cortex = read_cortex(result, subject, subjects_dir, surface)
    need_cortex(result, links.nodes)
    colours = {hemi: _paint(cortex[hemi], hemi, result.places, links) for hemi in HEMIS}
    specs: list[tuple[str, list[str], Array]] = [
        (f"{side} {view}", [hemi], CAMERAS[view][hemi])
        for view in views
        if view != "dorsal"
        for hemi, side in zip(HEMIS, ("Left", "Right"), strict=True)
    ]
    if "dorsal" in views:
        specs.append(("Dorsal", list(HEMIS), np.eye(3)))
    sites = site_places(result, links, subject, subjects_dir)
    panels = [render(*spec, cortex, colours, sites) for spec in specs]
    size = _arrange(panels)
    width = min(3.3 * size[0] + 1.5, 12.5)
    figure, ax = axes_for(ax, (width, (width - 0.2) * size[1] / size[0] + 1.8))
    for panel in panels:
        left, bottom = panel.origin
        right, top = panel.origin + panel.size
        ax.imshow(panel.image, extent=(left, right, bottom, top), origin="lower")
        ax.text((left + right) / 2, top + 0.04, panel.title, ha="center", color="0.4", fontsize=9)
    ax.set(xlim=(0, size[0]), ylim=(0, size[1]), aspect="equal")
    ax.set_axis_off()
    network_legend(ax, links, cmap, title, colorbar, shaded=True)
    points, marked = _draw_links(ax, panels, links, cmap)
    if show_names:
        names = [links.site_names[site] for site in marked]
        place_names(ax, points, names, links.mark_size, faint=~links.believed[marked], sites=marked)
    return finish(figure, show)


def _paint(surface: Hemisphere, hemi: str, places: Sequence[Place], links: Links) -> Array:
    colours = surface.greys()
    owner = np.full(len(colours), -1)
    for node in [*links.possible, *links.shaded[::-1]]:
        owner[getattr(places[node], hemi)] = node
    tint = links.node_colours()[owner, :3]
    tint[np.isin(owner, links.possible)] = to_rgb(POSSIBLE)
    colours = np.where(owner[:, None] >= 0, 0.85 * tint + 0.15 * colours, colours)
    border = np.unique(surface.faces[np.ptp(owner[surface.faces], axis=1) > 0])
    colours[border[owner[border] >= 0]] *= 0.8
    return colours


def render(
    title: str,
    hemis: Sequence[str],
    camera: Array,
    cortex: dict[str, Hemisphere],
    colours: dict[str, Array],
    places: Sequence[Place],
) -> _Panel:
    """Render one view, and find where some places show in it."""
    length = np.ptp(cortex[hemis[0]].points[:, 1])
    offsets = np.cumsum([0] + [len(cortex[hemi].points) for hemi in hemis])
    points = np.concatenate([cortex[hemi].points for hemi in hemis]) @ camera.T * _PIXELS / length
    points -= points.min(axis=0) - 1
    faces = np.concatenate([cortex[h].faces + o for h, o in zip(hemis, offsets, strict=False)])
    normals = np.concatenate([cortex[hemi].normals for hemi in hemis]) @ camera.T
    light = 0.5 + 0.55 * np.clip(normals @ _LIGHT, 0, 1)[:, None]
    shape = np.ceil(points[:, 1::-1].max(axis=0)).astype(int) + 2
    painted = np.concatenate([colours[hemi] for hemi in hemis])
    image, depth = rasterize(points, faces, painted * light, shape)
    in_sight = points[:, 2] > depth[tuple(np.round(points[:, 1::-1]).astype(int).T)] - _PIXELS / 100
    in_sight &= normals[:, 2] > 0.15
    anchors = np.full((len(places), 2), np.nan)
    showing = np.zeros(len(places))
    for node, place in enumerate(places):
        by_hemi = [getattr(place, h) + o for h, o in zip(hemis, offsets, strict=False)]
        vertices = max(by_hemi, key=len)
        if len(vertices):
            showing[node] = in_sight[vertices].mean()
            if showing[node] > _SHOWING:
                vertices = vertices[in_sight[vertices]]
            pixels = points[vertices, :2]
            middle = np.argmin(((pixels - pixels.mean(axis=0)) ** 2).sum(axis=1))
            anchors[node] = pixels[middle] + 0.5
    return _Panel(title, hemis, image, shape[::-1] / _PIXELS, anchors / _PIXELS, showing)


def _arrange(panels: list[_Panel]) -> Array:
    """Put the left side views, the dorsal view and the right side views in three columns."""
    columns = [
        [p for p in panels if list(p.hemis) == hemis] for hemis in (["lh"], [*HEMIS], ["rh"])
    ]
    if len(columns[0]) == 2:
        for panel in columns[1]:
            panel.size = panel.size * _DORSAL_ZOOM
            panel.anchors = panel.anchors * _DORSAL_ZOOM
    heights = [sum(panel.size[1] + _MARGIN for panel in column) for column in columns]
    left = _MARGIN
    for column, height in zip(columns, heights, strict=True):
        top = (max(heights) + height) / 2 - _MARGIN / 2
        for panel in column:
            panel.origin = np.array([left, top - panel.size[1]])
            top -= panel.size[1] + _MARGIN
        left += max((panel.size[0] + _MARGIN / 2 for panel in column), default=0)
    return np.array([left + _MARGIN / 2, max(heights) + _MARGIN / 4])


def _draw_links(ax: Axes, panels: list[_Panel], links: Links, cmap: Any) -> tuple[Array, list[int]]:
    """Draw arrows and their ends, and return the ends' points and sites, in the order to name."""
    anchors = np.array([panel.anchors + panel.origin for panel in panels])
    showing = np.where(np.isnan(anchors[..., 0]), -1, [panel.showing for panel in panels])
    is_side = np.array([len(panel.hemis) == 1 for panel in panels])
    arrows = [
        (link, *views)
        for link, sites in enumerate(links.ends)
        for views in _views_of(showing[:, sites], is_side)
    ]
    numbers, views = np.split(np.array(arrows, int).reshape(-1, 3), [1], axis=1)
    sites = links.ends[numbers[:, 0]]
    draw_arrows(ax, links, numbers[:, 0], anchors[views, sites], cmap)
    drawn = set(zip(views.ravel().tolist(), sites.ravel().tolist(), strict=True))
    marks = sorted(drawn, key=lambda mark: (mark[1], -showing[mark]))
    first = {mark[1]: mark for mark in marks[::-1]}
    marks.sort(key=lambda mark: first[mark[1]] != mark)  # every site once, before any twice
    where = tuple(np.array(marks, int).reshape(-1, 2).T)
    draw_sites(ax, links, where[1], anchors[where], showing[where] <= _SHOWING)
    return anchors[where], [site for _, site in marks]


def _views_of(showing: Array, is_side: Array) -> list[tuple[int, ...]]:
    """Return the panels of each arrow's two ends, given how much of them each panel shows."""
    in_sight = (showing > _SHOWING).sum(axis=1) + showing.sum(axis=1) / 3
    score = np.where(showing.min(axis=1) < 0, -1, in_sight)
    if (score[is_side] >= 0).any():
        score[~is_side] = -1
    if score.max() < 0:
        return [tuple(showing.argmax(axis=0))]
    best = np.flatnonzero((score >= np.floor(score.max()).clip(1)) | (score == score.max()))
    return [(panel, panel) for panel in best.tolist()]
