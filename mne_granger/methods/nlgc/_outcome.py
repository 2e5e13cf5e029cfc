"""What a fit of NLGC found, by either route."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from ..._linalg import Array
from ._link import Link, Placed


class Matrices(NamedTuple):
    """Arrays indexed ``[source, target]``, over all labels of the model."""

    values: Array
    pvalues: Array
    measures: dict[str, Array]


class LinkModel(Protocol):
    """The model behind some links, which gives their spectra and can be fitted to other samples."""

    @property
    def sources(self) -> Any:
        """The autoregression of all labels, as ``FittedSources``."""

    def spectra(self, hertz: Array) -> Array:
        """Return the Granger spectrum of every pair of nodes."""

    def block_length(self, n_times: int) -> int:
        """Return the samples that a block of a resample should have."""

    def summarize(self, segment: Array) -> Array:
        """Return a spectrum times its samples, as real numbers, and then their count."""

    def refitted(self, summary: Array, n_times: int) -> Array:
        """Return every pair's Granger causality in a sum of summaries, with the same links."""


@dataclass(frozen=True)
class Outcome:
    """The links among all labels, and how the fit went."""

    evidence: str  # "lagged coupling" or "likelihood"
    model: LinkModel
    matrices: Matrices
    links: list[Link] | None  # that are significant, where their places are known
    freqs: Array  # of the links' spectra
    widths: Array  # each frequency's share of the band
    band: tuple[float, float]  # that was analysed, in hertz
    order: int
    order_scores: Array | None
    n_iterations: int
    converged: bool
    goodness: dict[str, float]
    details: dict[str, Any] = field(default_factory=dict)  # of the published solver
    placed: list[Placed] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # for the result's settings
