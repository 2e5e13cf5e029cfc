"""NLGC with default settings, on real EEG and on MEG that is not its own model.

Each recording is fitted on one core, two side by side.
"""

import itertools
import time
from functools import partial

import numpy as np
from _common import on_two_cores, timed, yardstick
from _heads import atlas, bordering, near, score
from _masses import CHAIN, PAIR, alpha_rhythms, neural_mass
from _planted import planted_eeg
from _record import heading, report, run_parts, table
from _repeats import link_matrix

from mne_granger import NLGC

SEEDS, RUN = range(800, 810), 8


def eeg(seed, **options):
    return planted_eeg(seed % 5 + 1, RUN, seed, **options)


def fit(make):
    scenario = make()
    start = time.process_time()
    nlgc = NLGC(*scenario.head, n_jobs=1).fit(scenario.raw)
    return nlgc.connectivity_, scenario.truth, scenario.active, time.process_time() - start


def fit_ten(name, make, offset, **options):
    """Fit ten recordings, report their times, and return the fits and their summed scores."""
    fits = on_two_cores(fit, ([partial(make, seed + offset, **options)] for seed in SEEDS))
    scores = [score(link_matrix(result.to_link_table()), truth) for result, truth, *_ in fits]
    times = [outcome[-1] / yardstick() for outcome in fits]
    heading(name)
    report("  Median time, yardsticks", np.median(times), most=1)
    report("  Longest time, yardsticks", max(times), most=3)
    return fits, {key: sum(counts[key] for counts in scores) for key in scores[0]}


def ends_of(result, truth):
    """Yield for each end near a true one whether its set of labels holds that, and its size."""
    for link in result.to_link_table().itertuples():
        found = [result.names.index(name) for name in (link.source, link.target)]
        if close := [pair for pair in np.argwhere(truth) if bordering(atlas)[pair, found].all()]:
            true = max(close, key=lambda pair: (pair == found).sum())
            for node, labels in zip(true, (link.source_labels, link.target_labels), strict=True):
                yield result.names[node] in labels, len(labels)


def nulls():
    counts = []
    for name, make, offset, options in (
        ("Real EEG, 80 Hz", eeg, 0, {}),
        ("Real EEG, 160 Hz", eeg, 10, {"sfreq": 160.0}),
        ("Neural masses", neural_mass, 0, {"n_links": 0}),
        ("Alpha rhythms", alpha_rhythms, 10, {}),
    ):
        fits, _ = fit_ten(name, make, offset, **options)
        counts.append(sum(len(result.to_link_table()) for result, *_ in fits))
        report("  Links, those within a label included", counts[-1], most=0)
    report("Links in all 40 recordings", sum(counts), name="null_links")


def planted():
    rows, ends, n_reversed = {}, [], 0
    for name, make, offset, least, options in (
        ("Real EEG, 4 links, 80 Hz", eeg, 20, (70, 90), {"n_links": 4}),
        ("Real EEG, 4 links, 160 Hz", eeg, 30, (70, 90), {"n_links": 4, "sfreq": 160.0}),
        ("Neural masses, 6 links, 100 Hz", neural_mass, 20, (65, 85), {}),
        ("Neural masses, 6 links, 250 Hz", neural_mass, 30, (65, 85), {"sfreq": 250}),
    ):
        fits, total = fit_ten(name, make, offset, **options)
        exact, nearby = (100 * total[key] / total["links"] for key in ("exact", "near"))
        rows[name] = {
            "Found exactly (%)": round(report("  Exact, %", exact, least=least[0])),
            "Found nearby (%)": round(report("  Near, %", nearby, least=least[1])),
            "False links per recording": report("  Far links", total["far"] / len(fits), most=0.3),
        }
        n_reversed += report("  Reversed", total["reversed"], most=0 if make is eeg else None)
        ends += [end for result, truth, *_ in fits for end in ends_of(result, truth)]
    held, sizes = np.transpose(ends)
    report("Links that are reversed, of 200", n_reversed, name="reversed")
    report("Label sets that hold the true end, %", 100 * held.mean(), least=85, name="sets_hold")
    report("Median size of a set", np.median(sizes), most=3)
    table("nlgc_planted", "Recordings", rows)


def pair_and_chain():
    fits, _ = fit_ten("A reciprocal pair and a chain", neural_mass, 40, links=PAIR + CHAIN)
    counts = []
    for result, _, active, _ in fits:
        found = result.significant()
        pair, chain = (
            [near(found)[active[s], active[t]] for s, t, _ in motif] for motif in (PAIR, CHAIN)
        )
        # A link that stands for one of the chain's two may also lie near its ends.
        ends = [*(link[:2] for link in CHAIN), (CHAIN[0][0], CHAIN[1][1])]
        matches = [
            np.flatnonzero(found * np.outer(*bordering(atlas)[active[list(link)]])) for link in ends
        ]
        shortcut = any(len(set(links)) == 3 for links in itertools.product(*matches))
        counts.append([any(pair), all(pair), all(chain), shortcut])
    found, both_ways, whole, shortcuts = np.sum(counts, axis=0)
    report("  Pairs found, of 10", found, name="pairs_found")
    report("  Pairs that run both ways", both_ways, name="pairs_both_ways")
    report("  Chains found whole, of 10", whole, name="chains_found")
    report("  Of those, with a shortcut", shortcuts, most=0, name="chain_shortcuts")


def threads():
    for name, scenario in (("EEG", eeg(850, n_links=4)), ("MEG", neural_mass(850))):
        one, two = (
            timed(partial(NLGC(*scenario.head, n_jobs=n_jobs).fit, scenario.raw), 3)[1]
            for n_jobs in (1, 2)
        )
        report(f"{name} on two threads, seconds", two)
        report("  Times as fast as on one", one / two, least=1.4)


if __name__ == "__main__":
    run_parts([nulls, planted, pair_and_chain, threads])
