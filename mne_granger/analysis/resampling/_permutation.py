"""The permutation test of a link against none."""

from typing import Any

from ..._checks import check_option, remembered_warnings
from ..._docs import fill_doc
from ..._exceptions import ArgumentError
from ..._progress import log_level, running
from ..._wording import named
from ...estimators._nlgc import NLGC
from ...fitting._permutations import permutation_pvalues
from ...inputs._reading import ArrayAxes
from ...nulls._draws import Draws
from ...results._base import GrangerResult
from ._resampler import finished, fit_for_resampling
from ._reversal import reversal_test

_UNITS = {"net": "Net {}", "trgc": "Time-reversed net {}"}


@fill_doc
def permutation_test(
    estimator: Any,
    X: Any,
    *,
    measure: str | None = None,
    n_permutations: int = 999,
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
    """Test every link by giving blocks of the data random signs.

    Each block's share of a link gets a sign, and all other links stay as they are. So the test
    holds for conditional measures, under filters, and where loudness varies. Each value is
    compared with its link's largest drawn value over frequency and time. See
    :ref:`permutation-tests`.

    For NLGC, a random half of 45 blocks is reversed in time instead, which cancels any lag, and
    each link is compared with the strongest coupling that the whole head then holds.
    It takes no ``measure`` or ``block``, and gives only ``pvalues``.

    Parameters
    ----------
    estimator : MGC | CGC | GCCA | PartialGC | SpectralGC | NLGC
        The settings. It is copied, and need not be fitted.
    X : input
        The data, as for the estimator's ``fit``.
    measure : "net" | "trgc" | None
        What to test: the estimator's own values; or, one-sided, their difference from the
        reverse link's (Seth 2010); or that less the same with time reversed, which mixing
        cannot fake.
    n_permutations : int
        The number of draws. The smallest p-value is one over this times the number of links.
    %(arrays)s
    %(block)s
    %(levels)s
    %(draws)s

    Returns
    -------
    result : GrangerResult
        The estimator's result, or that ``measure``, with these ``pvalues``. Its ``significant``
        corrects them over links, and also takes the corrections ``"max"``, ``"cluster"`` and
        ``"network"``. Its ``threshold`` is the uncorrected 5 %% point of each link's maximum.

    Examples
    --------
    In this simulated chain, a drives b and b drives c.

    >>> from mne_granger import SpectralGC, permutation_test
    >>> from mne_granger.simulation import make_network
    >>> network = make_network([("a", "b"), ("b", "c")], random_state=0)
    >>> data = network.simulate(3000, random_state=0)
    >>> tested = permutation_test(SpectralGC(3), data, sfreq=100, random_state=0)
    >>> tested.average().significant()
    array([[False,  True, False],
           [False, False,  True],
           [False, False, False]])
    """
    check_option("measure", measure, (None, *_UNITS))
    draws = Draws(n_permutations, random_state, n_jobs, cluster_level, network_level)
    if isinstance(estimator, NLGC):
        if measure is not None:
            raise ArgumentError(
                "NLGC tests its own links, which mixing cannot fake.", "Give no measure."
            )
        with log_level(verbose), remembered_warnings() as warnings:
            result = reversal_test(estimator, X, n_permutations, random_state, n_jobs)
        return finished(result, warnings, verbose)
    estimator_measure = getattr(estimator, "measure", "granger")
    if measure is not None and estimator_measure not in ("granger", measure):
        raise ArgumentError(
            f"{named('measure', measure)} is made of Granger causality, not of "
            f"{estimator_measure!r}."
        )
    tested = estimator_measure if estimator_measure in _UNITS else measure
    with running("Permutations", verbose, None) as warnings:
        result, analysis, _ = fit_for_resampling(
            estimator, [X], ArrayAxes(sfreq, names, first_time)
        )
        measures = permutation_pvalues(analysis, draws, block, tested)
    measures = {name: analysis.windows.arrange(values) for name, values in measures.items()}
    values, pvalues = measures.pop("values"), measures.pop("pvalues")
    settings = result.settings | draws.settings | {"pvalues_allow_for_axes": True}
    if tested is None:
        result = result._with(
            pvalues=pvalues, measures=result.measures | measures, settings=settings
        )
        return finished(result, warnings, verbose)
    if estimator_measure == tested:
        values = result.get_data("dense")
    else:
        unit = str(settings["unit"])
        unit = unit if unit.startswith("Granger") else unit[0].lower() + unit[1:]
        settings |= {"measure": tested, "unit": _UNITS[tested].format(unit)}
    settings["selected_by"] = "direction" if tested == "trgc" else "plain"
    arrays = {name: array for name, array in result.arrays.items() if name != "trgc_blocks"}
    result = result._with(
        data=values, pvalues=pvalues, measures=measures, arrays=arrays, settings=settings
    )
    return finished(result, warnings, verbose)
