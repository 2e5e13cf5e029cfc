"""The steps from a person's files to their runs, in order."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._checks import check_number, check_option, listed
from .._exceptions import ArgumentError, DataError, GrangerError
from .._wording import named
from ..analysis._prepare import prepare
from ..inputs._channels import MOVED, head_shift
from ..inputs._ledger import entries_in, note
from ..inputs._spans import good_spans
from ._breaks import mark_dead_stretches
from ._epochs import choose_events, cut_epochs, shortest_event
from ._filtering import filter_apart, refer_to_average, resample_apart, without_line_noise
from ._joining import join_by_name, share_bad_channels
from ._montage import recognise_electrodes, set_from_sidecar, set_montage
from ._names import electrodes_of, retype_by_name
from ._positions import fit_to_template, settle_axes, unplaced
from ._run import Run


@dataclass(frozen=True)
class Steps:
    """The arguments of `read_runs` that hold for every run."""

    epoch: Any = None
    montage: Any = None
    bads: Any = None
    undo_delays: bool = False
    line_noise: float | None = None
    highpass: float | None = None
    lowpass: float | None = None
    resample: float | None = None
    average_reference: bool = False
    head: str | None = None

    def __post_init__(self) -> None:
        check_option("head", self.head, (None, "template", "own"))
        for name in ("undo_delays", "average_reference"):
            check_option(name, getattr(self, name), (True, False))
        for name in ("line_noise", "highpass", "lowpass", "resample"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), closed=name == "highpass")
        if self.highpass is not None and self.lowpass is not None and self.highpass >= self.lowpass:
            raise ArgumentError(
                f"{named('highpass')} must lie below {named('lowpass')}. It is the lower edge of "
                "the band that is kept."
            )
        if self.epoch is not None and (np.shape(self.epoch) != (2,) or np.diff(self.epoch) <= 0):
            raise ArgumentError(f"{named('epoch')} takes the start and then the end.")


@dataclass(frozen=True)
class Person:
    """One person's files, and the events of those conditions that are cut at some."""

    files: Mapping[str, Sequence[Path]]
    events: Mapping[str, Sequence[str]]
    events_files: Mapping[Path, Path]
    study: Path | None = None  # its folder. Subjects' channels get standard names, to be alike.

    def read(self, steps: Steps, only: str | None = None) -> dict[str, list[Any]]:
        """Return the runs of each condition, or of one. All conditions get the same channels."""
        self._check(steps)
        paths = list(dict.fromkeys(path for own in self.files.values() for path in own))
        opened = {path: self._opened(path, paths, steps) for path in paths}
        runs = {name: [opened[path] for path in own] for name, own in self.files.items()}
        chosen = choose_events(runs, self.events)
        shortest = shortest_event(runs, chosen)
        insts = [run.inst for run in opened.values()]
        _check_alike(insts, steps)
        join_by_name(insts)
        share_bad_channels(insts, as_list(steps.bads), must_exist=self.study is None)
        prepared: dict[Path, Any] = {}
        by_condition = {}
        for name in self.files if only is None else [only]:
            for path in self.files[name]:
                if path not in prepared:
                    prepared[path] = _prepared(opened[path].inst, steps)
            own = [prepared[path] for path in self.files[name]]
            if name in chosen:
                own = cut_epochs(own, chosen[name], steps.epoch, shortest)
            for inst in own:
                _enter_what_is_kept(inst)
            by_condition[name] = own
        return by_condition

    def _check(self, steps: Steps) -> None:
        if not self.events and steps.epoch is not None:
            raise ArgumentError(f"{named('epoch')} needs {named('events')}, to name the events.")
        # Conditions may share a file only by its events.
        whole = [name for name in self.files if name not in self.events]
        for names in (whole, *([name] for name in self.events)):
            check_distinct([path for name in names for path in self.files[name]])

    def _opened(self, path: Path, paths: list[Path], steps: Steps) -> Run:
        """Open a run, and settle what its channels are and where they lie."""
        name = path.name
        if self.study or len({other.name for other in paths}) < len(paths):
            name = os.path.relpath(
                path, self.study or os.path.commonpath(map(os.path.abspath, paths))
            )
        run = Run.open(path, name, self.events_files.get(path), self.study is not None)
        inst = run.inst
        try:
            if steps.montage is not None:
                set_montage(inst, steps.montage)
            elif electrodes_of(inst) and unplaced(inst) == electrodes_of(inst):
                set_from_sidecar(inst, path)
            retype_by_name(inst)
            if steps.head != "own":  # whose forward model has its own names and positions
                recognise_electrodes(inst, rename=bool(steps.head or self.study))
                settle_axes(inst, path if steps.montage is None else None)
            if steps.head == "template":
                fit_to_template(inst)
            flat = mark_dead_stretches(inst)
        except GrangerError as error:
            error.args = (f"{name}: {error}" if len(paths) > 1 else str(error),)
            raise
        # The electrode that served as the reference is zero until the average is taken.
        averaged = steps.average_reference and not steps.head
        if averaged and len(flat) == 1 and (inst.get_data(flat) == 0).all():
            note(inst, f"The channel {listed(flat)} is zero, and was taken for the old reference.")
        elif flat:
            inst.info["bads"] = [*inst.info["bads"], *map(str, flat)]
            note(inst, f"The channels {listed(flat)} are flat.")
        return run


def check_distinct(paths: Sequence[Path]) -> None:
    """Refuse a file that stands twice among some runs."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise ArgumentError("One file is given twice, which would make its noise pass for links.")


def as_list(value: Any) -> list[Any]:
    """Return nothing, one name or path, or several of them, as a list."""
    if value is None:
        return []
    return [value] if isinstance(value, str | int | os.PathLike) else list(value)


def _check_alike(insts: list[Any], steps: Steps) -> None:
    """Refuse runs that cannot be one process, and note what differs among the others."""
    rates = sorted({round(inst.info["sfreq"], 3) for inst in insts})
    if len(rates) > 1 and steps.resample is None:
        hertz = " and ".join(f"{rate:g}" for rate in rates)
        raise DataError(f"The runs have different sampling rates: {hertz} Hz.", "Give {resample}.")
    raws = [inst for inst in insts if isinstance(inst, mne.io.BaseRaw)]
    middles = [
        raw.get_data(None, raw.n_times // 2, raw.n_times // 2 + 20).tobytes() for raw in raws
    ]
    for raw, middle in zip(raws, middles, strict=True):
        if middles.count(middle) > 1 and any(middle):
            note(raw, "Another run holds the same samples, so one may be a copy.")
    shift = head_shift([inst.info for inst in insts if "meg" in inst])
    for inst in insts:
        if shift > MOVED:
            note(inst, f"The head moved by up to {1000 * shift:.0f} mm between the runs.")
        if len({(other.info["highpass"], other.info["lowpass"]) for other in insts}) > 1:
            band = f"{inst.info['highpass']:.3g} to {inst.info['lowpass']:.3g} Hz"
            note(
                inst,
                f"This person's files have different filters, one from {band}. "
                "Analyse a band that all of them pass.",
            )


def _prepared(inst: Any, steps: Steps) -> Any:
    if steps.undo_delays:
        inst = prepare(inst, undo_delays=True)
    if steps.line_noise is not None:
        inst = without_line_noise(inst, steps.line_noise)
    if (steps.highpass, steps.lowpass) != (None, None):
        filter_apart(inst, steps.highpass, steps.lowpass)
    if steps.resample is not None:
        resample_apart(inst, steps.resample)
    if steps.average_reference or (steps.head == "template" and "eeg" in inst):
        refer_to_average(inst, as_projector=steps.head is not None)
        if not steps.average_reference:
            note(inst, "The EEG was referenced to the average of its electrodes.")
    return inst


def _enter_what_is_kept(inst: Any) -> None:
    sfreq = inst.info["sfreq"]
    n_samples = len(inst.times) * (len(inst) if isinstance(inst, mne.BaseEpochs) else 1)
    if isinstance(inst, mne.io.BaseRaw):
        spans = good_spans(inst, [], slice(0, inst.n_times))
        n_samples = sum(last - first for first, last in spans)
        if n_samples < inst.n_times:
            note(
                inst,
                f"{(inst.n_times - n_samples) / sfreq:.3g} s lie in bad spans, and were left out.",
            )
        if len(spans) > 1:
            note(inst, f"Breaks part the recording into {len(spans)} stretches.")
    entries_in(inst.info)[0]["kept"] = n_samples / sfreq
