"""Progress bars that follow MNE's logging level."""

import logging
from typing import Any

from mne.utils import logger
from tqdm.auto import tqdm

_QUIET_SECONDS = 1.0


def progress_bar(
    description: str, total: int | None, unit: str, patient: bool = True, hidden: bool = False
) -> Any:
    """Return a bar. A patient one appears only once the work has proved to be long."""
    return tqdm(
        desc=description,
        total=total,
        unit=f" {unit}",
        delay=_QUIET_SECONDS if patient else 0,
        disable=hidden or logger.getEffectiveLevel() > logging.INFO,
    )
