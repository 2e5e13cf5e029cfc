"""Fit NLGC to scenarios, and score it."""

import os
import time
from functools import partial

import numpy as np
from _common import OUTPUT, report, yardstick
from cortex_scenarios import score, simulate
from joblib import Parallel, delayed

from mne_granger import NLGC

BETWEEN = ~np.eye(84, dtype=bool)


def kit(first_seed=1, **options):
    """Return makers of the ten KIT recordings, with 2 to 20 active patches."""
    return [partial(simulate, first_seed + k, n_active=2 * k + 2, **options) for k in range(10)]


def fit(make, **options):
    """Fit one scenario."""
    scenario = make()
    nlgc = NLGC(scenario.forward, scenario.noise_cov, scenario.labels, **{"fdr": 0.02} | options)
    clock = time.process_time if nlgc.n_jobs == 1 else time.perf_counter
    start = clock()
    result, seconds = nlgc.fit(scenario.raw).connectivity_, clock() - start
    arrays = {"truth": scenario.truth, "pvalues": result.pvalues, "deviance": result.deviance}
    return arrays | {
        "found": result.significant(),
        "visibility": result.visibility,
        "seconds": seconds,
    }


def fit_each(name, makers, **options):
    """Fit each scenario, and keep the fits in the output folder for other scripts' figures.

    With ``SIDE_BY_SIDE=1``, two run at once on a core each. That ends sooner, but the times
    are those of one core.
    """
    if os.environ.get("SIDE_BY_SIDE"):
        print("Times are on one core")
        fits = Parallel(2)(
            delayed(fit)(make, n_jobs=1, verbose="error", **options) for make in makers[::-1]
        )[::-1]
    else:
        fits = [fit(make, **options) for make in makers]
    np.savez(OUTPUT / f"{name}.npz", **{key: [scored[key] for scored in fits] for key in fits[0]})
    return fits


def kept_or_fit(name, makers, **options):
    """Return the fits that an earlier script kept, or else fit."""
    if not (OUTPUT / f"{name}.npz").exists():
        return fit_each(name, makers, **options)
    print(f"Reusing {name}.npz; delete it to fit again")
    kept = dict(np.load(OUTPUT / f"{name}.npz"))
    return [dict(zip(kept, row, strict=True)) for row in zip(*kept.values(), strict=True)]


def rates(fits, relaxed=False):
    """Return the pooled figures, in per cent or a recording."""
    counts = [score(scored["found"], scored["truth"]) for scored in fits]
    links, hits, false = (
        sum(count[key] for count in counts)
        for key in ("links", *("relaxed_" * relaxed + k for k in ("hits", "false")))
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
    counts = [score(scored["found"], scored["truth"]) for scored in fits]
    print("hits/links+false:", *(f"{c['hits']}/{c['links']}+{c['false']}" for c in counts))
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
