"""Descriptions of the arguments and attributes that several estimators, tests or pictures have."""

import re
from collections.abc import Callable
from functools import wraps
from inspect import signature
from textwrap import indent
from typing import Any, TypeVar, cast

Documented = TypeVar("Documented", bound=Callable[..., Any])

_PARTS = {
    "chain": """
>>> from mne_granger.simulation import make_network
>>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
>>> data = network.simulate(3000, random_state=0)""",
    "burst": """
>>> import numpy as np
>>> trials = np.random.default_rng(0).standard_normal((60, 3, 100))
>>> trials[:, 1, 40:60] += trials[:, 0, 39:59]""",
    "moments": """
kind : "topomap" | "brain" | "circle" | None
    The picture. By default channels get a topomap, labels a brain, and other nodes a circle.
subjects_dir, views
    As for `plot_brain`.
show_names : bool
    Whether to name the linked nodes.
cmap : str | Colormap | None
    The colours of the arrows.
max_links : int | None
    The most links to draw at one moment; ``None`` draws them all.
alpha, correction, fmin, fmax
    The test, and the band to average; see :ref:`selecting-links`.""",
    "figure": """
Returns
-------
figure : Figure
    The picture.""",
    "result": """
result : GrangerResult
    The result to draw.""",
    "order": """
order : int | "aic" | "bic" | "hqic" | "loo"
    The number of lags, or the criterion that chooses it: Akaike's, Schwarz's, Hannan and
    Quinn's, or the leave-one-out error.""",
    "fit": """
max_order : int | None
    The largest order that a criterion may choose. ``None`` means 20, or as many lags as
    the data and the memory can carry.
ridge : float
    Shrinks the coefficients, by adding this share of each lagged signal's variance to it.
    Parametric p-values are then approximate.""",
    "test": """
test : "robust" | "parametric"
    Where p-values come from. The robust test lets 40 blocks of the data show how much a
    link varies by chance, so it holds under filters, line noise, overlapping epochs and
    changes of loudness. The parametric one is the textbook's F-test, or Wilks' or
    Bartlett's for blocks, and needs white residuals of constant size. Only the robust test
    comes with ``trgc`` and ``trgc_pvalues``, the :ref:`test of direction <direction-test>`.""",
    "solver": """
solver : "ols" | "lwr"
    Least squares, or the lattice recursion of Morf et al. (1978), whose model is always
    stable.""",
    "nodes": """
picks : str | list | slice | None
    The channels, as in MNE. By default all good data channels.
groups : dict | None
    Makes each list of channel names or numbers one node, under its key. Channels in no
    group are left out.
labels : list of Label | mne.SourceSpaces | path-like | dict | None
    The nodes of source estimates, as for `NLGC`. With an array of label time courses,
    the label of each row.
src : mne.SourceSpaces | None
    The source space of the estimates. Volumes need it.
inverse : mne.beamformer.Beamformer | mne.minimum_norm.InverseOperator | None
    Localises sensor data to the ``labels``. The values are those of the source estimate, which is
    never made, so this takes far less time and memory. See :ref:`source-recipes`.
inverse_params : dict | None
    For an inverse operator, arguments of `mne.minimum_norm.apply_inverse`. The defaults are dSPM,
    ``lambda2=1/9``, and ``pick_ori="vector"`` unless the orientations are fixed.
n_components : int | float | None
    How many principal components stand for a label or group, or the share of variance
    that they must hold. ``None`` keeps all channels of a group, and 3 components a label, or as
    many as the sensors' rank allows a conditional analysis.
indices : tuple of list | None
    The sources and the targets of the only pairs to report, as node names or numbers.
    Other pairs hold NaN.
tmin, tmax : float | None
    The stretch of the recording or of each epoch, in seconds.
window, step : float | None
    The length of sliding windows and the distance between them, in seconds. Each window
    is pooled over epochs. The default step is half a window.
average : bool
    Whether to pool the epochs. ``False`` gives one estimate for each.
remove_evoked : bool
    Whether to subtract the mean over epochs from each, so that signals which answer one
    stimulus at different latencies do not look linked. Each condition has its own mean.
skip_pops : bool
    Whether to leave out electrode pops, which are jumps so large that they would rule the fit.
    Otherwise a warning names them; see :ref:`pops`.""",
    "running": """
n_jobs : int | None
    The number of threads; by default as many as BLAS uses.
verbose : bool | str | int | None
    MNE's logging level. Progress bars show at ``"info"``.""",
    "direction": """
test_direction : bool
    Whether the result also carries ``trgc`` and ``trgc_pvalues``, the :ref:`test of direction
    <direction-test>`. That takes about 40 fits.""",
    "arrays": """
sfreq : float | None
    The sampling rate of arrays, in hertz.
names : list of str | list of Label | None
    The names of an array's signals.
first_time : float | None
    The time of an array's first sample, in seconds, such as ``epochs.tmin``; by default 0.""",
    "block": """
block : float | None
    The length, in seconds, of the blocks that are resampled. By default those are the
    epochs, or about 40 blocks of a continuous recording. A block should outlast the
    data's autocorrelation.""",
    "baseline": """
baseline : tuple of float | None
    For `AdaptiveGC`: the start and end of a period, in seconds, from which each link's change
    is tested. ``None`` for an end is that of the trials.""",
    "group_draws": """
n_permutations : int
    How many permutations of the subjects give the corrections ``"max"``, ``"cluster"`` and
    ``"network"``. With 0 there are none.
random_state : int | numpy.random.Generator | None
    Their seed.""",
    "levels": """
cluster_level, network_level : float
    The uncorrected p-values from which a frequency or time joins a cluster, and from which a
    link joins a network. See :ref:`corrections`.""",
    "draws": """
random_state : int | numpy.random.Generator | None
    The seed. The result does not depend on ``n_jobs``.
n_jobs : int | None
    The number of joblib workers, on whichever backend is active.
verbose : bool | str | int | None
    MNE's logging level. The progress bar shows at ``"info"``.""",
    "attributes": """
model_ : VARModel | None
    The VAR of all signals; ``None`` if a pairwise analysis has too few samples for one.
order_ : int
    The order that was fitted.
order_scores_ : dict
    Each criterion at orders 1, 2 and so on. It is empty if ``order`` was a number.""",
    "measure": """
measure : str | None
    What to draw: ``"value"``, ``"net"``, a condition's name, or any of the result's ``measures``.
    The default is its values; for NLGC it is ``"granger"``, the size of the effect.
vlim : tuple of float | None
    The limits of the values' scale. ``None`` leaves one to the data.""",
    "arrows": """
cmap : str | Colormap | None
    The colours of the arrows.
colorbar : bool
    Whether to draw the scales.
title : str | None
    A title to stand above the count of links and the test.""",
    "ax": """
ax : Axes | None
    The axes to draw in.""",
    "show": """
show : bool
    Whether to show the figure.""",
    "selection": """
max_links : int | None
    The most significant links to draw; ``None`` draws them all.
n_links : int | None
    Draw this many of the strongest links instead, whatever their p-values.
alpha, correction, fmin, fmax, tmin, tmax
    The test, and the band and period to average; see :ref:`selecting-links`.""",
}


def fill_doc(item: Documented) -> Documented:
    """Put the shared descriptions in the place of ``%(name)s``."""
    if item.__doc__:
        margin = item.__doc__.partition("Parameters\n")[0].rpartition("\n")[2]
        item.__doc__ %= {name: indent(text, margin).strip() for name, text in _PARTS.items()}
    return item


def as_method(picture: Documented) -> Documented:
    """Return a picture of a result as its method, whose documentation has no such argument."""

    @wraps(picture)
    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        return picture(self, *arguments, **options)

    method.__doc__ = re.sub(r" *result : GrangerResult\n.*\n", "", picture.__doc__ or "", count=1)
    first, *others = signature(picture).parameters.values()
    own = [first.replace(name="self", annotation=first.empty), *others]
    vars(method)["__signature__"] = signature(picture).replace(parameters=own)
    return cast(Documented, method)
