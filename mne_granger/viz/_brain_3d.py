"""Links on an interactive brain."""

from typing import Any

import mne
import numpy as np
from scipy.optimize import isotonic_regression

from .._exceptions import ArgumentError
from .._files import PathLike
from .._geometry import HEMIS, Place
from .._linalg import Array
from ..summaries import Result
from ._drawing._colours import POSSIBLE
from ._drawing._cortex import find_subject, need_cortex, site_places
from ._drawing._links import Links, select_links

_LIFT = 0.2  # of a link's length: how far its middle is pulled out from the brain
_SIDESTEP = 0.08  # and to its own right, so that a reciprocal pair parts
_THICKNESS = 0.005  # of the brain's length
_LEADER = 0.1  # of that length: how far beside the brain the names stand
_MOST_NAMES = 24  # At most this many sites are named, which also sets the names' spacing.


def draw_brain_3d(
    result: Result,
    brain: Any,
    subject: str | None,
    subjects_dir: PathLike | None,
    surface: str,
    show_names: bool,
    measure: str | None,
    vlim: Any,
    cmap: Any,
    colorbar: bool,
    title: str | None,
    show: bool,
    **selection: Any,
) -> Any:
    """Draw links as arrows on an :class:`mne.viz.Brain`. This needs the ``3d`` extra."""
    try:
        import pyvista
    except ImportError as error:
        raise ImportError(
            'plot_brain_3d needs PyVista. Install the "3d" extra, or use plot_brain.'
        ) from error
    links = select_links(result, measure=measure, vlim=vlim, **selection)
    need_cortex(result, links.nodes)
    if brain is None:
        subject, folder = find_subject(result, subject, subjects_dir)
        style: dict[str, Any] = {"cortex": "low_contrast", "background": "white", "views": "dorsal"}
        brain = mne.viz.Brain(subject, "both", surface, subjects_dir=folder, show=show, **style)
        brain.plotter.camera.zoom(0.62)  # room for the names and the scales
    outline = np.concatenate([geometry.coords[::20] for geometry in brain.geo.values()])
    _paint_labels(brain, result, links)
    anchors = _anchors(brain, site_places(result, links, subject, subjects_dir))
    plotter = brain.plotter
    colours = links.colours(cmap).to_rgba(links.values)
    quiet = {"reset_camera": False, "render": False}
    for view, renderer in enumerate(plotter.renderers):
        plotter.subplot(*plotter.renderers.index_to_loc(view))
        shown = _hemispheres_in(brain, renderer)
        points = {site: point for site, (hemi, point) in anchors.items() if hemi in shown}
        for link, (start, end) in enumerate(links.ends.tolist()):
            if start in points and end in points:
                name = f"link-{links.sources[link]}-{links.targets[link]}"
                parts = _arrow(pyvista, points[start], points[end], outline, links, link)
                name += f"-{link}" * int(links.sources[link] == links.targets[link])
                for part, mesh in parts.items():
                    plotter.add_mesh(mesh, color=colours[link, :3], name=f"{name}-{part}", **quiet)
        if show_names and points:
            _add_names(plotter, points, links.site_names, outline)
    caption = "\n".join(filter(None, [title, links.caption]))
    plotter.add_text(_plain(caption), font_size=9, color="gray")
    if colorbar and len(links):
        _add_scale(plotter, links.colours(cmap), links.label, 0.06, outline)
        _add_scale(plotter, links.flow_colours(), links.flow_label, 0.56, outline)
    plotter.render()
    return brain


def _paint_labels(brain: Any, result: Result, links: Links) -> None:
    """Colour the linked labels by their flow, and shade those that may hold an end."""
    flow = links.node_colours()[:, :3]
    for node in [*links.possible, *links.shaded]:
        colour = POSSIBLE if node in links.possible else tuple(flow[node])
        for hemi, geometry in brain.geo.items():
            vertices = getattr(result.places[node], hemi)
            if not len(vertices):
                continue
            if vertices.max() >= len(geometry.coords):
                raise ArgumentError(
                    "The labels have more vertices than this brain.", "Use their subject."
                )
            label = mne.Label(vertices, hemi=hemi, name=f"granger-{node}-{hemi}")
            brain.add_label(label, color=colour, alpha=0.85)


def _anchors(brain: Any, sites: list[Place]) -> dict[int, tuple[str, Array]]:
    """Return the hemisphere and the middle of each site that the brain holds."""
    anchors = {}
    held = [hemi for hemi in HEMIS if hemi in brain.geo]
    for number, site in enumerate(sites):
        hemi = max(held, key=lambda side: len(getattr(site, side)))
        points = brain.geo[hemi].coords[getattr(site, hemi)]
        if len(points):
            middle = np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()
            anchors[number] = hemi, points[middle]
    return anchors


def _add_names(plotter: Any, points: dict[int, Array], names: list[str], outline: Array) -> None:
    """Stand names in a column on each side of the brain, in their nodes' order from the back."""
    low, high = outline.min(axis=0), outline.max(axis=0)
    sites = list(points)[:_MOST_NAMES]
    gap = (high - low)[1] / _MOST_NAMES
    for side, edge, justified in ((-1, low[0], "right"), (1, high[0], "left")):
        here = [k for k in sites if (points[k][0] > (low + high)[0] / 2) == (side > 0)]
        here.sort(key=lambda site: points[site][1])
        if not here:
            continue
        starts = np.array([points[site] for site in here])
        spaced = gap * np.arange(len(here))
        ends = starts.copy()
        ends[:, 0] = edge + side * _LEADER * (high - low)[1]
        ends[:, 1] = isotonic_regression(starts[:, 1] - spaced).x + spaced
        ends[:, 2] = (low + high)[2] / 2
        lines = np.stack([starts, ends], axis=1).reshape(-1, 3)
        plotter.add_lines(lines, color="gray", width=1, name=f"leaders{side}")
        plotter.add_point_labels(
            ends,
            [names[site] for site in here],
            name=f"names{side}",
            font_size=min(13, 280 // max(map(len, names))),
            bold=False,
            text_color="black",
            shape=None,
            show_points=False,
            justification_horizontal=justified,
            justification_vertical="center",
            reset_camera=False,
        )


def _add_scale(plotter: Any, scale: Any, label: str, left: float, outline: Array) -> None:
    bar = {"title": _plain(label), "position_x": left, "position_y": 0.02, "width": 0.38}
    bar |= {
        "n_labels": 2,
        "color": "gray",
        "fmt": "%.2g",
        "title_font_size": 14,
        "label_font_size": 12,
    }
    limits = np.array(scale.get_clim())
    hidden = {"point_size": 0.01, "reset_camera": False}  # a scale needs something that has it
    plotter.add_points(outline[:2], scalars=limits, cmap=scale.cmap, scalar_bar_args=bar, **hidden)


def _plain(text: str) -> str:
    """Replace the signs that VTK's font lacks."""
    return text.replace("−", "-").replace("–", "-").replace("≤", "<=")


def _hemispheres_in(brain: Any, renderer: Any) -> set[str]:
    bounds = [
        actor.GetMapper().GetInput().GetBounds()
        for actor in renderer.GetActors()
        if actor.GetMapper()
    ]
    return {
        hemi
        for hemi, geometry in brain.geo.items()
        if any(np.allclose(box[::2], geometry.coords.min(axis=0), atol=1e-3) for box in bounds)
    }


def _arrow(
    pyvista: Any, start: Array, end: Array, surface: Array, links: Links, link: int
) -> dict[str, Any]:
    """Return a tube that arcs over the surface's points, and a cone whose tip is at the end.

    Without a known direction there is no cone. Local lag is a ball, of wire if it is doubtful.
    """
    dashed = links.doubtful[link]
    centre = surface.mean(axis=0)
    chord = end - start
    radius = _THICKNESS * np.ptp(surface[:, 1])
    length = np.linalg.norm(chord)
    if not length:
        ball = pyvista.Icosphere(7 * radius, start, 1 if dashed else 3)
        return {"ball": ball.extract_all_edges().tube(radius=radius / 4) if dashed else ball}
    along = np.linspace(0, 1, 60)[:, None]
    lift = (start + end) / 2 - centre
    height = _LIFT * length
    if (start - centre)[0] * (end - centre)[0] < 0:  # between hemispheres, go over the top
        height = max(height, surface[:, 2].max() - (start[2] + end[2]) / 2 + 12 * radius)
        lift = np.array([0.0, 0.0, 1.0])
    lift /= np.linalg.norm(lift)
    bump = 4 * along * (1 - along)
    path = (
        start - centre + along * chord + bump * (height * lift + _SIDESTEP * np.cross(chord, lift))
    )
    reach = np.linalg.norm(path, axis=1, keepdims=True)
    clear = (path / reach @ (surface - centre).T).max(axis=1, keepdims=True) + 6 * radius
    path = centre + path / reach * (reach + bump**0.4 * np.maximum(clear - reach, 0))
    parts = {}
    last = len(path) - 1
    if not links.unsure[link]:
        clear_of_end = np.linalg.norm(path - end, axis=1) > 9 * radius
        last = max(np.flatnonzero(clear_of_end).tolist(), default=30)
        head = end - path[last]
        shape = {"height": np.linalg.norm(head), "radius": 3.2 * radius, "resolution": 20}
        parts["head"] = pyvista.Cone(center=end - head / 2, direction=head, **shape)
    shaft = pyvista.lines_from_points(path[: last + 1])
    if dashed and last >= 4:
        ends = np.arange(0, last - 2, 6)[:, None] + [0, 3]
        shaft = pyvista.line_segments_from_points(path[ends.ravel()])
    return {"shaft": shaft.tube(radius=radius / 2 if dashed else radius), **parts}
