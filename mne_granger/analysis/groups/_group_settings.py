"""What a group's result remembers of its subjects' results."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from ..._checks import gathered, warnings_so_far
from ...fitting._settings import versions
from ...results._base import GrangerResult
from ...summaries.description._ledger import ledger_rows
from ...summaries.description._provenance import in_some, recordings_of, shared_steps

_OF_ONE_SUBJECT = ("warnings", "ledger", "found", "used", "depends_on", "recordings")
_OF_THE_VALUES = ("conditions", "averaged_freqs", "map", "baseline", "baseline_mode")


def group_settings(subjects: Sequence[Any], results: Sequence[GrangerResult]) -> dict[str, Any]:
    """Return the settings that all results share, and count the warnings that any has."""
    by_subject = [result.settings for result in results]
    shared = {
        name: value
        for name, value in by_subject[0].items()
        if all(name in settings and settings[name] == value for settings in by_subject)
        and name not in _OF_ONE_SUBJECT
    }
    if orders := {settings.get("order_used") or 0 for settings in by_subject} - {0}:
        shared["orders_used"] = sorted(orders)
    recordings = [own for settings in by_subject for own in recordings_of(settings)]
    shared["preprocessing"] = shared_steps(recordings)
    notes = dict(enumerate(own["assumptions"] for own in recordings))
    shared["assumptions"] = [
        in_some(text, len(rows), len(recordings), all(text in notes[row] for row in rows))
        for text, rows in gathered(notes).items()
    ]
    inherited = [
        f"In {len(rows)} of {len(by_subject)} recordings: {text}"
        for text, rows in gathered(
            dict(enumerate(s.get("warnings", ()) for s in by_subject))
        ).items()
    ]
    summary = {
        "subjects": [str(subject) for subject in subjects],
        "of_subjects": shared,
        "ledger": ledger_of(subjects, results),
        "warnings": warnings_so_far() + inherited,
        "versions": versions(),
    }
    return summary | {name: shared[name] for name in _OF_THE_VALUES if name in shared}


def ledger_of(
    subjects: Sequence[Any], results: Sequence[GrangerResult], **names: Any
) -> list[dict[str, Any]]:
    """Return the subjects' rows of the ledger. With two conditions, they come round twice."""
    each = zip(cycle(subjects), results, strict=False)
    return [row for subject, one in each for row in ledger_rows(one, subject=subject, **names)]
