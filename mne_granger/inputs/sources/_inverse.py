"""Take sensor data to the components of labels, without making the source estimate.

An inverse solution is linear. So the sensors' covariance gives each label's principal components,
and only those few filters ever touch the samples.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.beamformer import Beamformer, apply_lcmv
from mne.minimum_norm import InverseOperator, apply_inverse

from ..._checks import listed
from ..._exceptions import ArgumentError, DataError
from ..._linalg import Array
from ..._threads import thread_map
from ...samples._on_disk import mapped
from ...samples._segments import pooled_covariances
from .._components import Components, components_of_mixtures
from ._estimates import (
    DEFAULT_COMPONENTS,
    Labels,
    as_fitted,
    labels_of,
    samples_of,
    warn_of_low_rank,
)

_LAMBDA2 = 1 / 9  # MNE's usual regularisation, for a signal-to-noise ratio of 3


class LabelFilters(NamedTuple):
    """An inverse solution, and the rows of it that each label has."""

    channels: list[str]
    kernel: Array  # (sources, channels)
    labels: Labels

    @classmethod
    def of(cls, inverse: Any, params: Any, info: mne.Info, labels: Any, src: Any) -> "LabelFilters":
        """Apply the solution to a unit signal in each channel, which gives its filters."""
        unit = mne.EvokedArray(np.eye(len(info.ch_names)), info, verbose="error")
        estimate = _applied(inverse, dict(params or {}), unit)
        kernel = samples_of(estimate)
        if not (kernel < 0).any():
            raise DataError(
                "This inverse solution gives magnitudes, which have lost the waveform.",
                'Make it with pick_ori="vector", or for a beamformer also "max-power".',
            )
        used = kernel.any(axis=0)
        channels = np.array(info.ch_names)[used].tolist()
        if bad := [name for name in channels if name in info["bads"]]:
            raise DataError(
                f"The inverse solution uses {listed(bad)}, which the data have as bad.",
                "Make it anew without them.",
            )
        if src is None and isinstance(inverse, InverseOperator):
            src = inverse["src"]
        return cls(channels, kernel[:, used], labels_of(estimate, labels, src))

    def reduced(
        self, segments: Sequence[Array], n_components: Any, fitted: list[Components] | None
    ) -> tuple[list[Array], list[Components]]:
        """Return the components' time courses, and how each comes from its label's sources."""
        rows = self.labels.rows
        if fitted is None:
            wanted = DEFAULT_COMPONENTS if n_components is None else n_components
            root = _root(pooled_covariances(segments, [slice(0, len(self.channels))])[0])
            nodes = thread_map(
                lambda own: components_of_mixtures(own, self.kernel[own] @ root, wanted), rows
            )
            if flat := [
                name
                for name, node in zip(self.labels.names, nodes, strict=True)
                if not len(node.filters)
            ]:
                raise DataError(f"The labels {listed(flat)} are flat.", "Leave them out.")
            warn_of_low_rank(self.labels.names, nodes, n_components)
        else:
            nodes = as_fitted(fitted, rows)
        filters = np.vstack([node.filters @ self.kernel[node.features] for node in nodes])
        return [mapped(filters.__matmul__, segment) for segment in segments], nodes


def _applied(inverse: Any, params: dict[str, Any], evoked: mne.Evoked) -> Any:
    if isinstance(inverse, Beamformer):
        if inverse["kind"] != "LCMV":
            raise ArgumentError("A DICS beamformer gives no time courses.", "Use make_lcmv.")
        if params:
            raise ArgumentError("inverse_params is for an inverse operator, not for a beamformer.")
        return apply_lcmv(evoked, inverse, verbose="error")
    fixed = inverse["source_ori"] == mne.io.constants.FIFF.FIFFV_MNE_FIXED_ORI
    usual = {"lambda2": _LAMBDA2, "pick_ori": None if fixed else "vector", "verbose": "error"}
    return apply_inverse(evoked, inverse, **usual | params)


def _root(cov: Array) -> Array:
    """Return ``R`` with ``R R' = cov``, for channels whose units lie orders of magnitude apart."""
    scale = np.sqrt(np.diag(cov))
    values, vectors = np.linalg.eigh(cov / np.outer(scale, scale))
    return np.asarray(scale[:, None] * vectors * np.sqrt(np.maximum(values, 0)))
