"""Find the EEG that some tutorials need, and mark those tutorials as not run without it."""

import os
import re
from pathlib import Path

import mne

TUTORIALS = r"(0[1-4]|1[12])_"
_LOCAL_COPY = Path(__file__).resolve().parents[3] / "shared" / "data"
_PEOPLE, _RUNS = [1, 2, 3, 4, 5], [1, 2, 3, 4, 7, 8, 11, 12]
_NOTICE = """
.. warning::
   This tutorial was not run when the manual was built, because its EEG could not be downloaded.
   The text describes figures and tables that are missing here. Run the script to see them.
"""


def is_available():
    """Say whether the recordings are at hand, after downloading them if need be."""
    if (_LOCAL_COPY / "MNE-eegbci-data").is_dir():
        os.environ.setdefault("MNE_DATASETS_EEGBCI_PATH", str(_LOCAL_COPY))
    try:
        mne.datasets.eegbci.load_data(_PEOPLE, _RUNS, update_path=False)
    except (OSError, ValueError):  # no network, or a download that was cut short
        return False
    return True


def setup(app):
    app.add_config_value("has_real_eeg", True, "env")
    app.connect("source-read", _mark_as_not_run)
    return {"parallel_read_safe": True}


def _mark_as_not_run(app, page, source):
    if not app.config.has_real_eeg and re.match(f"auto_tutorials/{TUTORIALS}", page):
        source[0] = re.sub(r"^=+\n", lambda line: line[0] + _NOTICE, source[0], count=1, flags=re.M)
