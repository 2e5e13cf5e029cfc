"""Gather a result's labels into lobes, or into regions that the user names."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_unique, find_name, listed
from .._exceptions import ArgumentError
from .._geometry import HEMIS, Place
from .._linalg import Array
from ..summaries._lobes import LOBES, lobe_of, split_name


class Regions(NamedTuple):
    """Named sets of labels."""

    names: list[str]
    members: Array  # (regions, labels)

    def places(self, of_labels: Sequence[Place]) -> list[Place]:
        """Return where each region lies: on all the vertices of its labels."""
        joined = []
        for row in self.members:
            places = [of_labels[k] for k in np.flatnonzero(row).tolist()]
            vertices = (np.concatenate([getattr(p, hemi) for p in places]) for hemi in HEMIS)
            centre = np.mean([place.position for place in places], axis=0)
            joined.append(
                Place(centre, places[0].frame, places[0].subject, *map(np.unique, vertices))
            )
        return joined


def lobes_of(
    labels: list[str], lobes: Mapping[str, list[str]] | None, by_hemisphere: bool
) -> Regions:
    """Return the lobes that hold any of the labels. No label is in two."""
    bare_names = [split_name(name)[0] for name in labels]
    for members in (lobes or {}).values():
        for label in members:
            find_name(label, [*labels, *bare_names], "label")
    of_labels = [lobe_of(name, lobes or LOBES) for name in labels]
    if not any(of_labels):
        raise ArgumentError(
            f"{listed(labels, 3)} are no Desikan-Killiany labels.", "Name the labels of each lobe."
        )
    sides = [f"-{split_name(name)[1]}".rstrip("-") if by_hemisphere else "" for name in labels]
    pooled = [lobe and lobe + side for lobe, side in zip(of_labels, sides, strict=True)]
    names = [lobe + s for s in sorted(set(sides)) for lobe in lobes or LOBES if lobe + s in pooled]
    return Regions(names, np.array(pooled, object) == np.array(names, object)[:, None])


def read_regions(regions: Any, labels: list[str]) -> Regions:
    """Read ``"lobes"``, a list of labels, or the labels of each region by its name."""
    if isinstance(regions, str):
        if regions != "lobes":
            raise ArgumentError(
                f'regions must be "lobes", a list of labels or a dict of lists, got {regions!r}.'
            )
        return lobes_of(labels, None, True)
    if not isinstance(regions, Mapping):
        named = [name for label in regions for name in _matching(label, labels)]
        check_unique(named, "label")
        regions = {name: name for name in named}
    rows = []
    for name, members in regions.items():
        several = isinstance(members, list | tuple | set | np.ndarray)
        found = [
            n for label in (members if several else [members]) for n in _matching(label, labels)
        ]
        if not found:
            raise ArgumentError(f"The region {name!r} has no labels.")
        rows.append(np.isin(labels, found))
    if not rows:
        raise ArgumentError("regions is empty.")
    return Regions([str(name) for name in regions], np.array(rows))


def _matching(label: Any, labels: list[str]) -> list[str]:
    """Return a label by its name; a bare name means both hemispheres."""
    wanted = getattr(label, "name", label)
    found = [name for name in labels if split_name(name)[0] == wanted and wanted not in labels]
    return found or [labels[find_name(wanted, labels, "label")]]
