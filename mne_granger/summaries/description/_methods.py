"""The paragraph that describes an analysis in a paper."""

from collections.abc import Iterator, Sequence
from typing import Any

from . import _nlgc
from ._ledger import durations
from ._provenance import Settings, by_nlgc, kind_of_test, level_of, of_fit, provenance, unit

_ESTIMATORS = {
    "MGC": "multivariate Granger causality (Geweke 1982; Barrett et al. 2010)",
    "CGC": "canonical Granger causality (Ashrafulla et al. 2013)",
    "GCCA": "partial canonical correlation with the source's past (Wu et al. 2011)",
    "PartialGC": "partial Granger causality (Guo et al. 2008)",
    "SpectralGC": "spectral Granger causality (Geweke 1982)",
    "AdaptiveGC": "spectral Granger causality (Geweke 1982) of an autoregression that changes over "
    "time",
}
_MEASURES = {
    "trgc": "Haufe et al. 2013",
    "pdc": "Baccalá and Sameshima 2001",
    "dtf": "Kamiński and Blinowska 1991",
}
_OF_SUBJECTS = {
    "trgc": "net causality minus that of the time-reversed data (Haufe et al. 2013)",
    "net": "net causality: each link minus its reverse",
    "instantaneous": "instantaneous causality",
    "total": "total interdependence",
}
_NONPARAMETRIC = {"multitaper": "multitaper", "morlet": "Morlet wavelet"}
_BY_TRIALS = (
    "The standard errors came from a jackknife over {n_trial_groups} groups of trials (Busing et "
    "al. 1999), whose shares were given random signs in {n_permutations} permutations."
)
_TESTS = {
    "robust": "Each link was tested with a score test whose variance was estimated from blocks of "
    "the data, so that it does not assume white residuals of constant variance.",
    "parametric": "Each link was tested with the parametric test of its coefficients, which "
    "assumes white residuals of constant variance.",
    "direction": "Each link was tested, one-sided, by its net causality minus that of the "
    "time-reversed data, which is robust to volume conduction (Haufe et al. 2013).",
    "permutation": "Each link was tested by giving blocks of the data random signs, in "
    "{n_permutations} permutations.",
    "contrast of direction": "The values were the net causality minus that of the time-reversed "
    "data, which is robust to volume conduction (Haufe et al. 2013). Their difference was tested, "
    "one-sided, by Welch's t over the jackknife's blocks, which were exchanged between the "
    "conditions in {n_permutations} permutations.",
    "contrast": "The difference was tested, two-sided, by exchanging epochs or blocks between the "
    "conditions in {n_permutations} permutations, whose mean difference was subtracted as bias.",
    "trials, link": "Each link's coefficients were tested against zero at each frequency and time. "
    + _BY_TRIALS,
    "trials, change": "Each change was tested, two-sided, on the square root of the measure. It "
    "also had to show in the size of the link's coefficients, which a change of power leaves "
    "alone. " + _BY_TRIALS,
    "trials, direction": "Each link was tested, one-sided, against its reverse. " + _BY_TRIALS,
    "map": "Each pair was tested, one-sided, against its standard error over blocks of time.",
    "map contrast": "The difference was tested, two-sided, by Welch's t over blocks of time. It "
    "had to hold both with each condition scaled by its own power and with a common scale.",
    "lag": "The p-values allow for the search over all pairs of source locations.",
    "likelihood": "Each link was tested by the likelihood ratio of the models with and without it.",
    "group": "Each link was tested by a {group_test}.",
}
_FDR = "The false discovery rate was controlled at {} "
_FAMILY = "The family-wise error rate was controlled at {} by "
_CORRECTIONS = {
    "fdr_by": _FDR + "(Benjamini and Yekutieli 2001).",
    "fdr_bh": _FDR + "(Benjamini and Hochberg 1995).",
    "bonferroni": _FAMILY + "Bonferroni's correction.",
    "max": _FAMILY + "the maximum statistic (Blair and Karniski 1993).",
    "cluster": _FAMILY + "a cluster-based permutation test (Maris and Oostenveld 2007).",
    "network": _FAMILY + "the network-based statistic (Zalesky et al. 2010).",
    None: "The level was {}, with no correction for multiple comparisons.",
}


def methods_paragraph(result: Any, alpha: float | None, correction: str | None) -> str:
    """Describe the data, the estimator, the test and the software."""
    record = provenance(result)
    fit = of_fit(result)
    sentences = [*_data(result, record, fit), *_estimator(result, record, fit), *_design(result)]
    if kind := kind_of_test(result):
        known = {"group_test": "test over subjects"} | result.settings
        sentences.append(_TESTS[kind].format_map(known))
        if "moderated" in known["group_test"]:
            sentences.append("Its variance was drawn towards that of all links (Smyth 2004).")
    if result.pvalues is not None:
        sentences.append(_CORRECTIONS[correction].format(f"{level_of(result, alpha):g}"))
    versions = record["versions"]
    ours = f"mne-granger {versions.get('mne-granger', '')}".strip()
    theirs = f"MNE-Python {versions.get('mne', '')}".strip()
    return " ".join([*sentences, f"The analysis used {ours} and {theirs} (Gramfort et al. 2013)."])


def joined(phrases: Sequence[str]) -> str:
    """Join phrases with commas and a last "and"."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def _data(result: Any, record: Settings, fit: Settings) -> Iterator[str]:
    subjects = result.settings.get("subjects")
    whose = f", from each of {len(subjects)} subjects" if subjects else ""
    if record["data"]:
        yield f"We analysed {record['data']}{whose}."
    if seconds := durations(result):
        yield f"{'Each subject' if subjects else 'The recording'} gave {seconds}."
    if record["preprocessing"]:
        yield f"The data were {joined(record['preprocessing'])}."
    if fit.get("skip_pops"):
        yield "Stretches with electrode pops were left out."
    if fit.get("remove_evoked"):
        yield "The mean over epochs was subtracted from each epoch."
    if fit.get("inverse") == "<Beamformer>":
        yield "Sources were estimated by an LCMV beamformer."
    elif fit.get("inverse"):
        method = (fit.get("inverse_params") or {}).get("method", "dSPM")
        yield f"Sources were estimated by MNE-Python's {method} inverse solution."
    if head := fit.get("head_model"):
        yield f"The forward model was {head}."


def _estimator(result: Any, record: Settings, fit: Settings) -> Iterator[str]:
    name = fit.get("estimator")
    if by_nlgc(result) and "map" in result.settings:
        yield from _nlgc.map_method(fit, result.n_nodes, result.settings["map"])
    elif by_nlgc(result):
        yield from _nlgc.method(fit, result.n_nodes)
    else:
        how = _ESTIMATORS.get(str(name), unit(result))
        given = {
            True: ", conditional on all other nodes (Geweke 1984)",
            False: ", for each pair on its own",
            None: "",
        }[fit.get("conditional")]
        yield f"Directed links among {result.n_nodes} nodes were measured by {how}{given}."
    if isinstance(count := fit.get("n_components"), int):
        yield f"Each node was represented by up to {count} principal components."
    if spectrum := _NONPARAMETRIC.get(str(fit.get("method"))):
        sources = "Dhamala et al. 2008; Wen et al. 2013"
        yield f"It came from the factorized {spectrum} spectrum ({sources})."
    elif record["order"] and name in _ESTIMATORS:
        yield f"The vector autoregression had the order {record['order']}."
    if fit.get("method") == "state_space":
        yield "The reduced models were derived from its state space (Barnett and Seth 2015)."
    measure = fit.get("measure", "granger")
    if measure != "granger":
        source = f" ({_MEASURES[measure]})" if measure in _MEASURES else ""
        yield f"The reported measure is: {fit.get('unit', measure)}{source}."
    if window := fit.get("window"):
        step = fit.get("step") or window / 2
        yield f"It was estimated in windows of {window:g} s, {step:g} s apart."
    if name == "AdaptiveGC":
        yield from _adaptation(fit)
    if band := result.settings.get("averaged_freqs"):
        yield "The values were averaged from {:.3g} to {:.3g} Hz.".format(*band)


def _adaptation(fit: Settings) -> Iterator[str]:
    data = "the samples up to it" if fit.get("causal") else "the samples around it"
    if memory := fit.get("memory"):
        yield f"Each moment was fitted to {data}, in a Hann window {memory:.2g} s wide."
    else:
        yield (
            f"Each moment was fitted to {data}, in Hann windows whose width the data chose for "
            "each link and moment."
        )
    yield "Among five trials or more, any with over ten times the median power was scaled down."
    if fit.get("ridge") == "auto" and str(fit.get("measure")).endswith(("pdc", "dtf")):
        yield "A ridge lifted the weakest mixture of the signals to a tenth of their mean variance."


def _design(result: Any) -> Iterator[str]:
    if baseline := result.settings.get("baseline"):
        mode = result.settings["baseline_mode"]
        how = "was subtracted" if mode == "mean" else f'was applied in MNE\'s mode "{mode}"'
        yield f"The mean of the baseline, from {baseline[0]:.3g} to {baseline[1]:.3g} s, {how}."
    if (measure := result.settings.get("group_measure")) and not by_nlgc(result):
        yield f"The group's test was of each subject's {_OF_SUBJECTS.get(measure, measure)}."
    if conditions := result.settings.get("conditions"):
        yield "The values are the difference of {} minus {}.".format(*conditions)
    if formula := result.settings.get("formula"):
        yield f"The linear model over subjects had the terms {formula}."
    if term := result.settings.get("term"):
        yield f"The term that was tested is {term}."
