"""NLGC's default method, from whitened samples to links with their places and evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ..._linalg import Array, diagonal
from ..._threads import side_by_side
from ._link import Link, central_position
from .coupling._places import Location
from .coupling._scan import Scan
from .coupling._search import Couplings, CouplingSearch, scanned_fields
from .direction._selection import Group, find_links
from .direction._transfer import transfer_basis
from .direction._unmixing import Unmixer
from .sensors._bands import Bands, Loudness
from .sensors._fourier import FourierWindows
from .sources._bright import bright_sources
from .sources._hypotheses import Hypotheses
from .sources._patches import Patch, Source, focal_source

_CHANCE_DEVIANCE = chdtri(1, 0.05)  # that a pair passes in one band of twenty where nothing lags


@dataclass(frozen=True)
class Network:
    """The links, and what it takes to estimate them again from other samples."""

    links: list[Link]
    couplings: Couplings
    windows: FourierWindows
    loudness: Loudness
    n_bands: int
    unmixer: Unmixer
    groups: list[Group]
    origins: list[tuple[int, int]]  # each link's group, and its number there
    sites: list[tuple[int, Array]]  # each source's node and position

    @property
    def freqs(self) -> Array:
        """The middle of each bin, in hertz."""
        return self.unmixer.members @ self.windows.freqs

    @property
    def widths(self) -> Array:
        """Each bin's share of the frequencies that were analysed."""
        return (self.unmixer.members > 0).mean(axis=1)

    def sources(self, patches: Sequence[Patch]) -> list[Source]:
        """Return the coupled sources, for an autoregression of the whole head."""
        return [
            focal_source(patches[node], node, position, location.topography)
            for (node, position), location in zip(self.sites, self.couplings.locations, strict=True)
        ]

    def spectra_from(self, spectrum: Array, share: float) -> list[Array]:
        """Refit every link to another cross-spectrum of the sources, from a share of the data."""
        granger = [group.refitted(spectrum, share).granger for group in self.groups]
        return [granger[group][:, number] for group, number in self.origins]


def prepare_search(
    bands: Bands, patches: Sequence[Patch], electrodes: Array, n_modes: int
) -> CouplingSearch:
    """Find the sources that stand out, and learn what a scan finds by chance."""

    def scanner() -> tuple[Hypotheses, Scan]:
        hypotheses = Hypotheses(patches, n_modes)
        return hypotheses, Scan(bands, *scanned_fields(hypotheses, bands))

    n_samples = 2 * bands.n_samples.sum()
    (hypotheses, scan), bright = side_by_side(
        scanner, lambda: bright_sources(patches, bands.real, n_samples, electrodes, n_modes)
    )
    hypotheses.set_mode_odds(bright.log_odds)
    sites = hypotheses.site[np.abs(bright.topographies @ hypotheses.fields.T).argmax(axis=1)]
    starts = [
        Location.at(topography, int(site), len(hypotheses.node))
        for topography, site in zip(bright.topographies, sites, strict=True)
    ]
    return CouplingSearch(bands, hypotheses, scan, starts, bright.n_focal)


def find_network(
    search: CouplingSearch,
    couplings: Couplings,
    windows: FourierWindows,
    loudness: Loudness,
    coefficients: Array,
) -> Network:
    """Unmix the coupled sources, and decide on the links among them."""
    hypotheses = search.hypotheses
    model = couplings.model
    freqs = windows.freqs
    unmixer = Unmixer.of(search.bands, freqs, model.topographies, hypotheses.lead_covariance)
    data = unmixer.spectrum(coefficients)
    basis = transfer_basis(freqs, unmixer.members)
    likeness = np.abs(model.topographies.T @ model.topographies)
    # A source that chance could have given is filtered out like the others, but gets no links.
    credible = np.isin(model.pairs, model.pairs[couplings.log_expected < 0]).all(axis=1)
    pairs = model.pairs[credible][np.argsort(-model.deviances[credible])]
    groups = find_links(data, basis.responses, pairs, likeness)

    shares = (1 - diagonal(data.noise) / diagonal(data.spectrum).real).clip(0, 1)
    beyond_chance = np.maximum(model.by_band - _CHANCE_DEVIANCE, 1e-6)
    shown = np.sqrt(beyond_chance / (2 * search.bands.n_samples[:, None]))
    places = [_place(hypotheses, location) for location in couplings.locations]
    pair_of = {frozenset(pair): k for k, pair in enumerate(model.pairs.tolist())}
    n_nodes = hypotheses.node.max() + 1

    def link(group: Group, number: int) -> Link:
        all_ends = group.links.tolist()
        ends = all_ends[number]
        spectrum = group.fit.granger[:, number]
        pair = pair_of[frozenset(ends)]
        log_expected = float(couplings.log_expected[pair])
        return Link(
            np.array([places[end][0] for end in ends]),
            np.array([places[end][1] for end in ends]),
            float(np.exp(log_expected)) / (n_nodes * (n_nodes - 1)),
            log_expected,
            float(model.deviances[pair]),
            float(group.certainty[number]),
            ends[::-1] in all_ends,
            float(np.copysign(1, group.fit.weights[number] @ basis.sums)),
            float(np.average(shares[:, ends], axis=0, weights=spectrum + 1e-300).min()),
            spectrum,
            unmixer.members @ shown[search.bands.band_of, pair].mean(axis=0),
        )

    origins = [
        (k, number)
        for k, group in enumerate(groups)
        for number, ends in enumerate(group.links.tolist())
        if frozenset(ends) in pair_of
    ]
    links = [link(groups[group], number) for group, number in origins]
    sites = [(int(probabilities.argmax()), position) for probabilities, position in places]
    return Network(
        links, couplings, windows, loudness, len(search.bands), unmixer, groups, origins, sites
    )


def _place(hypotheses: Hypotheses, location: Location) -> tuple[Array, Array]:
    """Return the probability of each node, and the source's position in the likeliest one."""
    probabilities = np.bincount(hypotheses.node, location.sites)
    inside = hypotheses.node == probabilities.argmax()
    return probabilities, central_position(hypotheses.positions[inside], location.sites[inside])
