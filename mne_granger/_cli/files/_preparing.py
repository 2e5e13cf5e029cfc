"""Prepare a recording as the flags ask."""

import re
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

import mne
import numpy as np

from ..._checks import check_number, find_name, listed, warn
from ..._exceptions import ArgumentWarning, DataError
from ...analysis._prepare import prepare
from ...inputs._history import note_steps
from ._montage import channel_key, fit_to_head, recognise_electrodes, set_montage, unplaced

_PROBED_SECONDS = 10.0  # read at the start to find flat channels, and at the end to find padding
# How the names of eye, heart and muscle channels start, such as HEOG, EKG or EMG1, by their type.
_NOT_THE_BRAIN = {"eog": r"[hvlr]?eog", "ecg": r"e[ck]g", "emg": r"emg"}
_PADDING = 0.05  # seconds for which no living signal stays the same in every channel


def on_template(arguments: Namespace) -> bool:
    """Say whether the analysis is of labels on the template head."""
    return arguments.forward is None and (arguments.command == "nlgc" or arguments.template)


def prepared(inst: Any, arguments: Namespace, assumptions: list[str]) -> Any:
    """Return the recording with its positions, bad channels, filters and reference."""
    template = on_template(arguments)
    in_study = arguments.bids
    if arguments.montage:
        set_montage(inst, arguments.montage, assumptions)
    elif arguments.forward is None:
        # The result of one file keeps that file's spelling of its channels.
        assumption = recognise_electrodes(inst, rename=template or in_study)
        if assumption:
            assumptions.append(assumption)
    if template or arguments.average_reference:
        _retype_by_name(inst, assumptions)
    for name in recorded_names(inst, arguments.bads or ()):
        if in_study and name not in inst.ch_names:  # other subjects may have it
            warn(ArgumentWarning, f"--bads names {name!r}, and the recording has no such channel.")
            continue
        find_name(name, inst.ch_names, "channel")
        inst.info["bads"] = list(dict.fromkeys([*inst.info["bads"], name]))
    if isinstance(inst, mne.io.BaseRaw):
        _crop_padding(inst)
    if template:
        _ready_for_template(inst, assumptions)
    inst = _filtered(inst, arguments)
    if arguments.average_reference or (template and "eeg" in inst):
        if "eeg" not in inst:
            raise DataError("The recording has no EEG channels. Leave --average-reference out.")
        if template or arguments.forward is not None:
            inst.set_eeg_reference(projection=True, verbose="error")
        else:
            _loaded(inst).set_eeg_reference()
            note_steps(inst.info, ["referenced to the average"])
        if not arguments.average_reference:
            assumptions.append("The EEG was referenced to the average of its electrodes.")
    return inst


def share_bad_channels(insts: Sequence[Any]) -> None:
    """Mark a channel that is bad in one recording as bad in all."""
    bads = dict.fromkeys(name for inst in insts for name in inst.info["bads"])
    for inst in insts:
        inst.info["bads"] = [name for name in bads if name in inst.ch_names]


def recorded_names(inst: Any, names: Iterable[str]) -> list[str]:
    """Spell channels as the recording does. Other words, such as types of channel, stay."""
    spelling = {channel_key(name): name for name in inst.ch_names[::-1]}
    types = mne.io.get_channel_type_constants()
    return [
        name if name in inst.ch_names or name in types else spelling.get(channel_key(name), name)
        for name in names
    ]


def _retype_by_name(inst: Any, assumptions: list[str]) -> None:
    """Keep eye, heart and muscle channels out of the EEG. An EDF file calls all of them that."""
    types = {
        name: true_type
        for name, kind in zip(inst.ch_names, inst.get_channel_types(), strict=True)
        for true_type, start in _NOT_THE_BRAIN.items()
        if kind == "eeg" and re.match(start, channel_key(name))
    }
    if types:
        inst.set_channel_types(types, verbose="error")
        assumptions.append(f"The channels {listed(types)} are not EEG, to judge by their names.")


def _loaded(inst: Any) -> Any:
    return inst.load_data() if isinstance(inst, mne.io.BaseRaw) else inst


def _filtered(inst: Any, arguments: Namespace) -> Any:
    sfreq = inst.info["sfreq"]
    if arguments.undo_delays:
        inst = prepare(inst, undo_delays=True)
    if arguments.line_noise is not None:
        line = check_number("--line-noise", arguments.line_noise)
        inst = prepare(inst, line_freqs=np.arange(line, max(sfreq / 2, line + 1e-9), line))
    edges = {"--highpass": arguments.highpass, "--lowpass": arguments.lowpass}
    for flag, hertz in edges.items():
        if hertz is not None and not 0 <= hertz < sfreq / 2:
            raise DataError(
                f"{flag} must lie between 0 and {sfreq / 2:g} Hz, half the sampling rate."
            )
    if any(hertz is not None for hertz in edges.values()):
        _loaded(inst).filter(*edges.values())
    if arguments.resample is not None:
        _loaded(inst).resample(check_number("--resample", arguments.resample))
        note_steps(inst.info, [f"resampled from {sfreq:g} to {arguments.resample:g} Hz"])
    return inst


def _crop_padding(raw: mne.io.BaseRaw) -> None:
    """Cut off the constant samples with which an EDF file fills its last record."""
    sfreq = raw.info["sfreq"]
    picks = mne.pick_types(raw.info, meg=True, eeg=True, seeg=True, ecog=True)
    if not len(picks):
        return
    end = raw.get_data(picks, max(raw.n_times - round(_PROBED_SECONDS * sfreq), 0))
    changing = np.flatnonzero((end != end[:, -1:]).any(axis=0))
    if not len(changing):
        return
    n_constant = end.shape[1] - changing[-1] - 1
    if n_constant > max(_PADDING * sfreq, 3):
        raw.crop(tmax=raw.times[-n_constant - 1])
        note_steps(raw.info, ["cut before the constant padding at their end"])


def _ready_for_template(inst: Any, assumptions: list[str]) -> None:
    """Leave out the channels that the template cannot use, and see that the others lie on it."""
    lost = unplaced(inst.info)
    n_eeg = inst.get_channel_types().count("eeg")
    if "meg" not in inst and len(lost) == n_eeg:
        raise DataError(
            f"The channels {listed(inst.ch_names, 3)} have neither positions nor standard names. "
            "Give --montage, with a file or the name of one of MNE's montages."
        )
    if lost:
        inst.drop_channels(lost)
        assumptions.append(
            f"The channels {listed(lost)} have no known position, and were left out."
        )
    if "eeg" in inst:
        assumption = fit_to_head(inst)
        if assumption:
            assumptions.append(assumption)
    picks = mne.pick_types(inst.info, meg=True, eeg=True, ref_meg=False)
    limit = {}
    if isinstance(inst, mne.io.BaseRaw):
        limit["stop"] = min(round(_PROBED_SECONDS * inst.info["sfreq"]), len(inst.times))
    ranges = np.ptp(inst.get_data(picks, **limit), axis=-1).reshape(-1, len(picks)).max(axis=0)
    if flat := [inst.ch_names[k] for k in picks[ranges == 0]]:
        inst.info["bads"] = [*inst.info["bads"], *flat]
        assumptions.append(f"The channels {listed(flat)} are flat, and were left out.")
