"""Whether NLGC's links come back: in other runs, after a small cut, and never from an amplifier.

All settings are the defaults, apart from the band. Recordings are fitted two side by side.
"""

import _repeats as repeats
import mne
import numpy as np
from _common import on_two_cores
from _data import SCALP, motor
from _heads import eeg_head, score
from _planted import planted_eeg, planted_group
from _record import heading, report, run_parts, table

from mne_granger import MGC, NLGC, prepare

PEOPLE = range(1, 6)
FAINT_SEEDS = (810, 811, 812, 813)


def fit(runs, band=(None, None), labels_reversed=False):
    forward, noise_cov, labels = eeg_head(runs[0].info)
    labels = labels[::-1] if labels_reversed else labels
    nlgc = NLGC(forward, noise_cov, labels, fmin=band[0], fmax=band[1], n_jobs=1)
    return nlgc.fit(runs).connectivity_


def links(jobs):
    return [result.to_link_table() for result in on_two_cores(fit, jobs)]


def agreement(name, people, band, least, six_minutes):
    results = on_two_cores(fit, ((half, band) for halves in people for half in halves))
    tables = [result.to_link_table() for result in results]
    found = repeats.link_agreement(repeats.in_twos(tables))
    within, between = 100 * np.array(found["return"])
    stable = [(repeats.scored_links(own)["stability"] >= repeats.STABLE).any() for own in tables]
    heading(name)
    column = {"People": len(people)}
    for title, value, target in [
        ("Median number of scored links", found["links"], {"least": 3} if six_minutes else {}),
        ("Links that come back (%)", within, {"least": least}),
        ("The same between two people (%)", between, {"most": within / 3}),
        ("Stable links that come back (%)", 100 * np.mean(found["stable"]), {"least": 75}),
        ("Recordings with a stable link (%)", 100 * np.mean(stable), {"least": 51 * six_minutes}),
        ("Links that are local (%)", 100 * np.hstack([own["local"] for own in tables]).mean(), {}),
        ("Links by the eyes (%)", 100 * found["by_eyes"], {"most": 15} if six_minutes else {}),
        ("Returning links with a sure direction", len(found["sure"]), {}),
    ]:
        column[title] = round(report(f"  {title}", value, **target))
    for measure, title in (("coupling", "coupling"), ("net_flow", "net flow")):
        maps = repeats.in_twos([getattr(result, measure) for result in results])
        within, between = repeats.map_agreement(maps)
        column[f"Correlation of the map of {title}"] = f"{within:.2f}"
        column[f"That of {title} between two people"] = f"{between:.2f}"
    return column


def other_runs():
    moving, resting = list(repeats.motor_halves()), list(repeats.resting_halves())
    cases = {
        "64 electrodes, 6 min, 7–14 Hz": (moving, repeats.ALPHA, 55, True),
        "64 electrodes, 6 min, 1–40 Hz": (moving, repeats.BROAD, 55, True),
        "19 electrodes, 90 s, 7–14 Hz": (resting, repeats.ALPHA, 30, False),
    }
    columns = {name: agreement(name, *case) for name, case in cases.items()}
    titles = next(iter(columns.values()))
    rows = {title: {name: column[title] for name, column in columns.items()} for title in titles}
    table("nlgc_repeats", "Recordings", rows)


def at_a_duration(runs, seconds):
    """Return NLGC's result and the channels' trgc, from equal parts of up to three runs."""
    runs = runs[: int(np.ceil(seconds / 120))]
    aligned = [prepare(run.copy().del_proj(), undo_delays=True).resample(80) for run in runs]
    runs, aligned = ([x.copy().crop(0, seconds / len(own)) for x in own] for own in (runs, aligned))
    return fit(runs, repeats.ALPHA), MGC(picks=SCALP, conditional=False).fit(
        aligned
    ).connectivity_.trgc


def durations():
    halves, rows = [half for two in repeats.motor_halves() for half in two], {}
    for seconds in (30, 60, 120, 240, 360):
        fits = on_two_cores(at_a_duration, ((runs, seconds) for runs in halves))
        results, flows = (repeats.in_twos(own) for own in zip(*fits, strict=True))
        tables = [[half.to_link_table() for half in two] for two in results]
        scores = {"NLGC's links": repeats.link_agreement(tables)["return"]}
        for measure in ("coupling", "net_flow"):
            maps = [[getattr(half, measure) for half in two] for two in results]
            scores[f"NLGC's {measure.replace('_', ' ')}"] = repeats.map_agreement(maps)
        scores["MGC's trgc"] = repeats.within_and_between(
            lambda *two: np.corrcoef([flow.ravel() for flow in two])[0, 1], flows
        )
        rows[seconds] = {
            name + whose: round(value, 2)
            for name, both in scores.items()
            for whose, value in zip(("", ", between people"), both, strict=True)
        }
    table("durations", "Seconds", rows)


def small_changes():
    runs = [motor(person, 4, 160.0) for person in PEOPLE]
    shares = {}
    for band in (repeats.ALPHA, repeats.BROAD):
        whole = links(([run], band) for run in runs)
        for name, jobs in {
            "half_a_second": (([run.copy().crop(0.5)], band) for run in runs),
            "one_sample": (([run.copy().crop(0, run.times[-2])], band) for run in runs),
            "labels_reversed": (([run], band, True) for run in runs),
        }.items():
            shares.setdefault(name, []).extend(
                kept
                for pair in zip(whole, links(jobs), strict=True)
                for two in (pair, pair[::-1])
                for kept in np.any(repeats.returns(*two), axis=0)
            )
    for (name, kept), least in zip(shares.items(), (85, 100, 100), strict=True):
        what = f"Links that stay, {name.replace('_', ' ')}, %"
        report(what, 100 * np.mean(kept), least=least, name=name)


def delayed_null(seed, delays):
    """Count the links in a real null whose electrodes lag by so many seconds."""
    raw = planted_eeg(seed % 5 + 1, 8, seed, sfreq=160.0).raw
    freqs = np.fft.rfftfreq(raw.n_times, 1 / raw.info["sfreq"])
    spectrum = np.fft.rfft(raw.get_data()) * np.exp(-2j * np.pi * np.outer(delays, freqs))
    return len(
        fit([mne.io.RawArray(np.fft.irfft(spectrum, raw.n_times), raw.info)]).to_link_table()
    )


def amplifiers():
    rng, total = np.random.default_rng(0), 0
    for name, delays in (
        ("sampled in turn over 6 ms", np.tile(np.linspace(0, 0.006, 64), (10, 1))),
        ("with random delays of 0.3 ms", rng.normal(0, 0.0003, (10, 64))),
        ("with random delays of 1 ms", rng.normal(0, 0.001, (10, 64))),
    ):
        count = sum(on_two_cores(delayed_null, enumerate(delays, 860)))
        total += report(f"Links in ten real nulls {name}", count, most=0)
    report("Links in all 30", total, name="delayed_links")


def faint():
    counts = []
    for group in map(planted_group, FAINT_SEEDS):
        found = map(repeats.link_matrix, links(([scenario.raw],) for scenario in group))
        pairs = zip(found, group, strict=True)
        counts.append(sum(score(matrix, scenario.truth)["near"] for matrix, scenario in pairs))
    print("Recordings in which each group's faint link is found:", *counts)
    report("Their mean, of 10", np.mean(counts), least=8, name="faint")


if __name__ == "__main__":
    run_parts([other_runs, durations, small_changes, amplifiers, faint])
