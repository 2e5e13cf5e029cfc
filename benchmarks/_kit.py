"""The simulation with which Soleimani et al. (2020) evaluated NLGC.

A KIT system records 84 patches of cortex. The active ones follow an autoregression of order 3, and
hold nine tenths of the sources' power.
"""

from functools import cache

import mne
import numpy as np
from _heads import Scenario, acyclic_links, at_rate, columns_of, meg_head, patches, truth_of

SFREQ = 50.0
_ORDER, _WARM_UP = 3, 500


@cache
def patch_gains(system):
    """Return each patch's lead field, with fixed orientations."""
    fixed = mne.convert_forward_solution(meg_head(system)[1], force_fixed=True)
    return [fixed["sol"]["data"][:, own].astype(float) for own in columns_of(fixed, patches())]


def simulate(seed, n_active=10, n_links=None, n_modes=2, snr_db=0.0, n_times=3000):
    """Return a scenario in which each patch shines through its first ``n_modes`` eigenmodes.

    All modes have the same variance, so deep patches and late modes are faint at the sensors.
    """
    rng, n_patches = np.random.default_rng(seed), len(patches())
    info, forward, noise = meg_head("kit")
    whitener, _, colourer = mne.cov.compute_whitener(noise, info, pca=True, return_colorer=True)
    active = rng.choice(n_patches, n_active, replace=False)
    links = acyclic_links(rng, n_active, n_active if n_links is None else n_links)
    quiet = np.sqrt(n_active / (n_patches - n_active) / 9)
    courses = quiet * rng.standard_normal((n_patches, n_modes, n_times))
    for mode in range(n_modes):
        courses[active, mode] = _oscillators(rng, n_active, links, n_times)
    brain = sum(
        gain @ _modes(whitener @ gain, n_modes).T @ own
        for gain, own in zip(patch_gains("kit"), courses, strict=True)
    )
    brain *= 10 ** (snr_db / 20) / np.sqrt(np.mean((whitener @ brain) ** 2))
    data = brain + colourer @ rng.standard_normal((len(whitener), n_times))
    raw = mne.io.RawArray(data, at_rate(info, SFREQ))
    return Scenario(raw, forward, noise, patches(), truth_of(links, active, n_patches), active)


def _modes(white_gain, count):
    modes = np.linalg.svd(white_gain, full_matrices=False)[2][:count]
    return modes * np.sign(modes.sum(axis=1, keepdims=True))


def _oscillators(rng, count, links, n_times):
    """Return damped oscillators of unit variance, coupled along the links."""
    radii, angles = rng.uniform(0.5, 0.85, count), np.pi * rng.uniform(0.15, 0.6, count)
    coef = np.array([2 * radii * np.cos(angles), -(radii**2), 0 * radii])[..., None] * np.eye(count)
    for source, target in links:
        weight = rng.choice([-1, 1]) * rng.uniform(0.3, 0.5)
        coef[rng.integers(_ORDER), target, source] = weight
    series, oldest_first = rng.standard_normal((_WARM_UP + n_times, count)), np.hstack(coef[::-1])
    for time in range(_ORDER, len(series)):
        series[time] += oldest_first @ series[time - _ORDER : time].ravel()
    return series[_WARM_UP:].T / series[_WARM_UP:].std(axis=0)[:, None]
