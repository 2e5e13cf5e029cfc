"""Read a cortex and render it, with NumPy alone.

A depth buffer makes the cost follow the pixels, not the mesh, and says which nodes are
hidden.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from nibabel.freesurfer import read_geometry, read_morph_data

from ..._checks import check_option, listed
from ..._exceptions import ArgumentError
from ..._files import PathLike
from ..._geometry import HEMIS, Place
from ..._linalg import Array
from ..._threads import batches
from ...datasets._subject import find_subjects_dir
from ...summaries import Result
from ._links import Links

_GAP = 0.03  # between inflated hemispheres, as a share of their length
_FACES_PER_BATCH = 50_000  # This many triangles are rasterized at a time.


@dataclass(frozen=True)
class Hemisphere:
    """A surface mesh."""

    points: Array
    faces: Array
    sulcal: Array  # how far each vertex lies in a sulcus, from 0 to 1

    @cached_property
    def normals(self) -> Array:
        """Outward unit normals of the vertices."""
        corners = self.points[self.faces]
        crosses = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        sums = [
            np.bincount(self.faces.ravel(), np.repeat(axis, 3), len(self.points))
            for axis in crosses.T
        ]
        return np.column_stack(sums) / (np.linalg.norm(sums, axis=0)[:, None] + 1e-30)

    def greys(self) -> Array:
        """Return the bare cortex's colour at each vertex."""
        return np.repeat((0.86 - 0.2 * self.sulcal)[:, None], 3, axis=1)


def need_cortex(result: Result, nodes: Array) -> None:
    """Refuse linked nodes that no surface can show."""
    if deep := [result.names[node] for node in nodes if not result.places[node].on_cortex]:
        raise ArgumentError(
            f"{listed(deep, 3)} have no place on a cortex.",
            "Use plot_glass_brain for volumes, and plot_topomap or plot_circle for channels.",
        )


def find_subject(
    result: Result, subject: str | None, subjects_dir: PathLike | None
) -> tuple[str, Path]:
    """Return the subject whose cortex a result lies on, and its subjects folder."""
    if not any(place.on_cortex for place in result.places):
        need_cortex(result, np.arange(result.n_nodes))
    labels_subject = next((place.subject for place in result.places if place.subject), None)
    subject = subject or labels_subject
    if subject is None:
        raise ArgumentError("The labels name no subject.", "Pass subject.")
    return subject, find_subjects_dir(subject, subjects_dir)


def read_cortex(
    result: Result, subject: str | None, subjects_dir: PathLike | None, surface: str
) -> dict[str, Hemisphere]:
    """Read both hemispheres, and part them if they are inflated."""
    check_option("surface", surface, ("inflated", "pial", "white"))
    subject, folder = find_subject(result, subject, subjects_dir)
    cortex = {}
    for hemi, side in zip(HEMIS, (-1, 1), strict=True):
        stem = folder / subject / "surf" / hemi
        points, faces = read_geometry(f"{stem}.{surface}")[:2]
        if max(getattr(place, hemi).max(initial=0) for place in result.places) >= len(points):
            raise ArgumentError(f"The labels have more vertices than subject {subject!r}.")
        if surface == "inflated":
            points[:, 0] -= side * ((side * points[:, 0]).min() - _GAP * np.ptp(points[:, 1]) / 2)
        depth = [path for path in (f"{stem}.sulc", f"{stem}.curv") if Path(path).is_file()]
        sulcal = read_morph_data(depth[0]) if depth else np.zeros(len(points))
        sulcal = (1 + np.tanh(2 * sulcal / (sulcal.std() or 1))) / 2
        cortex[hemi] = Hemisphere(points, faces.astype(int), sulcal)
    return cortex


def site_places(
    result: Result, links: Links, subject: str | None, subjects_dir: PathLike | None
) -> list[Place]:
    """Return the vertices of each end of the links: its label's, or the one at its position."""
    places = [result.places[node] for node in links.site_nodes]
    located = np.flatnonzero(np.isfinite(links.site_positions[:, 0])).tolist()
    if not located:
        return places
    white = read_cortex(result, subject, subjects_dir, "white")
    for site in located:
        hemi = HEMIS[len(places[site].rh) > len(places[site].lh)]
        vertices = getattr(places[site], hemi)
        offsets = white[hemi].points[vertices] - 1000 * links.site_positions[site]
        places[site] = Place(**{hemi: vertices[[np.linalg.norm(offsets, axis=1).argmin()]]})
    return places


def rasterize(points: Array, faces: Array, colours: Array, shape: Array) -> tuple[Array, Array]:
    """Return an RGBA image and its depth, both ``[row, column]``.

    ``points`` holds column, row and nearness. Faces that turn away are left out.
    """
    image = np.zeros((shape[0] * shape[1], 4))
    depth = np.full(shape[0] * shape[1], -np.inf)
    for batch in batches(len(faces), _FACES_PER_BATCH):
        corners = points[faces[batch], :2]
        first = corners[:, 0]
        edges = corners[:, 1:] - corners[:, :1]
        area = edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0]
        low = np.ceil(corners.min(axis=1)).astype(int)
        sides = np.floor(corners.max(axis=1)).astype(int) - low + 1
        counts = sides.prod(axis=1) * (area > 0)
        face = np.repeat(np.arange(len(counts)), counts)
        rows, columns = np.divmod(
            np.arange(len(face)) - (counts.cumsum() - counts)[face], sides[face, 0]
        )
        pixel = low[face] + np.column_stack([columns, rows])
        x, y = (pixel - first[face]).T
        scaled_edges = edges[face] / area[face, None, None]
        second = x * scaled_edges[:, 1, 1] - y * scaled_edges[:, 1, 0]
        third = y * scaled_edges[:, 0, 0] - x * scaled_edges[:, 0, 1]
        weights = np.column_stack([1 - second - third, second, third])
        covered = (weights >= -1e-9).all(axis=1)
        weights = weights[covered]
        vertices = faces[batch][face[covered]]
        flat = pixel[covered, 1] * shape[1] + pixel[covered, 0]
        nearness = np.vecdot(weights, points[vertices, 2])
        np.maximum.at(depth, flat, nearness)
        front = nearness == depth[flat]
        image[flat[front], :3] = np.einsum("pk,pkc->pc", weights[front], colours[vertices[front]])
        image[flat[front], 3] = 1
    return image.clip(0, 1).reshape(*shape, 4), depth.reshape(*shape)
