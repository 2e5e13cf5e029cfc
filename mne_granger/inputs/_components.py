"""Reduce a node's channels or vertices to a few components."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

from .._linalg import ZERO_POWER, Array


class Components(NamedTuple):
    """A node's signals as mixtures of its features."""

    features: Any  # channel names, or rows of a source estimate
    filters: Array  # from features to signals, (signals, features)
    patterns: Array  # how each signal shows in the features, (signals, features)

    def signal_names(self, node: str) -> list[str]:
        """Return the channels' names if they are the signals, and else numbered ones."""
        n_signals = len(self.filters)
        if np.array_equal(self.filters, np.eye(n_signals)) and isinstance(self.features, list):
            return self.features
        return [node] if n_signals == 1 else [f"{node}:{k}" for k in range(n_signals)]


def principal_components(features: Any, cov: Array, wanted: Any, standardise: bool) -> Components:
    """Return a count of components or a share of the variance, and never more than the rank."""
    scale = np.sqrt(np.diag(cov)) if standardise else np.ones(len(cov))
    count = int(wanted) if isinstance(wanted, Integral) else len(cov)
    leading = max(len(cov) - count, 0), len(cov) - 1
    values, vectors = eigh(cov / np.outer(scale, scale), subset_by_index=leading)
    values, vectors = values[::-1], vectors.T[::-1]
    count = int((values > ZERO_POWER * values[0]).sum())
    if wanted is not None and not isinstance(wanted, Integral):
        count = min(count, int(np.searchsorted(np.cumsum(values), wanted * values.sum())) + 1)
    vectors = _signed(vectors[:count])
    return Components(features, vectors / scale, vectors * scale)


def components_of_mixtures(features: Any, mixing: Array, wanted: Any) -> Components:
    """Return the same for features that are ``mixing`` times white signals, which may be fewer."""
    if len(mixing) <= mixing.shape[1]:
        return principal_components(features, mixing @ mixing.T, wanted, standardise=False)
    vectors = principal_components(None, mixing.T @ mixing, wanted, standardise=False).filters
    vectors = vectors @ mixing.T
    vectors = _signed(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
    return Components(features, vectors, vectors)


def _signed(vectors: Array) -> Array:
    """Make each row's largest entry positive."""
    largest = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=1)[:, None], 1)
    return vectors * np.sign(largest)
