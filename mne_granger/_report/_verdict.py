"""Whether a result's p-values can be believed, and what it shows, in plain words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._wording import worded
from ..results._base import GrangerResult
from ..results._peaks import is_label_map
from ..summaries._directions import UNDIRECTED
from ..summaries._links import STABLE
from ..summaries.description._nlgc import removals, stable_and_doubtful
from ..summaries.description._provenance import (
    by_nlgc,
    counted,
    has_stability,
    is_difference,
    kind_of_test,
    of_fit,
    sentence_case,
)
from ..viz._drawing._links import Links

_FEW_SUBJECTS = 10  # below this, the verdict warns that a group test rests on normality
_SUSPECT = 0.5  # share of all pairs; no brain is that densely linked at one scale
_NAMED = 3  # the number of strongest links that the finding names
_SIGNS = (
    "An arrow means that the first region drives the second, and a dash that the two are coupled "
    "in an unknown direction. Local lag lies within 30 mm, as in a wave that travels over a patch."
)


class Verdict(NamedTuple):
    """A headline, its colour as Bootstrap names it, and the reasons."""

    headline: str
    colour: str
    reasons: list[str]


def judge(
    result: GrangerResult, checks: pd.DataFrame | None, correction: str | None, n_passed: int
) -> Verdict:
    """Weigh the test, the model checks and the warnings."""
    warnings = [f"Warning: {text}" for text in result.settings.get("warnings", ())]
    if result.settings.get("unit") == "Share of subjects":
        reason = "Each subject's own test decided on a link. The shares themselves are not tested."
        return Verdict("These are counts of subjects.", "secondary", [reason, *warnings])
    if result.pvalues is None:
        testable = result.times is None or bool(result.n_epochs_used)
        reason = worded(
            "Estimates are above zero even without a link.",
            "{n_permutations:Call permutation_test} to test them." * testable,
        )
        return Verdict(
            "This result has no p-values, so it shows no link.", "secondary", [reason, *warnings]
        )
    faults = list(_faults(result, checks))
    limits = list(_limits(result, n_passed))
    doubts = [*_doubts(result, checks, correction), *warnings]
    if faults:
        return Verdict("Do not believe these p-values.", "danger", faults + doubts + limits)
    if has_stability(result) and len(result.link_stability) and correction is not None:
        headline, reason = _by_stability(result.link_stability)
        trusted = not warnings and (result.link_stability >= STABLE).any()
        return Verdict(headline, "success" if trusted else "warning", [reason, *doubts, *limits])
    if doubts:
        return Verdict("Read these p-values with caution.", "warning", doubts + limits)
    grounds = "The analysis gave no warning"
    if checks is not None:
        grounds += ", and no model check failed"
    return Verdict("These p-values can be believed.", "success", [f"{grounds}.", *limits])


def _by_stability(stability: Any) -> tuple[str, str]:
    """Return a headline that says which of NLGC's links to believe, and the reason."""
    n_stable = int((stability >= STABLE).sum())
    headline = f"Believe the {counted(n_stable, 'stable link')}"
    if not n_stable:
        headline = "No link is stable, so believe none without more data"
    elif n_stable < len(stability):
        headline += ", and not the doubtful" + (
            " ones" if len(stability) > n_stable + 1 else " one"
        )
    return f"{headline}.", (
        f"A stable link was found again in {100 * STABLE:g} % or more of random halves of the "
        "recording, and most such links come back in other runs of the same person. A doubtful "
        "link is significant too, but may well lie elsewhere next time."
    )


def _compares(result: GrangerResult) -> bool:
    return bool({"n_units", "conditions", "formula", "baseline"} & result.settings.keys())


def _is_directed(result: GrangerResult) -> bool:
    measures = (result.settings.get("group_measure"), of_fit(result).get("measure"))
    return kind_of_test(result) == "direction" or "trgc" in measures


def _faults(result: GrangerResult, checks: pd.DataFrame | None) -> Iterator[str]:
    if of_fit(result).get("mixed") and not _is_directed(result) and not _compares(result):
        step = (
            'Test measure="trgc"'
            if "trial_test" in result.settings
            else 'Read use_test("direction")'
        )
        yield worded(
            "Every sensor sees the same sources, and such mixtures predict each other even where "
            "no region drives another. This test takes that for links.",
            f"{{direction:{step}}}.",
        )
    yield from _failed_checks(result, checks, allowed_for=False)


def _failed_checks(
    result: GrangerResult, checks: pd.DataFrame | None, allowed_for: bool
) -> Iterator[str]:
    """Yield the failures that the test allows for, or the others."""
    if checks is None:
        return
    # NLGC's test of lagged coupling counts as noise whatever its links leave unexplained.
    by_coupling = of_fit(result).get("evidence") == "lagged coupling"
    failed = checks[~checks["passed"].astype(bool)].drop_duplicates("check")
    if by_coupling:  # two checks measure that, and one sentence says it
        failed = failed.drop_duplicates("advice")
    for name, advice in zip(failed["check"], failed["advice"], strict=True):
        if (by_coupling and name in ("Portmanteau ratio", "Dispersion")) == allowed_for:
            yield f'The check "{name}" failed. {advice}'


def _doubts(
    result: GrangerResult, checks: pd.DataFrame | None, correction: str | None
) -> Iterator[str]:
    kind = kind_of_test(result)
    if kind in ("lag", "likelihood", "contrast") and by_nlgc(result) and not has_stability(result):
        yield (
            "They come from one recording, and the links have no stability that would say which "
            "of them come back. Confirm a link in a second run or in a group."
        )
    yield from _failed_checks(result, checks, allowed_for=True)
    if correction is None:
        yield "They are not corrected for the number of links, so some will pass by chance."
    if kind is None:
        yield "The result does not say which test made them."
    elif checks is None and not kind.startswith(("group", "contrast", "map", "trials")):
        yield worded("The model was not checked on these data.", "{X:See check_model}.")
    if kind == "parametric":
        cause = "The parametric test finds too many links in most real recordings."
        yield worded(cause, "Use {test}.", test="robust")
    if kind == "group":
        count = len(result.settings["subjects"])
        if count < _FEW_SUBJECTS:
            yield (
                f"With {count} subjects the test rests on their values being normally distributed, "
                "and finds only very consistent effects."
            )


def _limits(result: GrangerResult, n_passed: int) -> Iterator[str]:
    """Yield what even a true p-value does not show."""
    if "map" in result.settings:
        yield (
            "A map is blurred: one coupling also shows in the pairs of labels around it, which "
            "crosstalk lists. It reads higher where the sources stand out more from the noise, and "
            "what is left of the eyes and muscles is in it too."
        )
    elif by_nlgc(result):
        yield (
            "A p-value says that two sources are coupled with a lag. Each end may lie in a "
            "bordering label, the direction is less sure than the link, and what is left of the "
            "eyes and muscles can make links too."
        )
    if by_nlgc(result):
        yield from removals(of_fit(result))
    if "electrode_delay" in result.settings and _is_directed(result):
        yield worded(
            "The test of direction shows which signal leads, and this amplifier makes such leads: "
            "it sampled its channels in turn.",
            "{undo_delays:Call prepare(raw, undo_delays=True)} to remove them.",
        )
    if "trial_test" in result.settings:
        yield (
            f"Each value rests on a window of {result.settings['memory']:.2g} s. So a cluster may "
            "reach that far beyond its cause, and does not date an onset."
        )
    if _compares(result) and of_fit(result).get("mixed") and not _is_directed(result):
        yield (
            "These signals are mixtures of the same sources, so a source that grows louder changes "
            "their links too. A difference shows a change of activity, not which region drives."
        )
    elif (
        "map" not in result.settings
        and n_passed > _SUSPECT * result.n_nodes * (result.n_nodes - 1) > 20
    ):
        yield "Most pairs are linked, which points to an input that they share."


def by_kind(links: Links) -> list[str]:
    """Return a sentence that names NLGC's stable links, and one for its doubtful ones."""
    rows = links.rows.sort_values("stability", ascending=False)
    kinds = stable_and_doubtful(rows).items()
    return [f"{kind}, with their stability: {'; '.join(names)}." for kind, names in kinds if names]


def finding(result: GrangerResult, links: Links, pvalues: Any) -> list[str]:
    """Return sentences on the selected links, of which none may have been left out."""
    if not len(links):
        return [
            f"{links.count} among {result.n_nodes} nodes. {links.judged}.",
            "That does not show that there are none: a weak effect needs more data.",
        ]
    sentences = [f"{links.count} among {result.n_nodes} nodes. {links.judged}."]
    if kinds := by_kind(links):
        return [*sentences, *kinds, _SIGNS]
    conditions = result.settings.get("conditions")
    if is_difference(result) and conditions:
        more = counted(int((links.values > 0).sum()), "link")
        less = counted(int((links.values < 0).sum()), "link")
        sentences.append(
            f"Stronger in {conditions[0]}: {more}. Stronger in {conditions[1]}: {less}."
        )
    elif is_difference(result) and "baseline" in result.settings:
        sentences.append("The values are means over all times; the pictures show when they change.")
    named = []
    undirected = result.settings.get("map") in UNDIRECTED
    for link in range(len(links))[::-1][:_NAMED]:
        source, target = links.sources[link], links.targets[link]
        details = f"{links.values[link]:.3g}"
        if pvalues is not None and source != target:
            details += f", uncorrected p = {pvalues[source, target]:.1g}"
        if links.unsure[link] and not undirected:
            details += ", direction unsure"
        sign = "—" if undirected else "→"
        named.append(f"{links.names[source]} {sign} {links.names[target]} ({details})")
    what = sentence_case(links.label.replace("\n", " "))
    sentences.append(f"{what} is largest in size for {'; '.join(named)}.")
    if len(links) > _NAMED and not links.signed and not undirected:
        sender = links.names[np.argmax(links.flow)]
        receiver = links.names[np.argmin(links.flow)]
        sentences.append(f"On balance, {sender} sends most and {receiver} receives most.")
    return sentences


def peaks(result: GrangerResult, alpha: float | None, correction: str | None) -> list[str]:
    """Return a sentence on the distinct findings of a map between labels, if it has any."""
    if result.pvalues is None or not is_label_map(result):
        return []
    table = result.to_peak_table(alpha, correction)
    sign = "—" if result.settings["map"] in UNDIRECTED else "→"
    pairs = list(dict.fromkeys(f"{k.source} {sign} {k.target}" for k in table.itertuples()))
    count = counted(len(pairs), "distinct finding")
    largest = "; ".join(pairs[:_NAMED]) + "; and smaller ones" * (len(pairs) > _NAMED)
    return [f"The significant pairs come down to {count}: {largest}."] * bool(pairs)
