"""Analyse a BIDS folder subject by subject, and report on the group."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from .._checks import remembered_warnings
from .._exceptions import ArgumentError
from .._files import writing
from ..analysis.groups._subjects import reason, run_subjects
from ..results._base import GrangerResult
from ..results._export import write_csv
from ..summaries.description._provenance import unit
from ._fitting import make_job, run_job
from ._group import group_test, group_tests, read_covariates
from ._outputs import Outputs, write_outputs
from .files._bids import SubjectFiles, find_subject_files, import_mne_bids
from .files._events import annotate_events, cut_epochs
from .files._preparing import prepared, share_bad_channels

# The flags that do not change a subject's result.
_OF_THE_GROUP = (
    "recording output overwrite quiet debug n_jobs participants table effect covariates bands "
    "alpha correction permutations seed more_runs lobes"
).split()


def run_study(arguments: Namespace) -> None:
    """Analyse the subjects that have no result yet, and test the group."""
    recordings = find_subject_files(arguments)
    subjects = list(dict.fromkeys(recording.subject for recording in recordings.values()))
    covariates = read_covariates(arguments, subjects)
    folder = arguments.output or Path(f"{arguments.recording.resolve().name}-{arguments.command}")
    folder = folder.expanduser()
    _claim(folder, arguments)
    run = run_subjects(
        lambda key: _analyse(recordings[key], arguments),
        list(recordings),
        folder / "subjects",
        overwrite=arguments.overwrite,
    )
    failed = {recordings[key].subject for key in run.failures}
    reasons = [
        f"{key}: {reason(traceback).split(': ', 1)[-1]}" for key, traceback in run.failures.items()
    ]
    by_condition: dict[str, dict[str, GrangerResult]] = {}
    for key, result in run.results.items():
        recording = recordings[key]
        if recording.subject not in failed:
            by_condition.setdefault(recording.condition, {})[recording.subject] = result
    if len(subjects) - len(failed) >= 2:
        _report(by_condition, covariates, reasons, folder, arguments)
    if failed:
        raise ArgumentError(
            f"{len(failed)} of {len(subjects)} subjects failed, and the same command tries them "
            f"again. {reasons[0]}"
        )


def _report(
    by_condition: dict[str, dict[str, GrangerResult]],
    covariates: Any,
    failures: list[str],
    folder: Path,
    arguments: Namespace,
) -> None:
    results = group_tests(by_condition, covariates, arguments)
    bands = {
        name: group_test(by_condition, covariates, arguments, band)
        for name, band in arguments.bands or ()
    }
    # An earlier group's files may be of other subjects or another test, so they stay.
    stem = folder / "group"
    number = 1
    while not arguments.overwrite and list(folder.glob(f"{stem.name}[._]*")):
        number += 1
        stem = folder / f"group-{number}"
    title = " against ".join(arguments.contrast or ["The group"])
    for ending, result in results.items():
        result.settings["warnings"] += [f"A subject was left out. {text}" for text in failures]
        path = stem.with_name(stem.name + ending)
        outputs = Outputs(
            result=path.with_suffix(".nc"),
            report=path.with_suffix(".html"),
            table=path.with_suffix(".csv"),
            picture=path.with_suffix(".png") if arguments.command == "nlgc" else None,
        )
        result.save(outputs.result, overwrite=arguments.overwrite)
        if len(results) > 1:
            print(f"\n{unit(result)}:")
        write_outputs(outputs, result, bands, arguments, title)
        if result.pvalues is not None:
            _write_paper_table(path, bands or {"": result}, arguments)


def _write_paper_table(path: Path, by_band: dict[str, GrangerResult], arguments: Namespace) -> None:
    tables = {
        band: result.to_group_table(arguments.alpha, arguments.correction)
        for band, result in by_band.items()
    }
    table = pd.concat(tables, names=["band"]).reset_index(0, drop="" in tables)
    file = path.with_name(f"{path.name}_paper.csv")
    write_csv(table, file, arguments.overwrite)
    print(f"Table for a paper: {file}")


def _claim(folder: Path, arguments: Namespace) -> None:
    """Refuse to resume in a folder whose subjects were analysed in another way."""
    flags = {name: value for name, value in vars(arguments).items() if name not in _OF_THE_GROUP}
    flags["dataset"] = arguments.recording.resolve()
    flags = json.loads(json.dumps(flags, default=str))  # as they will be read back
    record = folder / "analysis.json"
    if folder.suffix.lower() in (".nc", ".csv", ".html") or folder.is_file():
        raise ArgumentError(f"A study writes several files. Give -o a folder, not {folder}.")
    done = list((folder / "subjects").glob("*.nc"))
    before = json.loads(record.read_text()) if record.is_file() else {}
    changed = [name for name in flags if before.get(name) != flags[name]] if done else []
    if changed and not arguments.overwrite:
        if "command" in changed:
            words = "another command"
        elif "dataset" in changed:
            words = "another dataset"
        else:
            words = f"another --{changed[0].replace('_', '-')}"
        raise ArgumentError(
            f"The results in {folder} were made with {words}. Give another -o, or --overwrite."
        )
    if changed:
        for file in done:  # or an interrupted run would leave a mixture
            file.unlink()
    folder.mkdir(parents=True, exist_ok=True)
    with writing(record, True) as draft:
        draft.write_text(json.dumps(flags, indent=1))


def _analyse(recording: SubjectFiles, arguments: Namespace) -> GrangerResult:
    if not recording.files:
        raise ArgumentError(f"There is no recording of {recording.condition}.")
    assumptions: list[str] = []
    with remembered_warnings():
        with mne.use_log_level("warning"):
            raws = [
                import_mne_bids().read_raw_bids(file, verbose="error") for file in recording.files
            ]
            share_bad_channels(raws)
            if recording.events:
                for raw in raws:
                    annotate_events(raw, None, recording.events)
            raws = [prepared(raw, arguments, assumptions) for raw in raws]
            share_bad_channels(raws)  # again, for those that proved flat
            inst = mne.concatenate_raws(raws, on_mismatch="warn")
            if recording.events:
                inst = cut_epochs(inst, recording.events, arguments)
        job = make_job([[inst]], arguments, assumptions)
        return job.remembered(run_job(job, arguments, [recording.condition]))
