"""NLGC beside the conventional pipeline, on the same real EEG.

That pipeline localises first, by minimum norm or by a beamformer. It then tests the direction
between each pair of labels, with three components each (Pellegrini et al. 2023). Every method has
the same head and the band from 1 to 40 Hz, and controls the false discovery rate at its default.
"""

import time

import _repeats as repeats
import mne
import numpy as np
from _common import on_two_cores
from _heads import eeg_head, score
from _planted import planted_eeg
from _record import run_parts, table

from mne_granger import MGC, NLGC, prepare

METHODS = ("NLGC", "Minimum norm", "LCMV")
SEEDS = range(800, 810)


def localised(method, runs, forward, noise, labels):
    # NLGC undoes the amplifier's delays by itself.
    runs = [prepare(run.copy().del_proj(), undo_delays=True).resample(80) for run in runs]
    info = [run.set_eeg_reference(projection=True) for run in runs][0].info
    if method == "LCMV":
        cov = mne.compute_raw_covariance(mne.concatenate_raws([run.copy() for run in runs]))
        inverse = mne.beamformer.make_lcmv(info, forward, cov, pick_ori="vector", weight_norm=None)
        solution = {"inverse": inverse}
    else:
        inverse = mne.minimum_norm.make_inverse_operator(info, forward, noise)
        solution = {"inverse": inverse, "inverse_params": {"method": "MNE"}}
    mgc = MGC(labels=labels, n_components=3, conditional=False, n_jobs=1, **solution)
    return mgc.fit(runs).connectivity_.use_test("direction")


def answer(method, runs):
    """Return the directed links between labels, the net flow of every pair, and the seconds."""
    head, start = eeg_head(runs[0].info), time.process_time()
    if method == "NLGC":
        result = NLGC(*head, fmin=1, fmax=40, n_jobs=1).fit(runs).connectivity_
        flow = result.net_flow
    else:
        result = localised(method, runs, *head)
        flow = result.trgc
    return result.significant(), flow, time.process_time() - start


def of_scenario(seed, n_links):
    scenario, scores = planted_eeg(seed % 5 + 1, 8, seed, n_links), []
    for method in METHODS:
        found, flow, seconds = answer(method, [scenario.raw])
        sharpness = repeats.sharpness(flow, scenario.truth)
        scores.append(score(found, scenario.truth) | {"sharpness": sharpness, "seconds": seconds})
    return scores


def share_returning(first, second):
    first, second = (found[repeats.scored_pairs()] for found in (first, second))
    return 2 * (first & second).sum() / max(first.sum() + second.sum(), 1)


def side_by_side():
    nulls, planted = (
        np.transpose(on_two_cores(of_scenario, ((seed + offset, n_links) for seed in SEEDS)))
        for offset, n_links in ((0, 0), (20, 4))
    )
    halves, rows = [half for two in repeats.motor_halves() for half in two], {}
    for method, without, with_links in zip(METHODS, nulls, planted, strict=True):
        mean = {key: np.mean([counts[key] for counts in with_links]) for key in with_links[0]}
        found, flows, _ = zip(
            *on_two_cores(answer, ((method, runs) for runs in halves)), strict=True
        )
        returning = repeats.within_and_between(share_returning, repeats.in_twos(found))
        correlations = repeats.map_agreement(repeats.in_twos(flows))
        column = {
            "Real nulls with any link, of 10": sum(counts["false"] > 0 for counts in without),
            "Planted links found exactly (%)": round(100 * mean["exact"] / mean["links"]),
            "Found nearby (%)": round(100 * mean["near"] / mean["links"]),
            "Other links in such a recording": f"{mean['false']:.1f}",
            "Of those, far from any true link": f"{mean['far']:.1f}",
            "Squared net flow that lies at a true link (%)": round(100 * mean["sharpness"]),
            "Seconds on one core": round(mean["seconds"]),
            "Median links between labels in six untouched minutes": round(
                np.median([links[repeats.scored_pairs()].sum() for links in found])
            ),
            "Those that come back between the same labels (%)": round(100 * returning[0]),
            "The same between two people (%)": round(100 * returning[1]),
            "Correlation of the net flow with other runs": f"{correlations[0]:.2f}",
            "The same between two people": f"{correlations[1]:.2f}",
        }
        for title, value in column.items():
            rows.setdefault(title, {})[method] = value
    table("nlgc_rival", "What was measured", rows)


if __name__ == "__main__":
    run_parts([side_by_side])
