"""Fit NLGC to scenarios, and score it."""

import time
from functools import partial

import numpy as np
from _common import on_two_cores, yardstick
from _heads import patches, score
from _kit import simulate
from _record import heading, report

from mne_granger import NLGC

BETWEEN = ~np.eye(84, dtype=bool)
FIGURES = {
    "hit_rate": "Links found exactly, %",
    "false_each": "False links a recording",
    "false_alarms": "Absent links that are reported, %",
    "false_share": "Reported links that are false, %",
    "null_rate": "Absent links with a raw p-value under 0.05, %",
}


def kit(first_seed=1, **options):
    """Return makers of the ten KIT recordings, with 2 to 20 active patches."""
    return [partial(simulate, first_seed + k, n_active=2 * k + 2, **options) for k in range(10)]


def fit(make, **options):
    """Fit one scenario."""
    scenario = make()
    nlgc = NLGC(*scenario.head, **{"fdr": 0.02} | options)
    clock = time.process_time if nlgc.n_jobs == 1 else time.perf_counter
    start = clock()
    result, seconds = nlgc.fit(scenario.raw).connectivity_, clock() - start
    arrays = {"truth": scenario.truth, "pvalues": result.pvalues, "deviance": result.deviance}
    return arrays | {
        "found": result.significant(),
        "visibility": result.visibility,
        "seconds": seconds,
    }


def fit_each(makers, **options):
    """Fit the scenarios two side by side, each on one core."""
    return on_two_cores(partial(fit, n_jobs=1, **options), zip(makers[::-1]))[::-1]


def rates(fits, relaxed=False):
    """Return the pooled figures, in per cent or a recording."""
    counts = [score(scored["found"], scored["truth"], patches) for scored in fits]
    links, hits, false = (
        sum(count[key] for count in counts)
        for key in (("links", "near", "far") if relaxed else ("links", "exact", "false"))
    )
    absent = np.concatenate([scored["pvalues"][BETWEEN & ~scored["truth"]] for scored in fits])
    return {
        "hit_rate": 100 * hits / max(links, 1),
        "false_each": false / len(fits),
        "false_alarms": 100 * false / len(absent),
        "false_share": 100 * false / max(sum(scored["found"].sum() for scored in fits), 1),
        "null_rate": 100 * (absent < 0.05).mean(),
    }


def summarize(fits, name, yardsticks=None, **targets):
    """Report the pooled figures and the times. ``targets`` are the figures' bounds by key."""
    pooled = rates(fits)
    heading(name)
    for key, what in FIGURES.items():
        bound = {"least" if key == "hit_rate" else "most": targets.get(key)}
        report(f"  {what}", pooled[key], name=f"{name}_{key}", **bound)
    for word, kept in (("faint", np.less), ("visible", np.greater_equal)):
        true = np.concatenate([o["truth"][o["found"] & kept(o["visibility"], 0.1)] for o in fits])
        if len(true):
            what = f"  Of the {len(true)} {word} links, those that are false, %"
            report(what, 100 * np.mean(~true), name=f"{name}_{word}")
    times = np.array([scored["seconds"] for scored in fits]) / yardstick()
    report("  Median time, yardsticks", np.median(times), most=yardsticks)
    report("  Longest time, yardsticks", times.max(), most=3)
