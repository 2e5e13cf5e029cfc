"""All that is needed to analyse one subject in one condition, wherever that is done."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from .._checks import held_warnings, remembered_warnings
from .._exceptions import DataError
from .._progress import Caller, log_level, quietly
from ..inputs._channels import head_shift
from ..inputs._ledger import note
from ..recordings._steps import Person, Steps
from ..results._base import GrangerResult
from ._heads import HeadFiles
from ._inputs import Digests, sidecars_of
from ._job import Job, make_job, spelt_for
from ._rank import Policy, Survey, survey


@dataclass(frozen=True)
class Plan:
    """A subject's files in all conditions, since they share their bad channels, and what to do."""

    subject: str
    condition: str
    person: Person
    steps: Steps
    head: HeadFiles | None
    max_head_shift: float  # millimetres
    notes: list[str]  # on how the files were chosen

    def fingerprint(self, estimator: Any, digests: Digests) -> dict[str, str]:
        """Return hashes of the files and the settings, which change whenever the result might."""
        person = self.person
        recordings = [path for _, own in sorted(person.files.items()) for path in own]
        others = [file for path in recordings for file in sidecars_of(path)]
        others += [*sorted(person.events_files.values()), *(self.head.paths if self.head else ())]
        steps, head = self.steps, self.head
        if isinstance(steps.montage, Path):
            others.append(steps.montage)
            steps = replace(steps, montage=steps.montage.name)
        arguments = estimator.get_params(deep=False) | {"n_jobs": None, "verbose": None}
        settings = (type(estimator).__name__, arguments, vars(steps), dict(person.events))
        of_head = head and (
            [part for part in head[:3] if not isinstance(part, Path)],
            str(head.options),
        )
        layout = [path.name for path in person.files[self.condition]]
        return {
            "files": joblib.hash((layout, digests.of_all([*recordings, *others]))),
            "settings": joblib.hash(_plain((settings, of_head, self.max_head_shift, self.notes))),
        }

    def surveyed(self, estimator: Any, caller: Caller) -> Survey | None:
        """Return what the policy on rank must know; nothing, if the analysis is going to fail."""
        with caller.imitated(), held_warnings(), log_level("error"):
            try:
                return survey(self._job(estimator, Policy()), self.head is not None)
            except Exception:  # which the analysis meets again, and reports
                return None

    def analysed(self, estimator: Any, policy: Policy, test: str | None) -> GrangerResult:
        """Return the result."""
        with remembered_warnings(), quietly():
            job = self._job(estimator, policy)
            result = job.estimator.fit(job.data[0]).connectivity_
            result = job.remembered(result if test is None else result.use_test(test))
        result.settings["found"][0] |= {
            "subject": self.subject,
            "condition": self.condition or None,
        }
        return result

    def _job(self, estimator: Any, policy: Policy) -> Job:
        runs = self.person.read(self.steps, self.condition)[self.condition]
        shift = 1000 * head_shift([run.info for run in runs if "meg" in run])
        if shift > self.max_head_shift:
            raise DataError(
                f"The head moved by {shift:.0f} mm between the runs, which are not pooled unasked.",
                "Move them to one position with Maxwell filtering, choose with {run}, or give "
                "{max_head_shift}.",
                max_head_shift=int(np.ceil(shift + 0.01)),
            )
        for run, text in product(runs, self.notes):
            note(run, text)
        estimator = spelt_for(estimator, runs[0])
        head = self.head and self.head.read(runs, estimator.picks)
        job = make_job(estimator, [runs], head, self.steps.average_reference)
        policy.apply(job.estimator, runs)
        return job


def _plain(value: Any) -> Any:
    """Spell equal settings alike, such as 7 in a script and 7.0 from the command."""
    if type(value) in (list, tuple):
        return [_plain(part) for part in value]
    if type(value) is dict:
        return {key: _plain(part) for key, part in value.items()}
    return int(value) if isinstance(value, float) and value.is_integer() else value


def analyse(
    plans: Mapping[str, Plan], estimator: Any, policy: Policy, test: str | None, key: str
) -> GrangerResult:
    """Return the result of one of some plans."""
    return plans[key].analysed(estimator, policy, test)
