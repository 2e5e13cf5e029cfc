"""Links on an interactive brain."""

from typing import Any

import mne
import numpy as np

from .._files import PathLike
from .._geometry import HEMIS
from .._linalg import Array
from ..results._base import GrangerResult
from ._cortex import find_subject, need_cortex
from ._links import FLOW_LABEL, Links, select_links

_LIFT = 0.2  # of a link's length: how far its middle is pulled out from the brain
_SIDESTEP = 0.08  # and to its own right, so that a reciprocal pair parts
_THICKNESS = 0.005  # of the brain's length


def plot_brain_3d(
    result: GrangerResult,
    *,
    brain: Any = None,
    subject: str | None = None,
    subjects_dir: PathLike | None = None,
    surface: str = "inflated",
    show_names: bool = True,
    cmap: Any = None,
    colorbar: bool = True,
    title: str | None = None,
    show: bool = True,
    **selection: Any,
) -> Any:
    """Draw links as arrows on an :class:`mne.viz.Brain`. This needs the ``3d`` extra.

    Parameters
    ----------
    result : GrangerResult
        A result whose nodes are labels.
    brain : mne.viz.Brain | None
        A brain to add to. Each of its views gets the links whose ends it holds.
    subject : str | None
        The FreeSurfer subject of a new brain; by default the labels' own.
    subjects_dir : path-like | None
        The FreeSurfer subjects folder. ``fsaverage5`` needs none.
    surface : str
        The surface of a new brain.
    show_names : bool
        Whether to name the linked nodes.
    cmap : str | Colormap | None
        The colours of the arrows.
    colorbar : bool
        Whether to draw the scales.
    title : str | None
        The title; by default the number of links.
    show : bool
        Whether to show a new brain's window.
    **selection
        Which links to draw; see :ref:`selecting-links`.

    Returns
    -------
    brain : mne.viz.Brain
        The brain.
    """
    try:
        import pyvista
    except ImportError as error:
        raise ImportError(
            'plot_brain_3d needs PyVista. Install the "3d" extra, or use plot_brain.'
        ) from error
    links = select_links(result, **selection)
    need_cortex(result, links.nodes)
    if brain is None:
        subject, folder = find_subject(result, subject, subjects_dir)
        style: dict[str, Any] = {"cortex": "low_contrast", "background": "white", "views": "dorsal"}
        brain = mne.viz.Brain(subject, "both", surface, subjects_dir=folder, show=show, **style)
        brain.plotter.camera.zoom(0.72)  # room for the arrows and the scales
    length = max(np.ptp(geometry.coords[:, 1]) for geometry in brain.geo.values())
    outline = np.concatenate([geometry.coords[::20] for geometry in brain.geo.values()])
    anchors, flow = _mark_labels(brain, result, links), links.flow_colours()
    scale, plotter = links.colours(cmap), brain.plotter
    meshes = []
    for link, ends in enumerate(zip(links.sources, links.targets, strict=True)):
        if ends[0] in anchors and ends[1] in anchors:
            arrow = _arrow(
                pyvista, anchors[ends[0]][1], anchors[ends[1]][1], outline, _THICKNESS * length
            )
            meshes.append(
                (
                    f"link-{ends[0]}-{ends[1]}",
                    {anchors[end][0] for end in ends},
                    arrow,
                    links.values[link],
                )
            )
    for view, renderer in enumerate(plotter.renderers):
        plotter.subplot(*plotter.renderers.index_to_loc(view))
        shown = _hemispheres_in(brain, renderer)
        for name, hemis, parts, value in meshes:
            for part, mesh in parts.items() if hemis <= shown else ():
                plotter.add_mesh(
                    mesh,
                    color=scale.to_rgba(value)[:3],
                    name=f"{name}-{part}",
                    reset_camera=False,
                    render=False,
                    smooth_shading=True,
                )
        here = [node for node in anchors if anchors[node][0] in shown]
        if show_names and here:
            points, words = (
                np.array([anchors[node][1] for node in here]),
                [links.names[node] for node in here],
            )
            style = {
                "font_size": 13,
                "shape_color": "white",
                "shape_opacity": 0.6,
                "text_color": "black",
            }
            plotter.add_point_labels(
                points, words, show_points=False, always_visible=True, reset_camera=False, **style
            )
    plotter.add_text(links.caption if title is None else title, font_size=10, color="gray")
    for left, own, label in (
        ((0.06, scale, links.label), (0.56, flow, FLOW_LABEL)) if colorbar and len(links) else ()
    ):
        bar = {
            "title": label.replace("−", "-"),
            "position_x": left,
            "position_y": 0.02,
            "width": 0.38,
            "n_labels": 3,
            "color": "gray",
            "fmt": "%.2g",
            "title_font_size": 14,
            "label_font_size": 12,
        }
        limits = np.array([own.norm.vmin, own.norm.vmax])
        plotter.add_points(
            outline[:2],
            scalars=limits,
            cmap=own.cmap,
            point_size=0.01,
            scalar_bar_args=bar,
            reset_camera=False,
        )
    plotter.render()
    return brain


def _mark_labels(brain: Any, result: GrangerResult, links: Links) -> dict[int, tuple[str, Array]]:
    """Colour the linked labels, and return the hemisphere and middle of each that shows."""
    anchors, scale = {}, links.flow_colours()
    for node in links.nodes:
        own = {hemi: getattr(result.places[node], hemi) for hemi in HEMIS if hemi in brain.geo}
        for hemi in sorted((hemi for hemi in own if len(own[hemi])), key=lambda h: len(own[h])):
            if own[hemi].max() >= len(brain.geo[hemi].coords):
                raise ValueError(
                    "The labels have more vertices than this brain. Use their subject."
                )
            label = mne.Label(own[hemi], hemi=hemi, name=f"granger-{node}-{hemi}")
            brain.add_label(label, color=scale.to_rgba(links.flow[node])[:3], alpha=0.85)
            points = brain.geo[hemi].coords[own[hemi]]
            anchors[node] = (
                hemi,
                points[np.argmin(((points - points.mean(axis=0)) ** 2).sum(axis=1))],
            )
    return anchors


def _hemispheres_in(brain: Any, renderer: Any) -> set[str]:
    sizes = [
        actor.GetMapper().GetInput().GetBounds()
        for actor in renderer.GetActors()
        if actor.GetMapper()
    ]
    return {
        hemi
        for hemi, geometry in brain.geo.items()
        if any(np.allclose(own[::2], geometry.coords.min(axis=0), atol=1e-3) for own in sizes)
    }


def _arrow(pyvista: Any, start: Array, end: Array, surface: Array, radius: float) -> dict[str, Any]:
    """Return a tube that arcs over the surface's points, and a cone whose tip is at the end."""
    centre, chord = surface.mean(axis=0), end - start
    length, along = np.linalg.norm(chord), np.linspace(0, 1, 60)[:, None]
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
    last = max(np.flatnonzero(np.linalg.norm(path - end, axis=1) > 9 * radius), default=30)
    head = end - path[last]
    shape = {"height": np.linalg.norm(head), "radius": 3.2 * radius, "resolution": 20}
    cone = pyvista.Cone(center=end - head / 2, direction=head, **shape)
    return {"shaft": pyvista.lines_from_points(path[: last + 1]).tube(radius=radius), "head": cone}
