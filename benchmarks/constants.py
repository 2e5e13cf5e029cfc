"""Fit NLGC without one of its safeguards, to see whether the safeguard earns its place.

    python benchmarks/constants.py lagged._findings._ALWAYS=2 head._reduction._LEAKAGE=inf

Each argument names a constant in ``methods/nlgc``, and the value that switches it off. The same
recordings are fitted with and without it, on one thread. No other benchmark has their seeds.
"""

import importlib
import sys
import time
from functools import cache, partial
from unittest.mock import patch

import _common  # noqa: F401  (which silences the logs)
import _repeats as repeats
import numpy as np
from _heads import eeg_head
from _kit import simulate
from _lifelike import lifelike
from _masses import neural_mass
from _planted import planted_eeg

from mne_granger import NLGC


def planted(make, seeds, **options):
    for scenario in map(make, seeds):
        yield NLGC(*scenario.head, n_jobs=1, **options), scenario.raw, scenario.truth


def eeg(seed, **options):
    return planted_eeg(seed % 5 + 1, 4, seed, **options)


def kit(seed):
    return simulate(seed, n_active=4 + 6 * (seed % 3), n_modes=2 + 8 * (seed % 2))


@cache
def recordings(route):
    """Return each estimator with its recording, and the true links if they are known."""
    if route == "em":
        return list(planted(kit, [9000, 9003], solver="em"))
    if route == "likelihood":
        return [
            *planted(kit, range(9000, 9005)),
            *planted(lifelike, [9010, 9011], model="adaptive"),
        ]
    at_rest = [halves[0] for halves, _ in zip(repeats.resting_halves(), range(3), strict=False)]
    moving = [halves[0] for halves in repeats.motor_halves(people=(1, 2, 3))]
    return [
        *planted(partial(eeg, n_links=4), range(9020, 9023)),
        *planted(eeg, [9023, 9024]),
        *planted(neural_mass, range(9030, 9033)),
        *planted(lifelike, [9040, 9041]),
        *planted(partial(lifelike, filtered=True), [9050, 9051], order=6),
        *((NLGC(*eeg_head(runs[0].info), n_jobs=1), runs, None) for runs in at_rest + moving),
    ]


def links_in(result):
    """Return the ends of each significant link, those within a label included."""
    table = result.to_data_frame().query("significant")
    return sorted(zip(table.source, table.target, strict=True))


def fit_all(route):
    """Return each recording's links, and the seconds that all took."""
    estimators = recordings(route)
    start = time.process_time()
    results = [nlgc.fit(data).connectivity_ for nlgc, data, _ in estimators]
    return [links_in(result) for result in results], time.process_time() - start


def scores(route, links):
    """Return the true links, the false ones, and those of recordings whose truth is unknown."""
    counts = np.zeros(3, int)
    for (nlgc, _, truth), found in zip(recordings(route), links, strict=True):
        index = nlgc.connectivity_.names.index
        for source, target in found:
            counts[2 if truth is None else 1 - truth[index(source), index(target)]] += 1
    return "{} exact, {} other, {} in real EEG".format(*counts)


as_it_is = cache(fit_all)

for argument in sys.argv[1:]:
    path, value = argument.split("=")
    module, name = path.rsplit(".", 1)
    route = "lagged"
    if module.startswith(("autoregression", "head._chooser", "head._focal")):
        route = "em" if module.endswith(("_em", "_debiased")) else "likelihood"
    usual, usual_seconds = as_it_is(route)
    module = importlib.import_module(f"mne_granger.methods.nlgc.{module}")
    with patch.object(module, name, int(value) if value.isdigit() else float(value)):
        links, seconds = fit_all(route)
    changed = sum(before != after for before, after in zip(usual, links, strict=True))
    print(
        f"{argument}: {changed} of {len(links)} recordings change, from {scores(route, usual)} to "
        f"{scores(route, links)}; {usual_seconds:.0f} s to {seconds:.0f} s",
        flush=True,
    )
