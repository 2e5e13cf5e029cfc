"""Read a volume atlas at the source points."""

import os
from collections.abc import Mapping
from typing import Any

import mne
import nibabel
import numpy as np

from ..._checks import find_name, warn
from ..._exceptions import ArgumentError, DataError, DataWarning
from ..._linalg import Array


def is_atlas(labels: Any) -> bool:
    """Say whether this is a path, or a path with the names of its structures."""
    return _is_path(labels) or (
        isinstance(labels, tuple | list)
        and len(labels) == 2
        and _is_path(labels[0])
        and not isinstance(labels[1], mne.Label | mne.BiHemiLabel)
        and not (_is_path(labels[1]) and os.path.isfile(labels[1]))
    )


def atlas_masks(atlas: Any, positions: Array, space: Mapping[str, Any]) -> dict[str, Array]:
    """Return which of some points lie in each structure. ``space`` is their volume source space.

    The atlas is ``path``, ``(path, names)`` or ``(path, {name: value})``, as in MNE.
    """
    path, wanted = (atlas, None) if _is_path(atlas) else atlas
    image, volume = _read(path)
    to_voxels = np.linalg.inv(image.affine) @ _surface_to_scanner(image, space)
    # Ties go the same way in space, whichever way the file's axes run.
    voxels = np.round(nibabel.affines.apply_affine(to_voxels, positions * 1000 + 1e-2)).astype(int)
    inside = ((voxels >= 0) & (voxels < volume.shape)).all(axis=1)
    values = np.where(inside, volume[tuple((voxels * inside[:, None]).T)], 0)
    if not values.any():
        raise DataError(f"No source lies in a structure of {path}. Is it this subject's atlas?")
    if not isinstance(wanted, Mapping):
        wanted = _freesurfer_values([wanted] if isinstance(wanted, str) else wanted, values, volume)
    return {str(name): values == value for name, value in wanted.items()}


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def _read(path: Any) -> tuple[Any, Array]:
    path = os.path.expanduser(path)
    if not os.path.isfile(path):
        raise DataError(
            f"labels={path!r} is no volume atlas file.",
            "For a cortical parcellation, pass the result of mne.read_labels_from_annot.",
        )
    try:
        image: Any = nibabel.squeeze_image(nibabel.load(path))
        volume = np.nan_to_num(np.asarray(image.dataobj))
    except Exception as error:  # nibabel raises anything at all on a foreign file
        raise DataError(f"{path} cannot be read as a volume atlas: {error}") from error
    if volume.ndim != 3 or np.abs(volume - np.round(volume)).max() > 0.1:
        raise ArgumentError(
            f"{path} must hold one whole number a voxel, not probabilities or an image."
        )
    return image, np.round(volume).astype(int)


def _surface_to_scanner(image: Any, space: Mapping[str, Any]) -> Array:
    """Return the map from FreeSurfer's surface coordinates to the atlas's own, in millimetres."""
    if space.get("mri_ras_t") is not None and space.get("mri_width"):
        transform = space["mri_ras_t"]["trans"].copy()
        transform[:3, 3] *= 1000
        return np.asarray(transform)
    if len(set(image.shape)) == 1:
        # This is FreeSurfer's cube. The origin is its middle, counted left, down and forwards.
        middle = [
            image.shape[0] / 2 - (code not in "LIA") for code in nibabel.aff2axcodes(image.affine)
        ]
        return nibabel.affines.from_matvec(
            np.eye(3), nibabel.affines.apply_affine(image.affine, middle)
        )
    if not (space.get("subject_his_id") or "").startswith("fsaverage"):
        warn(
            DataWarning,
            "The source space does not know its MRI, so the atlas is taken to be in its "
            "coordinates.",
            "Pass mri to mne.setup_volume_source_space.",
        )
    return np.eye(4)


def _freesurfer_values(names: Any, at_sources: Array, volume: Array) -> dict[str, int]:
    """Look up the structures that were named, or all that hold a source."""
    table = mne.read_freesurfer_lut()[0]
    used = set(np.unique(volume).tolist()) - {0}
    # FreeSurfer has stopped using 1, which nearly every other atlas starts with.
    if 1 in used or not used <= set(table.values()):
        warn(
            DataWarning,
            "The atlas does not seem to use FreeSurfer's numbers, so its structures may get the "
            "wrong names.",
            "Give {labels} as the path and a dict of each name's value.",
        )
    for name in () if names is None else names:
        find_name(name, list(table), "structure")
    if names is None or not len(names):
        names = [name for name, value in table.items() if value and value in at_sources]
    return {name: table[name] for name in names}
