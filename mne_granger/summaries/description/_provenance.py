"""How a result was made, read from its settings and put into words."""

import logging
from collections import Counter
from html import escape
from typing import Any

import numpy as np
from mne.utils import logger

from ..._checks import listed
from ..._progress import log_level
from . import _nlgc
from ._ledger import durations

Settings = dict[str, Any]

_MOST_NAMED = 8  # of NLGC's stable links in a summary, and of its doubtful ones

CRITERIA = {
    "aic": "Akaike's information criterion",
    "bic": "the Bayesian information criterion",
    "hqic": "Hannan and Quinn's criterion",
    "loo": "the leave-one-out error",
}
_CORRECTIONS = {
    "fdr_by": "FDR {} (Benjamini–Yekutieli)",
    "fdr_bh": "FDR {} (Benjamini–Hochberg)",
    "bonferroni": "family-wise error {} (Bonferroni)",
    "max": "family-wise error {} (maximum statistic)",
    "cluster": "family-wise error {} (clusters)",
    "network": "family-wise error {} (network-based statistic)",
}
_CHANNELS = {"eeg": "EEG", "mag": "MEG", "grad": "MEG", "ecog": "ECoG", "seeg": "sEEG"}
_COMMON_NOUNS = ("Coupling (", "Net ", "Change in ", "Mean ", "Time-reversed ")
_DIFFERENCES = ("change in", "effect of", "net ", "trgc", "test statistic")


def of_fit(result: Any) -> Settings:
    """Return the settings of the fit. For a group, those are the ones that its subjects share."""
    return dict(result.settings.get("of_subjects", result.settings))


def by_nlgc(result: Any) -> bool:
    """Say whether a result holds NLGC's links or maps, or a group's test of those."""
    return "NLGC" in result.method or of_fit(result).get("estimator") == "NLGC"


def unit(result: Any) -> str:
    """Return the words for a result's values."""
    return str(result.settings.get("unit", result.method))


def in_sentence(words: str) -> str:
    """Return a unit as it stands within a sentence, where only a name keeps its capital."""
    return words[0].lower() + words[1:] if words.startswith(_COMMON_NOUNS) else words


def change_in(words: str) -> str:
    """Return the unit of a difference."""
    return f"Change in {in_sentence(words)}"


def is_change(result: Any) -> bool:
    """Say whether the values are one condition's minus another's, or a change from a baseline."""
    return (
        "conditions" in result.settings or result.settings.get("baseline_mode", "ratio") != "ratio"
    )


def is_difference(result: Any) -> bool:
    """Say whether a negative value means less, and not, as in NLGC's J, a link that inhibits."""
    return any(words in f"{unit(result).lower()} " for words in _DIFFERENCES)


def kind_of_test(result: Any) -> str | None:
    """Return a key for the test that gave the p-values, if that is known."""
    settings = result.settings
    if result.pvalues is None:
        return None
    if "subjects" in settings:
        return "group"
    if "trial_test" in settings:
        return f"trials, {settings['trial_test']}"
    if "map" in settings:
        return "map contrast" if "n_units" in settings else "map"
    if "n_units" in settings:
        return "contrast" + " of direction" * (settings.get("selected_by") == "direction")
    if "evidence" in settings or by_nlgc(result):
        return "lag" if settings.get("evidence") == "lagged coupling" else "likelihood"
    if settings.get("selected_by") == "direction":
        return "direction"
    if settings.get("n_permutations"):
        return "permutation"
    return str(settings.get("test", "parametric")) if "estimator" in settings else None


def name_of_test(result: Any) -> str | None:
    """Return a short name for the test that gave the p-values."""
    settings = result.settings
    kind = kind_of_test(result)
    name = {
        "group": settings.get("group_test", "test over subjects"),
        "contrast": "exchange of conditions",
        "contrast of direction": "contrast of direction",
        "trials, link": "jackknife test over trials",
        "trials, direction": "one-sided jackknife test over trials",
        "trials, change": "jackknife test over trials",
        "map": "t-test over blocks of time",
        "map contrast": "Welch t-test over blocks of time",
        "lag": "test of lagged coupling",
        "likelihood": "likelihood-ratio test",
        "direction": "test of direction",
        "permutation": "sign-flip test",
        "robust": "robust test",
        "parametric": "parametric test",
    }.get(str(kind))
    permuted = kind != "direction" or (
        "max_pvalues" in result.measures and "trgc_pvalues" not in result.measures
    )
    count = settings.get("n_permutations")
    if name and permuted and count and kind != "map contrast":
        return f"{name} with {count:,} permutations"
    return name


def level_of(result: Any, alpha: float | None) -> float:
    """Return the level that was asked for, or else NLGC's own, or else 0.05."""
    return result.settings.get("fdr", 0.05) if alpha is None else alpha


def how_judged(result: Any, alpha: float | None, correction: str | None) -> str:
    """Return the words that say how links were judged, as for a title."""
    if result.pvalues is None:
        return "Not tested"
    level = level_of(result, alpha)
    words = f"p ≤ {level:g}, uncorrected"
    if correction is not None:
        words = _CORRECTIONS[correction].format(f"{100 * level:g} %")
    return sentence_case(", ".join(filter(None, [name_of_test(result), words])))


def sentence_case(text: str) -> str:
    """Capitalise the first letter, and leave the others."""
    return text if text.startswith("p ") else text[:1].upper() + text[1:]


def data_used(result: Any) -> str | None:
    """Return a phrase such as "120 s of 64 EEG channels at 160 Hz"."""
    fit = of_fit(result)
    if "n_signals" not in fit:
        return None
    kinds = dict.fromkeys(_CHANNELS.get(kind, kind) for kind in fit.get("channel_types") or ())
    words = f"{fit['n_signals']} {' and '.join(kinds) + ' channels' if kinds else 'signals'}"
    if sfreq := fit.get("sfreq"):
        words += f" at {sfreq:g} Hz"
    if count := fit.get("n_samples"):
        words = (f"{count / sfreq:,.0f} s" if sfreq else f"{count:,} samples") + f" of {words}"
    if fit.get("n_runs", 1) > 1:
        words += f", from {fit['n_runs']} runs"
    if result.n_epochs_used:
        return f"{words}, in {result.n_epochs_used} epochs"
    if fit.get("n_stretches", 1) > fit.get("n_runs", 1):
        return f"{words}, in {fit['n_stretches']} stretches"
    return words


def order_used(result: Any) -> str | None:
    """Return the order of the autoregression, and how it was found."""
    fit = of_fit(result)
    if fit.get("evidence") == "lagged coupling":  # its links do not come from an autoregression
        return None
    orders = fit.get("orders_used") or [fit.get("order_used")]
    if not all(orders):
        return None
    words = " to ".join(dict.fromkeys(map(str, (min(orders), max(orders)))))
    if fit.get("order") in CRITERIA:
        return f"{words}, chosen by {CRITERIA[fit['order']]}"
    return words


def provenance(result: Any) -> dict[str, Any]:
    """Return what `GrangerResult.provenance` does."""
    fit = of_fit(result)
    settings = result.settings
    first_release = {"mne-granger": fit["version"]} if "version" in fit else {}
    return {
        "data": data_used(result),
        "preprocessing": list(fit.get("preprocessing", [])),
        "assumptions": [*fit.get("assumptions", ()), *fit.get("notes_of_fit", ())],
        "order": order_used(result),
        "test": name_of_test(result),
        "warnings": list(settings.get("warnings", [])),
        "versions": dict(settings.get("versions", first_release)),
    }


def summary(result: Any) -> dict[str, str]:
    """Return a few lines on a result, by their headings."""
    record = provenance(result)
    fit = of_fit(result)
    links = _nlgc.stable_and_doubtful(result.to_link_table()) if has_stability(result) else {}
    rows = {
        **{heading: _some(names) for heading, names in links.items()},
        "Values": unit(result),
        "Conditions": " minus ".join(result.settings.get("conditions", ())),
        "Subjects": listed(result.settings.get("subjects", ())),
        "Nodes": f"{result.n_nodes}: {listed(result.names, 4)}",
        "Frequencies": _span(result.freqs or fit.get("band"), "Hz"),
        "Times": _span(result.times, "s"),
        "Baseline": _span(result.settings.get("baseline"), "s"),
        "Time resolution": _resolution(fit),
        "Data": record["data"],
        "Durations": durations(result),
        "Term tested": result.settings.get("term"),
        "Preprocessing": "; ".join(record["preprocessing"]),
        "Taken out": "; ".join(_nlgc.taken_out(fit)),
        "Evidence": _nlgc.evidence(fit),
        "Order": record["order"],
        "Test": "none" if result.pvalues is None else record["test"],
    }
    return {heading: text for heading, text in rows.items() if text}


def has_stability(result: Any) -> bool:
    """Say whether a result holds NLGC's links, and how often each was found again."""
    return "link_stability" in result.arrays


def _some(names: list[str]) -> str:
    more = [f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
    return "; ".join(names[:_MOST_NAMED] + more) or "none"


def log_summary(result: Any, verbose: Any) -> None:
    """Say what was done, at MNE's level "info"."""
    with log_level(verbose):
        if logger.isEnabledFor(logging.INFO):
            logger.info(f"{result.method}:")
            for heading, text in summary(result).items():
                logger.info(f"    {heading}: {text}")


def significant_links(result: Any) -> str:
    """Count the links that pass the default test, at any frequency, time or epoch."""
    if has_stability(result) and len(stability := result.link_stability):
        return f"{counted(len(stability), 'significant link')}, {_nlgc.by_stability(stability)}"
    passed = result.significant()
    nodes = (1, 2) if result.is_epoched else (0, 1)
    passed = passed.any(axis=tuple(set(range(passed.ndim)) - set(nodes)))
    if "map" in result.settings:
        return counted(int(np.triu(passed | passed.T).sum()), "significant pair")
    return counted(int(passed.sum()), "significant link")


def as_text(result: Any) -> str:
    """Return a result's ``repr``."""
    parts = [result.method, f"{result.n_nodes} nodes"]
    if result.is_epoched:
        parts.append(f"{len(result.get_data())} epochs")
    parts += filter(None, [_span(result.freqs, "Hz"), _span(result.times, "s")])
    if result.pvalues is None:
        parts.append("no p-values")
    else:
        test = name_of_test(result)
        links = significant_links(result)
        parts.append(f"{links} ({test})" if test else links)
    if warnings := result.settings.get("warnings"):
        parts.append(counted(len(warnings), "warning"))
    return f"<{type(result).__name__} | {', '.join(parts)}>"


def as_html(result: Any) -> str:
    """Return the table that a notebook shows."""
    rows = list(summary(result).items())
    record = provenance(result)
    if result.pvalues is not None:
        judged = how_judged(result, None, "fdr_by")
        rows.append(("Links", f"{sentence_case(significant_links(result))}. {judged}"))
    rows += [("Warning", text) for text in record["warnings"]]
    if record["versions"]:
        rows.append(("Made by", ", ".join(map(" ".join, record["versions"].items()))))
    left = 'style="text-align: left"'
    body = "".join(f"<tr><th {left}>{h}</th><td {left}>{escape(t)}</td></tr>" for h, t in rows)
    title = escape(f"{type(result).__name__}: {result.method}")
    return f'<table><tr><th colspan="2" {left}>{title}</th></tr>{body}</table>'


def counted(count: int, noun: str) -> str:
    """Return words such as "no links", "1 link" or "2,729 links"."""
    number = f"{count:,}" if count else "no"
    return f"{number} {noun}" if count == 1 else f"{number} {noun}s"


def _resolution(fit: Settings) -> str | None:
    seconds = fit.get("time_resolution")
    return seconds and f"{seconds:.2g} s" + ", at best" * (not fit.get("memory"))


def _span(axis: Any, symbol: str) -> str | None:
    return None if axis is None else f"{axis[0]:.4g} to {axis[-1]:.4g} {symbol}"


def recordings_of(settings: Settings) -> list[Settings]:
    """Return what was done to each recording behind one person's result. A difference has two."""
    own = {name: list(settings.get(name, ())) for name in ("preprocessing", "assumptions")}
    return list(settings.get("recordings", [own]))


def shared_steps(recordings: list[Settings]) -> list[str]:
    """Return the steps of preprocessing, with a count for any that only some recordings had."""
    steps = Counter(text for own in recordings for text in own["preprocessing"])
    return [in_some(text, count, len(recordings)) for text, count in steps.items()]


def in_some(text: str, count: int, total: int, alike: bool = True) -> str:
    """Add to a text in how many recordings it holds, unless it holds in all."""
    where = f" (in {count} of {total} recordings{'' if alike else ', with other details'})"
    return text + where * (count < total or not alike)
