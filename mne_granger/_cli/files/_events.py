"""Cut epochs at a recording's annotations, its triggers, or the events of a file."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._checks import find_name
from ..._exceptions import DataError
from ...inputs._history import note_steps
from ._reading import read_first
from ._table import column, numbers, read_table


def annotate_events(raw: Any, file: Path | None, wanted: Sequence[str]) -> None:
    """Turn a file's events, or else the triggers, into annotations, which survive resampling."""
    if file is not None and file.suffix.lower() in (".csv", ".tsv"):
        table = read_table(file, "onset")
        onsets = numbers(column(table, ["onset"], file), file)
        durations = (
            numbers(table["duration"], file).fillna(0) if "duration" in table else 0 * onsets
        )
        names = column(table, ["trial_type", "description", "condition", "event", "value"], file)
        known = onsets.notna()
        raw.annotations.append(onsets[known] + raw.first_time, durations[known], list(names[known]))
        return
    if file is not None:
        events = read_first(file, "events", mne.read_events)
    elif "stim" in raw and not all(_matching(name, raw.annotations.description) for name in wanted):
        events = mne.find_events(raw, shortest_event=1)
    else:
        return
    codes = [str(code) for code in events[:, 2]]
    raw.annotations.append(events[:, 0] / raw.info["sfreq"], np.zeros(len(events)), codes)


def cut_epochs(inst: Any, wanted: Sequence[str], arguments: Namespace) -> Any:
    """Return the epochs of some events, pooled."""
    if isinstance(inst, mne.BaseEpochs):
        if arguments.epoch is not None:
            raise DataError("The file holds epochs already. Shorten them with --tmin and --tmax.")
        codes = [inst.event_id[name] for name in _named(wanted, list(inst.event_id))]
        return inst[np.isin(inst.events[:, 2], codes)]
    if not isinstance(inst, mne.io.BaseRaw):
        raise DataError("An evoked response has no events to choose from. Give the recording.")
    annotations = inst.annotations
    sfreq = inst.info["sfreq"]
    codes_by_name = {name: k + 1 for k, name in enumerate(_named(wanted, annotations.description))}
    # The conditions of a contrast get epochs of one length.
    contrasted = [
        name for name in arguments.contrast or () if _matching(name, annotations.description)
    ]
    timed = _named([*wanted, *contrasted], annotations.description)
    shortest = min(event["duration"] for event in annotations if event["description"] in timed)
    if arguments.epoch is None and shortest * sfreq < 2:
        raise DataError(
            "These events have no duration. Give their epochs' limits, as in --epoch 0 2."
        )
    tmin, tmax = arguments.epoch or (0, shortest - 1 / sfreq)
    events = mne.events_from_annotations(inst, codes_by_name, regexp=None)[0]
    options = {"baseline": None, "proj": False, "preload": True, "event_repeated": "drop"}
    epochs = mne.Epochs(
        inst, events, codes_by_name, tmin, tmax, on_missing="ignore", verbose="error", **options
    )
    if not len(epochs):
        raise DataError(
            f"Every epoch from {tmin:g} to {tmax:g} s lies under a BAD annotation or beyond the "
            "recording. Change --epoch."
        )
    note_steps(epochs.info, [f"cut into epochs from {tmin:.3g} to {tmax:.3g} s of their events"])
    return epochs


def _named(wanted: Sequence[str], descriptions: Any) -> list[str]:
    known = sorted(set(map(str, descriptions)))
    if not known:
        raise DataError("The recording has no annotations or triggers. Give --events-file.")
    matches = [
        _matching(name, known) or [known[find_name(name, known, "event")]] for name in wanted
    ]
    return list(dict.fromkeys(name for names in matches for name in names))


def _matching(name: str, descriptions: Any) -> list[str]:
    """Return the events of a name. It may be one of the tags that slashes part, as in MNE."""

    def tags(text: str) -> set[str]:
        return set("".join(text.casefold().split()).split("/"))

    known = sorted(set(map(str, descriptions)))
    return [name] if name in known else [event for event in known if tags(name) <= tags(event)]
