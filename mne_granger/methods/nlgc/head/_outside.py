"""The fields of the eyes and the heart, which no forward model of the brain holds.

They are dipoles in an unbounded conductor. That is rough, but they only have to resemble the true
fields more than the cortex's do.
"""

import mne
import numpy as np

from ...._linalg import Array
from ....inputs._whitening import rows_of

# Metres in head coordinates, for an adult.
_EYES = np.array([[-0.032, 0.07, -0.012], [0.032, 0.07, -0.012]])
_HEART = np.array([[-0.02, 0.03, -0.28]])
_CONDUCTIVITY = 0.3  # siemens per metre
_BASELINE = 0.017  # metres between the two loops of a planar gradiometer


def eyes_and_heart(forward: mne.Forward, names: list[str]) -> tuple[Array, Array]:
    """Return the fields (eyes, 3, channels) and (3, channels), of dipoles along the head's axes."""
    fiff = mne.io.constants.FIFF
    info = forward["info"]
    sources = np.vstack([_EYES, _HEART])
    fields = np.zeros((len(sources), 3, len(names)))
    for column, row in enumerate(rows_of(names, info["ch_names"])):
        channel = info["chs"][row]
        position, (across, _, normal) = channel["loc"][:3], channel["loc"][3:].reshape(3, 3)
        if channel["kind"] == fiff.FIFFV_EEG_CH:
            fields[..., column] = _decay(position - sources) / (2 * np.pi * _CONDUCTIVITY)
        elif channel["kind"] == fiff.FIFFV_MEG_CH:
            to_head = info["dev_head_t"]
            position = mne.transforms.apply_trans(to_head, position)
            across, normal = mne.transforms.apply_trans(to_head, [across, normal], move=False)
            near, far = (
                1e-7 * np.cross(_decay(position + side * _BASELINE / 2 * across - sources), normal)
                for side in (1, -1)
            )
            planar = channel["unit"] == fiff.FIFF_UNIT_T_M
            fields[..., column] = (near - far) / _BASELINE if planar else (near + far) / 2
    fields = np.nan_to_num(fields)
    return fields[:-1], fields[-1]


def _decay(offsets: Array) -> Array:
    return offsets / np.linalg.norm(offsets, axis=-1, keepdims=True) ** 3
