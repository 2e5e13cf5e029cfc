"""Turn any input into standardised signals that are grouped into nodes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple

import mne
import numpy as np

from .._checks import check_number, check_unique, listed, warn
from .._exceptions import ArgumentError, ArgumentWarning, DataError, LeftOutWarning
from .._geometry import Place
from .._linalg import Array
from .._wording import named
from ..samples._on_disk import mapped, on_disk, over_pieces
from ..samples._overlaps import overlaps
from ..samples._segments import n_samples_in, pooled_covariances, pooled_mean
from ._amplifier import AmplifierProbe
from ._channels import channel_place, check_samples
from ._components import Components, principal_components
from ._members import channel_members, choose_members
from ._pops import with_pops_handled
from ._runs import check_conditions_agree, read_joined, runs_in, shared_info
from ._signals import Selection, Signals
from ._spans import Recording, Segments, time_span
from .sources._estimates import ESTIMATES, read_estimates
from .sources._inverse import LabelFilters
from .sources._magnitudes import sample_of, warn_of_magnitudes
from .sources._regions import label_place


class ArrayAxes(NamedTuple):
    """What an array cannot say for itself."""

    sfreq: Any = None
    names: Any = None
    first_time: Any = None


def read_signals(inputs: list[Any], selection: Selection, axes: ArrayAxes) -> Signals:
    """Read one input, or two conditions as one so that they share their components."""
    conditions = [runs_in(data) for data in inputs]
    if all(conditions):
        _check_axes_agree(conditions[0][0].info["sfreq"], axes)
        return _from_recordings(conditions, selection)
    if selection.inverse is not None:
        raise ArgumentError("inverse is for the sensors' Raw, Epochs or Evoked.")
    if any(conditions):
        raise TypeError(
            "The conditions must be of one kind: recordings, source estimates or arrays."
        )
    if len(inputs) == 1:
        return _from_items(inputs[0], selection, axes)
    return _from_two(inputs[0], inputs[1], selection, axes)


def _from_items(data: Any, selection: Selection, axes: ArrayAxes) -> Signals:
    """Read source estimates or arrays."""
    refuse_foreign(data)
    first = data
    if isinstance(data, Iterator):
        first = next(data, None)
        data = chain([first], data)
    elif isinstance(data, list | tuple):
        first = data[0] if data else None
    if first is None:
        raise DataError("There are no data. A generator can be read only once.")
    if not isinstance(first, ESTIMATES):
        return _from_arrays(data, selection, axes)
    _check_axes_agree(first.sfreq, axes)
    if selection.groups is not None or selection.picks is not None:
        raise ArgumentError("groups and picks are for channels. Source estimates take labels.")
    fitted = None if selection.fitted is None else selection.fitted.components
    nodes = (selection.labels, selection.src, selection.n_components)
    estimates = [data] if data is first else data
    read = read_estimates(estimates, first, *nodes, selection.tmin, selection.tmax, fitted)
    # Estimates that follow each other in time are stretches of one recording.
    epoched = data is not first and not (read.consecutive and read.segments.n_trials > 1)
    segments = read.segments._replace(trials=None) if data is first else read.segments
    labels = (read.labels.names, read.labels.places, read.components)
    names = [name for name, node in zip(labels[0], labels[2], strict=True) for _ in node.filters]
    segments = _checked_for_pops(segments, names, first.sfreq, selection)[0]
    return _standardised(segments, epoched, first.sfreq, selection, *labels, read.labels.origin)


def _from_two(first: Any, second: Any, selection: Selection, axes: ArrayAxes) -> Signals:
    counts = [0, 0]
    continuous = []

    def items() -> Iterator[Any]:
        for side, data in enumerate((first, second)):
            refuse_foreign(data)
            single = isinstance(data, ESTIMATES) or getattr(data, "ndim", 0) == 2
            continuous.append(single)
            for item in [data] if single else data:
                counts[side] += 1
                yield item

    lazy = isinstance(first, Iterator) or isinstance(second, Iterator)
    signals = _from_items(items() if lazy else list(items()), selection, axes)
    n_first = int((np.asarray(signals.trials) < counts[0]).sum())
    if not 0 < n_first < len(signals.segments):
        raise DataError("Each condition needs data between tmin and tmax.")
    return replace(signals, epoched=signals.epoched and not any(continuous), n_first=n_first)


def _check_axes_agree(sfreq: float, axes: ArrayAxes) -> None:
    other_rate = axes.sfreq is not None and not np.isclose(sfreq, check_number("sfreq", axes.sfreq))
    if other_rate or axes.names is not None or axes.first_time is not None:
        raise ArgumentError(
            f"sfreq and names are for arrays, as is first_time. This has its own ({sfreq:g} Hz)."
        )


def _from_recordings(conditions: list[list[Recording]], selection: Selection) -> Signals:
    insts = [run for runs in conditions for run in runs]
    info, *others = map(shared_info, conditions)
    localiser = None
    if selection.inverse is not None:
        if selection.groups is not None or selection.picks is not None:
            raise ArgumentError("groups and picks are for channels. An inverse takes labels.")
        solution = selection.inverse, selection.inverse_params
        localiser = LabelFilters.of(*solution, info, selection.labels, selection.src)
        members = {"sensors": localiser.channels}
    elif selection.labels is not None:
        raise ArgumentError(
            "labels are for source estimates.",
            "For channels use groups, give inverse, or use NLGC.",
        )
    else:
        members = channel_members(info, selection)
    channels = [name for group in members.values() for name in group]
    for other in others:
        check_conditions_agree(info, other, channels)
    segments, counts = read_joined(
        insts, channels, selection.tmin, selection.tmax, selection.whole_epochs, selection.held
    )
    check_samples(segments.data, channels)
    segments, origins = _checked_for_pops(segments, channels, info["sfreq"], selection)
    n_first = int(np.searchsorted(origins, sum(counts[: len(conditions[0])])))
    epoched = all(isinstance(recording, mne.BaseEpochs) for recording in insts)
    if localiser is None:
        names, origin = [*members], info
        places = [channel_place(info, group) for group in members.values()]
        nodes = _reduced(segments, members, selection)
    else:
        names, places, _, origin = localiser.labels
        fitted = None if selection.fitted is None else selection.fitted.components
        segments.data[:], nodes = localiser.reduced(segments.data, selection.n_components, fitted)
    signals = _standardised(
        segments, epoched, info["sfreq"], selection, names, places, nodes, origin
    )
    of_eeg = "eeg" in info.get_channel_types(channels)
    amplifier = AmplifierProbe.of(insts[0], selection.tmin) if of_eeg else None
    return replace(
        signals, n_first=n_first * len(others), amplifier=amplifier, sensors=(info, channels)
    )


def _from_arrays(data: Any, selection: Selection, axes: ArrayAxes) -> Signals:
    sfreq = None if axes.sfreq is None else check_number("sfreq", axes.sfreq)
    names = axes.names
    arrays, epoched = as_segments(data)
    labels = selection.labels
    n_signals = len(arrays[0])
    n_times = n_samples_in(arrays)
    if n_signals > n_times:
        raise ArgumentError(
            f"The array has {n_signals} signals of {n_times} samples. Its shape must be "
            "(n_signals, n_times) or (n_epochs, n_signals, n_times); transpose it."
        )
    if names is None:
        names = range(n_signals) if labels is None else labels
    known = [str(getattr(name, "name", name)) for name in names]
    if len(known) != n_signals or (labels is not None and len(labels) != n_signals):
        raise DataError(f"The array has {n_signals} signals, so names and labels need as many.")
    check_unique(known, "signal")
    members = choose_members(known, selection)
    rows = [known.index(name) for group in members.values() for name in group]
    segments = _cropped([array[rows] for array in arrays], selection, sfreq, axes.first_time)
    segments = segments if epoched else segments._replace(trials=None)
    channels = [known[row] for row in rows]
    check_samples(segments.data, channels)
    segments = _checked_for_pops(segments, channels, sfreq, selection)[0]
    sources = dict(zip(known, names if labels is None else labels, strict=True))
    places = [
        label_place(sources[group[0]])
        if len(group) == 1 and hasattr(sources[group[0]], "hemi")
        else Place()
        for group in members.values()
    ]
    nodes = _reduced(segments, members, selection)
    if all(place.on_cortex for place in places):
        warn_of_magnitudes(sample_of(segments.data))
    return _standardised(segments, epoched, sfreq, selection, [*members], places, nodes)


def _cropped(
    arrays: list[Array], selection: Selection, sfreq: float | None, first_time: Any
) -> Segments:
    """Give arrays their times, and keep those from ``tmin`` to ``tmax``."""
    if sfreq is None and (selection.tmin, selection.tmax, first_time) != (None, None, None):
        raise ArgumentError(
            "tmin and tmax need the sampling rate, as does first_time.",
            "{sfreq:Call fit(data, sfreq=...)}.",
        )
    first = 0.0 if first_time is None else check_number("first_time", first_time, -np.inf)
    given = {"tmin": selection.tmin, "tmax": selection.tmax}
    limits = [check_number(name, time, -np.inf) for name, time in given.items() if time is not None]
    if first_time is None and min(limits, default=0) < 0:
        warn(
            ArgumentWarning,
            f"{named('tmin', selection.tmin)} is counted from the array's first sample, which is "
            "taken to be at 0 s.",
            "Give fit its true time as {first_time}.",
        )
    rate = sfreq or 1.0
    times = first + np.arange(max(array.shape[1] for array in arrays)) / rate
    span = time_span(times, rate, selection.tmin, selection.tmax)
    trials = [number for number, array in enumerate(arrays) if array.shape[1] > span.start]
    cropped = [arrays[k][:, span] for k in trials]
    starts = np.full(len(trials), times[span.start])
    return Segments(cropped, starts, np.array(trials), len(arrays))


def refuse_foreign(data: Any) -> None:
    """Refuse MNE's other objects, some of which would pass for arrays or generators."""
    kind = type(data)
    if kind.__module__.startswith("mne.") and not isinstance(data, (Recording, *ESTIMATES)):
        spectral = any(word in kind.__name__ for word in ("Spectr", "TFR"))
        ending = "."
        if spectral:
            ending = "; only SpectralGC.fit takes spectra, and only complex ones of epochs."
        raise TypeError(
            f"This takes signals over time, and got {kind.__name__}. Pass the Raw or Epochs{ending}"
        )


def as_segments(data: Any) -> tuple[list[Array], bool]:
    """Return arrays of signals by times, and whether they are epochs."""
    expected = "(n_signals, n_times) or (n_epochs, n_signals, n_times)"
    listing = isinstance(data, Iterator | list | tuple)
    items = list(data) if listing else [data]
    if any(isinstance(item, Recording) for item in items):
        raise TypeError("Recordings cannot stand among arrays, or in a generator. Give a list.")
    for item in items:
        refuse_foreign(item)
    arrays = [
        np.ma.filled(item, np.nan) if np.ma.is_masked(item) else np.asarray(item) for item in items
    ]
    if any(array.dtype.kind not in "fiubc" for array in arrays):
        raise TypeError(
            "The data must be Raw, Epochs, Evoked, source estimates or numeric arrays, got "
            f"{type(items[0]).__name__}."
        )
    if listing and arrays[0].ndim == 1 and len({array.shape for array in arrays}) == 1:
        arrays = [np.array(arrays)]
        listing = False
    if not listing and arrays[0].ndim == 3:
        arrays = list(arrays[0])
        listing = True
    if not arrays or any(a.ndim != 2 or not a.size or len(a) != len(arrays[0]) for a in arrays):
        raise ArgumentError(f"The data must have the shape {expected}, got {np.shape(items[0])}.")
    return arrays, listing


def _checked_for_pops(
    segments: Segments, names: list[str], sfreq: float | None, selection: Selection
) -> tuple[Segments, list[int]]:
    return with_pops_handled(segments, names, sfreq, selection.skip_pops, selection.whole_epochs)


def _reduced(
    segments: Segments, members: dict[str, list[str]], selection: Selection
) -> list[Components]:
    """Find each node's components, and put them in the place of its channels."""
    sizes = [len(channels) for channels in members.values()]
    ends = np.cumsum(sizes)
    spans = [slice(end - size, end) for end, size in zip(ends, sizes, strict=True)]
    nodes = []
    wanted = selection.n_components
    fitted = selection.fitted
    known = {} if fitted is None else dict(zip(fitted.names, fitted.components, strict=True))
    multichannel = [rows for rows in spans if rows.stop > rows.start + 1]
    covariances = iter(pooled_covariances(segments.data, multichannel))
    for group, channels in members.items():
        covariance = next(covariances) if len(channels) > 1 else None
        nodes.append(Components(channels, np.eye(len(channels)), np.eye(len(channels))))
        if group in known and known[group].features == channels:
            nodes[-1] = known[group]
        elif covariance is not None:
            principal = principal_components(channels, covariance, wanted, standardise=True)
            if len(principal.filters) < len(channels):
                nodes[-1] = principal
                if (
                    wanted is None
                    or isinstance(wanted, Integral)
                    and len(principal.filters) < min(int(wanted), len(channels))
                ):
                    warn(
                        LeftOutWarning,
                        f"The {len(channels)} channels of group {group!r} have rank "
                        f"{len(principal.filters)}, and are reduced to it.",
                    )

    def filtered(piece: Array) -> Array:
        node_spans = zip(nodes, spans, strict=True)
        return np.concatenate([node.filters @ piece[rows] for node, rows in node_spans])

    if sum(len(node.filters) for node in nodes) < ends[-1]:
        segments.data[:] = [mapped(filtered, segment) for segment in segments.data]
    return nodes


def _standardised(
    segments: Segments,
    epoched: bool,
    sfreq: float | None,
    selection: Selection,
    names: list[str],
    places: list[Place],
    components: list[Components],
    origin: Any = None,
) -> Signals:
    if len(names) < 2:
        raise DataError(f"Causality needs at least 2 nodes, got {listed(names) or 'none'}.")
    data = segments.data  # this package's own copies, so they may be scaled in place
    if not on_disk(data):
        data[:] = [np.ascontiguousarray(segment, dtype=float) for segment in data]
    mean = pooled_mean(data)
    data[:] = [
        mapped(lambda piece: np.subtract(piece, mean, out=piece), segment) for segment in data
    ]
    scale = np.sqrt(
        sum(over_pieces(lambda piece: np.vecdot(piece, piece), data)) / n_samples_in(data)
    )
    fitted = selection.fitted
    if fitted is not None:
        known = dict(zip(fitted.signal_names, fitted.scale, strict=True))
        signal_names = (
            signal
            for name, node in zip(names, components, strict=True)
            for signal in node.signal_names(name)
        )
        scale = np.array(
            [known.get(name, new) for name, new in zip(signal_names, scale, strict=True)]
        )
    data[:] = [
        mapped(lambda piece: np.divide(piece, scale[:, None], out=piece), segment)
        for segment in data
    ]
    signals = Signals(
        data, segments.starts, epoched, sfreq, names, places, components, scale, origin
    )
    shared = None if segments.trials is None else overlaps(data, segments.positions)
    epochs: dict[str, Any] = {
        "trials": segments.trials,
        "n_trials": segments.n_trials,
        "events": segments.events,
    }
    return replace(signals, overlaps=shared, pops=segments.pops, notes=segments.notes, **epochs)
