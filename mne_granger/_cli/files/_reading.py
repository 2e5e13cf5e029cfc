"""Read what the flags name, through the public readers."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..._exceptions import ArgumentError, DataError, DataWarning
from ...inputs._ledger import note_and_warn
from ...recordings._head import Head, read_head
from ...recordings._names import standard_montage as standard_montage
from ...recordings._runs import read_runs
from ...studies._study import Study

# The flags that are passed on under their own names.
_OF_READING = "epoch montage bads line_noise highpass lowpass resample".split()
_OF_THE_HEAD = "noise_cov parc subject subjects_dir".split()
_OF_A_STUDY = "pattern participants task session run select table max_head_shift events".split()


def runs_of(flags: Namespace) -> list[Path]:
    """Return the files of the first condition."""
    return [flags.recording, *(flags.more_runs or ())]


def stem_of(path: Path) -> str:
    """Return a file's name without its ending. Other dots tell files apart, and stay."""
    return Path(path.absolute().name.removesuffix(".gz")).stem


def forward_of(flags: Namespace) -> Any:
    """Return the forward model's file, ``"template"``, or ``None`` if the flags name none."""
    return (
        "template"
        if str(flags.forward) == "template" or flags.template and not flags.forward
        else flags.forward
    )


def read_conditions(flags: Namespace, head: str | None) -> dict[str, list[Any]]:
    """Return the runs of each condition of one person, by its name."""
    files: Any = runs_of(flags)
    events, tables = flags.events, list(flags.events_file or ())
    options: dict[str, Any] = _reading(flags) | {"head": head, "verbose": "warning"}
    if not flags.versus:
        if flags.contrast and events:
            raise ArgumentError("--contrast names the events already. Leave --events out.")
        events = {name: name for name in flags.contrast} if flags.contrast else {"": events}
        return dict(read_runs(files, events=events, events_file=tables, **options))
    names = flags.contrast or [stem_of(files[0]), stem_of(flags.versus)]
    names = names if names[0] != names[1] else ["first", "second"]
    by_name = dict(zip(names, [files, [flags.versus]], strict=True))
    if len(tables) != len(files):
        return dict(read_runs(by_name, events=events, events_file=tables, **options))
    try:
        return dict(read_runs(by_name, events=events, events_file=[*tables, None], **options))
    except (DataError, ArgumentError):  # The other recording has no such events of its own.
        if len(tables) > 1:
            raise
    conditions = dict(read_runs(by_name, events=events, events_file=tables * 2, **options))
    cause = f"{flags.versus.name} has no such events, so it is cut at the same events as the first."
    note_and_warn(conditions[names[1]][0], DataWarning, cause, "Give {events_file} once for each.")
    return conditions


def head_of(flags: Namespace, runs: list[Any], on_template: bool, picks: Any) -> Head:
    """Return the head of one person."""
    options = {name: getattr(flags, name) for name in _OF_THE_HEAD}
    return read_head(runs, None if on_template else flags.forward, picks=picks, **options)


def study_of(flags: Namespace) -> Study:
    """Return the study in a folder."""
    options = {name: getattr(flags, name) for name in (*_OF_THE_HEAD, *_OF_A_STUDY)}
    options |= {"conditions": flags.contrast, "forward": forward_of(flags)}
    if flags.names:
        options["conditions"] = dict(zip(flags.names, flags.contrast, strict=True))
    if flags.events_file:
        if len(flags.events_file) > 1:
            raise ArgumentError("A study takes one --events-file, with {subject} in its name.")
        options["events_file"] = flags.events_file[0]
    return Study(flags.recording, **options, **_reading(flags))


def _reading(flags: Namespace) -> dict[str, Any]:
    switches = {name: getattr(flags, name) for name in ("undo_delays", "average_reference")}
    return {name: getattr(flags, name) for name in _OF_READING} | switches
