"""The head of an analysis of labels: the user's own, or the template."""

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from ..._checks import find_name
from ..._exceptions import DataError
from ..._geometry import best_sphere
from ...datasets._head import template_head
from ...datasets._subject import SUBJECT, find_subjects_dir
from ...inputs._spans import read_segments
from ...inputs._whitening import common_channels, noise_covariance, rows_of
from ...inputs.sources._regions import is_medial_wall
from ._reading import read_first, read_raw

_LAMBDA2 = 1 / 9  # the minimum-norm estimate's regularisation, 1 / SNR² for an SNR of 3
_HELMET_CENTRE = (0.0, 0.015, 0.045)  # in head coordinates, of a head that sits well in its helmet


class Head(NamedTuple):
    """What an analysis of labels needs beside the recording."""

    forward: mne.Forward
    noise: Any
    labels: list[mne.Label]
    words: str  # for the methods paragraph


def read_head(arguments: Namespace, inst: Any, assumptions: list[str]) -> Head:
    """Read or build the forward model, and read the noise and the parcellation."""
    if arguments.forward is None:
        forward = _template_forward(inst, assumptions)
        subject = SUBJECT
        words = "that of the fsaverage template head, with no individual MRI"
    else:
        forward = read_first(arguments.forward, "a forward model", mne.read_forward_solution)
        subject = arguments.subject or forward["src"][0].get("subject_his_id")
        if subject is None:
            raise DataError("The forward model names no subject. Give --subject.")
        words = f"that of the FreeSurfer subject {subject}"
    if arguments.noise_cov is None:
        noise = mne.make_ad_hoc_cov(inst.info, verbose="error")
        assumptions.append("The sensors' noise is independent, and of a typical size.")
    else:
        noise = read_first(
            arguments.noise_cov, "a covariance or an empty room", mne.read_cov, read_raw
        )
    folder = find_subjects_dir(subject, arguments.subjects_dir)
    labels = _read_labels(subject, arguments.parc, folder)
    return Head(
        forward, noise, labels, f"{words}, and the regions those of the {arguments.parc} atlas"
    )


def _read_labels(subject: str, parc: str, folder: Path) -> list[mne.Label]:
    files = (folder / subject / "label").glob("lh.*.annot")
    known = sorted(file.stem.removeprefix("lh.") for file in files)
    find_name(parc, known, "parcellation")
    labels = mne.read_labels_from_annot(subject, parc, subjects_dir=folder, verbose="error")
    return [label for label in labels if not is_medial_wall(label.name)]


def _template_forward(inst: Any, assumptions: list[str]) -> mne.Forward:
    assumptions.append("The head is the fsaverage template, so places may be off by a label.")
    kept = mne.pick_types(inst.info, meg=True, eeg=True, ref_meg=True, exclude=())
    info = mne.pick_info(inst.info, kept)
    placement = info["dev_head_t"]
    if "meg" in inst and (placement is None or np.allclose(placement["trans"], np.eye(4))):
        info["dev_head_t"] = _centred_in_helmet(info)
        assumptions.append("The file has no head position, so the head is in the helmet's middle.")
    try:
        return template_head(info).forward
    except RuntimeError as error:
        raise DataError(
            f"The template head does not fit among these sensors ({error}). Give --forward."
        ) from error


def _centred_in_helmet(info: mne.Info) -> Any:
    sensors = mne.pick_types(info, meg=True, ref_meg=False, exclude=())
    centre = best_sphere(np.array([info["chs"][k]["loc"][:3] for k in sensors]))[0]
    shift = mne.transforms.translation(*(_HELMET_CENTRE - centre))
    return mne.transforms.Transform("meg", "head", shift)


def localise(inst: Any, forward: mne.Forward, noise: Any, picks: Any) -> tuple[Any, Any]:
    """Return minimum-norm estimates along the cortical normals, and their source space."""
    inverses = mne.minimum_norm
    with mne.use_log_level("warning"):
        names = common_channels(inst.info, picks, forward, noise)
        matrix, projs = noise_covariance(noise, inst, names)
        # MNE needs the same spelling everywhere, and one trial's noise.
        spelled = [forward.ch_names[row] for row in rows_of(names, forward.ch_names)]
        good = read_segments(inst, names, None, None)
        inst.pick(names).rename_channels(dict(zip(names, spelled, strict=True)))
        noise = mne.Covariance(
            matrix * getattr(inst, "nave", 1), spelled, [], projs, len(names) ** 2
        )
        inverse = inverses.make_inverse_operator(inst.info, forward, noise, loose=0.0)
        # Estimates carry no annotations, so each good stretch gets its own, at its own time.
        prepared = inverses.prepare_inverse_operator(
            inverse, getattr(inst, "nave", 1), _LAMBDA2, "MNE"
        )
        estimates = [
            inverses.apply_inverse(
                mne.EvokedArray(data, inst.info, start), prepared, _LAMBDA2, "MNE", prepared=True
            )
            for data, start in zip(good.data, good.starts, strict=True)
        ]
    if len(estimates) == 1 and good.trials is None:
        return estimates[0], inverse["src"]
    return estimates, inverse["src"]
