"""What a group's result remembers of its subjects' results."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..._checks import gathered, warnings_so_far
from ...fitting._settings import versions
from ...results._base import GrangerResult

_LISTS = ("preprocessing", "assumptions")


def group_settings(subjects: Sequence[Any], results: Sequence[GrangerResult]) -> dict[str, Any]:
    """Return the settings that all results share, and count the warnings that any has."""
    by_subject = [result.settings for result in results]
    shared = {
        name: value
        for name, value in by_subject[0].items()
        if all(name in settings and settings[name] == value for settings in by_subject)
        and name != "warnings"
    }
    if orders := {settings.get("order_used") or 0 for settings in by_subject} - {0}:
        shared["orders_used"] = sorted(orders)
    for name in _LISTS:
        shared[name] = [
            text
            if count == len(by_subject)
            else f"{text} (in {count} of {len(by_subject)} recordings)"
            for text, count in _counted(by_subject, name)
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
        "warnings": warnings_so_far() + inherited,
        "versions": versions(),
    }
    return summary | {
        name: shared[name] for name in ("conditions", "averaged_freqs", "map") if name in shared
    }


def _counted(by_subject: list[dict[str, Any]], name: str) -> list[tuple[str, int]]:
    return list(Counter(text for settings in by_subject for text in settings.get(name, ())).items())
