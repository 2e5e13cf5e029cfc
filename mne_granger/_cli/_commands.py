"""What the commands do."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import mne

from .._checks import check_number, remembered_warnings
from .._exceptions import ArgumentError
from .._wording import in_flags
from ..summaries._selection import BY_PERMUTATION
from ._demo import run_demo
from ._fitting import checks_of, make_job, run_job
from ._outputs import plan_outputs, write_outputs
from ._study import run_study
from .files._events import annotate_events, cut_epochs
from .files._preparing import on_template, prepared
from .files._reading import read_recording

_FOR_STUDIES = ("participants", "task", "session", "run", "table", "effect", "covariates", "lobes")
_FOR_FILES = ("versus", "events_file", "csv", "match_noise")


def run(arguments: Namespace, flags: dict[str, str]) -> None:
    """Run the parsed command. Its ``flags`` take the place of arguments in all advice."""
    matplotlib.use("agg")
    is_demo = arguments.command == "demo"
    arguments.bids = not is_demo and (arguments.recording / "dataset_description.json").is_file()
    taken = [name for name, value in vars(arguments).items() if value is True]
    taken += ["direction"] * arguments.bids  # which a study tests over its subjects
    with mne.use_log_level("warning" if arguments.quiet else "info"), in_flags(flags, taken):
        if is_demo:
            run_demo(arguments)
        else:
            _check_flags(arguments)
            (run_study if arguments.bids else _analyse)(arguments)


def _check_flags(flags: Namespace) -> None:
    """Refuse flags that cannot go together, before any long work."""
    for name in _FOR_FILES if flags.bids else _FOR_STUDIES:
        if getattr(flags, name):
            use = (
                "one recording, not a BIDS folder"
                if flags.bids
                else "a BIDS folder, which holds a dataset_description.json"
            )
            raise ArgumentError(f"--{name.replace('_', '-')} is for {use}.")
    if flags.alpha is not None:
        check_number("--alpha", flags.alpha, 0, 1)
    compares = bool(flags.contrast or flags.versus)
    labelled = flags.forward or on_template(flags)
    permutes = flags.bids or compares or flags.permutations
    files = [path.resolve() for path in _runs(flags)]
    problems = {
        "A BIDS folder holds its own runs. Give it alone, and choose among them with --run.": (
            flags.bids and flags.more_runs
        ),
        "One file is given twice, which would make its noise pass for links.": (
            len(set(files)) < len(files)
        ),
        "--events-file holds the events of one run, and there are several.": (
            flags.events_file and flags.more_runs
        ),
        "--highpass must lie below --lowpass. It is the lower edge of the band that is kept.": (
            None not in (flags.highpass, flags.lowpass) and flags.highpass >= flags.lowpass
        ),
        "--epoch takes the start and then the end.": (
            flags.epoch and flags.epoch[0] >= flags.epoch[1]
        ),
        "--epoch and --events-file need --events or --contrast, to name the events.": (
            (flags.epoch or flags.events_file) and not (flags.events or flags.contrast)
        ),
        "--contrast takes two different conditions.": (
            flags.contrast and len(set(flags.contrast)) < 2
        ),
        "--match-noise is for --contrast or --versus.": flags.match_noise and not compares,
        "--direction comes with the robust test. Leave --test out.": (
            flags.direction and flags.test == "parametric"
        ),
        "A contrast of one recording has its own test. Leave --direction out.": (
            flags.direction and compares and not flags.bids
        ),
        f"--correction {flags.correction} needs --permutations.": (
            flags.correction in BY_PERMUTATION and not permutes
        ),
        "--correction cluster needs frequencies or times, and no --bands. Use network or max.": (
            flags.correction == "cluster"
            and (flags.bands or (flags.command != "spectral" and not flags.window))
        ),
        "cgc compares regions of several signals. Give --group twice or more, or --forward.": (
            flags.command == "cgc" and not (flags.group or labelled)
        ),
        "--group is for channels. With a head model, the nodes are labels.": (
            flags.group and labelled
        ),
        "--subject names the head of a --forward model. Give that too.": (
            flags.subject and on_template(flags)
        ),
        "--covariates are allowed for while --effect is tested. Give that too.": (
            (flags.covariates or flags.table) and not flags.effect
        ),
    }
    for message, applies in problems.items():
        if applies:
            raise ArgumentError(message)


def _analyse(arguments: Namespace) -> None:
    """Analyse one recording, or contrast two conditions."""
    outputs = plan_outputs(arguments)
    assumptions: list[str] = []
    with remembered_warnings():
        with mne.use_log_level("warning"):
            conditions = _conditions(arguments, assumptions)
        job = make_job([*conditions.values()], arguments, assumptions)
        result = job.remembered(run_job(job, arguments, list(conditions)))
    result.save(outputs.result, overwrite=arguments.overwrite)
    bands = result.average_bands(dict(arguments.bands)) if arguments.bands else {}
    checks = checks_of(job, arguments)
    title = ", ".join(path.name for path in _runs(arguments))
    write_outputs(outputs, result, bands, arguments, title, job.estimator, checks)


def _runs(arguments: Namespace) -> list[Path]:
    return [arguments.recording, *(arguments.more_runs or ())]


def _conditions(arguments: Namespace, assumptions: list[str]) -> dict[str, list[Any]]:
    """Return the runs of each condition, by its name."""

    def read(path: Path, events: Sequence[str] | None) -> Any:
        inst = read_recording(path)
        if events and isinstance(inst, mne.io.BaseRaw):
            annotate_events(inst, arguments.events_file, events)
        return prepared(inst, arguments, assumptions)

    if arguments.contrast and not arguments.versus:
        if arguments.events:
            raise ArgumentError("--contrast names the events already. Leave --events out.")
        runs = [read(path, arguments.contrast) for path in _runs(arguments)]
        return {
            name: [cut_epochs(run, [name], arguments) for run in runs]
            for name in arguments.contrast
        }
    files = [_runs(arguments), [arguments.versus]] if arguments.versus else [_runs(arguments)]
    names = arguments.contrast or [paths[0].name.split(".")[0] for paths in files]
    insts = [[read(path, arguments.events) for path in paths] for paths in files]
    if arguments.events:
        insts = [[cut_epochs(run, arguments.events, arguments) for run in runs] for runs in insts]
    if len(set(names)) < len(names):
        names = ["first", "second"]
    return dict(zip(names, insts, strict=True))
