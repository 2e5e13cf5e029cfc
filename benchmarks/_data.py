"""Where the public recordings lie. ``doc/benchmarks.rst`` says where each is published."""

import os
from pathlib import Path

import mne

from mne_granger.recordings._names import standard_montage

SCALP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


class MissingData(Exception):
    """A benchmark cannot run without some recording."""


def public(name):
    """Return a file or folder in the folder that ``MNE_GRANGER_DATA`` names."""
    folder = os.environ.get("MNE_GRANGER_DATA")
    if not folder:
        raise MissingData(f"set MNE_GRANGER_DATA to a folder that holds {name}.")
    if not (path := Path(folder).expanduser() / name).exists():
        raise MissingData(f"there is no {path}.")
    return path


def motor_file(person, run):
    """Return a run of PhysioNet's motor EEG, from MNE's cache or else by its downloader."""
    try:
        return mne.datasets.eegbci.load_data(person, [run], update_path=False, verbose="error")[0]
    except OSError as error:
        raise MissingData(
            f"run {run} of person {person} of the motor EEG could not be downloaded. Set "
            "MNE_DATASETS_EEGBCI_PATH to a folder that holds MNE-eegbci-data."
        ) from error


def as_recorded(person=1, run=4):
    """Return a run of the motor EEG with its positions, and without the padding at its end."""
    raw = mne.io.read_raw_edf(motor_file(person, run), preload=True)
    mne.datasets.eegbci.standardize(raw)
    return raw.set_montage(standard_montage("colin27_1005")).crop(0, raw.times[-1] - 1.1)


def two_minutes(person=1, run=4):
    """Return exactly 120 s of that, on which times are taken."""
    return as_recorded(person, run).crop(0, 120, include_tmax=False)


def motor(person, run, sfreq=80.0):
    """Return a run without its events, high-passed at 1 Hz and with an average reference."""
    raw = as_recorded(person, run).set_annotations(None)
    return raw.filter(1, None).resample(sfreq).set_eeg_reference(projection=True)


def resting_files():
    """Return the files of the arithmetic study in which people rest."""
    return sorted(public("arithmetic").glob("*_1.edf"))


def arithmetic(path):
    """Return the 19 electrodes of a file of the arithmetic study, with an average reference."""
    raw = mne.io.read_raw_edf(path, preload=True, infer_types=True)
    raw.drop_channels(["A2-A1", "ECG"]).rename_channels(_OLD_NAMES)
    raw.set_montage(standard_montage("colin27_1005")).crop(0, raw.times[-1] - 2.1)
    return raw.set_eeg_reference(projection=True)
