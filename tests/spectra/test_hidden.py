"""Conditional spectra from one factor, against the Riccati equation of the same VAR."""

import numpy as np
import pytest

from mne_granger.measures._regression import hidden_pasts, state_space
from mne_granger.spectra._hidden import quicker_by_hiding
from mne_granger.spectra._models import SampleSpectrum
from mne_granger.var._process import lag_polynomial


@pytest.mark.parametrize("sizes", [[1] * 12, [2, 1, 3, 1, 2, 3]])
def test_many_signals_get_the_exact_spectra_of_a_var(sizes):
    rng, n_fft = np.random.default_rng(0), 64
    assert quicker_by_hiding(n_fft, 12, max(sizes))
    coef, root = rng.normal(0, 0.07, (2, 12, 12)), np.eye(12) + rng.normal(0, 0.1, (12, 12))
    angles, nodes = (
        2 * np.pi * np.fft.rfftfreq(n_fft),
        np.split(np.arange(12), np.cumsum(sizes)[:-1]),
    )
    transfer = np.linalg.inv(lag_polynomial(coef, angles)) @ root
    spectrum = SampleSpectrum(transfer @ transfer.conj().mT, n_fft, np.arange(0, 33, 2))
    expected = state_space(hidden_pasts(coef, root @ root.T, nodes), nodes, angles[::2])
    others = ~np.eye(len(nodes), dtype=bool)
    np.testing.assert_allclose(spectrum.conditional(nodes)[0][others], expected[others], atol=1e-6)
