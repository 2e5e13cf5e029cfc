"""NLGC on simulated heads with a background and real sensor noise."""

from functools import partial

import mne
from _lifelike import head, lifelike
from _record import report, run_parts
from _scoring import fit_each, summarize

from mne_granger.datasets import template_head

SEEDS = range(1101, 1111)


def run(order=3, model="auto", **options):
    makers = [partial(lifelike, seed, **options) for seed in SEEDS]
    fits = fit_each(makers, order=order, model=model)
    return summarize(fits, yardsticks=1)


def linked():
    found = run()
    report("Links found exactly, %", found["hit_rate"], least=90)
    report("False links a recording", found["false_each"], most=0.7)


def unlinked():
    report("False links a recording", run(n_links=0)["false_each"], most=0.2)


def correlated():
    found = run(n_links=0, correlation=0.5)
    report("False links a recording", found["false_each"], most=0.4)


def filtered():
    found = run(order=6, filtered=True)
    report("Links found exactly, %", found["hit_rate"], least=70)
    report("False links a recording", found["false_each"], most=0.6)


def filtered_adaptive():
    found = run(order=6, model="adaptive", filtered=True)
    report("Links found exactly, %", found["hit_rate"])
    report("False links a recording", found["false_each"])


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
    found = summarize(fit_each(makers))
    report("Links found exactly, %", found["hit_rate"], least=70)
    report("False links a recording", found["false_each"], most=3.3)


if __name__ == "__main__":
    run_parts([linked, unlinked, correlated, filtered, filtered_adaptive, varied])
