"""Find channels and nodes by name or number."""

from collections.abc import KeysView, Mapping, Sequence
from numbers import Integral
from typing import Any

import mne
import numpy as np

from .._checks import check_unique, find_name, listed
from .._exceptions import ArgumentError
from ._channels import pick_channels, positions_of_mask
from ._signals import Selection


def group_members(
    groups: Any, known: Sequence[str], picked: Sequence[str] | None
) -> dict[str, list[str]]:
    """Return the channel names of each group, keeping only those ``picked`` if any are."""
    if not isinstance(groups, Mapping):
        raise TypeError(f"groups must be a dict of channel lists by group name, got {groups!r}.")
    members = {}
    for group, channels in groups.items():
        names = [known[row] for row in find_rows(channels, known, "channel")]
        members[str(group)] = [name for name in names if picked is None or name in picked]
        if not members[str(group)]:
            raise ArgumentError(f"Group {group!r} has no channel.", "Fill it, or leave it out.")
    grouped = [name for names in members.values() for name in names]
    used, counts = np.unique(grouped, return_counts=True)
    if (counts > 1).any():
        raise ArgumentError(
            f"{listed(used[counts > 1])} stand in groups twice.", "Keep each in one."
        )
    return members


def find_rows(wanted: Any, known: Sequence[str], what: str) -> list[int]:
    """Return the positions of names or numbers."""
    rows = []
    for item in [wanted] if isinstance(wanted, str | Integral) else wanted:
        if not isinstance(item, Integral):
            rows.append(find_name(getattr(item, "name", item), known, what))
        elif -len(known) <= int(item) < len(known):
            rows.append(int(item) % len(known))
        else:
            raise ArgumentError(f"There is no {what} number {item}: there are {len(known)}.")
    return rows


def channel_members(info: mne.Info, selection: Selection) -> dict[str, list[str]]:
    """Return the nodes that picks and groups make of a recording's channels."""
    if selection.groups is None:
        return {name: [name] for name in pick_channels(info, selection.picks)}
    picked = None if selection.picks is None else pick_channels(info, selection.picks)
    return group_members(selection.groups, info.ch_names, picked)


def choose_members(known: Sequence[str], selection: Selection) -> dict[str, list[str]]:
    """Return the nodes that picks and groups make of plain names."""
    picks = selection.picks
    picked = None
    picks = list(picks) if isinstance(picks, KeysView) else picks
    words = [picks] if isinstance(picks, str) else picks
    everything = isinstance(words, list) and words in (["all"], ["data"]) and words[0] not in known
    if picks is not None and not everything:
        if isinstance(picks, slice):
            rows = list(range(len(known))[picks])
        elif np.asarray(picks).dtype == bool:
            rows = positions_of_mask(picks, len(known)).tolist()
        elif isinstance(picks, set | frozenset):
            rows = sorted(find_rows(picks, known, "channel"))
        else:
            rows = find_rows(picks, known, "channel")
        picked = [known[row] for row in rows]
        check_unique(picked, "picked channel")
    if selection.groups is not None:
        return group_members(selection.groups, known, picked)
    return {name: [name] for name in (known if picked is None else picked)}
