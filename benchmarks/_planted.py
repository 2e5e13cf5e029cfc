"""Real EEG whose own links are removed, and into which known ones are planted.

Its independent components are slid apart in time (Shahbazi et al. 2010). Their spectra,
topographies and artefacts stay as they were, but none can drive another.
"""

from functools import cache

import mne
import numpy as np
from _data import motor
from _heads import Scenario, eeg_head, focal_sources, truth_of

_GAIN_ERROR = 0.03  # of each electrode, which is all that parts the true head from the analysis's
_N_STRONG = 20  # components, among whose calmest the planted sources' time courses are taken


def planted_eeg(person, run, seed, n_links=0, microvolts=5.0, sfreq=80.0):
    """Return a scenario. At 5 µV, a source is about as strong as the third largest component."""
    rng, n_sources = np.random.default_rng(seed), 2 * n_links
    raw, mixing, components = _separated(person, run, sfreq)
    count = len(components) + n_sources
    shifts = rng.permutation(count) * (components.shape[1] // count)
    data = mixing @ _slid(components, shifts[: len(components)])

    forward, noise, labels = eeg_head(raw.info)
    fixed = mne.convert_forward_solution(forward, force_fixed=True)
    gain = fixed["sol"]["data"] * rng.normal(1, _GAIN_ERROR, (len(data), 1))
    gain -= gain.mean(axis=0)
    active, sources = focal_sources(rng, fixed, gain, n_sources)
    strong = np.argsort(-np.linalg.norm(mixing, axis=0))[:_N_STRONG]
    calm = strong[np.argsort(np.mean(components[strong] ** 4, axis=1))][:n_sources]
    courses = _slid(components[rng.permutation(calm)], shifts[len(components) :])
    links = np.arange(n_sources).reshape(-1, 2)
    for source, target in links:
        sign, lag = rng.choice([-1, 1]), round(rng.integers(1, 4) * sfreq / 80)
        courses[target] = 0.7 * (courses[target] + sign * np.roll(courses[source], lag))
    for (columns, weights), course in zip(sources, courses, strict=True):
        topography = gain[:, columns] @ weights
        data += 1e-6 * microvolts * np.outer(topography / topography.std(), course)
    truth = truth_of(links, active, len(labels))
    return Scenario(mne.io.RawArray(data, raw.info), forward, noise, labels, truth, active)


def planted_group(seed, microvolts=1.2):
    """Return ten recordings with one faint link in the same place, or with none at 0 µV."""
    return [
        planted_eeg(person, run, seed, 1, microvolts) for person in range(1, 6) for run in (4, 8)
    ]


def _slid(courses, shifts):
    return [np.roll(course, shift) for course, shift in zip(courses, shifts, strict=True)]


@cache
def _separated(person, run, sfreq):
    from picard import picard

    raw = motor(person, run, sfreq)
    microvolts = 1e6 * raw.copy().apply_proj().get_data()
    options = {"n_components": len(microvolts) - 1, "max_iter": 100, "random_state": 0}
    whitener, rotation, components = picard(microvolts, **options)
    return raw, 1e-6 * np.linalg.pinv(rotation @ whitener), components
