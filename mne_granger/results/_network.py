"""A result as a network: Seth's (2010) summaries, lobes, and graphs for other programs."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._exceptions import ArgumentError, DataError
from .._files import PathLike
from .._geometry import HEMIS
from .._linalg import Array
from ..summaries._directions import shared_where_unknown
from ..summaries._nodes import counted_links, network_density, node_density, node_flow
from ..summaries._reduce import as_matrix, check_result
from ._export import write_pajek
from ._regions import lobes_of


class NetworkMethods:
    """Summaries of a result's significant links, or of all links if it has no p-values."""

    names: list[str]
    places: Any
    get_data: Any

    def causal_density(
        self, weighted: bool = True, alpha: float | None = None, correction: str | None = "fdr_by"
    ) -> Any:
        """Return the mean causality over all ordered pairs, with those that fail the test at 0.

        This is equation 4.1 of Seth (2010), whose links are conditional on all other nodes.

        Parameters
        ----------
        weighted : bool
            Whether a link counts by the size of its value, or as 1.
        alpha, correction
            The test, as in `significant`.

        Returns
        -------
        density : float | ndarray
            With the result's frequencies and times.
        """
        return network_density(self._links(weighted, alpha, correction))

    def unit_causal_density(
        self, weighted: bool = True, alpha: float | None = None, correction: str | None = "fdr_by"
    ) -> Array:
        """Return the sum of each node's links in both directions, over the number of nodes.

        Seth (2010) defines this in section 4.1.

        Parameters
        ----------
        weighted : bool
            Whether a link counts by the size of its value, or as 1.
        alpha, correction
            The test, as in `significant`.

        Returns
        -------
        density : ndarray, shape (n_nodes[, n_freqs][, n_times])
            High at hubs.
        """
        return node_density(self._links(weighted, alpha, correction))

    def causal_flow(
        self, weighted: bool = True, alpha: float | None = None, correction: str | None = "fdr_by"
    ) -> Array:
        """Return each node's outgoing minus its incoming causality.

        This is the causal flow of Seth (2010, section 4.2), signed so that a source is positive.

        In a contrast or a net measure the links keep their signs, so a node whose outgoing links
        all fell has a negative flow. A link of NLGC whose direction is unknown adds no flow.

        Parameters
        ----------
        weighted : bool
            Whether a link counts by the size of its value, or as 1.
        alpha, correction
            The test, as in `significant`.

        Returns
        -------
        flow : ndarray, shape (n_nodes[, n_freqs][, n_times])
            Positive at sources, and negative at sinks.
        """
        return node_flow(self, self._links(weighted, alpha, correction))

    def lobe_shares(
        self,
        lobes: Mapping[str, list[str]] | None = None,
        *,
        by_hemisphere: bool = False,
        weighted: bool = False,
        alpha: float | None = None,
        correction: str | None = "fdr_by",
    ) -> pd.DataFrame:
        """Pool labels into lobes, and return the share of links from each lobe to each.

        A link of NLGC whose direction is unknown counts half each way.

        Parameters
        ----------
        lobes : dict | None
            The labels of each lobe; a bare name means both hemispheres. Other labels are
            left out. The default is the lobes of the Desikan-Killiany atlas.
        by_hemisphere : bool
            Whether to keep left and right apart.
        weighted : bool
            Whether a link counts by the size of its value, or as 1.
        alpha, correction
            The test, as in `significant`.

        Returns
        -------
        shares : DataFrame
            Sources by targets, summing to 1; all 0 if there is no link.
        """
        order, members = lobes_of(self.names, lobes, by_hemisphere)
        self._check_weighted(weighted)
        sizes = np.abs(self._matrix(alpha, correction))
        sizes = shared_where_unknown(self, sizes if weighted else 1.0 * (sizes > 0))
        counts = members @ sizes @ members.T
        rows, columns = (pd.Index(order, name=name) for name in ("source", "target"))
        return pd.DataFrame(counts / (counts.sum() or 1), rows, columns)

    def to_networkx(self, alpha: float | None = None, correction: str | None = "fdr_by") -> Any:
        """Return the network as a graph. Frequencies and times are averaged.

        A link of NLGC whose direction is unknown runs the way round in which it is listed.

        Parameters
        ----------
        alpha, correction
            The test, as in `significant`.

        Returns
        -------
        graph : networkx.DiGraph
            With every node, and each link's value as its ``weight``.
        """
        import networkx

        graph = networkx.DiGraph()
        weights = self._matrix(alpha, correction)
        graph.add_nodes_from(self.names)
        for source, target in np.argwhere(weights):
            graph.add_edge(
                self.names[source], self.names[target], weight=float(weights[source, target])
            )
        return graph

    def to_pajek(
        self,
        fname: PathLike,
        alpha: float | None = None,
        correction: str | None = "fdr_by",
        *,
        overwrite: bool = False,
    ) -> None:
        """Write the network of `to_networkx` as a Pajek file.

        Parameters
        ----------
        fname : path-like
            The file, by custom ending in ``.net``.
        alpha, correction
            The test, as in `significant`.
        overwrite : bool
            Whether an existing file may be replaced.
        """
        write_pajek(self.names, self._matrix(alpha, correction), fname, overwrite)

    def to_source_estimate(self, values: Any = None) -> mne.SourceEstimate:
        """Paint a node measure on its labels, for MNE's own plots.

        Parameters
        ----------
        values : array-like, shape (n_nodes[, n_columns]) | None
            The measure; by default `causal_flow`. Columns become the estimate's times.

        Returns
        -------
        stc : mne.SourceEstimate
            On the labels' vertices. Where labels overlap, it holds their mean.
        """
        values = np.asarray(self.causal_flow() if values is None else values, dtype=float)
        if values.ndim not in (1, 2) or len(values) != len(self.names):
            raise ArgumentError(
                f"values must have one row for each of {len(self.names)} nodes, got {values.shape}."
            )
        if not any(place.on_cortex for place in self.places):
            raise DataError("The nodes have no place on a cortex.", "Fit with labels.")
        values = values.reshape(len(values), -1)
        vertices = []
        data = []
        for hemi in HEMIS:
            node_vertices = [getattr(place, hemi) for place in self.places]
            unique, rows, counts = np.unique(
                np.concatenate(node_vertices), return_inverse=True, return_counts=True
            )
            total = np.zeros((len(unique), values.shape[1]))
            np.add.at(
                total, rows, np.repeat(values, [len(indices) for indices in node_vertices], axis=0)
            )
            vertices.append(unique)
            data.append(total / counts[:, None])
        times = getattr(self, "times", None) or [0.0]
        axis = (times[0], np.ptp(times[:2]) or 1.0) if len(times) == values.shape[1] else (0, 1)
        subject = next((place.subject for place in self.places if place.subject), None)
        return mne.SourceEstimate(np.concatenate(data), vertices, *axis, subject=subject)

    def _check_weighted(self: Any, weighted: bool) -> None:
        if not weighted and self.pvalues is None:
            self.significant()  # raises, since only a test says which links exist

    def _links(self: Any, weighted: bool, alpha: float | None, correction: str | None) -> Array:
        """Return the values or the signs of the links that pass, and 0 for the others."""
        check_result(self)
        self._check_weighted(weighted)
        kept = (
            self._between_nodes() if self.pvalues is None else self.significant(alpha, correction)
        )
        values = np.nan_to_num(self.get_data("dense"))
        return (kept & counted_links(self)) * (
            values if weighted else np.where(values < 0, -1.0, 1.0)
        )

    def _matrix(self: Any, alpha: float | None, correction: str | None) -> Array:
        values, passed = as_matrix(self, alpha, correction)
        return (
            np.nan_to_num(values)
            * (True if passed is None else passed)
            * counted_links(self, values)
        )
