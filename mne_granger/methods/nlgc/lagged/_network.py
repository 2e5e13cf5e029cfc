"""NLGC's default method, from the coupled sources to links with their places and evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ...._linalg import Array, diagonal
from ....cleaning._spectra import SensorSpectra
from ....summaries._links import SURE
from .._link import Link, central_position
from ..head._hypotheses import Hypotheses
from ..head._patches import Patch, Source, focal_source
from ._findings import Findings
from .coupling._bundles import is_local
from .coupling._places import Location
from .direction._selection import Group, find_links, group_numbers
from .direction._transfer import transfer_basis
from .direction._unmixing import Unmixer

_CHANCE_DEVIANCE = chdtri(1, 0.05)  # that a pair passes in one band of twenty where nothing lags


@dataclass(frozen=True)
class Network:
    """The links, and what it takes to estimate them again from other samples."""

    links: list[Link]
    spectra: SensorSpectra
    n_bands: int
    unmixer: Unmixer
    groups: list[Group]
    origins: list[tuple[int, int]]  # each link's group, and its number there
    sites: list[tuple[int, Array, Array]]  # each source's node, position and field

    @property
    def freqs(self) -> Array:
        """The middle of each bin, in hertz."""
        return self.unmixer.members @ self.spectra.windows.freqs

    @property
    def widths(self) -> Array:
        """Each bin's share of the frequencies that were analysed."""
        return (self.unmixer.members > 0).mean(axis=1)

    def sources(self, patches: Sequence[Patch]) -> list[Source]:
        """Return the coupled sources, for an autoregression of the whole head."""
        return [focal_source(patches[site[0]], *site) for site in self.sites]

    def spectra_from(self, spectrum: Array, share: float) -> list[Array]:
        """Refit every link to another cross-spectrum of the sources, from a share of the data."""
        granger = [group.refitted(spectrum, share).granger for group in self.groups]
        return [granger[group][:, number] for group, number in self.origins]


def find_network(
    findings: Findings, hypotheses: Hypotheses, spectra: SensorSpectra, coefficients: Array
) -> Network:
    """Unmix the coupled sources, and decide on the links among them."""
    sources = findings.sources
    model = sources.model
    bands = model.bands
    freqs = spectra.windows.freqs
    group_of = group_numbers(model.pairs, len(sources.locations))
    unmixer = Unmixer.of(bands, freqs, model.topographies, group_of, hypotheses.lead_covariance)
    data = unmixer.spectrum(coefficients)
    fluctuations = unmixer.fluctuations(coefficients, bands.fluctuations.shape[1])
    # Lag that no pair explains gets into the filters too, and is the same in every block.
    fluctuations *= findings.first.inflation
    basis = transfer_basis(freqs, unmixer.members)
    likeness = np.abs(model.topographies.T @ model.topographies)
    groups = find_links(data, fluctuations, basis.responses, model.pairs, likeness)

    shares = (1 - diagonal(data.noise) / diagonal(data.spectrum).real).clip(0, 1)
    beyond_chance = np.maximum(model.by_band - _CHANCE_DEVIANCE, 1e-6)
    shown = np.sqrt(beyond_chance / (2 * bands.n_samples[:, None]))
    places = [_place(hypotheses, location) for location in sources.locations]
    pair_of = {frozenset(pair): k for k, pair in enumerate(model.pairs.tolist())}
    n_nodes = hypotheses.node.max() + 1

    def link(group: Group, number: int) -> Link:
        all_ends = group.links.tolist()
        ends = all_ends[number]
        spectrum = group.fit.granger[:, number]
        pair = pair_of[frozenset(ends)]
        coupling = sources.couplings[pair]
        probabilities, positions = (np.array([places[end][k] for end in ends]) for k in (0, 1))
        if is_local(coupling.positions):
            # A wave has no two sources to place, and the fit of all pairs has its middle better.
            positions = coupling.positions[:: 1 if ends[0] == model.pairs[pair, 0] else -1]
        if local := is_local(positions):
            middle = Location.near(hypotheses, coupling.fields[0], positions.mean(axis=0))
            probabilities = np.tile(_place(hypotheses, middle)[0], (2, 1))
        stability = findings.stability(coupling.positions)
        # A resample that lacks the link is for neither direction, and a wave has no sender.
        certainty = 0.5 if local else np.fmin(group.certainty[number], (1 + stability) / 2)
        return Link(
            probabilities=probabilities,
            positions=positions,
            pvalue=float(np.exp(coupling.log_expected)) / (n_nodes * (n_nodes - 1)),
            log_expected=coupling.log_expected,
            deviance=coupling.deviance,
            certainty=float(certainty),
            both_ways=ends[::-1] in all_ends,
            sign=float(np.copysign(1, group.fit.weights[number] @ basis.sums)),
            visibility=float(np.average(shares[:, ends], axis=0, weights=spectrum + 1e-300).min()),
            spectrum=spectrum,
            shown=unmixer.members @ shown[bands.band_of, pair].mean(axis=0),
            stability=stability,
            local=local,
        )

    links, origins = [], []
    for k, group in enumerate(groups):
        all_ends = group.links.tolist()
        sizes = group.fit.granger.sum(axis=0)
        for number, ends in enumerate(all_ends):
            if frozenset(ends) not in pair_of:
                continue
            found = link(group, number)
            if found.both_ways and found.certainty < SURE:  # one finding, of unknown direction
                if sizes[number] < sizes[all_ends.index(ends[::-1])]:
                    continue
                found = found._replace(both_ways=False, certainty=0.5)
            links.append(found)
            origins.append((k, number))
    sites = [
        (int(probabilities.argmax()), position, location.topography)
        for (probabilities, position), location in zip(places, sources.locations, strict=True)
    ]
    return Network(links, spectra, len(bands), unmixer, groups, origins, sites)


def _place(hypotheses: Hypotheses, location: Location) -> tuple[Array, Array]:
    """Return the probability of each node, and the source's position in the likeliest one."""
    probabilities = np.bincount(hypotheses.node, location.sites)
    inside = hypotheses.node == probabilities.argmax()
    return probabilities, central_position(hypotheses.positions[inside], location.sites[inside])
