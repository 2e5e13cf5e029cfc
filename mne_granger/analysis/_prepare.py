"""Bring data nearer to stationarity."""

from collections.abc import Iterator
from typing import Any

import mne
import numpy as np
from mne.utils import logger
from mne_connectivity import symmetric_orth
from scipy.signal import detrend as remove_line

from .._checks import check_count, check_number, warn
from .._exceptions import ArgumentError, DataError, DataWarning
from .._linalg import Array
from .._wording import named
from ..cleaning._delays import undoable_delays
from ..cleaning._evoked import check_equal_epochs, subtract_evoked
from ..cleaning._mains import folded, too_short, without_lines
from ..inputs._channels import check_finite, pick_channels
from ..inputs._history import note_steps
from ..inputs._reading import as_segments, refuse_foreign
from ..inputs._spans import Recording, read_segments
from ..inputs.sources._estimates import ESTIMATES, samples_of
from ..inputs.sources._magnitudes import refuse_magnitudes
from ..var._rank import rank_of


def prepare(
    X: Any,
    *,
    undo_delays: bool = False,
    line_freqs: Any = None,
    detrend: bool = False,
    demean: bool = False,
    standardize: bool = False,
    ensemble_mean: bool = False,
    ensemble_std: bool = False,
    orthogonalize: bool = False,
    difference: int = 0,
    picks: Any = None,
    sfreq: float | None = None,
) -> Any:
    """Return a prepared copy of the data. The steps run in the order of their arguments.

    That is the order of Ding et al. (2000). Steps over time treat each epoch, and each good
    stretch between BAD annotations, on its own.

    Parameters
    ----------
    X : Raw | Epochs | Evoked | array | source estimate | list
        The data. It is left as it is.
    undo_delays : bool
        For EEG from an amplifier that samples its channels in turn: measure each electrode's delay
        as `NLGC` does, and undo it. Such delays fool even the test of direction. This needs 16 or
        more electrodes, and must come before an average reference or ICA. Data in which no delays
        are found stay as they are. A wave that crosses the whole scalp is partly removed too.
    line_freqs : float | list of float | None
        Sinusoids to fit and subtract, in hertz. Unlike a notch filter, that leaves the timing of
        everything else alone. A clear line is followed in windows of 2 s, up to 2 %
        from the frequency named. One above Nyquist is removed where it folds to. Name each
        harmonic.
    detrend : bool
        Subtract a straight line.
    demean, standardize : bool
        Subtract the mean over time; and divide by the standard deviation over time.
    ensemble_mean, ensemble_std : bool
        Subtract the mean over epochs at each time, which is the evoked response; and divide
        by the standard deviation over epochs.
    orthogonalize : bool
        Correct label time courses for leakage, by mne-connectivity's symmetric orthogonalisation
        (Colclough et al. 2015). One transform serves all epochs. See :ref:`source-recipes`.
    difference : int
        How many times to take first differences. Each costs the first sample; after a break
        in a Raw, that sample is 0.
    picks : str | list | None
        The channels to change, as in MNE. By default all good data channels.
    sfreq : float | None
        The sampling rate of an array, for ``line_freqs``.

    Returns
    -------
    prepared : same type as ``X``
        A generator comes back as a list. A recording notes the steps in its
        ``info["description"]``, from where results take them.

    Examples
    --------
    The line noise is fitted and subtracted, which leaves the noise of unit variance.

    >>> import numpy as np
    >>> from mne_granger import prepare
    >>> noise = np.random.default_rng(0).standard_normal((2, 5000))
    >>> data = noise + 10 * np.sin(2 * np.pi * 50 * np.arange(5000) / 250)
    >>> prepare(data, line_freqs=50, sfreq=250).std(axis=1).round(1)
    array([1., 1.])
    """
    refuse_foreign(X)
    check_count("difference", difference, 0)
    if undo_delays and not isinstance(X, Recording):
        raise ArgumentError(f"{named('undo_delays')} needs the EEG as Raw or Epochs.")

    def run(
        segments: list[Array], rate: float | None, epoched: bool, names: Any = None
    ) -> list[Array]:
        for segment in segments:
            check_finite(segment, names or [str(row) for row in range(len(segment))])
        if max(segment.shape[1] for segment in segments) <= difference:
            raise DataError(f"{named('difference', difference)} would leave no sample.")
        if line_freqs is not None and rate is None:
            raise ArgumentError("line_freqs needs the sampling rate.", "Give {sfreq}.")
        prepared = [segment.astype(float) for segment in segments]
        if rate is not None:
            if undo_delays:
                is_eeg = np.array(X.get_channel_types(names)) == "eeg"
                delays = undoable_delays(prepared, rate, is_eeg)
                spread = 1e3 * np.ptp(delays.seconds)
                logger.info(
                    f"Undoing delays of up to {spread:.1f} ms between electrodes"
                    if spread
                    else "No delays between the electrodes were found"
                )
                prepared = [delays.undone(segment, rate) for segment in prepared]
            lines = _line_freqs(line_freqs, rate)
            if len(lines):
                if too_short(prepared, lines.min(), rate):
                    warn(
                        DataWarning,
                        "These stretches hold under ten cycles of the line. Its fit then takes "
                        "other activity with it, which can make links.",
                        "Remove it before cutting the data.",
                    )
                prepared = without_lines(prepared, lines, rate)
        prepared = [_over_time(segment, detrend, demean, standardize) for segment in prepared]
        if ensemble_mean:
            subtract_evoked([prepared if epoched else []], "ensemble_mean")
        if ensemble_std:
            check_equal_epochs(prepared if epoched else [], "ensemble_std")
            prepared = list(_scaled(np.array(prepared), np.std(prepared, axis=0)))
        if orthogonalize:
            prepared = _orthogonal(prepared)
        return [
            np.pad(np.diff(segment, difference), ((0, 0), (min(difference, segment.shape[1]), 0)))
            for segment in prepared
        ]

    if isinstance(X, Recording):
        copy = _prepared_recording(X, picks, difference, ensemble_mean or ensemble_std, run)
        hertz = ", ".join(f"{f:g}" for f in _line_freqs(line_freqs, X.info["sfreq"]))
        differenced = f"differenced {difference} times" if difference > 1 else "differenced"
        steps = {
            "corrected for any delays between the electrodes": undo_delays,
            f"freed of fitted sinusoids at {hertz} Hz": hertz,
            "detrended": detrend,
            "centred": demean,
            "scaled to unit variance": standardize,
            "freed of the mean over epochs": ensemble_mean,
            "divided by the standard deviation over epochs": ensemble_std,
            "orthogonalised": orthogonalize,
            differenced: difference,
        }
        note_steps(copy.info, [step for step, done in steps.items() if done])
        return copy
    if picks is not None:
        raise ArgumentError("picks is for Raw, Epochs and Evoked.", "Index other data yourself.")
    items = list(X) if isinstance(X, Iterator | list | tuple) else [X]
    if items and isinstance(items[0], ESTIMATES):
        flat = [samples_of(estimate) for estimate in items]
        if len(items[0].shape) == 2:
            refuse_magnitudes(any((samples.real < 0).any() for samples in flat))
        copies = [estimate.copy() for estimate in items]
        for copy, data in zip(copies, run(flat, items[0].sfreq, items[0] is not X), strict=True):
            copy.data = data.reshape(copy.data.shape)
            copy.crop(copy.times[difference])
        return copies[0] if items[0] is X else copies
    segments, epoched = as_segments(items if isinstance(X, Iterator) else X)
    rate = sfreq and check_number("sfreq", sfreq)
    prepared = [segment[:, difference:] for segment in run(segments, rate, epoched)]
    if not epoched:
        return prepared[0]
    return np.array(prepared) if isinstance(X, np.ndarray) else prepared


def _prepared_recording(inst: Any, picks: Any, difference: int, ensemble: bool, run: Any) -> Any:
    copy = inst.copy() if isinstance(inst, mne.Evoked) else inst.copy().load_data()
    names = pick_channels(copy.info, picks)
    epoched = isinstance(copy, mne.BaseEpochs)
    segments = read_segments(copy, names, None, None, whole_epochs=ensemble)
    prepared = run(segments.data, copy.info["sfreq"], epoched, names)
    rows = [copy.ch_names.index(name) for name in names]
    firsts = np.searchsorted(copy.times, segments.starts)
    if segments.trials is not None:
        data = copy.get_data(rows)
        for trial, first, segment in zip(segments.trials, firsts, prepared, strict=True):
            data[trial, :, first : first + segment.shape[1]] = segment
        copy.apply_function(lambda _: data, rows, channel_wise=False)
        if ensemble:
            copy.drop(np.setdiff1d(range(len(copy)), segments.trials), "BAD annotation")
    elif isinstance(copy, mne.Evoked):
        copy.data[rows] = prepared[0]
    else:
        for first, segment in zip(firsts, prepared, strict=True):
            copy[rows, first : first + segment.shape[1]] = segment
    return copy.crop(copy.times[difference]) if difference else copy


def _line_freqs(given: Any, sfreq: float) -> Array:
    """Return the lines that differ once sampled. One at a multiple of the rate is an offset."""
    freqs = [
        check_number("line_freqs", f)
        for f in (() if given is None else np.atleast_1d(given).tolist())
    ]
    shown, first = np.unique(folded(np.array(freqs), sfreq).round(6), return_index=True)
    return np.array(freqs)[first[shown > 0]]


def _over_time(data: Array, detrend: bool, demean: bool, standardize: bool) -> Array:
    if detrend:
        data = remove_line(data)
    if demean:
        data -= data.mean(axis=1, keepdims=True)
    return _scaled(data, data.std(axis=1, keepdims=True)) if standardize else data


def _orthogonal(segments: list[Array]) -> list[Array]:
    joined = np.hstack(segments)
    joined -= joined.mean(axis=1, keepdims=True)
    if len(joined) >= joined.shape[1] or rank_of(joined @ joined.T, segments) < len(joined):
        raise DataError(
            f"These {len(joined)} signals depend linearly on each other, and cannot be made "
            "orthogonal.",
            "Pass the time courses of fewer labels than the sensors have rank.",
        )
    ends = np.cumsum([segment.shape[1] for segment in segments])
    return np.split(symmetric_orth(joined), ends[:-1], axis=1)


def _scaled(data: Array, spread: Array) -> Array:
    return data / np.where(spread > 0, spread, 1)
