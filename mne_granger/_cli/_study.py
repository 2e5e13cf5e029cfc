"""Analyse a study subject by subject, and report on the group."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from .._checks import listed
from .._exceptions import DataError
from .._files import one_writer, set_aside
from ..results._base import GrangerResult
from ..results._export import write_csv
from ..summaries.description._provenance import by_nlgc, unit
from ._fitting import check_bands, make_estimator
from ._group import group_test, group_tests
from .files._outputs import Outputs, print_notes, write_outputs
from .files._reading import study_of

# The files of a group's test, under its first name.
_OF_THE_GROUP = re.compile(
    r"group(_net_flow|_coupling|_links)?(_paper|_ledger)?\.(nc|html|csv|png)"
)


def run_study(arguments: Namespace) -> None:
    """Analyse the subjects whose results do not hold, and test the group."""
    estimator = make_estimator(arguments)
    check_bands(arguments, arguments.resample or float("inf"))
    study = study_of(arguments)
    if len(study.conditions) > 1 and not arguments.contrast:
        raise DataError(
            f"The folder holds the tasks or conditions {listed(study.conditions)}. Choose with "
            "--task, or name two in --contrast."
        )
    if len(study.subjects) < 2:
        raise DataError("A group needs at least 2 subjects. Give one subject's file itself.")
    columns = [arguments.effect, *(arguments.covariates or ())]
    covariates = study.get_covariates(columns) if arguments.effect else None
    folder = arguments.output or Path(f"{arguments.recording.resolve().name}-{arguments.command}")
    folder = folder.expanduser()
    test = "direction" if arguments.direction and arguments.command != "adaptive" else None
    if arguments.n_jobs is not None:  # cores gain far more as subjects than as one fit's threads
        estimator.set_params(n_jobs=1)
    groups = study.run(
        estimator, folder, test=test, overwrite=arguments.overwrite, n_jobs=arguments.n_jobs
    )
    arguments.subjects_dir = study.subjects_dir
    complete = [
        subject
        for subject in study.subjects
        if all(name in groups and subject in groups[name].subjects for name in study.conditions)
    ]
    reasons = [f"{key}: {cause}" for key, cause in study.failures.items()]
    if len(complete) >= 2:
        by_condition = {
            group.name or "": {s: group.results[group.subjects.index(s)] for s in complete}
            for group in groups.values()
        }
        with one_writer(folder, wait=False):
            _report(by_condition, covariates, reasons, folder, arguments)
    elif arguments.overwrite:
        _set_aside_others([f for f in folder.iterdir() if _OF_THE_GROUP.fullmatch(f.name)], {})
    if (
        not complete
        and len(groups) == 2
        and not set.intersection(*({*g.subjects} for g in groups.values()))
    ):
        raise DataError(
            "No subject has both conditions. To compare groups of people, name them in a --table, "
            "and give its column as --effect."
        )
    if reasons:
        raise DataError(
            f"{len(study.subjects) - len(complete)} of {len(study.subjects)} subjects failed, and "
            f"the same command tries them again. {reasons[0]}"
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
    if arguments.overwrite:  # or those that this test does not write would pass for its own
        earlier = [file for file in folder.iterdir() if _OF_THE_GROUP.fullmatch(file.name)]
        _set_aside_others(earlier, results)
    print_notes(results[""])
    title = " against ".join(arguments.names or arguments.contrast or ["The group"])
    for ending, result in results.items():
        result.settings["warnings"] += [f"A subject was left out. {text}" for text in failures]
        path = stem.with_name(stem.name + ending)
        outputs = Outputs(
            result=path.with_suffix(".nc"),
            report=path.with_suffix(".html"),
            table=path.with_suffix(".csv"),
            picture=path.with_suffix(".png") if by_nlgc(result) else None,
        )
        result.save(outputs.result, overwrite=arguments.overwrite)
        if len(results) > 1:
            print(f"\n{unit(result)}:")
        write_outputs(outputs, result, bands, arguments, title)
        if result.pvalues is not None:
            _write_paper_table(path, bands or {"": result}, arguments)
    ledger = stem.with_name(f"{stem.name}_ledger.csv")
    write_csv(results[""].ledger, ledger, arguments.overwrite)
    print(f"Ledger: {ledger}")


def _set_aside_others(files: list[Path], results: dict[str, GrangerResult]) -> None:
    written = {"group_ledger.csv"} if results else set()
    for ending, result in results.items():
        kinds = [
            ".nc",
            ".html",
            ".csv",
            ".png" * by_nlgc(result),
            "_paper.csv" * (result.pvalues is not None),
        ]
        written |= {f"group{ending}{kind}" for kind in kinds}
    for file in files:
        if file.name not in written:
            print(f"{file} is of another test, and is now {set_aside(file)}")


def _write_paper_table(path: Path, by_band: dict[str, GrangerResult], arguments: Namespace) -> None:
    tables = {
        band: result.to_group_table(arguments.alpha, arguments.correction)
        for band, result in by_band.items()
    }
    table = pd.concat(tables, names=["band"]).reset_index(0, drop="" in tables)
    table.insert(0, "measure", unit(next(iter(by_band.values()))))
    file = path.with_name(f"{path.name}_paper.csv")
    write_csv(table, file, arguments.overwrite)
    print(f"Table for a paper: {file}")
