"""Turn labels, a coarse source space or a volume atlas into sets of source points."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import mne
import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..._checks import check_unique, find_name, listed, warn
from ..._exceptions import ArgumentError, DataError, DataWarning, LeftOutWarning
from ..._geometry import HEMIS, Place
from ..._linalg import Array
from ._atlas import atlas_masks, is_atlas

# What atlases call the part of a surface that is no cortex, after any prefix such as "L_".
_MEDIAL_WALL = re.compile(
    r"(ctx-)?([lr]h?[._-])?(unknown|\?\?\?|background(\+.*)?|.*medial[ ._]?wall)"
    r"(_roi|_(div)?\d+)?([._-][lr]h)?",
    re.I,
)


class Region(NamedTuple):
    """A node of the brain."""

    name: str
    points: Array  # rows of the source estimate or forward model
    place: Place


class SourcePoints(NamedTuple):
    """The points of a source estimate or forward model."""

    vertices: Sequence[Array]  # one array a source space
    n_surfaces: int
    subject: str | None
    src: mne.SourceSpaces | None
    head_to_mri: Any = None  # for a source space in head coordinates

    def rows(self, space: int, vertices: Array) -> Array:
        """Return the rows of those of some vertices that are in use."""
        offset = sum(len(used) for used in self.vertices[:space])
        return offset + np.flatnonzero(np.isin(self.vertices[space], vertices))

    def mri_positions(self, space: int, vertices: Array) -> Array:
        """Return positions in MRI coordinates, or NaN where they cannot be known."""
        if self.src is not None:
            source_space = self.src[space]
            if source_space["coord_frame"] == mne.io.constants.FIFF.FIFFV_COORD_MRI:
                return source_space["rr"][vertices]
            if self.head_to_mri is not None:
                return mne.transforms.apply_trans(self.head_to_mri, source_space["rr"][vertices])
            if source_space["type"] == "vol":
                voxels = np.column_stack(
                    np.unravel_index(vertices, source_space["shape"], order="F")
                )
                return mne.transforms.apply_trans(source_space["src_mri_t"], voxels)
        return np.full((len(vertices), 3), np.nan)


def find_regions(labels: Any, points: SourcePoints) -> list[Region]:
    """Return the nodes that ``labels`` describes, without those that hold no source."""
    if isinstance(labels, mne.SourceSpaces):
        regions = _patches(labels, points)
    elif isinstance(labels, Mapping):
        regions = [
            _volume(str(name), np.asarray(vertices), points) for name, vertices in labels.items()
        ]
    elif is_atlas(labels):
        regions = _atlas(labels, points)
    elif labels is None or np.iterable(labels):
        regions = []
        for label in () if labels is None else labels:
            regions += _atlas(label, points) if is_atlas(label) else [_label(label, points)]
    else:
        raise TypeError(f"labels must be a list of Label, or a source space; got {labels!r}.")
    walls = [
        region.name for region in regions if region.place.on_cortex and is_medial_wall(region.name)
    ]
    if walls:
        warn(
            LeftOutWarning,
            f"The medial wall is no cortex, so these labels are dropped: {listed(walls)}.",
        )
        regions = [region for region in regions if region.name not in walls]
    regions += _named_volumes(points, regions)
    check_unique([region.name for region in regions], "label")
    if empty := [region.name for region in regions if not len(region.points)]:
        warn(
            LeftOutWarning, f"These labels hold no source vertex, and are dropped: {listed(empty)}."
        )
    regions = [region for region in regions if len(region.points)]
    if len(regions) < 2:
        raise ArgumentError(f"labels must give at least 2 nodes with sources, got {len(regions)}.")
    _warn_of_overlap(regions)
    return regions


def is_medial_wall(name: str) -> bool:
    """Say whether a label's name is one of those that atlases give the medial wall."""
    return _MEDIAL_WALL.fullmatch(name) is not None


def match_labels(wanted: Any, names: Sequence[str]) -> Array:
    """Return the positions of labels or names. A bare name means both hemispheres."""
    positions: set[int] = set()
    for item in [wanted] if isinstance(wanted, str) else wanted:
        name = getattr(item, "name", item)
        both = [k for k, known in enumerate(names) if known in (f"{name}-lh", f"{name}-rh")]
        positions.update(both if both and name not in names else [find_name(name, names, "label")])
    return np.array(sorted(positions), int)


def label_place(label: mne.Label | mne.BiHemiLabel, subject: str | None = None) -> Place:
    """Return where a label lies."""
    halves = [label.lh, label.rh] if label.hemi == "both" else [label]
    positions = np.concatenate([half.pos for half in halves])
    centre = positions.mean(axis=0) if positions.any() else np.full(3, np.nan)
    return Place(
        centre, "mri", label.subject or subject, **{half.hemi: half.vertices for half in halves}
    )


def _check_subject(name: str, subject: str | None, points: SourcePoints) -> None:
    if None not in (subject, points.subject) and subject != points.subject:
        raise ArgumentError(
            f"{name} belongs to subject {subject!r}, but the sources to {points.subject!r}.",
            "Read that subject's labels, or morph them with mne.morph_labels.",
        )


def _label(label: Any, points: SourcePoints) -> Region:
    if not isinstance(label, mne.Label | mne.BiHemiLabel):
        raise TypeError(f"labels must hold Label or BiHemiLabel objects, got {label!r}.")
    if not label.name:
        raise DataError("A label has no name.", "Set label.name, since results are listed by it.")
    if not points.n_surfaces:
        raise DataError(
            f"Label {label.name!r} lies on a surface, but the sources fill a volume.",
            "Give labels as the path of a volume atlas, or as a dict of vertex numbers.",
        )
    _check_subject(f"Label {label.name!r}", label.subject, points)
    place = label_place(label, points.subject)
    used = [
        np.intersect1d(getattr(place, hemi), points.vertices[k]) for k, hemi in enumerate(HEMIS)
    ]
    rows = np.concatenate([points.rows(k, vertices) for k, vertices in enumerate(used)])
    if np.isnan(place.position).any() and len(rows):
        centre = np.concatenate(
            [points.mri_positions(k, vertices) for k, vertices in enumerate(used)]
        )
        place = Place(centre.mean(axis=0), "mri", place.subject, place.lh, place.rh)
    return Region(label.name, rows, place)


def _patches(coarse: mne.SourceSpaces, points: SourcePoints) -> list[Region]:
    """Give each source to the nearest point of a coarser source space."""
    _check_subject("The source space given as labels", coarse[0].get("subject_his_id"), points)
    regions = []
    for hemi, space in zip(HEMIS, coarse, strict=False):
        if space["type"] != "surf":
            break
        members = space["pinfo"]
        if members is None:
            steps = mne.spatial_tris_adjacency(space["tris"], verbose="error").tocoo().astype(float)
            steps.data = np.linalg.norm(space["rr"][steps.row] - space["rr"][steps.col], axis=1)
            options = {"min_only": True, "return_predecessors": True}
            nearest = dijkstra(steps.tocsr(), indices=space["vertno"], **options)[2]
            members = [np.flatnonzero(nearest == vertex) for vertex in space["vertno"]]
        for number, vertices in enumerate(map(np.sort, members)):
            name = f"patch{number:02d}-{hemi}"
            regions.append(_label(mne.Label(vertices, hemi=hemi, name=name), points))
    whole = SourcePoints([], 0, None, coarse, points.head_to_mri)
    centres = [
        whole.mri_positions(k, space["vertno"])
        for k, space in enumerate(coarse)
        if space["type"] != "surf"
    ]
    if centres:
        rows, positions = _volume_points(points)
        nearest = KDTree(np.concatenate(centres)).query(positions)[1]
        for number in np.unique(nearest):
            inside = nearest == number
            regions.append(_inside(f"volume{number:02d}", rows, positions, inside, points))
    return regions


def _volume_points(points: SourcePoints) -> tuple[Array, Array]:
    spaces = range(points.n_surfaces, len(points.vertices))
    if not spaces:
        raise DataError("labels describes volumes, but every source lies on a surface.")
    return (
        np.concatenate([points.rows(k, points.vertices[k]) for k in spaces]),
        np.concatenate([points.mri_positions(k, points.vertices[k]) for k in spaces]),
    )


def _inside(name: str, rows: Array, positions: Array, mask: Array, points: SourcePoints) -> Region:
    centre = positions[mask].mean(axis=0) if mask.any() else np.full(3, np.nan)
    return Region(name, rows[mask], Place(centre, "mri", points.subject))


def _volume(name: str, vertices: Array, points: SourcePoints) -> Region:
    rows, positions = _volume_points(points)
    mask = np.isin(np.concatenate(points.vertices[points.n_surfaces :]), vertices)
    return _inside(name, rows, positions, mask, points)


def _atlas(atlas: Any, points: SourcePoints) -> list[Region]:
    if len(points.vertices) == points.n_surfaces:
        raise DataError(
            f"labels={atlas!r} is no volume atlas for these sources, which lie on a surface.",
            "For a cortical parcellation, pass the result of mne.read_labels_from_annot.",
        )
    rows, positions = _volume_points(points)
    if points.src is None or np.isnan(positions).any():
        raise ArgumentError("A volume atlas needs the source space.", "Give {src}.")
    masks = atlas_masks(atlas, positions, points.src[points.n_surfaces])
    return [_inside(name, rows, positions, mask, points) for name, mask in masks.items()]


def _named_volumes(points: SourcePoints, regions: list[Region]) -> list[Region]:
    """Return the structures of a mixed source space that no region reaches yet."""
    taken = np.concatenate([np.empty(0, int), *(region.points for region in regions)])
    volumes = []
    for k in range(points.n_surfaces, len(points.vertices)):
        name = None if points.src is None else points.src[k].get("seg_name")
        rows = points.rows(k, points.vertices[k])
        if name and name != "the whole brain" and not np.isin(rows, taken).any():
            positions = points.mri_positions(k, points.vertices[k])
            volumes.append(_inside(name, rows, positions, rows >= 0, points))
    return volumes


def _warn_of_overlap(regions: list[Region]) -> None:
    rows = np.concatenate([region.points for region in regions])
    owners = np.repeat(np.arange(len(regions)), [len(region.points) for region in regions])
    by_row = np.argsort(rows, kind="stable")
    shared = np.flatnonzero(np.diff(rows[by_row]) == 0)
    pairs = sorted(set(zip(owners[by_row[shared]], owners[by_row[shared + 1]], strict=True)))
    if pairs:
        named = listed(f"{regions[a].name} and {regions[b].name}" for a, b in pairs)
        warn(
            DataWarning,
            f"These labels overlap, so links cannot be told apart between them: {named}.",
        )
