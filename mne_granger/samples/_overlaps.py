"""Find the samples that epochs share, by their steps, which a baseline does not change."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import fftconvolve

from .._linalg import Array

_PROBED_SIGNALS = 8  # the first so many signals are compared
_LEAST_OVERLAP = 8  # samples; fewer could match by chance, and would not matter
_SAME = 0.02  # squared difference over summed power, under which two stretches are one
_BEATS_EVOKED = 10.0  # times less than that of the epochs side by side
_ROUNDING = 1e-5  # within which two keys, or two stretches of steps, count as equal
_MOST_MATCHES = 32  # of the key by which a segment's start is looked up, that are checked
_ALIKE = 0.25  # correlation; white noise that is half a sample apart has 0.4
_TAPERED_AWAY = 0.25  # share of a taper at its edge, which has little weight


def overlaps(segments: Sequence[Array], positions: Array | None = None) -> Array:
    """Count the first samples of each segment that a segment which starts earlier holds too.

    Arrays and source estimates have no events, so the overlap is read from the samples. Resampled
    epochs share none exactly, and need their ``positions`` in the recording, in samples.
    """
    if len(segments) < 2:
        return np.zeros(len(segments), int)
    steps = [np.diff(segment[:_PROBED_SIGNALS]) for segment in segments]
    counts = np.maximum(_with_the_one_before(steps), _with_any(steps))
    return counts if positions is None else np.maximum(counts, _by_position(steps, positions))


def _with_the_one_before(steps: list[Array]) -> Array:
    """Try every shift between neighbours, which also finds epochs that were filtered apart."""
    counts = np.zeros(len(steps), int)
    lengths = np.array([stretch.shape[1] for stretch in steps])
    pairs = np.flatnonzero((lengths[1:] == lengths.max()) & (lengths[1:] == lengths[:-1]))
    if not len(pairs) or lengths.max() <= _LEAST_OVERLAP:
        return counts
    earlier, later = (np.array([steps[k + side] for k in pairs.tolist()]) for side in (0, 1))
    # Column k compares the last k + 1 steps of an epoch with the first k + 1 of the next.
    shared = fftconvolve(earlier[..., ::-1], later, axes=-1)[..., : lengths.max()].sum(axis=1)
    total = np.cumsum((earlier[..., ::-1] ** 2 + later**2).sum(axis=1), axis=1)
    unlike = 1 - 2 * shared / (total + 1e-300)
    unlike[:, :_LEAST_OVERLAP] = np.inf
    same = unlike[:, :-1].min(axis=1) < np.minimum(_SAME, unlike[:, -1] / _BEATS_EVOKED)
    counts[pairs + 1] = np.where(same, unlike[:, :-1].argmin(axis=1) + 2, 0)
    return counts


def _with_any(steps: list[Array]) -> Array:
    """Look each segment's start up in all the others, whatever their order and length."""
    rng = np.random.default_rng(0)
    lengths = np.array([stretch.shape[1] for stretch in steps])
    counts = np.zeros(len(steps), int)
    ends = np.cumsum(lengths)
    if lengths.max() <= _LEAST_OVERLAP:
        return counts
    joined = np.hstack(steps)
    mixture = rng.standard_normal(len(joined)) / (joined.std(axis=1) + 1e-300) @ joined
    keys = np.correlate(mixture, rng.standard_normal(_LEAST_OVERLAP))
    ranked = np.argsort(keys)
    long = np.flatnonzero(lengths > _LEAST_OVERLAP)
    heads = keys[(ends - lengths)[long]]
    low, high = (np.searchsorted(keys[ranked], heads + side * _ROUNDING) for side in (-1, 1))
    repeated = high - low > 1
    for number, first, last in zip(
        long[repeated].tolist(), low[repeated].tolist(), high[repeated].tolist(), strict=True
    ):
        for place in ranked[first : min(last, first + _MOST_MATCHES)].tolist():
            holder = int(np.searchsorted(ends, place, side="right"))
            shift = place - ends[holder] + lengths[holder]
            count = min(ends[holder] - place, lengths[number])
            # Of two pieces that start together, the shorter one is the repeat. Whole epochs that
            # are equal were drawn twice on purpose.
            longer = (lengths[holder], -holder) > (lengths[number], -number)
            earlier = holder != number and (shift > 0 or longer and count < lengths.max())
            if earlier and count > max(counts[number], _LEAST_OVERLAP):
                head = steps[number][:, :count]
                match = joined[:, place : place + count]
                if ((head - match) ** 2).sum() < _ROUNDING * (head**2).sum():
                    counts[number] = count + 1
    return counts


def _by_position(steps: list[Array], positions: Array) -> Array:
    """Believe the positions if the samples bear them out, since events can be mere numbers."""
    order = sorted(
        range(len(steps)), key=lambda k: (round(float(positions[k]), 3), -steps[k].shape[1])
    )
    counts = np.zeros(len(steps), int)
    reach = order[0]  # the segment that ends last so far
    gains = []
    for number in order[1:]:
        earlier, later = steps[reach], steps[number]
        shift = round(positions[number] - positions[reach])
        count = min(earlier.shape[1] - shift, later.shape[1])
        if count > _LEAST_OVERLAP:
            counts[number] = count + 1
            shifted, alongside = (
                _alike(earlier[:, k : k + count], later[:, :count]) for k in (shift, 0)
            )
            if shift > 0:
                gains.append(shifted - max(alongside, 0))
        reach = number if shift + later.shape[1] >= earlier.shape[1] else reach
    if gains and np.median(gains) > _ALIKE and np.ptp(positions) > len(steps):
        return counts
    return np.zeros_like(counts)


def _alike(first: Array, second: Array) -> float:
    scale = np.sqrt(np.vecdot(first, first) * np.vecdot(second, second)) + 1e-300
    return float((np.vecdot(first, second) / scale).mean())


def without_repeats(segments: Sequence[Array], shared: Array, order: int) -> list[Array]:
    """Shorten epochs that overlap an earlier one, so that each sample is predicted once."""
    skipped = np.maximum(shared - order, 0)
    return [segment[:, skip:] for segment, skip in zip(segments, skipped, strict=True)]


def without_overlapping(segments: Sequence[Array], shared: Array, taper_length: int) -> list[Array]:
    """Empty the epochs that share much with the last one kept. Tapers need them whole."""
    kept = []
    left = 0  # of the last epoch that was kept
    for segment, overlap in zip(segments, shared, strict=True):
        length = segment.shape[1]
        left = min(left - (length - overlap), overlap)
        if left <= _TAPERED_AWAY * taper_length:
            left = length
        kept.append(segment if left == length else segment[:, :0])
    return kept
