"""Pictures of a fit: its order, its checks, and CGC's weights."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from .._checks import check_option
from .._exceptions import ArgumentError
from .._files import PathLike
from .._geometry import HEMIS
from .._linalg import Array
from ..inputs._channels import channel_place
from ..inputs._members import find_rows
from ._brain import CAMERAS, render
from ._drawing._arrows import draw_nodes
from ._drawing._colours import COLOURS, FLOW_CMAP, value_scale
from ._drawing._cortex import read_cortex
from ._drawing._names import place_names
from ._drawing._style import PLAIN, axes_for, axes_grid, finish, name_ticks
from ._sensors import draw_head, flattened

_CRITERIA = {"aic": "AIC", "bic": "BIC", "hqic": "Hannan-Quinn", "loo": "Leave-one-out"}


def plot_order(estimator: Any, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """Draw the criteria that chose an estimator's order, each above its own minimum.

    Parameters
    ----------
    estimator : estimator
        Fitted with a criterion as its ``order``.
    ax : Axes | None
        The axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : Figure
        The picture.

    Examples
    --------
    >>> from mne_granger import MGC, viz
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> data = network.simulate(3000, random_state=0)
    >>> figure = viz.plot_order(MGC("bic").fit(data), show=False)
    """
    if not getattr(estimator, "order_scores_", None):
        raise ArgumentError(
            "There are no order scores.", "Fit an estimator with {order} first.", order="bic"
        )
    figure, ax = axes_for(ax, (5.5, 3.6))
    for (name, scores), colour in zip(estimator.order_scores_.items(), COLOURS, strict=False):
        ax.plot(
            np.arange(1, len(scores) + 1),
            scores - scores.min(),
            ".-",
            color=colour,
            label=_CRITERIA[name],
        )
        ax.plot(np.argmin(scores) + 1, 0, "v", color=colour, ms=9, clip_on=False)
    ax.axvline(estimator.order_, color="0.6", ls="--", zorder=0)
    ax.set_yscale("symlog", linthresh=np.ptp(scores) / 100 or 1)
    ax.set(
        xlabel="Order",
        ylabel="Criterion above its minimum",
        title=f"Order {estimator.order_} was chosen",
    )
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False)
    return finish(figure, show)


def plot_checks(table: pd.DataFrame, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """Draw the share of signals that pass each model check.

    Parameters
    ----------
    table : DataFrame
        From `mne_granger.check_model`, best with ``by_signal=True``.
    ax : Axes | None
        The axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : Figure
        The picture.

    Examples
    --------
    >>> from mne_granger import MGC, check_model, viz
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> data = network.simulate(3000, random_state=0)
    >>> figure = viz.plot_checks(check_model(MGC(3), data, by_signal=True), show=False)
    """
    groups = table.groupby("check", sort=False)
    figure, ax = axes_for(ax, (7, 0.34 * len(groups) + 1.2))
    shares = groups["passed"].mean().to_numpy() * 100
    rows = np.arange(len(groups))
    ax.barh(rows, shares, color=COLOURS[0], label="passed")
    ax.barh(rows, 100 - shares, left=shares, color=COLOURS[1], hatch="//", label="failed")
    ranges = [
        " to ".join(dict.fromkeys(f"{v:.3g}" for v in (statistics.min(), statistics.max())))
        for _, statistics in groups["statistic"]
    ]
    ax.set_yticks(rows, [name for name, _ in groups])
    ax.secondary_yaxis("right").set_yticks(rows, ranges, fontsize=9)
    ax.text(1.02, 1.02, "Statistic", transform=ax.transAxes, fontsize=9)
    ax.set(xlim=(0, 100), ylim=(len(rows) - 0.4, -0.6), xlabel="Signals (%)")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)
    return finish(figure, show)


def plot_weights(
    cgc: Any,
    source: Any,
    target: Any,
    *,
    kind: str = "patterns",
    component: int = 0,
    fit: int = 0,
    vlim: Any = None,
    subject: str | None = None,
    subjects_dir: PathLike | None = None,
    ax: Any = None,
    show: bool = True,
) -> Figure:
    """Draw what carries a CGC link in its source and its target.

    Channels show on the scalp, or as bars if they have no place on it. Labels show on the
    cortex.

    Parameters
    ----------
    cgc : CGC
        The fitted estimator.
    source, target : str | int
        The link's nodes.
    kind : "patterns" | "weights"
        Where the activity is, or how it is extracted.
    component : int
        Which canonical pair.
    fit : int
        The window or epoch, if there are several.
    vlim : tuple of float | None
        The limits of the scale. ``None`` leaves one to the data.
    subject : str | None
        The FreeSurfer subject; by default the labels' own.
    subjects_dir : path-like | None
        The FreeSurfer subjects folder.
    ax : list of Axes | None
        Two axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : Figure
        The picture.

    Examples
    --------
    >>> from mne_granger import CGC, viz
    >>> from mne_granger.simulation import simulate_ashrafulla
    >>> data, _ = simulate_ashrafulla(4000, order=2, random_state=1)
    >>> groups = {"target": [0, 1, 2, 3], "source": [4, 5, 6, 7]}
    >>> cgc = CGC(2, groups=groups).fit(data)
    >>> figure = viz.plot_weights(cgc, "source", "target", show=False)
    """
    check_option("kind", kind, ("patterns", "weights"))
    ends = getattr(cgc, f"get_{kind}")(source, target, component)
    result = cgc.connectivity_
    nodes = find_rows([source, target], result.names, "node")
    info = cgc._signals.origin
    figure, grid = axes_grid(ax, (1, 2), (9, 4.2))
    tabular = isinstance(ends[0], pd.Series | pd.DataFrame)
    columns = [
        pd.DataFrame(end).to_numpy()[:, fit] if tabular else _sizes(end, fit) for end in ends
    ]
    scale = value_scale(np.concatenate(columns), True, vlim, None, colormaps[FLOW_CMAP])
    for panel, word, node, end, values in zip(
        grid[0], ("From", "To"), nodes, ends, columns, strict=True
    ):
        if not tabular:
            cortex = read_cortex(result, subject, subjects_dir, "inflated")
            _on_cortex(panel, cortex, result.places[node], end.vertices, values, scale)
        elif result.places[node].frame == "head" and _on_scalp(info, end.index):
            points = flattened(
                np.array([channel_place(info, [name]).position for name in end.index])
            )
            draw_head(panel, points)
            draw_nodes(panel, points, scale.to_rgba(values), size=14)
            place_names(panel, points, list(end.index), 14)
        else:
            panel.barh(range(len(values)), values, color=scale.to_rgba(values), edgecolor="0.3")
            name_ticks(panel.yaxis, list(end.index), 3.5)
            panel.set(xlim=(-1, 1), ylim=(len(values) - 0.4, -0.6))
            panel.axvline(0, color="black", lw=0.8)
        panel.set_title(f"{word} {result.names[node]}", **PLAIN)
    figure.colorbar(scale, ax=list(grid[0]), shrink=0.7, label=kind[:-1].capitalize())
    return finish(figure, show)


def _on_scalp(info: mne.Info, names: Any) -> bool:
    return set(info.get_channel_types(list(names))) <= {"eeg", "mag", "grad", "csd"}


def _sizes(estimate: Any, fit: int) -> Array:
    values = estimate.data[..., fit]
    return values if values.ndim == 1 else np.linalg.norm(values, axis=1)


def _on_cortex(
    ax: Axes, cortex: Any, place: Any, vertices: list[Array], values: Array, scale: ScalarMappable
) -> None:
    """Paint each of a label's vertices like its nearest source, in the view that shows most."""
    if not place.on_cortex:
        raise ArgumentError("This node is a volume. Plot the estimate from get_patterns with MNE.")
    side = int(len(place.rh) > len(place.lh))
    hemi = HEMIS[side]
    surface = cortex[hemi]
    label_vertices = getattr(place, hemi)
    inside = np.isin(vertices[side], label_vertices)
    source_points = surface.points[vertices[side][inside]]
    nearest = KDTree(source_points).query(surface.points[label_vertices])[1]
    colours = surface.greys()
    hemi_values = values[side * len(vertices[0]) :][: len(inside)]
    colours[label_vertices] = scale.to_rgba(hemi_values[inside][nearest])[:, :3]
    panels = [
        render(view, [hemi], CAMERAS[view][hemi], cortex, {hemi: colours}, [place])
        for view in CAMERAS
    ]
    ax.imshow(max(panels, key=lambda panel: panel.showing[0]).image, origin="lower")
    ax.set_axis_off()
