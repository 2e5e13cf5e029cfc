"""Twenty minutes of 306 channels at 1 kHz, which are not preloaded: time and peak memory."""

import pickle
import tempfile
from pathlib import Path

import mne
import numpy as np
from _common import in_new_process, peak_gigabytes, timed
from _masses import neural_mass
from _record import report, run_parts, table
from scipy.signal import resample_poly

from mne_granger import MGC, NLGC

SECONDS, SFREQ = 1200, 1000


def write_recording(folder):
    """Save linked neural masses as MEG, with white sensor noise and mains interference."""
    case, rng = (
        neural_mass(1600, sfreq=250, seconds=SECONDS),
        np.random.default_rng(0),
    )
    data, angles = resample_poly(case.raw.get_data(), 4, 1, axis=1), np.arange(SECONDS * SFREQ)
    for row, level in zip(data, np.sqrt(np.diag(case.noise_cov.data)), strict=True):
        mains = np.sin(2 * np.pi * (60.02 * angles / SFREQ + rng.random()))
        row += level * (rng.standard_normal(len(row)) + rng.random() * mains)
    info = mne.create_info(case.raw.ch_names, SFREQ, case.raw.get_channel_types())
    info["dev_head_t"] = case.raw.info["dev_head_t"]
    mne.io.RawArray(data, info).add_proj(case.raw.info["projs"]).save(folder / "long_raw.fif")
    (folder / "head.pickle").write_bytes(pickle.dumps((case.head, case.truth)))


def fit(folder, name, seconds):
    """Return the time of a fit, and the most memory that its whole process has held."""
    raw = mne.io.read_raw_fif(folder / "long_raw.fif").crop(0, seconds, include_tmax=False)
    if name == "NLGC":
        head, truth = pickle.loads((folder / "head.pickle").read_bytes())
        nlgc, elapsed = timed(lambda: NLGC(*head).fit(raw))
        found = nlgc.connectivity_.significant()
        outcome = (
            f"{found.sum()} links, with {(found & truth).sum()} of the {truth.sum()} true ones"
        )
    else:
        mgc, elapsed = timed(lambda: MGC(10 if "10" in name else "bic").fit(raw))
        outcome = f"Order {mgc.order_}"
    return elapsed, peak_gigabytes(), outcome


def twenty_minutes():
    rows = {}
    with tempfile.TemporaryDirectory() as temporary:
        in_new_process(write_recording, folder := Path(temporary))
        for name in ("NLGC", "MGC at order 10", "MGC with the order chosen by BIC"):
            short, long = (
                in_new_process(fit, folder, name, s) for s in (SECONDS / 4, SECONDS - 1e-3)
            )
            seconds = report(f"{name}, seconds", long[0])
            growth = report("  Over those of a quarter of the samples", seconds / short[0], most=4)
            rows[name] = {
                "Seconds": round(seconds),
                "Peak memory of the process (GB)": round(report("  Peak GB", long[1], most=1.5), 2),
                "Times as long as a quarter of the recording takes": round(growth, 1),
                "Outcome": long[2],
            }
    table("long_recording", "Estimator", rows)


if __name__ == "__main__":
    run_parts([twenty_minutes])
