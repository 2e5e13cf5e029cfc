"""Links in a see-through brain."""

from functools import cache
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from .._checks import check_option, listed
from .._exceptions import ArgumentError
from .._files import PathLike
from .._linalg import Array
from ..datasets._subject import package_file
from ..summaries import Result
from ._drawing._arrows import draw_network, network_legend
from ._drawing._links import Links, select_links
from ._drawing._names import place_names
from ._drawing._style import axes_for, finish

# The direction of each view, the two axes that it shows, and its extent in millimetres.
_VIEWS = {
    "sagittal": ("x", [1, 2], (-112, 80, -78, 88)),
    "coronal": ("y", [0, 2], (-80, 80, -78, 88)),
    "axial": ("z", [0, 1], (-80, 80, -112, 80)),
}


def draw_glass_brain(
    result: Result,
    views: Any,
    trans: Any,
    subject: str | None,
    subjects_dir: PathLike | None,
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
    """Draw links as arrows in nilearn's glass brain, which shows deep nodes too."""
    links = select_links(result, measure=measure, vlim=vlim, **selection)
    views = [views] if isinstance(views, str) else views
    for view in views or [""]:
        check_option("views", view, list(_VIEWS))
    positions = _mni_positions(result, trans, subject, subjects_dir, links)
    width = sum(np.ptp(_VIEWS[view][2][:2]) for view in views)
    figure, ax = axes_for(ax, (max(width / 43, 5), 6.1))
    left = 0.0
    named = []
    for view in views:
        direction, axes, (x0, x1, y0, y1) = _VIEWS[view]
        offset = np.array([left - x0, -(y0 + y1) / 2])
        paths, widths = _outlines(direction)
        outlines = PathCollection(paths, facecolors="none", edgecolors="0.6", linewidths=widths)
        outlines.set_transform(Affine2D().translate(*offset) + ax.transData)
        ax.add_collection(outlines, autolim=False)
        points = positions[:, axes] + offset
        draw_network(ax, links, points, cmap)
        named.append(points)
        sides = ("Back", "Front") if view == "sagittal" else ("L", "R")
        for word, x, align in zip(
            sides, (left + 6, left + x1 - x0 - 6), ("left", "right"), strict=True
        ):
            ax.text(x, 88, word, ha=align, color="0.4", fontsize=9)
        left += x1 - x0
    ax.set(xlim=(0, left), ylim=(-100, 100), aspect="equal")
    ax.set_axis_off()
    network_legend(ax, links, cmap, title, colorbar)
    if show_names:
        faint = np.tile(~links.believed, len(views))
        names = links.site_names * len(views)
        sites = [*range(len(links.site_names))] * len(views)
        place_names(ax, np.concatenate(named), names, links.mark_size, faint=faint, sites=sites)
    return finish(figure, show)


@cache
def _outlines(direction: str) -> tuple[list[Any], list[float]]:
    """Return nilearn's lines for a view, in millimetres, and their widths."""
    from nilearn.plotting.glass_brain import plot_brain_schematics  # slow to import

    scratch = Figure().subplots()
    plot_brain_schematics(scratch, direction)
    lines = list(scratch.patches)
    paths = [
        (line.get_data_transform() - scratch.transData).transform_path(line.get_path())
        for line in lines
    ]
    return paths, [line.get_linewidth() for line in lines]


def _mni_positions(
    result: Result,
    trans: Any,
    subject: str | None,
    subjects_dir: PathLike | None,
    links: Links | None = None,
) -> Array:
    """Return where the nodes are, or else the ends of some links, in millimetres."""
    positions = np.array([place.position for place in result.places])
    lost = np.isnan(positions).any(axis=1)
    if lost.any():
        raise ArgumentError(
            f"{listed(np.array(result.names)[lost])} have no position.", "Give {src} or a montage."
        )
    frames = np.array([place.frame for place in result.places])
    if links is not None:
        located = np.isfinite(links.site_positions[:, :1])
        positions = np.where(located, links.site_positions, positions[links.site_nodes])
        frames = frames[links.site_nodes]
    if trans is not None:
        frames = np.where(frames == "unknown", "head", frames)
    if (frames == "head").any():
        if trans is None:
            trans = package_file("mne", "data", "fsaverage", "fsaverage-trans.fif")
        trans = trans if isinstance(trans, mne.transforms.Transform) else mne.read_trans(trans)
        if trans["from"] != mne.io.constants.FIFF.FIFFV_COORD_HEAD:
            trans = mne.transforms.invert_transform(trans)
        positions[frames == "head"] = mne.transforms.apply_trans(trans, positions[frames == "head"])
    subject = subject or next(
        (place.subject for place in result.places if place.subject), "fsaverage"
    )
    if not subject.startswith("fsaverage"):
        to_mni = mne.read_talxfm(subject, subjects_dir)
        positions[frames != "mni"] = mne.transforms.apply_trans(to_mni, positions[frames != "mni"])
    return 1000 * positions
