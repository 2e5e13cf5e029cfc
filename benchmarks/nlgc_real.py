"""NLGC on untouched real recordings, with the 68 Desikan-Killiany labels."""

import time
from functools import partial

import matplotlib.pyplot as plt
import mne
import numpy as np
from _common import OUTPUT, on_two_cores, yardstick
from _data import as_recorded, public
from _heads import atlas, eeg_head, meg_head
from _record import report, run_parts

from mne_granger import NLGC

PEOPLE = range(1, 6)
SHOWN = ["source", "target", "granger", "peak_freq", "stability", "direction", "local"]


def fit_eeg(person, run, **options):
    raw = as_recorded(person, run).set_eeg_reference(projection=True)
    nlgc = NLGC(*eeg_head(raw.info), n_jobs=1, **options)
    start = time.process_time()
    result = nlgc.fit(raw).connectivity_
    return result, time.process_time() - start, np.ptp(nlgc.delays_)


def fit_people(run, **options):
    return on_two_cores(partial(fit_eeg, **options), ((person, run) for person in PEOPLE))


def draw(result, name):
    figure = result.plot_brain(show=False)
    figure.savefig(OUTPUT / f"{name}.png")
    plt.close(figure)


def people():
    unit, fits = yardstick(), fit_people(4)
    results, seconds, delays = zip(*fits, strict=True)
    for person, result in zip(PEOPLE, results, strict=True):
        print(f"Person {person}")
        print(result.to_link_table()[SHOWN].round(2).to_string(header=False, index=False))
        draw(result, f"person{person}")
    print("Range of the electrodes' delays, ms:", *np.round(np.multiply(delays, 1e3), 1))
    report("Median time on one core, seconds", np.median(seconds), name="seconds")
    report("Median time on one core, yardsticks", np.median(seconds) / unit, most=0.5)
    report("Longest time on one core, yardsticks", max(seconds) / unit, most=1)


def eyes():
    for run, state in ((1, "open"), (2, "closed")):
        for person, (result, *_) in zip(PEOPLE, fit_people(run, fmin=7, fmax=14), strict=True):
            table = result.to_link_table()
            report(f"Person {person}, eyes {state}: links", len(table))
            if len(table):
                print(table[SHOWN].round(2).to_string(header=False, index=False))
            draw(result, f"person{person}_eyes_{state}")


def empty_room():
    raw = mne.io.read_raw(public("meg/vectorview_empty_room_raw.fif"), preload=True)
    _, forward, noise = meg_head("vectorview")
    report(
        "Links",
        len(NLGC(forward, noise, atlas()).fit(raw).connectivity_.to_link_table()),
        most=0,
        name="empty_room",
    )


if __name__ == "__main__":
    run_parts([people, eyes, empty_room])
