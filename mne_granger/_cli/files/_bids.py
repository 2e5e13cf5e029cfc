"""Find the files of each subject and condition in a BIDS folder."""

import re
from argparse import Namespace
from typing import Any, NamedTuple

from ..._checks import find_name, listed
from ..._exceptions import DataError

_EXTENSIONS = [
    ".edf",
    ".EDF",
    ".bdf",
    ".vhdr",
    ".set",
    ".fif",
    ".ds",
    ".con",
    ".sqd",
    ".mefd",
    ".nwb",
]
# MNE-BIDS's name for each entity that can be a condition, by its key in a file's name.
_ENTITIES = {"task": "task", "ses": "session", "run": "run", "acq": "acquisition"}
# A condition written as in a file's name, such as run-1 or ses-pre: the key, then the label.
_ENTITY_AND_LABEL = re.compile(f"({'|'.join(_ENTITIES)})-(.+)")
# A leading "sub-", or "sub", "sub_" or "sub " before a digit.
_SUBJECT_PREFIX = re.compile(r"^sub[-_ ]?(?=\d)|^sub-")


class SubjectFiles(NamedTuple):
    """One subject's data in one condition."""

    subject: str
    condition: str
    files: list[Any]
    events: list[str] | None


def import_mne_bids() -> Any:
    """Return MNE-BIDS, which is optional, or say how to install it."""
    try:
        import mne_bids
    except ImportError as error:
        raise DataError(
            'A BIDS folder needs MNE-BIDS. Install this package\'s "bids" extra.'
        ) from error
    return mne_bids


def subject_key(label: str) -> str:
    """Return what "sub-01", "SUB01" and a spreadsheet's "1" have in common."""
    label = _SUBJECT_PREFIX.sub("", label.strip().casefold())
    digits = label.removesuffix(".0")
    return str(int(digits)) if digits.isdecimal() else label


def find_subject_files(arguments: Namespace) -> dict[str, SubjectFiles]:
    """Return each subject's files in each condition, by the name of the result."""
    files = _chosen_files(arguments)
    conditions: dict[str, tuple[list[Any], Any]] = {"": (files, arguments.events)}
    if arguments.contrast:
        conditions = {name: _condition(files, name, arguments) for name in arguments.contrast}
    for condition_files, _ in conditions.values():
        tasks = sorted({str(file.task) for file in condition_files})
        if len(tasks) > 1 and not arguments.task:
            raise DataError(
                f"The folder holds the tasks {listed(tasks)}. Choose with --task, or name two in "
                "--contrast."
            )
    subjects = sorted({file.subject for file in files})
    if len(subjects) < 2:
        raise DataError("A group needs at least 2 subjects. Give one subject's file itself.")
    recordings = {}
    for subject in subjects:
        for condition, (condition_files, events) in conditions.items():
            key = f"sub-{subject}_{condition}" if condition else f"sub-{subject}"
            subject_files = [file for file in condition_files if file.subject == subject]
            recordings[key] = SubjectFiles(f"sub-{subject}", condition, subject_files, events)
    return recordings


def _chosen_files(arguments: Namespace) -> list[Any]:
    """Return the recordings that --participants, --task, --session and --run leave."""
    kinds = ["eeg", "meg", "ieeg"]
    files = import_mne_bids().find_matching_paths(
        arguments.recording,
        datatypes=kinds,
        suffixes=kinds,
        extensions=_EXTENSIONS,
        ignore_nosub=True,
    )
    # MNE reads the whole of a split recording from its first file.
    files = [
        file
        for file in sorted(files, key=str)
        if file.subject != "emptyroom" and int(file.split or 1) == 1
    ]
    if not files:
        raise DataError(f"{arguments.recording} holds no MEG or EEG recording.")
    chosen = {
        "subject": arguments.participants,
        "task": arguments.task,
        "session": arguments.session,
        "run": arguments.run,
    }
    for entity, labels in chosen.items():
        if labels:
            distinct = {subject_key(label): label for label in labels}.values()
            files = [file for label in distinct for file in _with_label(files, entity, label)]
    return files


def _with_label(files: list[Any], entity: str, label: str) -> list[Any]:
    """Return the files that have a label for an entity, whatever its case and leading zeros."""
    matching = [
        file for file in files if subject_key(getattr(file, entity) or "") == subject_key(label)
    ]
    if not matching:
        find_name(label, sorted({str(getattr(file, entity)) for file in files}), entity)
    return matching


def _condition(files: list[Any], name: str, arguments: Namespace) -> tuple[list[Any], Any]:
    """Return the files and events of a condition, which is an entity, a task or an event."""
    if match := _ENTITY_AND_LABEL.fullmatch(name):
        key, label = match.groups()
        return _with_label(files, _ENTITIES[key], label), arguments.events
    if name.casefold() in {str(file.task).casefold() for file in files}:
        return _with_label(files, "task", name), arguments.events
    if len({file.task for file in files}) > 1 and not arguments.task:
        tasks = listed(sorted({str(file.task) for file in files}))
        raise DataError(f"{name!r} is none of the tasks {tasks}. If it is an event, give --task.")
    if arguments.events:
        raise DataError("--contrast names the events already. Leave --events out.")
    return files, [name]
