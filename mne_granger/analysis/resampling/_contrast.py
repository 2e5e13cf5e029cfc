"""The permutation test of one condition against another."""

from functools import partial
from typing import Any

import numpy as np

from ..._checks import check_count, check_option
from ..._docs import fill_doc
from ..._exceptions import ArgumentError, DataError
from ..._linalg import Array
from ..._progress import running
from ..._wording import named
from ...estimators._nlgc import NLGC
from ...inputs._reading import ArrayAxes
from ...nulls._draws import Draws, signed_root
from ...nulls._signs import exchanged
from ...results._base import GrangerResult
from ...stats._families import Family, n_exchanges
from ._map_contrast import map_contrast
from ._resampler import Resampler, finished, fit_for_resampling


@fill_doc
def contrast(
    estimator: Any,
    first: Any,
    second: Any,
    *,
    conditions: Any = None,
    n_permutations: int = 999,
    match_noise: bool = False,
    sfreq: float | None = None,
    names: Any = None,
    first_time: float | None = None,
    block: float | None = None,
    cluster_level: float = 0.05,
    network_level: float = 0.01,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: Any = None,
) -> GrangerResult:
    """Compare two conditions by exchanging their epochs or blocks.

    Every estimator reads higher with less data, so unequal counts alone make a difference.
    The exchanged sets keep those counts, so their mean difference is that bias, and it is
    taken off. Each condition has its own mean and scale. The order and any components are
    chosen once, from both conditions.

    For NLGC, both dense maps are compared in every pair of labels, or of its ``test_labels``, with
    filters from both conditions pooled. They have no bias, and are tested by Welch's t over blocks
    of time. The values are the change in ``net_flow``, and ``get_map("coupling")`` gives the other.

    Parameters
    ----------
    estimator : estimator
        The settings. It is copied, and need not be fitted.
    first, second : input
        The conditions, as for the estimator's ``fit``.
    conditions : tuple of str | None
        Their names, for pictures and reports. By default those of the Epochs' events.
    n_permutations : int
        The number of exchanges. The smallest p-value is one over this times the number of links.
    match_noise : bool
        Whether to add noise to each signal in the condition where its noise floor is lower.
        Otherwise unequal floors, which change the values by themselves, draw a warning.
    %(arrays)s
    %(block)s
    %(levels)s
    %(draws)s

    Returns
    -------
    result : GrangerResult
        First minus second, less the bias. Its two-sided ``pvalues`` allow for frequency and
        time by the largest standardised difference of square roots. Its ``significant`` also
        takes the corrections ``"max"``, ``"cluster"`` and ``"network"``. It also has ``first``,
        ``second`` and ``bias``.

    Examples
    --------
    The first signal drives the second during a task, and not at rest.

    >>> import numpy as np
    >>> from mne_granger import MGC, contrast
    >>> task, rest = np.random.default_rng(1).standard_normal((2, 30, 2, 100))
    >>> task[:, 1, 1:] += 0.5 * task[:, 0, :-1]
    >>> contrast(MGC(1), task, rest, random_state=0).significant()
    array([[False,  True],
           [False, False]])
    """
    titles = _names_of(first, second, conditions)
    check_count("n_permutations", n_permutations, 2)
    check_option("match_noise", match_noise, (True, False))
    draws = Draws(n_permutations, random_state, n_jobs, cluster_level, network_level)
    with running("Contrast", verbose, None) as warnings:
        if isinstance(estimator, NLGC):
            if match_noise:
                raise ArgumentError(
                    f"{named('match_noise')} is not for NLGC, whose test allows for added noise."
                )
            result = map_contrast(estimator, [first, second], titles, block, draws)
            return finished(result, warnings, verbose)
        noise_rng = draws.rng if match_noise else None
        result, analysis, n_first = fit_for_resampling(
            estimator, [first, second], ArrayAxes(sfreq, names, first_time), noise_rng
        )
        resampler = Resampler(analysis, block, n_first)
        counts = [int(resampler.in_first.sum()), int((~resampler.in_first).sum())]
        if min(counts) < 2:
            raise DataError(
                f"The conditions give {counts[0]} and {counts[1]} epochs or blocks; each needs 2."
            )
        measures = _tested(resampler, draws, n_exchanges(*counts))
    measures = {
        name: analysis.windows.arrange(analysis.dense(values, float(name.endswith("pvalues"))))
        for name, values in measures.items()
    }
    unit = f"Change in {result.settings['unit']}"
    facts = {"pvalues_allow_for_axes": True, "n_units": counts, "match_noise": match_noise}
    of_one_fit = ("selected_by", "n_samples", "n_stretches", "noise_levels")
    settings = {name: value for name, value in result.settings.items() if name not in of_one_fit}
    result = result._with(
        data=measures["first"] - measures["second"] - measures["bias"],
        pvalues=measures.pop("pvalues"),
        measures=measures,
        arrays=None,
        settings=settings | draws.settings | facts | {"unit": unit, "conditions": titles},
    )
    return finished(result, warnings, verbose)


def _names_of(first: Any, second: Any, given: Any) -> list[str]:
    if given is None:
        names = [" + ".join(getattr(data, "event_id", ())) for data in (first, second)]
        return names if all(names) and names[0] != names[1] else ["first", "second"]
    if isinstance(given, str) or not np.iterable(given) or len(set(map(str, given))) != 2:
        raise ArgumentError(f"conditions must be two different names, got {given!r}.")
    return [str(name) for name in given]


def _tested(resampler: Resampler, draws: Draws, n_distinct: float) -> dict[str, Array]:
    """Return the conditions' values, the bias and the p-values, as (links, windows, ...)."""
    analysis = resampler.analysis
    links = np.argwhere(analysis.wanted)
    draws.warn_if_too_few(len(links), n_distinct)
    first, second = _sides(resampler, resampler.in_first[None])
    (bias, centre), (_, spread) = draws.pilot(partial(_differences, resampler), first.size)
    spread = np.where(spread > 0, spread, np.inf)
    forming = draws.normal_limit(True) if analysis.has_axes else None
    family = Family(links, forming, draws.network_level, True)
    observed = (signed_root(first[0]) - signed_root(second[0]) - centre) / spread
    pvalues = draws.pvalues(
        family, observed, partial(_scores, resampler, centre, spread), n_distinct
    )
    return {"first": first[0], "second": second[0], "bias": bias} | pvalues[0]


def _sides(resampler: Resampler, in_first: Array) -> list[Array]:
    """Return the values of both sides for each row of a mask, as (draws, links, windows, ...)."""
    values = resampler.evaluate(np.concatenate([in_first, ~in_first]).astype(int))["values"]
    return np.split(values[:, :, resampler.analysis.wanted].swapaxes(1, 2), 2)


def _differences(resampler: Resampler, seeds: list[Any]) -> Array:
    """Return the difference and that of the square roots, on a second axis, after exchanges."""
    first, second = _sides(resampler, exchanged(seeds, resampler.in_first))
    return np.stack([first - second, signed_root(first) - signed_root(second)], axis=1)


def _scores(resampler: Resampler, centre: Array, spread: Array, seeds: list[Any]) -> Array:
    return (_differences(resampler, seeds)[:, 1] - centre) / spread
