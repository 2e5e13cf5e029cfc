"""Sliding windows on real field potentials, and a contrast on real EEG."""

import mne
import numpy as np
import pandas as pd
from _common import OUTPUT
from _data import public, two_minutes
from _record import report, run_parts
from scipy.io import loadmat

from mne_granger import CGC, MGC, SpectralGC, bootstrap, check_model, contrast, prepare


def field_potentials():
    trials = loadmat(public("lfp/bsmart_test71.mat"))["dat"].transpose(2, 1, 0)
    trials = prepare(trials, ensemble_mean=True, ensemble_std=True)
    options = {
        "groups": {"channels 1-3": [0, 1, 2], "channels 9-11": [8, 9, 10]},
        "window": 0.055,
        "step": 0.005,
    }
    for kind in (CGC, MGC):
        result = bootstrap(kind(3, **options), trials, sfreq=200, n_resamples=200, random_state=0)
        print(kind.__name__, result.get_data()[[0, 1], [1, 0]].round(3), sep="\n")
        result.plot_time_courses().savefig(OUTPUT / f"lfp-{kind.__name__}.png")


def imagery():
    runs = []
    for run in (4, 8):
        raw = two_minutes(run=run).filter(1, None).set_eeg_reference()
        runs.append(mne.Epochs(raw, tmin=0.5, tmax=4, baseline=None, preload=True))
    epochs = mne.concatenate_epochs(runs).pick(["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4"])
    epochs = prepare(epochs, detrend=True, line_freqs=60)
    moving, resting = epochs[["T1", "T2"]], epochs["T0"]
    print(len(moving), "epochs of imagery and", len(resting), "of rest")
    with pd.option_context("display.width", 200, "display.max_columns", 9):
        print(check_model(MGC(12), epochs).drop(columns="advice"))
    result = contrast(
        SpectralGC(12, freqs=np.arange(2, 41)), moving, resting, n_permutations=1999, random_state=0
    )
    report(
        "Links that differ at an FDR of 5 %",
        result.significant(0.05, "fdr_bh").any(axis=2).sum(),
        name="imagery",
    )
    print(result.to_data_frame().nsmallest(3, "pvalue").to_string())
    result.plot_spectra(["C3", "Cz", "C4"], correction=None).savefig(OUTPUT / "imagery.png")


if __name__ == "__main__":
    run_parts([field_potentials, imagery])
