"""NLGC on simulated heads with a background and real sensor noise."""

from functools import partial

import mne
from _lifelike import head, lifelike
from _record import run_parts
from _scoring import fit_each, summarize

from mne_granger.datasets import template_head

SEEDS = range(1101, 1111)


def fits_of(order=3, model="auto", **options):
    makers = [partial(lifelike, seed, **options) for seed in SEEDS]
    return fit_each(makers, order=order, model=model)


def linked():
    summarize(fits_of(), "linked", 1, hit_rate=90, false_each=0.7)


def unlinked():
    summarize(fits_of(n_links=0), "unlinked", 1, false_each=0.2)


def correlated():
    summarize(fits_of(n_links=0, correlation=0.5), "correlated", 1, false_each=0.4)


def filtered():
    summarize(fits_of(order=6, filtered=True), "filtered", 1, hit_rate=70, false_each=0.6)


def filtered_adaptive():
    summarize(fits_of(order=6, model="adaptive", filtered=True), "adaptive", 1)


def varied():
    """Use extended sources and a 3 mm coregistration error, from 0 to 20 dB."""
    info = mne.pick_info(head()[0], [0])
    harder = {
        "sources": "extended",
        "extent": 0.015,
        "coreg_error": 0.003,
        "bem": template_head(info).bem,
    }
    levels = {0: 0.3, 7: 0.7, 14: 0.5, 20: 0.4}
    makers = [
        partial(lifelike, 2100 + db, snr_db=db, background=b, **harder) for db, b in levels.items()
    ]
    summarize(fit_each(makers), "varied", 1, hit_rate=70, false_each=3.3)


if __name__ == "__main__":
    run_parts([linked, unlinked, correlated, filtered, filtered_adaptive, varied])
