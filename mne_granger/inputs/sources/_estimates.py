"""Reduce source estimates to a few time courses a label."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from copy import copy
from numbers import Integral
from typing import Any, NamedTuple

import mne
import numpy as np

from ..._checks import check_memory, listed, warn
from ..._exceptions import ArgumentError, DataError, LeftOutWarning
from ..._geometry import Place
from ..._linalg import Array
from .._components import Components, principal_components
from .._spans import Segments, no_samples, samples_between
from ._magnitudes import refuse_magnitudes, sample_of, warn_of_magnitudes
from ._regions import SourcePoints, find_regions

_SURFACE = (mne.SourceEstimate, mne.VectorSourceEstimate)
_MIXED = (mne.MixedSourceEstimate, mne.MixedVectorSourceEstimate)
ESTIMATES = (*_SURFACE, *_MIXED, mne.VolSourceEstimate, mne.VolVectorSourceEstimate)

DEFAULT_COMPONENTS = 3  # of each label, unless n_components is given
_SAMPLED_ESTIMATES = 50  # source estimates, which are enough to show magnitudes


class Labels(NamedTuple):
    """The nodes of a source estimate."""

    names: list[str]
    places: list[Place]
    rows: list[Array]  # of `samples_of`, which has three for each source of a vector estimate
    origin: Any  # a source estimate of zeros, for mapping weights back


class LabelSignals(NamedTuple):
    """The components of labels, a label after another."""

    segments: Segments
    labels: Labels
    components: list[Components]
    consecutive: bool  # whether each estimate starts after the one before has ended


def labels_of(estimate: Any, labels: Any, src: Any) -> Labels:
    """Find the labels' sources in an estimate."""
    regions = find_regions(labels, _points(estimate, labels, src))
    width = 3 if len(estimate.shape) == 3 else 1
    zeros = np.zeros((*estimate.shape[:-1], 1))
    return Labels(
        [region.name for region in regions],
        [region.place for region in regions],
        [(width * region.points[:, None] + np.arange(width)).ravel() for region in regions],
        type(estimate)(zeros, estimate.vertices, 0, 1, estimate.subject),
    )


def as_fitted(fitted: list[Components], rows: list[Array]) -> list[Components]:
    """Return the components of other data, which must have had the same sources."""
    if [node.features.tolist() for node in fitted] != [own.tolist() for own in rows]:
        raise DataError("These source estimates have other vertices than the training ones.")
    return fitted


def warn_of_low_rank(names: list[str], nodes: list[Components], n_components: Any) -> None:
    """Name the labels that have fewer components than were asked for."""
    asked = int(n_components) if isinstance(n_components, Integral) else 0
    if low := [name for name, node in zip(names, nodes, strict=True) if len(node.filters) < asked]:
        warn(
            LeftOutWarning, f"These labels have a rank below {asked}, and keep that: {listed(low)}."
        )


def samples_of(estimate: Any) -> Array:
    """Return rows by times. Asking an estimate itself would expand its kernel for good."""
    return copy(estimate).data.reshape(-1, len(estimate.times))


def read_estimates(
    estimates: Iterable[Any],
    first: Any,
    labels: Any,
    src: Any,
    n_components: Any,
    tmin: float | None,
    tmax: float | None,
    fitted: list[Components] | None,
) -> LabelSignals:
    """Project every estimate on the principal components that all of them share.

    That takes two passes, so a generator's labels wait for the second in a temporary file.
    """
    found = labels_of(first, labels, src)
    names, rows = found.names, found.rows
    sizes = [len(label_rows) for label_rows in rows]
    check_memory(sum(8 * size**2 for size in sizes), "Use smaller labels or fewer sources.")
    ends = np.cumsum(sizes)[:-1]

    def labelled(estimate: Any) -> Array:
        _check_alike(estimate, first)
        span = samples_between(estimate.times, estimate.sfreq, tmin, tmax)
        return samples_of(estimate)[np.concatenate(rows), span]

    limits = []
    starts = {}
    samples: list[Array] = []
    with ExitStack() as stack:
        spool = (
            stack.enter_context(tempfile.TemporaryFile())
            if isinstance(estimates, Iterator)
            else None
        )
        sums = _Sums(names, ends)
        for estimate in estimates:
            limits.append(estimate.times[[0, -1]])
            block = labelled(estimate)
            if block.size:
                sums.add(block)
                span = samples_between(estimate.times, estimate.sfreq, tmin, tmax)
                starts[len(limits) - 1] = estimate.times[span.start]
                if len(samples) < _SAMPLED_ESTIMATES:
                    samples.append(sample_of([block]))
            if spool is not None:
                np.save(spool, block)
        if not starts:
            raise no_samples(tmin, tmax, np.min(limits), np.max(limits))
        if len(first.shape) == 2:
            refuse_magnitudes(sums.has_negative)
            warn_of_magnitudes(sample_of(samples))
        wanted = DEFAULT_COMPONENTS if n_components is None else n_components
        nodes = [
            principal_components(label_rows, cov, wanted, standardise=False)
            for label_rows, cov in zip(rows, sums.covariances(), strict=True)
        ]
        if fitted is not None:
            nodes = as_fitted(fitted, rows)
        if spool is not None:
            spool.seek(0)
        second_pass = (
            map(labelled, estimates) if spool is None else (np.load(spool) for _ in limits)
        )
        data = [_projected(block, nodes, ends) for block in second_pass if block.size]
    if fitted is None:
        warn_of_low_rank(names, nodes, n_components)
    segments = Segments(data, np.array([*starts.values()]), np.array([*starts]), len(limits))
    firsts, lasts = np.transpose(limits)
    consecutive = bool((firsts[1:] > lasts[:-1]).all())
    return LabelSignals(segments, found, nodes, consecutive)


def _projected(block: Array, nodes: list[Components], ends: Array) -> Array:
    """Reduce each label's rows of a block to its components."""
    by_label = zip(nodes, np.split(block, ends), strict=True)
    return np.concatenate([node.filters @ sources for node, sources in by_label])


class _Sums:
    """Running sums for each label's covariance, about the first sample."""

    def __init__(self, names: list[str], ends: Array) -> None:
        self.names = names
        self.ends = ends
        self.count = 0
        self.has_negative = False

    def add(self, block: Array) -> None:
        if np.iscomplexobj(block):
            raise TypeError("The source estimate is complex. Pass real time courses.")
        if not self.count:
            self.offset = block[:, :1].astype(float)
            self.total = np.zeros(len(block))
            self.products = [np.zeros((len(rows),) * 2) for rows in np.split(block, self.ends)]
        centred = block - self.offset
        for name, sources, product in zip(
            self.names, np.split(centred, self.ends), self.products, strict=True
        ):
            if not np.isfinite(sources).all():
                raise DataError(f"There are NaN or infinite samples in label {name!r}.")
            product += sources @ sources.T
        self.total += centred.sum(axis=1)
        self.count += block.shape[1]
        self.has_negative |= bool((block < 0).any())

    def covariances(self) -> Iterator[Array]:
        means = np.split(self.total / self.count, self.ends)
        for name, product, mean in zip(self.names, self.products, means, strict=True):
            if not product.any():
                raise DataError(f"The label {name!r} is flat.", "Leave it out.")
            yield product / self.count - np.outer(mean, mean)


def _points(estimate: Any, labels: Any, src: Any) -> SourcePoints:
    if labels is None and src is None:
        raise ArgumentError("Source estimates need labels, to say which vertices make up a node.")
    if src is not None and not isinstance(src, mne.SourceSpaces):
        raise TypeError(
            f"src must be a source space, such as inverse['src']; got {type(src).__name__}."
        )
    subject = estimate.subject
    if src is not None:
        subject = subject or src[0].get("subject_his_id")
        pairs = zip(estimate.vertices, src, strict=False)
        if len(src) != len(estimate.vertices) or not all(
            np.isin(vertices, space["vertno"]).all() for vertices, space in pairs
        ):
            raise DataError(
                "The source estimate has vertices that src lacks.", "Pass its own {src}."
            )
    n_surfaces = 2 if isinstance(estimate, _SURFACE + _MIXED) else 0
    return SourcePoints(estimate.vertices, n_surfaces, subject, src)


def _check_alike(estimate: Any, first: Any) -> None:
    alike = type(estimate) is type(first) and np.isclose(estimate.tstep, first.tstep)
    if not alike or not all(map(np.array_equal, estimate.vertices, first.vertices)):
        raise DataError("The source estimates differ in type, vertices or sampling rate.")
