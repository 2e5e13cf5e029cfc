"""What the commands do."""

import os
from argparse import Namespace

import matplotlib
import mne

from .._checks import check_number, remembered_warnings
from .._exceptions import ArgumentError
from .._files import check_output
from .._wording import in_flags
from ..recordings._steps import check_distinct
from ..studies._job import make_job, spelt_for, takes_a_head
from ..summaries._selection import BY_PERMUTATION
from ..viz._moments import writer_for
from ._demo import run_demo
from ._fitting import check_bands, checks_of, make_estimator, run_job
from ._study import run_study
from .files._outputs import plan_outputs, print_notes, write_outputs
from .files._reading import forward_of, head_of, read_conditions, runs_of

_FOR_STUDIES = (
    *"participants task session run select max_head_shift".split(),
    *"table effect covariates lobes names".split(),
)
_FOR_FILES = ("versus", "csv", "match_noise")


def run(arguments: Namespace, flags: dict[str, str]) -> None:
    """Run the parsed command. Its ``flags`` take the place of arguments in all advice."""
    matplotlib.use("agg")
    is_demo = arguments.command == "demo"
    arguments.of_study = not is_demo and _is_a_study(arguments)
    taken = [name for name, value in vars(arguments).items() if value is True]
    taken += ["direction"] * arguments.of_study  # which a study tests over its subjects
    with mne.use_log_level("warning" if arguments.quiet else "info"), in_flags(flags, taken):
        if is_demo:
            run_demo(arguments)
        else:
            _check_flags(arguments)
            (run_study if arguments.of_study else _analyse)(arguments)


def _is_a_study(flags: Namespace) -> bool:
    """Say whether the input is a folder of recordings. Some systems save one as a folder."""
    folder = flags.recording.expanduser()
    one_recording = (
        folder.suffix.lower() in (".ds", ".mff", ".mefd") or (folder / "config").is_file()
    )
    return bool(flags.pattern) or (folder.is_dir() and not one_recording)


def _check_flags(flags: Namespace) -> None:
    """Refuse flags that cannot go together, before any long work."""
    for name in _FOR_FILES if flags.of_study else _FOR_STUDIES:
        if getattr(flags, name):
            use = "one recording" if flags.of_study else "a BIDS folder, or one with --pattern"
            raise ArgumentError(f"--{name.replace('_', '-')} is for {use}.")
    if flags.alpha is not None:
        check_number("--alpha", flags.alpha, 0, 1)
    if flags.animation:
        writer_for(check_output(flags.animation, flags.overwrite))
    compares = bool(flags.contrast or flags.versus)
    labelled = flags.forward or flags.template
    adaptive = flags.command == "adaptive"
    permutes = flags.of_study or compares or flags.permutations or flags.baseline
    permutes = permutes or (adaptive and flags.direction)
    problems = {
        "A study's folder holds its own runs. Give it alone, and choose among them with --run.": (
            flags.of_study and flags.more_runs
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
        "--direction is the test of --measure trgc. Leave one of them out.": (
            adaptive and flags.direction and flags.measure not in (None, "trgc")
        ),
        f"--correction {flags.correction} needs --permutations.": (
            flags.correction in BY_PERMUTATION and not permutes
        ),
        "--correction cluster needs frequencies or times, and no --bands. Use network or max.": (
            flags.correction == "cluster"
            and not adaptive
            and (flags.bands or (flags.command != "spectral" and not flags.window))
        ),
        "cgc compares regions of several signals. Give --group twice or more, or --forward.": (
            flags.command == "cgc" and not (flags.group or labelled)
        ),
        "--group is for channels. With a head model, the nodes are labels.": (
            flags.group and labelled
        ),
        "--names takes two different names, for the conditions of --contrast.": (
            flags.names and not (flags.contrast and len(set(flags.names)) == 2)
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
    check_distinct(runs_of(arguments))
    with remembered_warnings():
        estimator = make_estimator(arguments)
        forward = forward_of(arguments) or ("template" if takes_a_head(estimator) else None)
        outputs = plan_outputs(arguments, with_picture=takes_a_head(estimator))
        kind = forward and ("template" if forward == "template" else "own")
        conditions = read_conditions(arguments, kind)
        runs = [run for own in conditions.values() for run in own]
        check_bands(arguments, runs[0].info["sfreq"])
        estimator = spelt_for(estimator, runs[0])
        head = head_of(arguments, runs, kind == "template", estimator.picks) if kind else None
        job = make_job(estimator, [*conditions.values()], head, arguments.average_reference)
        result = job.remembered(run_job(job, arguments, list(conditions)))
    result.save(outputs.result, overwrite=arguments.overwrite)
    bands = result.average_bands(dict(arguments.bands)) if arguments.bands else {}
    checks = checks_of(job, arguments)
    title = ", ".join(
        os.fsencode(path.name).decode(errors="replace") for path in runs_of(arguments)
    )
    print_notes(result)
    write_outputs(outputs, result, bands, arguments, title, job.estimator, checks)
