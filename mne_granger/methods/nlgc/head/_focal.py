"""Find the focal sources that a node's eigenmodes cannot stand for.

Sparse Bayesian learning lets every dipole compete with the eigenmodes and the background.
The winners are then placed by alternating projection (Ziskind and Wax 1988), which allows
any correlation among them, so that links and ties do not pull them off their place.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, orth

from ...._linalg import Array, whitener_of
from ._patches import REACH, WIDTHS, Patch, Source, focal_source, spread_fields
from ._powers import Powers, precision_and_residual

_COMPETITION = ((12, 1500), (18, 500), (50, 200))
"""The steps, then how many dipoles stay in. Most dipoles fade early, and dropping them makes the
later steps cheap."""

_SAME_SOURCE = 0.85
"""The cosine between whitened topographies, above which two winners share one source's power."""

_MOST_SOURCES = 24
"""The most sources that go on from the competition: a quarter of the most sensor directions, which
leaves the rest to place them by."""

_LEAST_EXCESS = 1.4
"""The power along a source's topography, over what all else explains. The best of many dipoles
exceeds 1 by chance."""

_LEAST_DEVIANCE = 30.0
"""The deviance for what a source explains beyond its node's eigenmodes. The best of some thousand
dipoles stays under it by chance."""

_ROUNDS = 5
"""The rounds of fitting the rest and placing the sources again. Each can move a source by twice the
reach, or drop it."""

_STEPS_PER_ROUND = 10
"""The fixed-point steps in the other components' powers, which start from the last round's."""

_COHERENT = 0.85
"""The correlation above which two neighbours are parts of one source. Without merging, the
benchmarks lose links."""

_DIRECTIONS = 12  # along which a source's topography may shift: enough to move, turn and spread it

_SHIFT_SD = 0.5
"""A shift's standard deviation, as a share of the lead field within reach, so that a shift to a
neighbour's field is unlikely but possible."""


@dataclass
class _Atom:
    dipole: int
    topography: Array


class FocalSearch:
    """The search, on the data's zero-lag covariance."""

    def __init__(self, patches: Sequence[Patch], covariance: Array, n_samples: float) -> None:
        self.patches = patches
        self.covariance = covariance
        self.n_samples = n_samples
        self.gain = np.concatenate([patch.gain for patch in patches], axis=1)
        self.positions = np.concatenate([patch.positions for patch in patches])
        self.starts = np.cumsum([0] + [patch.gain.shape[1] for patch in patches])
        self.spread = [
            np.concatenate([spread_fields(patch, width) for patch in patches], axis=1)
            for width in WIDTHS
        ]

    def run(self, levels: Powers, sources: list[Source]) -> list[Source]:
        """Return the focal sources. ``sources`` are the eigenmodes that ``levels`` holds."""
        modes = np.array([source.topography for source in sources])
        owner = np.array([source.node for source in sources])
        levels, atoms = self._compete(levels)
        for _ in range(_ROUNDS):
            if not atoms:
                break
            levels, excess = self._fit_rest(levels, atoms)
            atoms = self._merged(atoms, excess)
            whitener = whitener_of(levels.total()[0])
            white = whitener @ self.covariance @ whitener.T
            for atom in atoms[::-1]:
                others = [other.topography for other in atoms if other is not atom]
                outside = _without(whitener, np.reshape(others, (-1, len(whitener))))
                power = self._place(atom, whitener, outside, white)
                node_modes = modes[owner == self._node(atom.dipole)]
                columns = outside @ np.vstack([node_modes, atom.topography]).T
                beyond = self.n_samples * _deviance(columns, white)
                if power < _LEAST_EXCESS or beyond < _LEAST_DEVIANCE:
                    atoms = [other for other in atoms if other is not atom]
        return [self._source(atom) for atom in atoms]

    def _compete(self, levels: Powers) -> tuple[Powers, list[_Atom]]:
        dipoles = np.flatnonzero(self.gain.any(axis=0))
        power = np.full(len(dipoles), np.trace(self.covariance) / (self.gain**2).sum())
        for n_steps, n_kept in _COMPETITION:
            gain = self.gain[:, dipoles]
            for step in range(n_steps):
                total = levels.total() + (gain * power) @ gain.T
                precision, residual = precision_and_residual(total, self.covariance)
                seen = np.einsum("ij,ij->j", gain, precision[0] @ gain)
                ratio = 1 + np.einsum("ij,ij->j", gain, residual[0] @ gain) / seen
                power = power * np.clip(ratio, 0.3, 3) ** 1.5
                levels = levels.updated(precision, residual, self.n_samples, step % 5 == 0)
            kept = np.argsort(-power * seen)[:n_kept]
            share = (power * seen)[kept]
            dipoles, power = dipoles[kept], power[kept]
        white = np.linalg.cholesky(precision[0]).T @ self.gain[:, dipoles]
        white /= np.linalg.norm(white, axis=0)
        clusters = []
        for dipole, alike in zip(dipoles, np.abs(white.T @ white) > _SAME_SOURCE, strict=True):
            if share[dipoles == dipole] > 0:
                clusters.append((share[alike].sum(), dipole))
                share[alike] = 0
        best = [dipole for _, dipole in sorted(clusters, reverse=True)]
        most = min(_MOST_SOURCES, len(self.gain) // 3)
        return levels, [_Atom(int(dipole), self.gain[:, dipole]) for dipole in best[:most]]

    def _fit_rest(self, levels: Powers, atoms: list[_Atom]) -> tuple[Powers, Array]:
        """Fit the other components; return them and the atoms' covariance."""
        topographies = np.array([atom.topography for atom in atoms]).T
        for step in range(_STEPS_PER_ROUND):
            total = levels.total()[0]
            whitener = whitener_of(total)
            filters = orth(whitener @ topographies).T @ whitener
            power, turn = np.linalg.eigh(filters @ self.covariance @ filters.T)
            patterns = total @ filters.T @ turn * np.sqrt(np.maximum(power - 1, 0))
            total = (total + patterns @ patterns.T)[None]
            precision, residual = precision_and_residual(total, self.covariance)
            levels = levels.updated(precision, residual, self.n_samples, step % 5 == 0)
        factor = np.linalg.lstsq(whitener @ topographies, whitener @ patterns)[0]
        return levels, factor @ factor.T

    def _merged(self, atoms: list[_Atom], covariance: Array) -> list[_Atom]:
        """Join neighbours that move as one: they are parts of an extended source."""
        kept: dict[int, _Atom] = {}
        sd = np.sqrt(np.diag(covariance)) + 1e-150
        for k in np.argsort(-sd * [np.linalg.norm(atom.topography) for atom in atoms]):
            near = self._distances(atoms[k].dipole) < 3 * REACH
            for first, atom in kept.items():
                if near[atom.dipole] and abs(covariance[k, first]) > _COHERENT * sd[k] * sd[first]:
                    weight = covariance[k, first] / sd[first] ** 2
                    atom.topography = atom.topography + weight * atoms[k].topography
                    break
            else:
                kept[k] = atoms[k]
        return list(kept.values())

    def _place(self, atom: _Atom, whitener: Array, outside: Array, white: Array) -> float:
        """Move an atom to its best dipole, width and shape, and return its excess power."""
        near = np.flatnonzero(self._distances(atom.dipole) < 2 * REACH)
        shapes = [self._best_turned(near, outside, white)]
        shapes += [fields[:, near] for fields in self.spread]
        excess = np.array([_excess(fields, whitener, outside, white) for fields in shapes])
        width, centre = np.unravel_index(np.argmax(excess), excess.shape)
        atom.dipole = near[centre]
        start = shapes[width][:, centre]
        basis = np.vstack([start, self._directions(atom.dipole, start)]).T
        seen = outside @ basis
        if excess.max() > _LEAST_EXCESS:
            ridge = np.diag(np.arange(len(basis.T)) > 0) * (seen[:, 0] ** 2).sum() / self.n_samples
            ridge += 1e-10 * (seen**2).sum() * np.eye(len(ridge))
            shape = basis @ eigh(seen.T @ white @ seen - ridge, seen.T @ seen + ridge)[1][:, -1]
            atom.topography = shape * np.copysign(1, start @ shape)
        return float(excess.max())

    def _node(self, dipole: int) -> int:
        return int(np.searchsorted(self.starts, dipole, side="right")) - 1

    def _distances(self, dipole: int) -> Array:
        return np.linalg.norm(self.positions - self.positions[dipole], axis=1)

    def _directions(self, dipole: int, topography: Array) -> Array:
        """Return the ways in which a source's field changes as it moves, turns or spreads."""
        distances = self._distances(dipole)
        near = distances < 2.5 * REACH
        weights = np.exp(-((distances[near] / REACH) ** 2))
        local = self.gain[:, near] * np.sqrt(weights)
        local *= np.linalg.norm(topography) / np.linalg.norm(local)
        local -= np.outer(topography, topography @ local) / (topography @ topography)
        largest = (len(local) - min(_DIRECTIONS, *local.shape), len(local) - 1)
        power, patterns = eigh(local @ local.T, subset_by_index=largest, check_finite=False)
        return _SHIFT_SD * (patterns * np.sqrt(np.maximum(power, 0))).T[::-1]

    def _best_turned(self, near: Array, outside: Array, white: Array) -> Array:
        """Return each dipole's field; where three share a point, their best mixture."""
        fields = self.gain[:, near]
        _, site, counts = np.unique(
            self.positions[near], axis=0, return_inverse=True, return_counts=True
        )
        for number in np.flatnonzero(counts > 1):
            at_site = site == number
            seen = outside @ fields[:, at_site]
            ridge = (1e-6 * (seen**2).sum() + 1e-300) * np.eye(at_site.sum())
            weights = eigh(seen.T @ white @ seen, seen.T @ seen + ridge)[1][:, -1:]
            fields[:, at_site] = fields[:, at_site] @ weights / np.linalg.norm(weights)
        return fields

    def _source(self, atom: _Atom) -> Source:
        node = self._node(atom.dipole)
        source = focal_source(
            self.patches[node], node, self.positions[atom.dipole], atom.topography
        )
        return source._replace(directions=self._directions(atom.dipole, source.topography))


def _without(whitener: Array, topographies: Array) -> Array:
    """Return a whitener that also projects some topographies out."""
    if not len(topographies):
        return whitener
    taken = orth(whitener @ topographies.T)
    return whitener - taken @ (taken.T @ whitener)


def _excess(topographies: Array, whitener: Array, outside: Array, white: Array) -> Array:
    """Return the power along what a projection leaves of topographies; 0 if it leaves nothing."""
    left = outside @ topographies
    sizes = (left**2).sum(axis=0) + 1e-8 * ((whitener @ topographies) ** 2).sum(axis=0)
    return np.einsum("ij,ij->j", left, white @ left) / (sizes + 1e-300)


def _deviance(columns: Array, white: Array) -> float:
    """Return what the last column explains beyond the others, a sample: by power, and by ties."""
    basis, triangle = np.linalg.qr(columns)
    if abs(triangle[-1, -1]) < 1e-6 * np.abs(triangle).max():
        return 0.0
    cov = basis.T @ white @ basis
    power = max(cov[-1, -1], 1.0)
    shared = 1 - 1 / (np.linalg.inv(cov)[-1, -1] * cov[-1, -1])
    return float(power - 1 - np.log(power) - np.log1p(-np.clip(shared, 0, 0.999)))
