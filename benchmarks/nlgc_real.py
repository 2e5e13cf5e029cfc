"""NLGC on real recordings, with the 68 Desikan-Killiany labels."""

import warnings

import mne
import numpy as np
from _common import DATA, OUTPUT, atlas, prepared_eeg, report, run_parts, timed, yardstick
from joblib import Parallel, delayed

from mne_granger import NLGC
from mne_granger.simulation import make_network, simulate_raw

SUBJECTS_DIR = DATA / "head" / "subjects"
PLANTED_MICROVOLTS = 25.0  # root mean square over the electrodes, of both sources together


def forward(system):
    return mne.read_forward_solution(DATA / "head" / f"{system}-fwd.fif")


def fit(name, inst, system, noise):
    nlgc = NLGC(forward(system), noise, atlas(), fdr=0.02)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result, seconds = timed(lambda: nlgc.fit(inst).connectivity_)
    assert all(
        np.isfinite(own).all() for own in (result.get_data(), result.pvalues, result.granger)
    )
    print(name, nlgc.goodness_of_fit_, [str(own.message)[:40] for own in caught])
    report("Links", result.significant().sum())
    report("Time, yardsticks", seconds / yardstick(), most=15)
    result.plot_brain(subjects_dir=SUBJECTS_DIR).savefig(OUTPUT / f"{name}.png")
    return result


def eeg():
    raws = {run: prepared_eeg(run) for run in (4, 8)}
    results = [
        fit(f"eeg{run}", raw, "eeg64", mne.make_ad_hoc_cov(raw.info)) for run, raw in raws.items()
    ]
    first, second = (result.significant() for result in results)
    report("Links that the runs share", (first & second).sum())
    report("Dice overlap", 2 * (first & second).sum() / (first.sum() + second.sum()), least=0.7)


def evoked():
    data = mne.read_evokeds(DATA / "meg" / "vectorview-ave.fif.gz", 0)
    fit("evoked", data, "vectorview", mne.read_cov(DATA / "meg" / "vectorview_baseline-cov.fif.gz"))


def empty_room():
    raw = mne.io.read_raw(DATA / "meg" / "vectorview_empty_room_raw.fif", preload=True)
    fit(
        "empty_room",
        raw,
        "vectorview",
        mne.read_cov(DATA / "meg" / "vectorview_empty_room-cov.fif"),
    )


def plant(seed):
    """Add one link between random vertices of two random labels, outside the faintest 30 %."""
    raw, labels, head = prepared_eeg(), atlas(), forward("eeg64")
    fixed = mne.convert_forward_solution(head, force_fixed=True)
    gains = [mne.forward.restrict_forward_to_label(fixed, label)["sol"]["data"] for label in labels]
    power = np.array([gain.var(axis=0).mean() for gain in gains])
    pair = np.random.default_rng(seed).choice(
        np.flatnonzero(power > np.quantile(power, 0.3)), 2, False
    )
    network = make_network([tuple(labels[k].name for k in pair)], random_state=seed)
    options = {"duration": 120, "snr_db": 100, "background": 0, "random_state": seed}
    added = simulate_raw(raw.info, head, labels, network, **options).get_data(raw.ch_names)
    added -= added.mean(axis=0)
    raw[:] = raw.get_data() + added * PLANTED_MICROVOLTS * 1e-6 / added.std()
    nlgc = NLGC(head, mne.make_ad_hoc_cov(raw.info), labels, fdr=0.02, n_jobs=1, verbose="error")
    found = nlgc.fit(raw).connectivity_.significant()
    print(
        network.links[0],
        "found" * int(found[*pair]),
        "reversed" * int(found[*pair[::-1]]),
        flush=True,
    )
    return found[*pair] and not found[*pair[::-1]]


def planted():
    report(
        "The EEG's own amplitude, microvolts", 1e6 * prepared_eeg().apply_proj().get_data().std()
    )
    found = Parallel(2)(delayed(plant)(seed) for seed in range(3101, 3111))
    report("Placements found with the right direction, of 10", sum(found), least=8)


if __name__ == "__main__":
    run_parts([eeg, evoked, empty_room, planted])
