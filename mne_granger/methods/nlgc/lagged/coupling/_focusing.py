"""Move each candidate to the nearby field at which the sensors show the most power.

Whitening suppresses a loud source, so a field that is a little wrong sees next to nothing of it.
The real part alone decides where a candidate goes, so the test of its lag stays fair.
"""

import numpy as np

from ....._linalg import Array
from ....._threads import batches, thread_map
from ...head._hypotheses import Hypotheses
from .._cross_spectra import Bands, evenly_pooled
from ._candidates import Candidates
from ._tempering import unit_rows

_AT_ONCE = 4096  # hypotheses that are compared with all candidates


def focused(candidates: Candidates, hypotheses: Hypotheses, bands: Bands) -> Candidates:
    """Replace each field by the hypothesis most like it that a beamformer finds loudest."""
    power, directions = np.linalg.eigh(evenly_pooled(np.linalg.inv(bands.precision)))
    # Only the loudest directions are whitened here, so that likeness is that of the head model.
    mild = (directions / np.sqrt(power + power.mean())).astype(np.float32)
    own = unit_rows(candidates.in_brain @ mild).astype(np.float32)
    further = (1 + power.mean() / power).astype(np.float32)

    def judged(batch: slice) -> tuple[Array, Array]:
        fields = unit_rows(hypotheses.fields[batch] @ mild)
        return np.abs(fields @ own.T).argmax(axis=1), fields**2 @ further

    found = thread_map(judged, batches(len(hypotheses.fields), _AT_ONCE))
    nearest, quietness = (np.concatenate(part) for part in zip(*found, strict=True))
    ranked = np.lexsort((quietness, nearest))
    moved, first = np.unique(nearest[ranked], return_index=True)
    fields, positions = candidates.fields.copy(), candidates.positions.copy()
    fields[moved] = hypotheses.fields[ranked[first]]
    positions[moved] = hypotheses.positions[hypotheses.site[ranked[first]]]
    return candidates._replace(fields=fields, positions=positions)
