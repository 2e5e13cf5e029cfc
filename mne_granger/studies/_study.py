"""A study: its people, their conditions and their covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._checks import (
    check_number,
    check_option,
    check_unique,
    find_name,
    held_warnings,
    listed,
    remembered_warnings,
    warn,
)
from .._exceptions import ArgumentError, DataError, DataWarning, LeftOutWarning
from .._files import PathLike, one_writer
from .._progress import log_level
from ..analysis.groups._group import GrangerGroup
from ..analysis.groups._subjects import reason
from ..fitting._estimator import ours
from ..inputs._channels import MOVED
from ..recordings._steps import Person, Steps, as_list
from ._choosing import (
    check_pooling,
    conditions_in,
    last_stage,
    of_one_type,
    selected,
    with_labels,
)
from ._covariates import read_covariates
from ._finding import File, bids_files, filled_in, pattern_files
from ._heads import HeadFiles, beside, empty_room_of, subjects_dir_near
from ._job import takes_a_head
from ._plan import Plan
from ._running import match_nodes, run_plans


class Study:
    """The recordings of many people in one folder, and how to read them.

    Sessions, copies, types of data and head positions are never pooled unasked. :doc:`/studies`
    describes the folders, the ledger and how a study resumes.

    Parameters
    ----------
    folder : path-like
        A BIDS folder, the derivatives of MNE-BIDS-Pipeline, or with ``pattern`` any folder.
    pattern : str | None
        The files' names within it, as in ``"Subject{subject}_{condition}.edf"``. It may also hold
        ``{session}``, ``{run}``, subfolders, and ``*`` for any text.
    conditions : list of str | dict | None
        Each is a task or a pattern's condition, a part of a name such as ``"ses-pre"`` or
        ``"run-2"``, or an event. By default every task or condition that is found. A dict gives
        them the names that results will use, as in ``{"arithmetic": "2", "rest": "1"}``.
    participants, task, session, run : str | list of str | None
        Take only these. Several tasks or sessions that are named here are pooled.
    select : str | list of str | None
        Take only the files with these parts in their names, such as ``"acq-high"``, ``"proc-sss"``
        or ``"proc-none"``; of a type, such as ``"eeg"``; or the derivatives ``"raw"`` or ``"epo"``.
    table : path-like | None
        The table of subjects; by default ``participants.tsv``.
    forward : path-like | "template" | "own" | None
        The head model, which makes the nodes labels. ``"own"`` is each subject's among the
        derivatives. `NLGC` takes those by default, and the template if there are none.
    noise_cov : path-like | None
        By default each subject's among the derivatives, or their empty room, or else independent
        noise.
    parc, subject, subjects_dir
        As in `read_head`.
    max_head_shift : float | None
        The most millimetres that a head may move between MEG runs that are pooled. By default 5,
        unless ``run`` names the runs.
    **reading
        As in `read_runs`: ``events``, ``epoch``, ``montage``, ``bads``, ``highpass`` and so on. The
        paths ``events_file``, ``montage``, ``forward`` and ``noise_cov`` may hold the fields of a
        pattern, for a file of each subject.

    Attributes
    ----------
    subjects : list of str
        The people, written as in BIDS, such as ``"sub-01"``.
    conditions : list of str
        The conditions. If there is only one and nothing names it, it is ``"all"``.
    subjects_dir : Path | None
        The FreeSurfer subjects folder, for pictures of the brain.
    failures : dict of str
        After `run`, why each subject and condition that has no result lacks it.

    Examples
    --------
    Six people have a link from C3 to C4 during a task, and none at rest.

    >>> from tempfile import TemporaryDirectory
    >>> import mne
    >>> import numpy as np
    >>> from mne_granger import MGC, Study
    >>> rng, info = np.random.default_rng(0), mne.create_info(["C3", "C4"], 100, "eeg")
    >>> with TemporaryDirectory() as folder:
    ...     for subject, condition in np.ndindex(6, 2):
    ...         data = rng.standard_normal((2, 2000))
    ...         data[1, 1:] += condition * data[0, :-1]
    ...         name = f"S{subject}_{['rest', 'task'][condition]}_raw.fif"
    ...         _ = mne.io.RawArray(data, info).save(f"{folder}/{name}")
    ...     study = Study(folder, pattern="S{subject}_{condition}_raw.fif")
    ...     groups = study.run(MGC(1), f"{folder}/results")
    >>> groups["task"].compare(groups["rest"], paired=True).significant()
    array([[False,  True],
           [False, False]])
    """

    def __init__(
        self,
        folder: PathLike,
        *,
        pattern: str | None = None,
        conditions: Sequence[str] | Mapping[str, str] | None = None,
        participants: Any = None,
        task: Any = None,
        session: Any = None,
        run: Any = None,
        select: Any = None,
        table: PathLike | None = None,
        forward: Any = None,
        noise_cov: Any = None,
        parc: str = "aparc",
        subject: str | None = None,
        subjects_dir: PathLike | None = None,
        max_head_shift: float | None = None,
        **reading: Any,
    ) -> None:
        self._folder = Path(folder).expanduser().absolute()
        if not self._folder.is_dir():
            raise FileNotFoundError(f"There is no folder {folder}.")
        events = [*map(str, as_list(reading.pop("events", None)))]
        self._events_file = reading.pop("events_file", None)
        for name in reading:
            find_name(
                name, [field.name for field in fields(Steps) if field.name != "head"], "argument"
            )
        self._steps = Steps(**reading)
        self._table, self._forward, self._noise_cov = table, forward, noise_cov
        self.subjects_dir = subjects_dir or subjects_dir_near(self._folder)
        self._anatomy = {"parc": parc, "subject": subject, "subjects_dir": self.subjects_dir}
        self._max_head_shift = 1000 * MOVED if run is None else float("inf")
        if max_head_shift is not None:
            self._max_head_shift = check_number("max_head_shift", max_head_shift, closed=True)

        found = (
            bids_files(self._folder) if pattern is None else pattern_files(self._folder, pattern)
        )
        files, self._notes = found
        self._titles: dict[str, str] = {}
        if isinstance(conditions, Mapping):
            self._titles = {str(name): str(title) for title, name in conditions.items()}
            conditions = [*conditions.values()]
        names, select = [*map(str, as_list(conditions))], as_list(select)
        check_unique(names, "condition")
        labels = {"sub": participants, "task": task, "ses": session, "run": run}
        for key, own in labels.items():
            files = files if own is None else with_labels(files, key, as_list(own))
            if key == "sub":
                everybody = {file.subject for file in files}
        if pattern is None and task is None and "noise" not in names:  # those are empty rooms
            files = [file for file in files if file.parts.get("task") != "noise"] or files
        files = selected(files, select)
        self.subjects = sorted({file.subject for file in files})
        if others := sorted(everybody - set(self.subjects)):
            self._notes.append(f"{listed(others)} have none of the recordings that were chosen.")
        sessions = {file.parts.get("ses") for file in files}
        if len(sessions) > 1 and len({(f.subject, f.parts.get("ses")) for f in files}) == len(
            self.subjects
        ):
            self._notes.append(
                f"The subjects have different sessions: {listed(sorted(map(str, sessions)))}."
            )
        files, notes = last_stage(files, self._steps.epoch is not None)
        self._notes += notes
        self._pooled = {key for key, own in labels.items() if own is not None}
        self._pooled |= {part.partition("-")[0] for part in select}
        self._conditions = conditions_in(files, names, events, task is not None)
        self.conditions = [self._title(name) or "all" for name in self._conditions]
        self.failures: dict[str, str] = {}

    def __repr__(self) -> str:
        return f"<Study | {len(self.subjects)} subjects; conditions {', '.join(self.conditions)}>"

    def _title(self, condition: str) -> str | None:
        return self._titles.get(condition, condition) or None

    def get_covariates(self, columns: Any = None) -> pd.DataFrame:
        """Return the subjects' rows of the table, for `GrangerGroup.regress`.

        Parameters
        ----------
        columns : str | list of str | None
            The columns, in any case; by default all.

        Returns
        -------
        table : DataFrame
            By subject. Its columns have small letters and underscores, so that a formula can name
            them. Numbers that a sidecar declares as ``Levels`` are groups.
        """
        # Derivatives have no table of their own, and lie two folders below their study's.
        folders = [
            self._folder,
            *(f.parent for f in self._folder.parents[:2] if f.name == "derivatives"),
        ]
        paths = [Path(self._table).expanduser()] if self._table else []
        paths += [folder / (self._table or "participants.tsv") for folder in folders]
        path = next((path for path in paths if path.is_file()), None)
        if path is None:
            raise DataError(f"There is no table of subjects {paths[0]}.", "Name one with {table}.")
        return read_covariates(path, self.subjects, None if columns is None else as_list(columns))

    def run(
        self,
        estimator: Any,
        folder: PathLike,
        *,
        test: str | None = None,
        overwrite: bool = False,
        n_jobs: int | None = None,
        verbose: Any = None,
    ) -> dict[str, GrangerGroup]:
        """Fit an estimator to every subject in every condition, through `run_subjects`.

        A saved result is used again, unless its files, its settings or the package's version have
        changed. If some recordings have lost rank and the estimator needs it all, everybody loses
        the same channels. Inside ``joblib.parallel_config(backend="dask")`` the subjects run on a
        cluster, whose workers must see the study's files.

        Parameters
        ----------
        estimator : estimator
            The settings. It is copied. ``NLGC()`` gets each subject's head from the study.
        folder : path-like
            Where to save. It takes one run at a time.
        test : "direction" | "plain" | None
            The test that selects each subject's own links, as in `GrangerResult.use_test`.
        overwrite : bool
            Whether to analyse again the subjects whose results still hold.
        n_jobs : int | None
            The number of joblib workers.
        verbose : bool | str | int | None
            MNE's logging level. Progress bars show at ``"info"``.

        Returns
        -------
        groups : dict of GrangerGroup
            By condition, with the subjects that have a result. The others are in ``failures``, and
            in the ledger.
        """
        with held_warnings():  # which come with the subjects' own
            ours(estimator)._check_arguments()
        if getattr(estimator, "inverse", None) is not None:
            raise ArgumentError(
                "An inverse solution belongs to one person.",
                "Give the study a head model, or make each person's own in run_subjects.",
            )
        check_option("test", test, (None, "direction", "plain"))
        folder = Path(folder).expanduser()
        if folder.suffix.lower() in (".nc", ".csv", ".html") or folder.is_file():
            raise ArgumentError(f"A study writes several files. Give it a folder, not {folder}.")
        with log_level(verbose), remembered_warnings() as warnings:
            plans, missing = self._plans(estimator)
            with one_writer(folder, wait=False):
                run = run_plans(plans, estimator, folder, test, overwrite, n_jobs)
            causes = {key: reason(text).split(": ", 1)[-1] for key, text in run.failures.items()}
            self.failures = causes | {key: "There is no recording." for key in missing}
            if not run.results:
                raise DataError("No subject could be analysed. {}: {}".format(*min(causes.items())))
            notes = self._notes + match_nodes(run.results)
        who = missing | {key: (plan.subject, plan.condition) for key, plan in plans.items()}
        left_out = [
            {
                "subject": who[key][0],
                "condition": self._title(who[key][1]),
                "files": [],
                "notes": [cause],
            }
            for key, cause in self.failures.items()
        ]
        by_condition: dict[str, dict[str, Any]] = {}
        for key, result in run.results.items():
            settings = result.settings
            settings["warnings"] += warnings
            settings["assumptions"] += notes
            settings["found"][0]["notes"] += notes
            settings["found"][0]["condition"] = self._title(who[key][1])
            settings["left_out"] = left_out
            by_condition.setdefault(who[key][1], {})[who[key][0]] = result
        titles = {name: self._title(name) for name in self._conditions if name in by_condition}
        return {
            title or "all": GrangerGroup(by_condition[name], name=title)
            for name, title in titles.items()
        }

    def _plans(self, estimator: Any) -> tuple[dict[str, Plan], dict[str, tuple[str, str]]]:
        """Return the plans by the names of their results, and who has no files in a condition."""
        conditions = of_one_type(self._conditions, estimator.picks)
        everything = [file for own in conditions.values() for file in own.files]
        forward = self._forward
        if takes_a_head(estimator):
            forward = forward if estimator.forward is None else estimator.forward
            if forward is None:
                forward = "own" if any(beside(file, "fwd") for file in everything) else "template"
        plans: dict[str, Plan] = {}
        missing: dict[str, tuple[str, str]] = {}
        for subject in self.subjects:
            files = {
                name: [f for f in own.files if f.subject == subject]
                for name, own in conditions.items()
            }
            keys = {name: f"{subject}_{name}" if name else subject for name in files}
            missing |= {keys[name]: (subject, name) for name in files if not files[name]}
            files = {name: own for name, own in files.items() if own}
            tables = [file for own in files.values() for file in own if self._events_file]
            person = Person(
                {name: [file.path for file in own] for name, own in files.items()},
                {name: conditions[name].events for name in files if conditions[name].events},
                {file.path: self._path(self._events_file, file) for file in tables},
                self._folder,
            )
            for name, own in files.items():
                head = None if forward is None else self._head(estimator, forward, own[0])
                kind = head and ("template" if head.forward is None else "own")
                steps = replace(
                    self._steps, head=kind, montage=self._path(self._steps.montage, own[0])
                )
                notes = check_pooling(own, self._pooled)
                plans[keys[name]] = Plan(
                    subject, name, person, steps, head, self._max_head_shift, notes
                )
        _warn_of_shared_inputs(list(plans.values()))
        if missing and len(missing) < len(plans):  # or else the conditions are groups of people
            warn(LeftOutWarning, f"There is no recording for {listed(missing)}.")
        return plans, missing

    def _head(self, estimator: Any, forward: Any, file: File) -> HeadFiles:
        word = str(forward) if isinstance(forward, str | Path) else None
        if word in ("template", "own"):
            forward = None if word == "template" else beside(file, "fwd") or "own"
        else:
            forward = self._path(forward, file)
        noise = getattr(estimator, "noise_cov", None)
        noise = self._path(self._noise_cov if noise is None else noise, file)
        noise = beside(file, "cov") if noise is None else noise
        return HeadFiles(
            forward, noise, empty_room_of(file) if noise is None else None, self._anatomy
        )

    def _path(self, given: Any, file: File) -> Any:
        return filled_in(given, file, self._folder) if isinstance(given, str | Path) else given


def _warn_of_shared_inputs(plans: list[Plan]) -> None:
    """Warn of a forward model or a file of events that stands for several people's."""
    if len({plan.subject for plan in plans}) < 2:
        return
    forwards = [plan.head and plan.head.forward for plan in plans]
    names = {own if isinstance(own, Path) else id(own) for own in forwards}
    if len(names) == 1 and not isinstance(forwards[0], str | None):
        warn(
            DataWarning,
            "One forward model serves every subject, whatever their heads and positions.",
            "Give {forward}, or the name of each subject's own.",
            forward="template",
        )
    if len({path for plan in plans for path in plan.person.events_files.values()}) == 1:
        warn(
            DataWarning,
            "One events file serves every subject and run.",
            "Write {{subject}} in its name.",
        )
