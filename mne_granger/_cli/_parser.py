"""The command's arguments."""

import argparse
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from .._bands import BANDS

_EXAMPLES = """examples:
  mne-granger demo
  mne-granger nlgc run1.edf run2.edf run3.edf --fmin 7 --fmax 14
  mne-granger nlgc rest_raw.fif --forward head-fwd.fif --noise-cov room_raw.fif \\
      --subjects-dir subjects --highpass 1 --resample 50 -o rest.nc
  mne-granger mgc task-epo.fif --picks C3 Cz C4 -o task.nc
  mne-granger cgc task-epo.fif --group left=C3,CP3 --group right=C4,CP4 -o cgc.nc
  mne-granger spectral bids --contrast closed open --bands alpha beta
  mne-granger adaptive task.edf --events cue --epoch -0.5 1 --baseline -0.5 0 --remove-evoked
  mne-granger nlgc folder --pattern "S{subject}_{condition}.edf" --contrast task rest --lobes
"""
_CORRECTIONS = ("fdr_by", "fdr_bh", "bonferroni", "max", "cluster", "network", "none")
# What the flags of only some commands are in the others.
_ABSENT = "template group direction test window bands match_noise more_runs lobes".split()
_ABSENT += ["baseline", "animation"]
_IN_PYTHON = {"permutations": "n_permutations", "line_noise": "line_freqs"}
# A band's edges in hertz, perhaps after a name: 8-12, 0.5-4 or mu=8-12.
_BAND = re.compile(r"(?:(?P<name>.+)=)?(?P<low>\d+(?:\.\d*)?)-(?P<high>\d+(?:\.\d*)?)")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def make_parser() -> argparse.ArgumentParser:
    """Return the parser. An option named like an estimator's argument is passed to it."""
    parser = _Parser(
        prog="mne-granger",
        description="Find which brain region drives which, in MEG and EEG.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=version("mne-granger"))
    commands = parser.add_subparsers(dest="command", required=True, title="commands")

    def command(name: str, summary: str) -> Any:
        subparser = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        subparser.add_argument(
            "--overwrite", action="store_true", help="replace existing output files"
        )
        subparser.add_argument(
            "--n-jobs",
            type=int,
            metavar="N",
            help="threads (default: as BLAS), or in a study the subjects to analyse at once",
        )
        subparser.add_argument("--quiet", action="store_true", help="show no progress")
        subparser.add_argument(
            "--debug", action="store_true", help="show the traceback of an error"
        )
        if name != "demo":
            subparser.set_defaults(**dict.fromkeys(_ABSENT, None))
            _add_recording(subparser)
            _add_conditions(subparser)
            _add_study(subparser)
        return subparser

    demo = command("demo", "simulate a known network on a template head, and find it with NLGC")
    demo.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("mne-granger-demo"),
        metavar="FOLDER",
        help="for the result and its picture (default: %(default)s)",
    )
    demo.add_argument("--seed", type=int, default=0, help="of the simulation (default: 0)")

    nlgc_command = command("nlgc", "find links between labels straight from the sensors")
    nlgc_command.add_argument(
        "more_runs",
        type=Path,
        nargs="*",
        metavar="RUN",
        help="further runs of the same person, which are analysed together with the first",
    )
    nlgc = nlgc_command.add_argument_group("NLGC")
    _add_head(nlgc, "by default that of the template head")
    nlgc.add_argument("--max-order", type=int, metavar="N", help="the most lags to choose from")
    nlgc.add_argument("--max-iter", type=int, metavar="N", help="the most rounds of the fit")
    _add_draws(nlgc)
    nlgc.add_argument("--order", type=_order, help="lags, or bic (default: 3)")
    nlgc.add_argument("--n-modes", type=int, metavar="N", help="sources a label (default: 2)")
    nlgc.add_argument("--fdr", type=float, help="false discovery rate (default: 0.05)")
    nlgc.add_argument(
        "--test-labels", nargs="+", metavar="NAME", help="test only the links among these"
    )
    nlgc.add_argument("--fmin", type=float, metavar="HZ", help="lowest frequency to analyse")
    nlgc.add_argument("--fmax", type=float, metavar="HZ", help="highest frequency to analyse")
    _add_windows(nlgc)
    nlgc.add_argument(
        "--lobes", action="store_true", help="test a study's maps between lobes, and not labels"
    )
    nlgc.add_argument("--solver", choices=("scoring", "em"), help="(default: scoring)")

    mgc_command = command("mgc", "find links between channels, groups or labels, in time")
    mgc = _add_nodes(mgc_command, conditional=True)
    mgc.add_argument(
        "--method", choices=("regression", "state_space"), help="(default: regression)"
    )
    mgc.add_argument("--test", choices=("robust", "parametric"), help="(default: robust)")
    cgc_command = command("cgc", "find the strongest link between weighted sums of two regions")
    cgc = _add_nodes(cgc_command, conditional=False)
    cgc.add_argument("--max-iter", type=int, metavar="N", help="of the search")
    spectral_command = command("spectral", "find links by frequency")
    spectral = _add_nodes(spectral_command, conditional=True)
    spectral.add_argument(
        "--method", choices=("var", "multitaper", "morlet"), help="(default: var)"
    )
    spectral.add_argument("--bandwidth", type=float, metavar="HZ", help="of the tapers")
    _add_frequencies(spectral)

    _add_adaptive(command("adaptive", "follow links from moment to moment, by frequency"))
    return parser


def _add_adaptive(parser: Any) -> None:
    model = _add_nodes(parser, conditional=None)
    _add_frequencies(model)
    model.add_argument(
        "--measure",
        choices=("granger", "net", "trgc", "pdc", "gpdc", "dtf", "gdtf"),
        help="(default: granger, or trgc with --direction)",
    )
    model.add_argument(
        "--memory", type=float, metavar="S", help="one width for all windows (default: by the data)"
    )
    model.add_argument("--causal", action="store_true", help="use no later samples for a moment")
    model.add_argument("--step", type=float, metavar="S", help="between the result's times")
    model.add_argument(
        "--baseline",
        nargs=2,
        type=float,
        metavar=("START", "END"),
        help="subtract this period, in seconds, and in epochs test the change from it",
    )
    model.add_argument("--animation", type=Path, metavar="FILE", help="also write a .gif or .mp4")


def _add_frequencies(group: Any) -> None:
    group.add_argument("--fmin", type=float, metavar="HZ", help="lowest frequency to report")
    group.add_argument("--fmax", type=float, metavar="HZ", help="highest frequency to report")
    group.add_argument(
        "--bands",
        nargs="+",
        type=_band,
        metavar="BAND",
        help="also average over these: delta, theta, alpha, beta, gamma, 8-12 or mu=8-12",
    )


def flags_of(parser: argparse.ArgumentParser, command: str) -> dict[str, str]:
    """Return a command's flags, by the argument that each sets."""
    (commands,) = (action for action in parser._actions if action.dest == "command")
    choices: Any = commands.choices
    names = (action.dest for action in choices[command]._actions if action.option_strings)
    flags = {name: "--" + name.replace("_", "-") for name in names}
    return flags | {other: flags[name] for name, other in _IN_PYTHON.items() if name in flags}


def _add_recording(parser: Any) -> None:
    parser.add_argument(
        "recording",
        type=Path,
        help="any file that mne.io.read_raw reads, epochs, or a study's folder",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the result, with the report beside it as .html; FILE.csv adds the table of "
        "links; for a study, a folder (default: RECORDING-COMMAND.nc)",
    )
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the table of links")
    parser.add_argument("--alpha", type=float, help="the level of the test (default: 0.05)")
    parser.add_argument(
        "--correction",
        type=_correction,
        default="fdr_by",
        metavar="NAME",
        help=f"{', '.join(_CORRECTIONS)} (default: fdr_by)",
    )
    data = parser.add_argument_group("data")
    data.add_argument("--picks", nargs="+", metavar="NAME", help="channel names or types")
    data.add_argument("--bads", nargs="+", metavar="NAME", help="channels to leave out")
    data.add_argument("--tmin", type=float, metavar="S", help="start of the stretch to analyse")
    data.add_argument("--tmax", type=float, metavar="S", help="its end")
    data.add_argument(
        "--montage",
        metavar="NAME",
        help="a file of positions, or one of MNE's montages (default: 10-05, by name)",
    )
    data.add_argument(
        "--undo-delays",
        action="store_true",
        help="undo an EEG amplifier's delays between its channels",
    )
    data.add_argument(
        "--line-noise", type=float, metavar="HZ", help="subtract the mains and their harmonics"
    )
    data.add_argument("--highpass", type=float, metavar="HZ", help="filter out what is below this")
    data.add_argument("--lowpass", type=float, metavar="HZ", help="filter out what is above this")
    data.add_argument("--resample", type=float, metavar="HZ", help="the sampling rate to work at")
    data.add_argument("--skip-pops", action="store_true", help="leave out electrode pops")
    data.add_argument("--average-reference", action="store_true", help="re-reference EEG")
    data.add_argument(
        "--remove-evoked", action="store_true", help="subtract the mean of the epochs from each"
    )


def _add_conditions(parser: Any) -> None:
    group = parser.add_argument_group("epochs and conditions")
    group.add_argument(
        "--events",
        nargs="+",
        metavar="NAME",
        help="cut epochs at these annotations, trigger codes, or COLUMN=VALUE of a table",
    )
    group.add_argument(
        "--events-file",
        action="append",
        type=Path,
        metavar="FILE",
        help="MNE's events, or a table with onset, duration and trial_type; once for each file",
    )
    group.add_argument(
        "--epoch",
        nargs=2,
        type=float,
        metavar=("START", "END"),
        help="in seconds from each event (default: the events' shortest duration)",
    )
    group.add_argument(
        "--contrast",
        nargs=2,
        metavar=("FIRST", "SECOND"),
        help="compare two events; in a study also two tasks or conditions, or such as run-1 run-2",
    )
    group.add_argument(
        "--versus",
        type=Path,
        metavar="FILE",
        help="compare with this recording; --contrast then names the two",
    )


def _add_study(parser: Any) -> None:
    group = parser.add_argument_group(
        "a study: a BIDS folder, its derivatives, or any with --pattern"
    )
    group.add_argument(
        "--pattern",
        metavar="NAMES",
        help="of the files, such as S{subject}_{condition}.edf; also with {session}, {run} and *",
    )
    for name in ("participants", "task", "session", "run"):
        group.add_argument(f"--{name}", nargs="+", metavar="LABEL", help="take only these")
    group.add_argument(
        "--select",
        nargs="+",
        metavar="PART",
        help="take only files whose names have these parts, such as eeg, acq-high or proc-sss",
    )
    group.add_argument(
        "--max-head-shift",
        type=float,
        metavar="MM",
        help="pool MEG runs between which the head moved this far (default: 5)",
    )
    group.add_argument(
        "--names",
        nargs=2,
        metavar=("FIRST", "SECOND"),
        help="what to call the conditions of --contrast in tables and reports",
    )
    group.add_argument(
        "--effect", metavar="COLUMN", help="test this group or covariate of the subjects"
    )
    group.add_argument("--covariates", nargs="+", metavar="COLUMN", help="while allowing for these")
    group.add_argument(
        "--table", type=Path, metavar="FILE", help="that holds them (default: participants.tsv)"
    )


def _add_windows(group: Any) -> None:
    group.add_argument("--window", type=float, metavar="S", help="the length of sliding windows")
    group.add_argument("--step", type=float, metavar="S", help="the distance between them")


def _add_draws(group: Any) -> None:
    group.add_argument(
        "--permutations", type=int, metavar="N", help="get p-values from this many permutations"
    )
    group.add_argument("--seed", type=int, default=0, help="of the permutations (default: 0)")


def _add_head(group: Any, purpose: str) -> None:
    group.add_argument(
        "--forward",
        type=Path,
        metavar="FILE",
        help=f"the forward model, or in a study 'own' or a name with {{subject}}; {purpose}",
    )
    group.add_argument(
        "--noise-cov",
        type=Path,
        metavar="FILE",
        help="a covariance or an empty-room recording (default: ad hoc)",
    )
    group.add_argument(
        "--parc", default="aparc", metavar="NAME", help="the parcellation (default: aparc)"
    )
    group.add_argument("--subject", help="the FreeSurfer subject (default: the forward model's)")
    group.add_argument(
        "--subjects-dir",
        type=Path,
        metavar="FOLDER",
        help="(default: SUBJECTS_DIR; fsaverage5 needs none)",
    )


def _add_nodes(parser: Any, conditional: bool | None) -> Any:
    """Add the flags of nodes and their model. Without a choice of pairs, there are no windows."""
    nodes = parser.add_argument_group("nodes (default: each channel)")
    nodes.add_argument(
        "--group",
        action="append",
        type=_group,
        metavar="NAME=A,B",
        help="make these channels one node; repeat it for each node",
    )
    _add_head(nodes, "with it, the nodes are labels of a minimum-norm estimate")
    nodes.add_argument("--template", action="store_true", help="the same, on the template head")
    nodes.add_argument("--n-components", type=int, metavar="N", help="of each group or label")
    model = parser.add_argument_group("model")
    model.add_argument("--order", type=_order, help="lags, or aic, bic, hqic or loo (default: bic)")
    if conditional is not None:
        model.add_argument(
            "--conditional",
            action=argparse.BooleanOptionalAction,
            help=f"condition on all other nodes (default: {'yes' if conditional else 'no'})",
        )
        _add_windows(model)
    model.add_argument("--max-order", type=int, metavar="N", help="the most lags to choose from")
    model.add_argument(
        "--match-noise", action="store_true", help="give two conditions the same noise floor"
    )
    model.add_argument(
        "--direction",
        action="store_true",
        help="select links by the test of direction, which mixing cannot fool",
    )
    _add_draws(model)
    return model


def _order(text: str) -> int | str:
    return int(text) if text.strip().lstrip("+-").isdecimal() else text


def _correction(text: str) -> str | None:
    if text.lower() not in _CORRECTIONS:
        raise argparse.ArgumentTypeError(f"{text!r} is none of {', '.join(_CORRECTIONS)}")
    return None if text.lower() == "none" else text.lower()


def _band(text: str) -> tuple[str, tuple[float, float]]:
    if text.lower() in BANDS:
        return text.lower(), BANDS[text.lower()]
    match = _BAND.fullmatch(text)
    if not match or float(match["low"]) >= float(match["high"]):
        raise argparse.ArgumentTypeError(
            f"{text!r} is none of {', '.join(BANDS)}, and not of the form 8-12 or mu=8-12"
        )
    return match["name"] or f"{text} Hz", (float(match["low"]), float(match["high"]))


def _group(text: str) -> tuple[str, list[str]]:
    name, _, channels = text.rpartition("=")
    if not name or not channels:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=CHANNEL,CHANNEL")
    return name, [channel.strip() for channel in channels.split(",")]
