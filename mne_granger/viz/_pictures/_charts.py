"""Pictures of the values themselves: matrices, bars, curves and maps."""

from typing import TYPE_CHECKING, Any

from ..._docs import fill_doc
from ...summaries import Result
from ._drawn import drawn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@fill_doc
def plot_matrix(
    result: Result,
    *,
    alpha: float | None = None,
    correction: str | None = "fdr_by",
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    measure: str | None = None,
    vlim: Any = None,
    cmap: Any = None,
    colorbar: bool = True,
    title: str | None = None,
    ax: "Axes | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw every value, with sources as rows, targets as columns, and a dot if significant.

    Parameters
    ----------
    %(result)s
    alpha, correction, fmin, fmax, tmin, tmax
        The test, and what to average; see :ref:`selecting-links`.
    %(measure)s
    cmap : str | Colormap | None
        The colours of the values.
    colorbar : bool
        Whether to draw the scale.
    title : str | None
        A title to stand above the count of links and the test.
    %(ax)s
    %(show)s

    %(figure)s

    Examples
    --------
    >>> from mne_granger import MGC
    %(chain)s
    >>> result = MGC(3).fit(data, names=network.names).connectivity_
    >>> figure = result.plot_matrix(show=False)
    """
    return drawn("_matrix.draw_matrix", locals())


@fill_doc
def plot_node_bars(
    result: Result,
    measure: str = "flow",
    *,
    weighted: bool = True,
    vlim: Any = None,
    alpha: float | None = None,
    correction: str | None = "fdr_by",
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    ax: "Axes | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw each node's causal flow or unit causal density as a bar, in order of size.

    Among more than 20 nodes, those without a link are left out, and of more than 40 bars only
    the longest are drawn.

    Parameters
    ----------
    %(result)s
    measure : str
        ``"flow"`` or ``"density"``; or a measure of the links, as for `plot_matrix`, whose
        flow is then drawn.
    weighted : bool
        Whether a link counts by the size of its value, or as 1.
    vlim : tuple of float | None
        The limits of the axis. ``None`` leaves one to the data.
    alpha, correction, fmin, fmax, tmin, tmax
        The test, and what to average; see :ref:`selecting-links`.
    %(ax)s
    %(show)s

    %(figure)s

    Examples
    --------
    >>> from mne_granger import MGC
    %(chain)s
    >>> result = MGC(3).fit(data, names=network.names).connectivity_
    >>> figure = result.plot_node_bars("flow", show=False)
    """
    return drawn("_matrix.draw_node_bars", locals())


@fill_doc
def plot_spectra(
    result: Result,
    nodes: Any = None,
    *,
    measure: str | None = None,
    vlim: Any = None,
    ax: Any = None,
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
    """Draw a grid of spectra, from each row's node to each column's.

    Bootstrap intervals and permutation thresholds show if the result has them, and
    significant frequencies are shaded. Times are averaged. The diagonal shows power in
    decibels, with its scale on the right.

    It needs a result with frequencies.

    Parameters
    ----------
    %(result)s
    nodes : list | None
        Names or numbers. By default all, or of more than 6 the ends of the strongest links.
    %(measure)s
    ax : array of Axes | None
        A square grid of axes to draw in.
    %(show)s
    %(selection)s

    %(figure)s

    Examples
    --------
    >>> from mne_granger import SpectralGC
    %(chain)s
    >>> result = SpectralGC(3).fit(data, sfreq=100, names=network.names).connectivity_
    >>> figure = result.plot_spectra(show=False)
    """
    return drawn("_spectra.draw_spectra", locals())


@fill_doc
def plot_time_courses(
    result: Result,
    links: Any = None,
    *,
    measure: str | None = None,
    vlim: Any = None,
    ax: Any = None,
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
    """Draw links over time, each in its own panel.

    Intervals, thresholds and both conditions of a contrast show if the result has them, and
    significant times are shaded. Frequencies are averaged.

    It needs a result with times.

    Parameters
    ----------
    %(result)s
    links : list of tuple | None
        Pairs of source and target. By default up to 6, the selected ones first.
    %(measure)s
    ax : Axes | list of Axes | None
        The axes to draw in, one for each link.
    %(show)s
    %(selection)s

    %(figure)s

    Examples
    --------
    >>> from mne_granger import MGC
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> epochs = network.simulate(200, n_epochs=30, random_state=0)
    >>> result = MGC(3, window=0.4, step=0.1).fit(epochs, sfreq=100).connectivity_
    >>> figure = result.plot_time_courses(show=False)
    """
    return drawn("_over_time.draw_time_courses", locals())


@fill_doc
def plot_time_frequency(
    result: Result,
    links: Any = None,
    *,
    measure: str | None = None,
    vlim: Any = None,
    cmap: Any = None,
    colorbar: bool = True,
    ax: Any = None,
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
    """Draw a time-frequency map of each of some links, with significant parts outlined.

    It needs a result with frequencies and times.

    Parameters
    ----------
    %(result)s
    links : list of tuple | None
        Pairs of source and target. By default up to 6, the selected ones first.
    %(measure)s
    cmap : str | Colormap | None
        The colours of the values.
    colorbar : bool
        Whether to draw the scale.
    ax : Axes | list of Axes | None
        The axes to draw in, one for each link.
    %(show)s
    %(selection)s

    %(figure)s

    Examples
    --------
    >>> from mne_granger import SpectralGC
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> epochs = network.simulate(200, n_epochs=30, random_state=0)
    >>> result = SpectralGC(3, window=0.4, step=0.2).fit(epochs, sfreq=100).connectivity_
    >>> figure = result.plot_time_frequency(show=False)
    """
    return drawn("_over_time.draw_time_frequency", locals())
