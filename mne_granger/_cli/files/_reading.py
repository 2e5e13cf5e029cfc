"""Read the files that a command names."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne

from ..._exceptions import DataError


def read_first(path: Path, what: str, *readers: Callable[[Path], Any]) -> Any:
    """Return what the first reader that can makes of a file."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    errors = []
    for reader in readers:
        try:
            with mne.use_log_level("error"), warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of names that are not MNE's custom
                return reader(path)
        except Exception as error:  # the readers raise anything at all on a foreign file
            errors.append(error)
    raise DataError(f"{path} cannot be read as {what}: {errors[0]}") from errors[0]


def read_recording(path: Path) -> Any:
    """Read continuous or epoched data. Continuous data stay on disk until a step needs them."""
    readers = (mne.read_epochs, mne.read_epochs_eeglab, lambda file: mne.read_evokeds(file, 0))
    return read_first(path, "a recording", mne.io.read_raw, *readers)


def standard_montage(name: str) -> Any:
    """Return one of MNE's montages. Release 1.13 renamed the "standard" ones to "colin27"."""
    known = mne.channels.get_builtin_montages()
    spellings = [name.replace("standard_", "colin27_"), name.replace("colin27_", "standard_")]
    name = next((spelling for spelling in spellings if spelling in known), name)
    return mne.channels.make_standard_montage(name)


def read_raw(path: Path) -> Any:
    """Read continuous data into memory."""
    return mne.io.read_raw(path, preload=True)
