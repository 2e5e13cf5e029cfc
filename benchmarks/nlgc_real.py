"""NLGC on untouched real recordings, with the 68 Desikan-Killiany labels."""

import itertools
import time

import _common  # noqa: F401  (puts the scenarios on the path)
import matplotlib.pyplot as plt
import mne
import numpy as np
import real_scenarios as scenarios
from _common import DATA, OUTPUT, atlas, report, run_parts, yardstick
from joblib import Parallel, delayed

from mne_granger import NLGC
from mne_granger._cli.files._reading import standard_montage

SUBJECTS_DIR = DATA / "head" / "subjects"
PEOPLE = range(1, 6)
SHOWN = ["source", "target", "granger", "peak_freq", "both_ways", "direction_probability"]


def untouched(person, run):
    """Return a run as its file has it, without the padded last second, and with a reference."""
    raw = mne.io.read_raw_edf(scenarios.eeg_file(person, run), preload=True)
    mne.datasets.eegbci.standardize(raw)
    raw.set_montage(standard_montage("colin27_1005")).crop(0, raw.times[-1] - 1.1)
    return raw.set_eeg_reference(projection=True)


def fit_eeg(person, run, backwards=False, **options):
    mne.set_log_level("error")
    raw = untouched(person, run)
    if backwards:
        raw = mne.io.RawArray(raw.get_data()[:, ::-1], raw.info)
    nlgc = NLGC(
        scenarios.eeg_forward(), mne.make_ad_hoc_cov(raw.info), atlas(), n_jobs=1, **options
    )
    start = time.process_time()
    result = nlgc.fit(raw).connectivity_
    return result, time.process_time() - start, np.ptp(nlgc.delays_)


def fit_people(run, **options):
    return Parallel(2)(delayed(fit_eeg)(person, run, **options) for person in PEOPLE)


def near_dice(first, second):
    """Return the share of both runs' links that the other has too, at most one label off."""
    near = scenarios.neighbours().astype(int)
    shared = (first & (near @ second @ near > 0)).sum() + (second & (near @ first @ near > 0)).sum()
    return shared / max(first.sum() + second.sum(), 1)


def draw(result, name):
    figure = result.plot_brain(subjects_dir=SUBJECTS_DIR, show=False)
    figure.savefig(OUTPUT / f"{name}.png")
    plt.close(figure)


def people():
    unit, fits = yardstick(), {run: fit_people(run) for run in (4, 8)}
    found = {run: [result.significant() for result, *_ in of_run] for run, of_run in fits.items()}
    for run, of_run in fits.items():
        print(f"Run {run}: links", *(links.sum() for links in found[run]), end="; within a label ")
        print(*(result.to_link_table()["within_label"].sum() for result, *_ in of_run))
        for person, (result, *_) in zip(PEOPLE, of_run, strict=True):
            draw(result, f"person{person}_run{run}")
    _, seconds, delays = zip(*fits[4], *fits[8], strict=True)
    print("Range of the electrodes' delays, ms:", *np.round(np.multiply(delays, 1e3), 1))
    report("Median time, yardsticks", np.median(seconds) / unit, most=1)
    report("Longest time, yardsticks", max(seconds) / unit, most=3)
    within = [near_dice(*pair) for pair in zip(found[4], found[8], strict=True)]
    pairs = itertools.permutations(range(len(PEOPLE)), 2)
    between = np.mean([near_dice(found[4][one], found[8][other]) for one, other in pairs])
    print("Near Dice of each person:", *np.round(within, 2))
    report("Near Dice within a person", np.mean(within), least=0.55)
    report("Above that of two people", np.mean(within) - between, least=0.15)
    for person, *results in zip(PEOPLE, fits[4], fits[8], strict=True):
        for run, (result, *_) in zip(fits, results, strict=True):
            print(f"Person {person}, run {run}")
            print(result.to_link_table()[SHOWN].round(2).to_string(header=False, index=False))

    backwards = [result.significant() for result, *_ in fit_people(4, backwards=True)]
    forwards, backwards = np.array(found[4]), np.array(backwards)
    report("Links of run 4", forwards.sum())
    report("  that come back exactly reversed when time is", (forwards & backwards.mT).sum())
    report(
        "  one-way ones that keep their direction",
        (forwards & ~forwards.mT & backwards).sum(),
        most=0,
    )


def eyes():
    for run, state in ((1, "open"), (2, "closed")):
        for person, (result, *_) in zip(PEOPLE, fit_people(run, fmin=7, fmax=14), strict=True):
            table = result.to_link_table()
            print(f"Person {person}, eyes {state}: {len(table)} links")
            if len(table):
                print(table[SHOWN].round(2).to_string(header=False, index=False))
            draw(result, f"person{person}_eyes_{state}")


def empty_room():
    raw = mne.io.read_raw(DATA / "meg" / "vectorview_empty_room_raw.fif", preload=True)
    forward = mne.read_forward_solution(DATA / "head" / "vectorview-fwd.fif")
    noise = mne.read_cov(DATA / "meg" / "vectorview_empty_room-cov.fif")
    report(
        "Links", len(NLGC(forward, noise, atlas()).fit(raw).connectivity_.to_link_table()), most=0
    )


if __name__ == "__main__":
    run_parts([people, eyes, empty_room])
