"""Which samples of a recording are good, and when they were taken."""

from collections.abc import Sequence
from copy import copy
from functools import partial
from threading import Lock
from typing import Any, NamedTuple, TypeAlias

import mne
import numpy as np

from .._checks import check_number, warn
from .._exceptions import DataError, LeftOutWarning
from .._linalg import Array
from .._wording import named
from ..cleaning._pops import Pop
from ..samples._on_disk import OnDisk
from ..samples._segments import centred, n_samples_in, pooled_mean, split_evenly

Recording: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked
Span = tuple[int, int]  # the first sample, and the one after the last

_BAD = ("bad", "edge")  # how the descriptions of annotations that cover unusable samples start
# These mark a jump, and cover no sample. An EEGLAB boundary's duration is of data already cut out.
_JOINS = (
    *("boundary", "new segment", "dc correction", "discontinu", "rec start"),
    *("segment: rec start", "buffer overflow"),
    *(f"recording {word}" for word in ("start", "stop", "pause", "resume")),
)
_MOST_SAMPLES_HELD = 2**25  # 270 MB; more of a recording that is not preloaded stay on disk
_N_PARTS = 10  # of a run, whose means show how far its own mean strays by chance
_OFFSET_ERRORS = 4.0  # standard errors, under which an offset adds hardly more than chance does
_LONG_AGO = 1e6  # seconds before any recording
_ROUNDING = 0.6  # EEGLAB's marks lie halfway between samples, and files round their times


class Segments(NamedTuple):
    """Stretches of samples. No lag may span two of them."""

    data: list[Array]  # each (signals, times); a copy or on disk, never the user's own array
    starts: Array  # the time of each one's first sample
    trials: Array | None = None  # the number of the epoch that each is from, if there are epochs
    n_trials: int = 0  # some of which may have no good sample
    events: dict[str, Any] | None = None  # the epochs' events, event_id and metadata
    positions: Array | None = None  # of each one in its recording, in samples, by the events
    runs: Array | None = None  # the number of joins before each; an amplifier may restart at one
    pops: Sequence[Pop] = ()  # that they still hold
    notes: Sequence[str] = ()  # on what was left out of them


def read_segments(
    inst: Recording,
    names: Sequence[str],
    tmin: float | None,
    tmax: float | None,
    whole_epochs: bool = False,
    held: bool = False,
) -> Segments:
    """Return the stretches between bad spans, joins and the edges of epochs.

    With ``whole_epochs``, an epoch that such a mark would cut is left out instead. Many epochs
    that are not preloaded stay on disk, unless they are to be ``held``.
    """
    sfreq = inst.info["sfreq"]
    picks = [inst.ch_names.index(name) for name in names]
    span = time_span(inst.times, sfreq, tmin, tmax)
    if isinstance(inst, mne.Evoked):
        return Segments([inst.data[picks, span]], inst.times[[span.start]])
    if isinstance(inst, mne.io.BaseRaw):
        spans = good_spans(inst, names, span)
        runs = _runs_at(
            inst.annotations, names, inst.first_time + np.mean(spans, 1) / sfreq - 0.5 / sfreq
        )
        starts = inst.times[[start for start, _ in spans]]
        return Segments(_read_spans(inst, picks, spans), starts, runs=runs)
    # Reading epochs from disk drops the bad ones from the object that is read.
    epochs = inst if inst.preload else inst.copy().drop_bad()
    if not len(epochs):
        raise DataError("All epochs were dropped.", "{X:See epochs.drop_log for the reasons}.")
    by_epoch = _spans_of_epochs(epochs, names, span)
    if whole_epochs:
        by_epoch = _only_whole(by_epoch, (span.start, span.stop))
    _need_samples([stretch for spans in by_epoch for stretch in spans])
    bounds = [(trial, *stretch) for trial, spans in enumerate(by_epoch) for stretch in spans]
    trials, firsts, lasts = np.array(bounds).T
    samples = _read_epochs(epochs, picks, held)
    data = [samples[k][:, a:b] for k, a, b in zip(trials, firsts, lasts, strict=True)]
    onsets = _event_times(epochs)[trials]
    positions = onsets * sfreq + firsts
    runs = _runs_at(epochs.annotations, names, onsets + inst.times[(firsts + lasts) // 2])
    events = {name: getattr(epochs, name) for name in ("events", "event_id", "metadata")}
    return Segments(data, inst.times[firsts], trials, len(epochs), events, positions, runs)


def _runs_at(annotations: mne.Annotations | None, names: Sequence[str], times: Array) -> Array:
    onsets, durations = _marks(annotations, names)
    return np.searchsorted(np.sort(onsets[durations == 0]), times)


def _differ_in_offset(segments: Segments) -> bool:
    """Say whether the runs between joins have means that differ by more than chance."""
    if segments.runs is None or not np.ptp(segments.runs):
        return False
    by_run = [
        [segments.data[k] for k in np.flatnonzero(segments.runs == run)]
        for run in np.unique(segments.runs)
    ]
    parts = [split_evenly(own, _N_PARTS, 0) for own in by_run if n_samples_in(own) >= _N_PARTS]
    if len(parts) < 2:
        return False
    means = np.array([[pooled_mean(part) for part in own] for own in parts])
    lengths = np.array([sum(map(n_samples_in, own)) for own in parts])[:, None, None]
    variance = (means.var(axis=1, ddof=1) * lengths).mean(axis=0) / (_N_PARTS * lengths)
    offsets = means.mean(axis=1) - (means.mean(axis=1) * lengths).sum(axis=0) / lengths.sum()
    return bool((offsets**2 > _OFFSET_ERRORS**2 * variance).any())


def without_offsets(segments: Segments) -> Segments:
    """Take its own mean off each run between joins, if their means differ."""
    if not _differ_in_offset(segments):
        return segments
    runs, data = np.asarray(segments.runs), list(segments.data)
    for run in np.unique(runs):
        members = np.flatnonzero(runs == run).tolist()
        own = [data[k] for k in members]
        for k, segment in zip(members, centred(own, np.nan_to_num(pooled_mean(own))), strict=True):
            data[k] = segment
    return segments._replace(data=data)


def _read_spans(raw: mne.io.BaseRaw, picks: list[int], spans: list[Span]) -> list[Any]:
    if raw.preload or len(picks) * np.ptp(spans, axis=1).sum() <= _MOST_SAMPLES_HELD:
        return [raw.get_data(picks, start, stop) for start, stop in spans]
    raw = raw.copy()  # The user may yet change theirs.
    lock = Lock()  # Threads share the copy.

    def read(first: int, last: int) -> Array:
        with lock:
            return np.asarray(raw.get_data(picks, first, last))

    whole = OnDisk(read, len(picks), raw.n_times)
    return [whole[:, start:stop] for start, stop in spans]


def _read_epochs(epochs: mne.BaseEpochs, picks: list[int], held: bool) -> Any:
    shape = len(picks), len(epochs.times)
    if held or epochs.preload or len(epochs) * np.prod(shape) <= _MOST_SAMPLES_HELD:
        return epochs.get_data(picks)
    lock = Lock()  # Threads share these epochs, which are a copy of the user's.

    def read(number: int, first: int, last: int) -> Array:
        with lock:
            return np.array(epochs.get_data(picks, number, verbose="error")[0, :, first:last])

    return [OnDisk(partial(read, number), *shape) for number in range(len(epochs))]


def good_spans(raw: mne.io.BaseRaw, names: Sequence[str], span: slice) -> list[Span]:
    """Return the stretches of a Raw that lie between its bad spans and joins."""
    onsets, durations = _marks(raw.annotations, names)
    return _need_samples(_between(onsets - raw.first_time, durations, raw.info["sfreq"], span))


def time_span(times: Array, sfreq: float, tmin: float | None, tmax: float | None) -> slice:
    """Return the samples from ``tmin`` to ``tmax``, both included."""
    span = samples_between(times, sfreq, tmin, tmax)
    if span.start == span.stop:
        raise no_samples(tmin, tmax, times[0], times[-1])
    return span


def samples_between(times: Array, sfreq: float, tmin: float | None, tmax: float | None) -> slice:
    """Return what `time_span` does, or an empty slice."""
    low = -np.inf if tmin is None else check_number("tmin", tmin, -np.inf)
    high = np.inf if tmax is None else check_number("tmax", tmax, -np.inf)
    first, last = np.searchsorted(times, [low - 0.5 / sfreq, high + 0.5 / sfreq]).tolist()
    return slice(first, first if low > high else last)


def no_samples(tmin: float | None, tmax: float | None, first: float, last: float) -> DataError:
    """Return the error for limits that hold no sample."""
    return DataError(
        f"No sample lies between {named('tmin', tmin)} and {named('tmax', tmax)}: the data run "
        f"from {first:g} to {last:g} s."
    )


def kind_of_mark(description: str) -> str | None:
    """Say whether an annotation covers ``"bad"`` samples, or marks a ``"join"``."""
    # A BrainVision file puts the marker's type in front.
    text = description.strip().lower().removeprefix("comment/")
    text = text.removeprefix("stimulus/") if text.endswith("boundary") else text
    if text.startswith(_BAD):
        return "bad"
    # EEGLAB has this number for a boundary among numeric events.
    return "join" if text.startswith(_JOINS) or text in ("-99", "-99.0") else None


def breaks_in(raw: mne.io.BaseRaw) -> Array:
    """Return the sample at which each bad span or join of any channel begins, and ends."""
    onsets, durations = _marks(raw.annotations, raw.ch_names)
    marks = _in_samples(onsets - raw.first_time, durations, raw.info["sfreq"])
    return marks.clip(0, raw.n_times).astype(int).ravel()


def _in_samples(onsets: Array, durations: Array, sfreq: float) -> Array:
    marks = np.column_stack([onsets, onsets + durations]) * sfreq
    return np.where(durations[:, None] > 0, np.round(marks), np.floor(marks + _ROUNDING))


def _marks(annotations: mne.Annotations | None, names: Sequence[str]) -> tuple[Array, Array]:
    """Return the onsets and durations of the annotations that break these channels' data."""
    marks = []
    rows = (
        ()
        if annotations is None
        else zip(
            annotations.onset,
            annotations.duration,
            annotations.description,
            annotations.ch_names,
            strict=True,
        )
    )
    for onset, duration, text, channels in rows:
        kind = kind_of_mark(text)
        if kind and not (channels and set(channels).isdisjoint(names)):
            marks.append((onset, np.fmax(duration, 0) if kind == "bad" else 0))
    onsets, durations = np.reshape(marks, (-1, 2)).T
    return onsets[np.isfinite(onsets)], durations[np.isfinite(onsets)]


def _between(onsets: Array, durations: Array, sfreq: float, span: slice) -> list[Span]:
    """Return what some marks leave of a span. Their onsets count from sample 0."""
    marks = _in_samples(onsets, durations, sfreq)
    spans = []
    start = span.start
    gaps = sorted(marks.clip(span.start, span.stop).tolist())
    for first, last in [*gaps, [span.stop, span.stop]]:
        if first > start:
            spans.append((int(start), int(first)))
        start = max(start, last)
    return spans


def _spans_of_epochs(epochs: mne.BaseEpochs, names: Sequence[str], span: slice) -> list[list[Span]]:
    onsets, durations = _marks(epochs.annotations, names)
    if not len(onsets):
        return [[(span.start, span.stop)]] * len(epochs)
    marks = mne.Annotations(onsets, durations, "BAD", epochs.annotations.orig_time)
    by_epoch = copy(epochs).set_annotations(marks).get_annotations_per_epoch()
    timings = (np.reshape([note[:2] for note in notes], (-1, 2)) for notes in by_epoch)
    sfreq = epochs.info["sfreq"]
    return [
        _between(timing[:, 0] - epochs.times[0], timing[:, 1], sfreq, span) for timing in timings
    ]


def _event_times(epochs: mne.BaseEpochs) -> Array:
    """Return when the epochs' events were. Their samples are at a rate that only MNE keeps."""
    always = copy(epochs).set_annotations(
        mne.Annotations(-_LONG_AGO, np.inf, "all"), verbose="error"
    )
    return np.array([-notes[0][0] - _LONG_AGO for notes in always.get_annotations_per_epoch()])


def _only_whole(by_epoch: list[list[Span]], whole: Span) -> list[list[Span]]:
    n_cut = sum(spans != [whole] for spans in by_epoch)
    need = "BAD annotations or joins, and this analysis needs whole epochs"
    if n_cut > len(by_epoch) - 2 and n_cut:
        warn(
            LeftOutWarning,
            f"Nearly every epoch holds {need}, so the annotations are ignored.",
            "Cut shorter epochs.",
        )
        return [[whole]] * len(by_epoch)
    if n_cut:
        warn(
            LeftOutWarning, f"{n_cut} of {len(by_epoch)} epochs hold {need}, so they are left out."
        )
    return [spans if spans == [whole] else [] for spans in by_epoch]


def _need_samples(spans: list[Span]) -> list[Span]:
    if not spans:
        raise DataError("Every sample lies under a BAD annotation.", "Remove some of them.")
    return spans
