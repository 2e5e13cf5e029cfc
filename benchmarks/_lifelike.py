"""Lifelike Vectorview recordings on the 84 patches."""

from functools import cache

import mne
import numpy as np
from _heads import Scenario, at_rate, meg_head, patches
from _kit import SFREQ, patch_gains

from mne_granger.simulation import random_network, simulate_raw


@cache
def head():
    """Return the sensors, forward, real empty-room covariance, and the 70 % brightest patches."""
    info, forward, cov = meg_head("vectorview")
    whitener = mne.cov.compute_whitener(cov, info, pca=True)[0]
    power = np.array([np.mean((whitener @ g) ** 2) for g in patch_gains("vectorview")])
    bright = [
        p.name
        for p, patch_power in zip(patches(), power, strict=True)
        if patch_power > np.quantile(power, 0.3)
    ]
    return at_rate(info, SFREQ), mne.convert_forward_solution(forward, surf_ori=True), cov, bright


def lifelike(seed, n_links=8, correlation=0.0, filtered=False, **options):
    """Return a scenario with 8 sources. A filtered one follows the poster's recipe."""
    info, forward, cov, bright = head()
    labels, network_options = patches(), {}
    if filtered:
        info = at_rate(info, 25)
        network_options = {"band": (1, 4), "sfreq": 25}
    network = random_network(
        bright, 8, n_links, correlation=correlation, random_state=seed, **network_options
    )
    raw = simulate_raw(info, forward, labels, network, noise_cov=cov, random_state=seed, **options)
    if filtered:
        raw.filter(0.1, 4.5)
        cov = cov.copy()
        cov["data"] = cov.data * 4.4 / 12.5  # what the same filter leaves of white noise
    truth = network.truth([label.name for label in labels])
    return Scenario(raw, forward, cov, labels, truth, np.flatnonzero(truth.any(0) | truth.any(1)))
