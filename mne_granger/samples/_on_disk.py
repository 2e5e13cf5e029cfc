"""Stretches of a recording that are too long to hold, and are read a piece at a time.

The functions here take arrays as well, so that their callers need not know which they have.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._linalg import Array
from .._threads import batches, thread_imap

Result = TypeVar("Result")

ELEMENTS_PER_PIECE = 2**20  # 8 MB


class OnDisk(NDArrayOperatorsMixin):
    """Stands for an array of signals by times, which ``read(first, last)`` gives in parts.

    Taking some of its signals or a span of its times reads nothing. Any other use reads it
    whole, so code that knows only arrays is still right.
    """

    def __init__(self, read: Callable[[int, int], Array], n_signals: int, n_times: int) -> None:
        self.read = read
        self.shape = (n_signals, n_times)
        self.size = n_signals * n_times
        self.ndim = 2

    def less(self, array: Array) -> "OnDisk":
        """Return this stretch less an array of the same shape."""
        return OnDisk(
            lambda first, last: self.read(first, last) - array[:, first:last], *self.shape
        )

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.read(0, self.shape[1]) if self.size else np.empty(self.shape), dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if on_disk(options.get("out", ())):
            return NotImplemented  # the file is never written to
        held = (
            np.asarray(operand) if isinstance(operand, OnDisk) else operand for operand in inputs
        )
        return getattr(ufunc, method)(*held, **options)

    def __getitem__(self, key: Any) -> Any:
        rows, times = key if isinstance(key, tuple) and len(key) == 2 else (key, slice(None))
        some_rows = isinstance(rows, slice) or not isinstance(rows, tuple) and np.ndim(rows) == 1
        if not some_rows or not isinstance(times, slice) or times.step is not None:
            return np.asarray(self)[key]
        span = range(self.shape[1])[times]
        return OnDisk(
            lambda first, last: self.read(span.start + first, span.start + last)[rows],
            len(np.arange(len(self))[rows]),
            len(span),
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.array, (np.asarray(self),)  # a pickle must not depend on the file


def mapped(function: Callable[[Array], Array], segment: Any, margin: int = 0) -> Any:
    """Apply a function that keeps the times, and looks at most ``margin`` samples to each side."""
    if not isinstance(segment, OnDisk):
        return function(segment)
    n_times = segment.shape[1]

    def read(first: int, last: int) -> Array:
        start = max(first - margin, 0)
        with_margins = function(segment.read(start, min(last + margin, n_times)))
        return with_margins[:, first - start : last - start]

    return OnDisk(read, len(function(np.zeros((len(segment), 2)))), n_times)


def steps(segment: Any, weight: float = 1.0) -> Any:
    """Return each sample less ``weight`` times the one before it."""
    if not isinstance(segment, OnDisk):
        return segment[:, 1:] - weight * segment[:, :-1]

    def read(first: int, last: int) -> Any:
        return steps(segment.read(first, last + 1), weight)

    return OnDisk(read, len(segment), max(segment.shape[1] - 1, 0))


def pieces(segments: Sequence[Any], overlap: int = 0) -> list[Any]:
    """Cut what is on disk into pieces that can be held. Neighbours share ``overlap`` samples."""
    all_pieces = []
    for segment in segments:
        if isinstance(segment, OnDisk):
            spans = batches(segment.shape[1] - overlap, ELEMENTS_PER_PIECE // len(segment))
            all_pieces += [segment[:, span.start : span.stop + overlap] for span in spans]
        else:
            all_pieces.append(segment)
    return all_pieces


def over_pieces(
    function: Callable[[Array], Result], segments: Sequence[Any], overlap: int = 0
) -> Iterator[Result]:
    """Yield a function's result for each of the `pieces`."""
    if not on_disk(segments):
        return map(function, segments)
    return thread_imap(lambda piece: function(np.asarray(piece)), pieces(segments, overlap))


def on_disk(segments: Sequence[Any]) -> bool:
    """Say whether any of the segments has yet to be read."""
    return any(isinstance(segment, OnDisk) for segment in segments)
