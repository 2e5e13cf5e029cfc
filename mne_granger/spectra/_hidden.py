"""Conditional spectra from the one factor of all signals, without a factor for each source.

A whitening filter on a Fourier grid is a VAR with as many lags. Without the source, a target's
innovation gains what the source's past adds to it, as far as the other signals leave that past
unknown. Finding it from them is one least-squares problem, whose size is that of the past.
"""

import numpy as np
from scipy import fft

from .._linalg import Array, blocks, whitener_of
from ..measures._nodes import NodeList, by_size
from ..var._marginal import Factor
from ._geweke import conditional_spectrum

_WILSON_COST = 100  # of a factor, for each angle and cubed signal, in cubed rows of a linear system


def quicker_by_hiding(n_fft: int, n_signals: int, n_hidden: int) -> bool:
    """Say whether `HiddenSources` is clearly quicker than Wilson's iteration."""
    return (n_fft * n_hidden) ** 3 < _WILSON_COST * n_fft * n_signals**3


class HiddenSources:
    """The VAR that has a given spectrum on its grid, from which one source is hidden at a time."""

    def __init__(self, whole: Factor, n_fft: int) -> None:
        self.cov = whole.cov[0]
        self.taps = fft.irfft(whole.filter[0], n_fft, axis=0).mT  # (lags, from, to)
        self.whitener = whitener_of(self.cov)

    def spectra(self, source: Array, nodes: NodeList) -> Array:
        """Return the causality from some signals to every node, as (nodes, angles)."""
        n_fft, size = len(self.taps), len(self.cov)
        taps = self.taps[:, source]
        loading = np.concatenate([taps[1:], 0 * taps[:1]]).reshape(-1, size)
        white = taps.reshape(-1, size) @ self.whitener.T
        # A past sample enters every equation since, so its information adds up along diagonals.
        information = (white @ white.T).reshape(n_fft, len(source), n_fft, len(source))
        for lag in range(1, n_fft):
            information[lag, :, 1:] += information[lag - 1, :, :-1]
        weights = np.linalg.solve(information.reshape(len(white), -1), loading)
        by_angle = fft.rfft(weights.reshape(taps.shape), 2 * n_fft, axis=0)
        taps_by_angle = fft.rfft(taps, 2 * n_fft, axis=0).conj()
        delay = np.exp(-2j * np.pi * np.fft.rfftfreq(n_fft))[:, None, None, None]
        values = np.empty((len(nodes), len(delay)))
        for targets, rows in by_size(nodes):
            full = blocks(self.cov, rows)
            reduced = full + np.einsum("sti,stj->tij", loading[:, rows], weights[:, rows])
            # This is how the target's own past innovations come back in its reduced one.
            echo = np.einsum("asti,astj->atij", by_angle[..., rows], taps_by_angle[..., rows])
            echo = delay * fft.rfft(fft.irfft(echo, axis=0)[:n_fft], axis=0)
            values[targets] = conditional_spectrum((full - echo).swapaxes(0, 1), reduced, full)
        return values
