"""The heads on which scenarios are simulated and analysed. All have the template's cortex."""

from dataclasses import dataclass
from functools import cache

import mne
import numpy as np
from _data import public

from mne_granger.datasets import template_head, template_subjects_dir

SUBJECT = "fsaverage5"
_HEMIS = ("lh", "rh")


@dataclass
class Scenario:
    """A recording with a known answer. ``truth[source, target]`` marks its links."""

    raw: mne.io.BaseRaw
    forward: mne.Forward
    noise_cov: mne.Covariance
    labels: list
    truth: np.ndarray
    active: np.ndarray  # the label of each simulated source

    @property
    def head(self):
        """The first arguments of NLGC."""
        return self.forward, self.noise_cov, self.labels


def eeg_head(info):
    """Return the first arguments of NLGC for some electrodes."""
    head = template_head(info)
    return head.forward, head.noise_cov, head.labels


@cache
def meg_head(system):
    """Return the sensors, the forward model and the noise of "kit" or "vectorview"."""
    if system == "kit":
        info = mne.io.read_info(public("meg/kit157_raw.fif"))
        noise = mne.Covariance(np.eye(info["nchan"]) * 20e-15**2, info.ch_names, [], [], 10_000)
    else:
        info = mne.io.read_info(public("meg/vectorview-ave.fif.gz"))
        info = mne.pick_info(info, mne.pick_types(info, meg=True))
        noise = mne.read_cov(public("meg/vectorview_empty_room-cov.fif"))
        noise = mne.pick_channels_cov(noise, info.ch_names, exclude=[])
    return info, template_head(info).forward, noise


def at_rate(info, sfreq):
    """Return the same sensors with another sampling rate."""
    return mne.io.RawArray(np.zeros((info["nchan"], 2000)), info).resample(sfreq).info


@cache
def atlas(name="aparc"):
    """Return the 68 labels of Desikan and Killiany, or those of a finer atlas."""
    folder = template_subjects_dir() if name == "aparc" else public("head/subjects")
    labels = mne.read_labels_from_annot(SUBJECT, name, subjects_dir=folder)
    return [label for label in labels if "wall" not in label.name.lower() and "?" not in label.name]


@cache
def patches():
    """Return 84 patches that tile the cortex, one for each source of an ico-1 space."""
    spaces = mne.setup_source_space(
        SUBJECT, "ico1", subjects_dir=template_subjects_dir(), add_dist="patch"
    )
    return [
        mne.Label(
            inside, space["rr"][inside], hemi=hemi, name=f"patch{k:02d}-{hemi}", subject=SUBJECT
        )
        for hemi, space in zip(_HEMIS, spaces, strict=True)
        for k, inside in enumerate(map(np.sort, space["pinfo"]))
    ]


@cache
def bordering(parcellation):
    """Return which labels of `atlas` or `patches` share a border. Each borders on itself."""
    labels = parcellation()
    touching = np.eye(len(labels) + 1, dtype=int)  # the last row takes the medial wall
    for hemi in _HEMIS:
        points, faces = mne.read_surface(
            template_subjects_dir() / SUBJECT / "surf" / f"{hemi}.white"
        )
        owners = np.full(len(points), len(labels))
        for number, label in enumerate(labels):
            if label.hemi == hemi:
                owners[label.vertices] = number
        touching[owners[faces][:, :, None], owners[faces][:, None]] = 1
    return touching[:-1, :-1]


def near(links, parcellation=atlas):
    """Return the pairs whose two ends are those of some link, or border on them."""
    return bordering(parcellation) @ links @ bordering(parcellation) > 0


def score(found, truth, parcellation=atlas):
    """Count the true links that are found exactly and nearby, and the false ones."""
    return {
        "links": truth.sum(),
        "exact": (truth & found).sum(),
        "near": (truth & near(found, parcellation)).sum(),
        "reversed": (truth & ~truth.T & found.T).sum(),
        "false": (found & ~truth).sum(),
        "far": (found & ~near(truth, parcellation)).sum(),
    }


def columns_of(forward, labels):
    """Return each label's columns in a lead field with fixed orientations."""
    left, right = (space["vertno"] for space in forward["src"])
    sides = {"lh": (0, left), "rh": (len(left), right)}
    return [
        sides[label.hemi][0] + np.flatnonzero(np.isin(sides[label.hemi][1], label.vertices))
        for label in labels
    ]


def focal_sources(rng, forward, gain, count):
    """Put sources of 6 mm in different labels, none among the faintest 30 % under ``gain``.

    Return those labels, and each source's columns and weights.
    """
    columns = columns_of(forward, atlas())
    brightness = np.array([np.mean(gain[:, own] ** 2) for own in columns])
    bright = np.flatnonzero(brightness > np.quantile(brightness, 0.3))
    active, sources = rng.choice(bright, count, replace=False), []
    for label in active:
        places = forward["source_rr"][columns[label]]
        distances = np.linalg.norm(places - rng.choice(places), axis=1)
        sources.append((columns[label], np.exp(-((distances / 0.006) ** 2))))
    return active, sources


def acyclic_links(rng, n_sources, n_links):
    """Draw links that form no loop, so that the network is stable whatever their weights."""
    return rng.permutation(np.column_stack(np.triu_indices(n_sources, 1)))[:n_links]


def truth_of(links, active, n_labels):
    """Lay the links between some sources out by label."""
    truth = np.zeros((n_labels, n_labels), bool)
    for source, target, *_ in links:
        truth[active[source], active[target]] = True
    return truth
