"""Choose the links of a result that a picture shows, and how they are coloured."""

from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize

from .._checks import check_count
from .._linalg import Array
from ..results._base import GrangerResult
from ..results._reduce import as_matrix

_STRONGEST = 20  # links shown of a result without p-values

# Every colour of an arrow must show on white, so no map passes through it.
_POSITIVE = LinearSegmentedColormap.from_list(
    "links", mpl.colormaps["viridis"](np.linspace(0.8, 0))
)
_SIGNED = LinearSegmentedColormap.from_list("signed links", ["#762a83", "#b0b0b0", "#00693c"])
FLOW_CMAP = "RdBu_r"
FLOW_LABEL = "Causal flow (out − in)"


@dataclass(frozen=True)
class Links:
    """The links to draw, weakest first, so that the strongest end up on top."""

    names: list[str]
    sources: Array
    targets: Array
    values: Array
    label: str  # what the values measure
    caption: str  # how the links were chosen

    def __len__(self) -> int:
        return len(self.values)

    @property
    def weight(self) -> Array:
        """The summed size of each node's links."""
        return self._sum(self.sources) + self._sum(self.targets)

    @property
    def flow(self) -> Array:
        """Each node's outgoing minus incoming size."""
        return self._sum(self.sources) - self._sum(self.targets)

    @property
    def nodes(self) -> Array:
        """The nodes that have a link, the most involved first."""
        ranked = np.argsort(-self.weight, kind="stable")
        return ranked[np.isin(ranked, [self.sources, self.targets])]

    def colours(self, cmap: Any = None) -> ScalarMappable:
        """Return the scale of the values."""
        top, signed = np.abs(self.values).max(initial=0) or 1.0, (self.values < 0).any()
        default = _SIGNED if signed else _POSITIVE
        return ScalarMappable(Normalize(-top * signed, top), default if cmap is None else cmap)

    def flow_colours(self) -> ScalarMappable:
        """Return the scale of the causal flow."""
        top = np.abs(self.flow).max() or 1.0
        return ScalarMappable(Normalize(-top, top), FLOW_CMAP)

    def _sum(self, ends: Array) -> Array:
        return np.bincount(ends, np.abs(self.values), minlength=len(self.names)).astype(float)


def select_links(
    result: GrangerResult,
    *,
    n_links: int | None = None,
    alpha: float | None = None,
    correction: str | None = "fdr_by",
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> Links:
    """Take the significant links, or the strongest, of the mean over a band and a period."""
    values, passed = as_matrix(result, alpha, correction, (fmin, fmax), (tmin, tmax))
    tested = n_links is None and passed is not None
    pairs = np.argwhere(np.asarray(passed) if tested else np.nan_to_num(values) != 0)
    pairs = pairs[np.argsort(np.abs(values[tuple(pairs.T)]), kind="stable")]
    if not tested:
        count = _STRONGEST if n_links is None else check_count("n_links", n_links, 0)
        pairs = pairs[max(len(pairs) - count, 0) :]
    kind = "significant " if tested else "strongest " * (len(pairs) > 0)
    caption = f"{len(pairs) or 'No'} {kind}link{'s' * (len(pairs) != 1)}"
    sources, targets = pairs.T
    return Links(result.names, sources, targets, values[sources, targets], unit(result), caption)


def unit(result: GrangerResult) -> str:
    """Return the words for a result's values."""
    return str(result.settings.get("unit", result.method))


def value_scale(values: Array, cmap: Any) -> Any:
    """Return a scale from zero, or about zero if values have both signs."""
    finite = values[np.isfinite(values)]
    top, signed = np.abs(finite).max(initial=0) or 1.0, bool((finite < 0).any())
    default = "PRGn" if signed else "viridis"
    return ScalarMappable(Normalize(-top * signed, top), default if cmap is None else cmap)
