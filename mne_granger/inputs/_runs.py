"""Several runs of one person, which are taken as one process."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._checks import find_name, listed
from .._exceptions import DataError
from ..samples._segments import centred, n_samples_in, pooled_mean
from ._ledger import carry, entries_in
from ._spans import Recording, Segments, read_segments, without_offsets
from ._whitening import rows_of


def runs_in(data: Any) -> list[Recording]:
    """Return a recording, or several, as a list. Other data give an empty one."""
    runs = list(data) if isinstance(data, list | tuple) else [data]
    if not all(isinstance(run, Recording) for run in runs):
        return []
    if len(set(map(id, runs))) < len(runs):
        raise DataError("The list holds one run twice, which would make its noise pass for links.")
    return runs


def shared_info(runs: list[Recording]) -> mne.Info:
    """Return the first run's info, in which a channel is bad if any run lacks it or has it so."""
    info = runs[0].info.copy() if runs[1:] else runs[0].info
    for number, run in enumerate(runs[1:], 2):
        if not np.isclose(run.info["sfreq"], info["sfreq"]):
            raise DataError(
                f"The recordings have different sampling rates: {info['sfreq']:g} Hz in the "
                f"first, and {run.info['sfreq']:g} Hz in number {number}.",
                "{resample:Resample them} so that they have one.",
            )
        good = [name for name in run.ch_names if name not in run.info["bads"]]
        lost = np.array(info.ch_names)[rows_of(info.ch_names, good) < 0].tolist()
        info["bads"] = list(dict.fromkeys([*info["bads"], *lost]))
        info["projs"].extend(proj for proj in run.info["projs"] if not _holds(info["projs"], proj))
    if runs[1:]:
        carry(info, (entry for run in runs for entry in entries_in(run.info)))
    return info


def _holds(projs: list[Any], proj: Any) -> bool:
    """Say whether a projector is among some. An average reference is taken anyway."""
    return "Average EEG" in proj["desc"] or any(
        np.array_equal(known["data"]["data"], proj["data"]["data"]) for known in projs
    )


def check_conditions_agree(first: mne.Info, second: mne.Info, names: Sequence[str]) -> None:
    """Refuse a second condition that cannot be read as the first is."""
    lost = set(names) - set(second.ch_names)
    lost |= set(second["bads"]) & (set(names) - set(first["bads"]))
    if lost:
        raise DataError(
            f"{listed(sorted(lost))} are good in only one condition.", "Leave them out."
        )
    if not np.isclose(first["sfreq"], second["sfreq"]):
        raise DataError(
            "The conditions have different sampling rates.",
            "{resample:Resample them} so that they have one.",
        )


def read_joined(
    insts: Sequence[Recording],
    names: Sequence[str],
    tmin: float | None,
    tmax: float | None,
    whole_epochs: bool,
    held: bool = False,
) -> tuple[Segments, list[int]]:
    """Return the segments of several recordings, and how many each gave."""
    for inst in insts:
        for name in set(names) - set(inst.ch_names):
            find_name(name, inst.ch_names, "channel in every run that is called")
    runs = [
        without_offsets(read_segments(inst, names, tmin, tmax, whole_epochs, held))
        for inst in insts
    ]
    counts = [len(run.data) for run in runs]
    if len(runs) == 1:
        return runs[0], counts
    # Each loses its own mean, or the difference of their offsets would be a principal component.
    data = [x for run in runs for x in centred(run.data, np.nan_to_num(pooled_mean(run.data)))]
    joined = Segments(data, np.concatenate([run.starts for run in runs]))
    if not all(run.n_trials for run in runs):
        return joined, counts
    positions = [np.asarray(run.positions) for run in runs]
    firsts = np.cumsum([0, *(run.n_trials for run in runs)])
    # Each run is put well after the last, so that epochs of different runs never overlap.
    gap = sum(map(np.ptp, positions)) + n_samples_in(data)
    return joined._replace(
        trials=np.concatenate([np.asarray(run.trials) for run in runs])
        + np.repeat(firsts[:-1], counts),
        n_trials=int(firsts[-1]),
        positions=np.concatenate([own - own.min() + k * gap for k, own in enumerate(positions)]),
    ), counts
