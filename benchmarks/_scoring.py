"""Fit NLGC to scenarios, and score it."""

import time
from functools import partial

import numpy as np
from _common import on_two_cores, yardstick
from _heads import patches, score
from _kit import simulate
from _record import report

from mne_granger import NLGC

BETWEEN = ~np.eye(84, dtype=bool)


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


def summarize(fits, yardsticks=None):
    """Print each recording's counts and the median time, and return the pooled figures."""
    counts = [score(scored["found"], scored["truth"], patches) for scored in fits]
    print("hits/links+false:", *(f"{c['exact']}/{c['links']}+{c['false']}" for c in counts))
    for name, kept in (("under", np.less), ("from", np.greater_equal)):
        true = np.concatenate([o["truth"][o["found"] & kept(o["visibility"], 0.1)] for o in fits])
        print(f"Visibility {name} 0.1: {true.sum()} true links, {(~true).sum()} false")
    report(
        "Longest time, yardsticks", max(scored["seconds"] for scored in fits) / yardstick(), most=3
    )
    report(
        "Median time, yardsticks",
        np.median([scored["seconds"] for scored in fits]) / yardstick(),
        most=yardsticks,
    )
    return rates(fits)
