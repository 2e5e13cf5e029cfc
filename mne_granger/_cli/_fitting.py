"""From prepared recordings to a result, as the flags ask."""

from argparse import Namespace
from collections.abc import Sequence
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import check_unique, warn, warnings_so_far
from .._exceptions import ArgumentError, ArgumentWarning, LeftOutWarning
from ..analysis._contrast import contrast
from ..analysis._model_checks import check_model
from ..analysis._permutation import permutation_test
from ..estimators._cgc import CGC
from ..estimators._mgc import MGC
from ..estimators._nlgc import NLGC
from ..estimators._spectral import SpectralGC
from ..inputs._channels import channel_place, pick_channels, warn_of_moved_head
from ..inputs._history import preprocessing_in
from ..results._base import GrangerResult
from .files._head import localise, read_head
from .files._preparing import on_template, recorded_names, share_bad_channels

_ESTIMATORS: dict[str, Any] = {"nlgc": NLGC, "mgc": MGC, "cgc": CGC, "spectral": SpectralGC}


class Job(NamedTuple):
    """An estimator, the data of each condition, and what its result should remember."""

    estimator: Any
    data: list[Any]
    facts: dict[str, Any]
    assumptions: list[str]  # which each recording may have repeated

    def remembered(self, result: GrangerResult) -> GrangerResult:
        """Add what the command did before the fit to a result's settings."""
        result.settings |= self.facts | {"warnings": warnings_so_far()}
        result.settings["assumptions"] = list(dict.fromkeys(self.assumptions))
        return result


def make_job(conditions: Sequence[list[Any]], arguments: Namespace, assumptions: list[str]) -> Job:
    """Set an estimator up for the runs of one or two conditions."""
    insts = [run for runs in conditions for run in runs]
    estimator_class = _ESTIMATORS[arguments.command]
    inst = insts[0]
    accepted = set(signature(estimator_class).parameters) - {"forward", "noise_cov"}
    options = {
        name: value
        for name, value in vars(arguments).items()
        if name in accepted and value is not None
    }
    if arguments.picks:
        options["picks"] = recorded_names(inst, arguments.picks)
    if arguments.direction and "test_direction" in accepted:
        options["test_direction"] = True
    share_bad_channels(insts)
    _check_bands(arguments, inst.info["sfreq"])
    data = [runs if len(runs) > 1 else runs[0] for runs in conditions]
    facts: dict[str, Any] = {}
    if groups := arguments.group:
        check_unique([name for name, _ in groups], "group")
        options["groups"] = {name: recorded_names(inst, members) for name, members in groups}
    if arguments.forward is not None or on_template(arguments):
        head = read_head(arguments, inst, assumptions)
        options["labels"] = head.labels
        facts["head_model"] = head.words
        if "forward" in signature(estimator_class).parameters:
            options |= {"forward": head.forward, "noise_cov": head.noise}
        else:
            warn_of_moved_head(insts)
            picks = options.pop("picks", None)
            steps = preprocessing_in(inst.info, True)
            facts["preprocessing"] = [*steps, "localised by a minimum-norm estimate"]
            for number, recording in enumerate(insts):
                data[number], options["src"] = localise(recording, head.forward, head.noise, picks)
        return Job(estimator_class(**options), data, facts, assumptions)
    if arguments.noise_cov or arguments.subject or arguments.parc != "aparc":
        warn(
            ArgumentWarning,
            "--noise-cov, --subject and --parc do nothing without --forward or --template.",
        )
    if arguments.average_reference and (groups or estimator_class(**options).conditional):
        _leave_one_electrode_out(inst.info, options, assumptions)
    return Job(estimator_class(**options), data, facts, assumptions)


def _check_bands(arguments: Namespace, sfreq: float) -> None:
    for name, (low, high) in arguments.bands or ():
        lowest, highest = arguments.fmin or 0, min(arguments.fmax or sfreq / 2, sfreq / 2)
        if low >= highest or high <= lowest:
            raise ArgumentError(
                f"The band {name} lies outside the {lowest:g} to {highest:g} Hz that are analysed. "
                "Change --bands."
            )


def _leave_one_electrode_out(info: Any, options: dict[str, Any], assumptions: list[str]) -> None:
    """Average-referenced electrodes sum to zero, so a model of them all needs one less."""
    groups = options.get("groups")
    largest = max(groups.values(), key=len) if groups else []
    used = sum(groups.values(), []) if groups else pick_channels(info, options.get("picks"))
    electrodes = pick_channels(info, "eeg")
    if not set(electrodes) <= set(used):
        return
    if groups:
        if len(largest) < 2 or "n_components" in options:
            return
        last = largest.pop()
    else:
        # The lowest electrode sees the least of the brain.
        last = min(
            electrodes[::-1],
            key=lambda name: np.nan_to_num(channel_place(info, [name]).position[2]),
        )
        options["picks"] = [name for name in used if name != last]
    assumptions.append(
        f"The channel {last!r} was left out, since after an average reference it is minus the sum "
        "of the others and adds nothing to them."
    )


def run_job(job: Job, arguments: Namespace, conditions: Sequence[str]) -> GrangerResult:
    """Fit one condition, or contrast two."""
    draws = {"random_state": arguments.seed, "n_jobs": arguments.n_jobs}
    if arguments.permutations is not None:
        draws["n_permutations"] = arguments.permutations
    if len(job.data) == 2:
        noise = bool(arguments.match_noise)
        return contrast(job.estimator, *job.data, conditions=conditions, match_noise=noise, **draws)
    # A permutation test works on a copy, and the model checks need this estimator to be fitted.
    result = job.estimator.fit(job.data[0]).connectivity_
    if arguments.permutations is not None and not arguments.bids:
        measure = "trgc" if arguments.direction else None
        return permutation_test(job.estimator, job.data[0], measure=measure, **draws)
    return result.use_test("direction") if arguments.direction else result


def checks_of(job: Job, arguments: Namespace) -> pd.DataFrame | None:
    """Check the model, if one was fitted."""
    estimator = job.estimator
    if not getattr(estimator, "order_", None):
        return None
    data = None if estimator._keeps_checks else job.data[0]
    try:
        return check_model(estimator, data, test="direction" if arguments.direction else "plain")
    except ValueError as error:
        warn(LeftOutWarning, f"The model checks were left out. {error}")
        return None
