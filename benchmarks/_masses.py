"""MEG from two other simulators, through a head that is not quite where the analysis has it."""

from functools import cache

import mne
import numpy as np
from _heads import Scenario, acyclic_links, at_rate, atlas, focal_sources, meg_head, truth_of
from scipy.signal import resample_poly

from mne_granger.datasets import template_head

N_SOURCES = 8
# Source, target and weight: two masses that drive each other unequally, and a chain of three.
PAIR = [(0, 1, 0.035), (1, 0, 0.018)]
CHAIN = [(2, 3, 0.035), (3, 4, 0.035)]
_SHIFT, _TURN = (0.002, -0.001, 0.002), (0.02, 0.02, -0.02)  # 3 mm and 2 degrees in all
_N_BACKGROUND = 600  # vertices with 1/f activity
_STEPS_PER_SECOND = 2000  # of the masses' equations


def neural_mass(seed, n_links=6, sfreq=100, seconds=120, links=None):
    """Couple neurolib's noisy Hopf oscillators at 8 to 14 Hz, with delays of 8 to 25 ms."""
    from neurolib.models.hopf import HopfModel

    rng = np.random.default_rng(seed)
    active, topographies = _placed(rng)
    if links is None:
        links = [
            (*ends, rng.uniform(0.025, 0.045)) for ends in acyclic_links(rng, N_SOURCES, n_links)
        ]
    weights = np.zeros((N_SOURCES, N_SOURCES))
    for source, target, weight in links:
        weights[target, source] = weight
    model = HopfModel(Cmat=weights, Dmat=rng.uniform(8, 25, weights.shape), seed=seed)
    timing = {"dt": 1000 / _STEPS_PER_SECOND, "duration": 1000 * (seconds + 1), "signalV": 1.0}
    dynamics = {"a": -0.015, "w": 2 * np.pi * rng.uniform(0.008, 0.014), "sigma_ou": 0.006}
    model.params.update(timing | dynamics | {"K_gl": 1.0, "coupling": "additive"})
    model.run()
    courses = resample_poly(model.x, sfreq, _STEPS_PER_SECOND, axis=1)[:, sfreq:]
    return _recorded(rng, sfreq, topographies, courses, 0.4, active, links)


def alpha_rhythms(seed, sfreq=100, seconds=120):
    """Place MEEGsim's rhythms of 8 to 12 Hz, which are independent of each other."""
    from meegsim.waveform import narrowband_oscillation

    rng = np.random.default_rng(seed)
    active, topographies = _placed(rng)
    times = np.arange(sfreq * seconds) / sfreq
    courses = narrowband_oscillation(N_SOURCES, times, fmin=8, fmax=12, random_state=seed)
    return _recorded(rng, sfreq, topographies, courses, 0.3, active, [])


@cache
def _moved_head():
    info = meg_head("vectorview")[0].copy()
    move = mne.transforms.translation(*_SHIFT) @ mne.transforms.rotation(*_TURN)
    info["dev_head_t"] = mne.Transform("meg", "head", move @ info["dev_head_t"]["trans"])
    fixed = mne.convert_forward_solution(template_head(info).forward, force_fixed=True)
    return fixed, fixed["sol"]["data"].astype(float)


def _placed(rng):
    (info, _, noise), (fixed, gain) = meg_head("vectorview"), _moved_head()
    white_gain = mne.cov.compute_whitener(noise, info)[0] @ gain
    active, sources = focal_sources(rng, fixed, white_gain, N_SOURCES)
    return active, np.column_stack([gain[:, own] @ size / size.sum() for own, size in sources])


def _recorded(rng, sfreq, topographies, courses, share, active, links):
    """Give the sources a share of the brain's power, and put the empty room 10 dB under that."""
    from meegsim.waveform import one_over_f_noise

    (info, forward, noise), gain = meg_head("vectorview"), _moved_head()[1]
    whitener, _, colourer = mne.cov.compute_whitener(noise, info, pca=True, return_colorer=True)
    times = np.arange(courses.shape[1]) / sfreq
    ongoing = one_over_f_noise(_N_BACKGROUND, times, random_state=int(rng.integers(1e6)))
    parts = {
        share: topographies @ (courses / courses.std(axis=1, keepdims=True)),
        1 - share: gain[:, rng.choice(gain.shape[1], _N_BACKGROUND)] @ ongoing,
    }
    data = colourer @ rng.standard_normal((len(whitener), len(times)))
    for own_share, part in parts.items():
        data += part * np.sqrt(10 * own_share / np.mean((whitener @ part) ** 2))
    raw = mne.io.RawArray(data, at_rate(info, sfreq)).filter(1, None)
    return Scenario(raw, forward, noise, atlas(), truth_of(links, active, len(atlas())), active)
