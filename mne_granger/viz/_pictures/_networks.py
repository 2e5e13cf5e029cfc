"""Pictures that draw links as arrows."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..._docs import fill_doc
from ..._files import PathLike
from ...summaries import Result
from ._drawn import drawn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@fill_doc
def plot_brain(
    result: Result,
    *,
    subject: str | None = None,
    subjects_dir: PathLike | None = None,
    surface: str = "inflated",
    views: str | Sequence[str] = ("lateral", "medial", "dorsal"),
    show_names: bool = True,
    measure: str | None = None,
    vlim: Any = None,
    cmap: Any = None,
    colorbar: bool = True,
    title: str | None = None,
    ax: "Axes | None" = None,
    show: bool = True,
    max_links: int | None = 30,
    n_links: int | None = None,
    alpha: float | None = None,
    correction: str | None = "fdr_by",
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> "Figure":
    """Draw links as curved arrows on the cortex, with their labels coloured by causal flow.

    A side view shows the links within its hemisphere that have an end in sight. The dorsal
    view shows the links between hemispheres; without it they cross from one side view to
    another. A node behind the surface has a dotted edge. No display or GPU is needed.

    NLGC's links end at their estimated positions. The other labels that may hold an end are
    yellow, and an arrow whose direction is unsure is dashed and has a question mark.

    It needs a result whose nodes are labels.

    Parameters
    ----------
    %(result)s
    subject : str | None
        The FreeSurfer subject; by default the labels' own.
    subjects_dir : path-like | None
        The FreeSurfer subjects folder. ``fsaverage5`` needs none.
    surface : "inflated" | "pial" | "white"
        The surface to draw.
    views : str | list of str
        Any of ``"lateral"``, ``"medial"`` and ``"dorsal"``.
    show_names : bool
        Whether to name the linked nodes. Where they crowd, the most linked are named.
    %(measure)s
    %(arrows)s
    %(ax)s
    %(show)s
    %(selection)s

    %(figure)s

    Examples
    --------
    >>> from mne_granger import MGC
    >>> from mne_granger.datasets import template_head
    >>> from mne_granger.simulation import make_network
    >>> labels = template_head("eeg").labels[44:50:2]
    >>> data = make_network([(0, 1), (1, 2)], random_state=0).simulate(3000, random_state=0)
    >>> result = MGC(3).fit(data, names=labels).connectivity_
    >>> figure = result.plot_brain(views=["lateral"], show=False)
    """
    return drawn("_brain.draw_brain", locals())


@fill_doc
def plot_brain_3d(
    result: Result,
    *,
    brain: Any = None,
    subject: str | None = None,
    subjects_dir: PathLike | None = None,
    surface: str = "inflated",
    show_names: bool = True,
    measure: str | None = None,
    vlim: Any = None,
    cmap: Any = None,
    colorbar: bool = True,
    title: str | None = None,
    show: bool = True,
    max_links: int | None = 30,
    n_links: int | None = None,
    alpha: float | None = None,
    correction: str | None = "fdr_by",
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> Any:
    """Draw links as arrows on an :class:`mne.viz.Brain`. This needs the ``3d`` extra.

    Names stand around the brain, each with a line to its node. NLGC's uncertainty shows as in
    `plot_brain`.

    It needs a result whose nodes are labels.

    Parameters
    ----------
    %(result)s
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
    %(measure)s
    %(arrows)s
    show : bool
        Whether to show a new brain's window.
    %(selection)s

    Returns
    -------
    brain : mne.viz.Brain
        The brain.

    Examples
    --------
    >>> from mne_granger import MGC
    >>> from mne_granger.datasets import template_head
    >>> from mne_granger.simulation import make_network
    >>> labels = template_head("eeg").labels[44:50:2]
    >>> data = make_network([(0, 1), (1, 2)], random_state=0).simulate(3000, random_state=0)
    >>> result = MGC(3).fit(data, names=labels).connectivity_
    >>> brain = result.plot_brain_3d(show=False)
    >>> brain.close()
    """
    return drawn("_brain_3d.draw_brain_3d", locals())


@fill_doc
def plot_glass_brain(
    result: Result,
    *,
    views: Any = ("sagittal", "coronal", "axial"),
    trans: Any = None,
    subject: str | None = None,
    subjects_dir: PathLike | None = None,
    show_names: bool = True,
    measure: str | None = None,
    vlim: Any = None,
    cmap: Any = None,
    colorbar: bool = True,
    title: str | None = None,
    ax: "Axes | None" = None,
    show: bool = True,
    max_links: int | None = 30,
    n_links: int | None = None,
    alpha: float | None = None,
    correction: str | None = "fdr_by",
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> "Figure":
    """Draw links as arrows in nilearn's glass brain, which shows deep nodes too.

    It needs a result whose nodes are labels, volumes or depth electrodes.

    Parameters
    ----------
    %(result)s
    views : str | list of str
        Any of ``"sagittal"``, ``"coronal"`` and ``"axial"``.
    trans : mne.transforms.Transform | path-like | None
        From head to MRI coordinates, for electrodes. By default they are taken to be on
        fsaverage. A montage without fiducials is taken to be in MRI or MNI coordinates already.
    subject : str | None
        The FreeSurfer subject, whose Talairach transform leads to MNI space; by default
        the nodes' own. The fsaverage subjects need none.
    subjects_dir : path-like | None
        The FreeSurfer subjects folder.
    show_names : bool
        Whether to name the linked nodes.
    %(measure)s
    %(arrows)s
    %(ax)s
    %(show)s
    %(selection)s

    %(figure)s

    Examples
    --------
    >>> from mne_granger import MGC
    >>> from mne_granger.datasets import template_head
    >>> from mne_granger.simulation import make_network
    >>> labels = template_head("eeg").labels[44:50:2]
    >>> data = make_network([(0, 1), (1, 2)], random_state=0).simulate(3000, random_state=0)
    >>> result = MGC(3).fit(data, names=labels).connectivity_
    >>> figure = result.plot_glass_brain(show=False)
    """
    return drawn("_glass.draw_glass_brain", locals())


@fill_doc
def plot_topomap(
    result: Result,
    *,
    show_names: bool = True,
    measure: str | None = None,
    vlim: Any = None,
    cmap: Any = None,
    colorbar: bool = True,
    title: str | None = None,
    ax: "Axes | None" = None,
    show: bool = True,
    max_links: int | None = 30,
    n_links: int | None = None,
    alpha: float | None = None,
    correction: str | None = "fdr_by",
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> "Figure":
    """Draw links as arrows on the scalp, over a map of causal flow.

    The map needs 16 sensors, and covers only the scalp between them.

    It needs a result whose nodes are channels with positions, or groups of them.

    Parameters
    ----------
    %(result)s
    show_names : bool
        Whether to name the linked nodes.
    %(measure)s
    %(arrows)s
    %(ax)s
    %(show)s
    %(selection)s

    %(figure)s

    Examples
    --------
    >>> import mne
    >>> from mne_granger import MGC
    %(chain)s
    >>> info = mne.create_info(["O1", "Cz", "F4"], 100, "eeg").set_montage("biosemi64")
    >>> result = MGC(3).fit(mne.io.RawArray(data, info)).connectivity_
    >>> figure = result.use_test("direction").plot_topomap(show=False)
    """
    return drawn("_sensors.draw_topomap", locals())


@fill_doc
def plot_circle(
    result: Result,
    *,
    measure: str | None = None,
    vlim: Any = None,
    cmap: Any = None,
    colorbar: bool = True,
    title: str | None = None,
    ax: "Axes | None" = None,
    show: bool = True,
    max_links: int | None = 30,
    n_links: int | None = None,
    alpha: float | None = None,
    correction: str | None = "fdr_by",
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> "Figure":
    """Draw links as arrows across a circle of all nodes.

    Labels are ordered by hemisphere, then by lobe, then from front to back.

    Parameters
    ----------
    %(result)s
    %(measure)s
    %(arrows)s
    %(ax)s
    %(show)s
    %(selection)s

    %(figure)s

    Examples
    --------
    >>> from mne_granger import MGC
    %(chain)s
    >>> result = MGC(3).fit(data, names=network.names).connectivity_
    >>> figure = result.plot_circle(show=False)
    """
    return drawn("_circle.draw_circle", locals())
