"""The head of an analysis of labels: a person's own, or the template."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._checks import find_name, listed
from .._exceptions import ArgumentError, DataError, DataWarning, LeftOutWarning
from .._files import PathLike
from .._geometry import best_sphere
from .._progress import quietly
from .._wording import named
from ..datasets._head import template_head
from ..datasets._subject import SUBJECT, find_subjects_dir
from ..inputs._channels import MOVED, head_shift, pick_channels, warn_of_moved_head
from ..inputs._ledger import note, note_and_warn
from ..inputs._runs import runs_in, shared_info
from ..inputs._spans import read_segments
from ..inputs._whitening import common_channels, noise_covariance, rows_of
from ..inputs.sources._regions import is_medial_wall
from ..samples._segments import centred, pooled_mean
from ._opening import in_bids, open_recording, read_first, read_raw

_LAMBDA2 = 1 / 9  # the minimum-norm estimate's regularisation, 1 / SNR² for an SNR of 3
_HELMET_CENTRE = (0.0, 0.015, 0.045)  # in head coordinates, of a head that sits well in its helmet


@dataclass(frozen=True, repr=False)
class Head:
    """What an analysis of labels needs beside the recording. `read_head` returns one.

    Attributes
    ----------
    forward : mne.Forward
        The forward model.
    noise_cov : mne.Covariance | mne.io.Raw
        The sensors' noise, or an empty room.
    labels : list of mne.Label
        The regions of the parcellation, without the medial wall.
    description : str
        Words on the head and the atlas, for a methods paragraph.

    Examples
    --------
    >>> from mne_granger import read_head
    >>> from mne_granger.datasets import template_head
    >>> from mne_granger.simulation import make_network, simulate_raw
    >>> eeg = template_head("eeg")
    >>> network = make_network([("precentral-lh", "superiorparietal-rh")], random_state=0)
    >>> raw = simulate_raw(eeg.info, eeg.forward, eeg.labels, network, duration=4, random_state=0)
    >>> estimates, src = read_head(raw).localise(raw)
    >>> estimates.shape
    (5124, 200)
    """

    forward: mne.Forward
    noise_cov: Any
    labels: list[mne.Label]
    description: str

    def __repr__(self) -> str:
        return f"<Head | {self.forward['nchan']} channels, {len(self.labels)} labels>"

    def localise(self, runs: Any, picks: Any = None) -> tuple[Any, mne.SourceSpaces]:
        """Return minimum-norm estimates along the cortical normals, with λ² = 1/9.

        Parameters
        ----------
        runs : Raw | Epochs | Evoked | list of these
            One person's runs, which all get the same inverse operator.
        picks : str | list | None
            The channels, as in MNE.

        Returns
        -------
        estimates : mne.SourceEstimate | list of mne.SourceEstimate
            Estimates carry no annotations, so each good stretch has its own, at its own time.
        src : mne.SourceSpaces
            Their source space.
        """
        runs = _as_runs(runs)
        inverses, nave = mne.minimum_norm, getattr(runs[0], "nave", 1)
        warn_of_moved_head(runs)
        with quietly():
            info = shared_info(runs)
            names = common_channels(info, picks, self.forward, self.noise_cov)
            matrix, projs = noise_covariance(self.noise_cov, runs[0], names)
            # MNE needs the same spelling everywhere, and one trial's noise.
            spelled = [self.forward.ch_names[row] for row in rows_of(names, self.forward.ch_names)]
            blank = mne.EvokedArray(np.zeros((info["nchan"], 1)), info).pick(names)
            info = blank.rename_channels(dict(zip(names, spelled, strict=True))).info
            noise = mne.Covariance(matrix * nave, spelled, [], projs, len(names) ** 2)
            inverse = inverses.make_inverse_operator(info, self.forward, noise, loose=0.0)
            prepared = inverses.prepare_inverse_operator(inverse, nave, _LAMBDA2, "MNE")
            estimates = []
            for run in runs:
                good = read_segments(run, names, None, None)
                stretches = centred(good.data, pooled_mean(good.data)) if runs[1:] else good.data
                for data, start in zip(stretches, good.starts, strict=True):
                    evoked = mne.EvokedArray(np.asarray(data), info, start)
                    estimates.append(
                        inverses.apply_inverse(evoked, prepared, _LAMBDA2, "MNE", prepared=True)
                    )
        single = len(estimates) == 1 and good.trials is None
        return estimates[0] if single else estimates, inverse["src"]


def read_head(
    runs: Any,
    forward: Any = None,
    noise_cov: Any = None,
    *,
    parc: str = "aparc",
    subject: str | None = None,
    subjects_dir: PathLike | None = None,
    picks: Any = None,
) -> Head:
    """Read a person's head model, or build the template's, and check that it fits their runs.

    What it has to assume goes into the runs' ledger.

    Parameters
    ----------
    runs : Raw | Epochs | Evoked | list of these
        As from `read_runs`, with its argument ``head``.
    forward : path-like | mne.Forward | None
        The forward model. By default that of the template head.
    noise_cov : path-like | mne.Covariance | mne.io.Raw | None
        A covariance or an empty-room recording. By default the sensors' noise is independent.
    parc : str
        The FreeSurfer parcellation.
    subject : str | None
        The FreeSurfer subject; by default the forward model's.
    subjects_dir : path-like | None
        The FreeSurfer subjects folder. The template needs none.
    picks : str | list | None
        The channels that will be analysed, which the head model should have.

    Returns
    -------
    head : Head
        The forward model, the noise and the labels, as `NLGC` takes them.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from mne_granger import NLGC, read_head
    >>> from mne_granger.datasets import template_head
    >>> raw = mne.io.RawArray(np.zeros((64, 100)), template_head("eeg").info)
    >>> head = read_head(raw)
    >>> nlgc = NLGC(head.forward, head.noise_cov, head.labels)
    >>> head
    <Head | 64 channels, 68 labels>
    """
    runs = _as_runs(runs)
    if forward is None:
        if subject is not None:
            raise ArgumentError(
                f"{named('subject')} names the head of a {named('forward')} model. Give that too."
            )
        forward, subject = _template_forward(runs), SUBJECT
        words = "that of the fsaverage template head, with no individual MRI"
    else:
        if not isinstance(forward, mne.Forward):
            path = Path(forward).expanduser()
            forward = read_first(path, "a forward model", mne.read_forward_solution)
        subject = subject or forward["src"][0].get("subject_his_id")
        if subject is None:
            raise DataError("The forward model names no subject.", "Give {subject}.")
        words = f"that of the FreeSurfer subject {subject}"
        check_head_position(runs, forward)
    if noise_cov is None:
        noise_cov = mne.make_ad_hoc_cov(runs[0].info, verbose="error")
        _note_in_all(
            runs, "The sensors' noise was assumed to be independent, and of a typical size."
        )
    elif not isinstance(noise_cov, mne.Covariance | mne.io.BaseRaw):
        path = Path(noise_cov).expanduser()
        noise_cov = read_first(path, "a covariance or an empty room", mne.read_cov, read_raw)
        if in_bids(path):  # whose sidecar may name bad channels
            noise_cov = open_recording(path, path.name, False)[0]
        _note_in_all(runs, f"The sensors' noise is that of {path.name!r}.")
    info = shared_info(runs)
    with quietly():
        common = common_channels(info, picks, forward, noise_cov)
    if lost := [name for name in pick_channels(info, picks) if name not in common]:
        cause = (
            f"The forward model or the noise lacks the channels {listed(lost)}, or has them as bad."
        )
        _note_in_all(runs, cause)
        note_and_warn(runs[0], LeftOutWarning, cause)
    labels = _read_labels(subject, parc, find_subjects_dir(subject, subjects_dir))
    return Head(forward, noise_cov, labels, f"{words}, and the regions those of the {parc} atlas")


def check_head_position(runs: list[Any], forward: mne.Forward) -> None:
    """Warn if a forward model is for another position in the helmet than that of any run."""
    shifts = [head_shift([forward["info"], run.info]) for run in runs if "meg" in run]
    if min(shifts, default=0) > MOVED:
        cause = f"The head is {1000 * min(shifts):.0f} mm from its position in the forward model."
        _note_in_all(runs, cause)
        note_and_warn(runs[0], DataWarning, cause, "Give this recording's own {forward}.")


def _as_runs(runs: Any) -> list[Any]:
    if not (checked := runs_in(runs)):
        raise TypeError(f"runs must be Raw, Epochs, Evoked or a list of these, got {runs!r}.")
    return checked


def _note_in_all(runs: list[Any], text: str) -> None:
    for run in runs:
        note(run, text)


def _read_labels(subject: str, parc: str, folder: Path) -> list[mne.Label]:
    files = (folder / subject / "label").glob("lh.*.annot")
    known = sorted(file.stem.removeprefix("lh.") for file in files)
    find_name(parc, known, "parcellation")
    labels = mne.read_labels_from_annot(subject, parc, subjects_dir=folder, verbose="error")
    return [label for label in labels if not is_medial_wall(label.name)]


def _template_forward(runs: list[Any]) -> mne.Forward:
    inst = runs[0]
    _note_in_all(runs, "The head is the fsaverage template, so places may be off by a label.")
    kept = mne.pick_types(inst.info, meg=True, eeg=True, ref_meg=True, exclude=())
    info = mne.pick_info(inst.info, kept)
    placement = info["dev_head_t"]
    if "meg" in inst and (placement is None or np.allclose(placement["trans"], np.eye(4))):
        info["dev_head_t"] = _centred_in_helmet(info)
        _note_in_all(runs, "The file has no head position, so the head is in the helmet's middle.")
    try:
        return template_head(info).forward
    except RuntimeError as error:
        raise DataError(
            f"The template head does not fit among these sensors ({error}).", "Give {forward}."
        ) from error


def _centred_in_helmet(info: mne.Info) -> Any:
    sensors = mne.pick_types(info, meg=True, ref_meg=False, exclude=())
    centre = best_sphere(np.array([info["chs"][k]["loc"][:3] for k in sensors]))[0]
    shift = mne.transforms.translation(*(_HELMET_CENTRE - centre))
    return mne.transforms.Transform("meg", "head", shift)
