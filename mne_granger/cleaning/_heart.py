"""The heartbeat. Its field turns during each beat, which is a lag between two patterns."""

from collections.abc import Sequence

import numpy as np

from .._linalg import Array
from ..samples._on_disk import mapped, over_pieces

_REACH = 0.3  # seconds to each side, from an R wave to the P and T waves
_SPACING = 0.008  # seconds between lags, which follows the beat up to about 60 Hz
_SAMPLES_PER_LAG = 50  # so that the regression takes at most 2 % of the brain's variance by chance


def without_heartbeat(segments: Sequence[Array], n_leads: int, sfreq: float) -> list[Array]:
    """Subtract from each signal what the last ``n_leads``, an ECG, predict of it, and drop those.

    The regression is on steps between samples, so that no drift rules it.
    """
    step = max(int(_SPACING * sfreq), 1)
    n_times = sum(segment.shape[1] for segment in segments)
    count = min(int(_REACH * sfreq / step), n_times // (2 * _SAMPLES_PER_LAG * n_leads))
    reach = count * step

    def lagged(piece: Array) -> Array:
        leads = np.pad(piece[-n_leads:], ((0, 0), (reach, reach)), "edge")
        return np.vstack([leads[:, k : k + piece.shape[1]] for k in range(0, 2 * reach + 1, step)])

    def products(piece: Array) -> Array:
        leads = np.diff(lagged(piece))
        return np.vstack([np.diff(piece[:-n_leads]) @ leads.T, leads @ leads.T])

    cross, gram = np.split(
        np.sum(list(over_pieces(products, segments)), axis=0), [-n_leads * (2 * count + 1)]
    )
    weights = cross @ np.linalg.pinv(gram, 1e-6, hermitian=True)
    return [
        mapped(lambda piece: piece[:-n_leads] - weights @ lagged(piece), segment, reach)
        for segment in segments
    ]
