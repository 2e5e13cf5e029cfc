"""Which couplings the data hold, how rare each would be by chance, and how often it comes back."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri
from scipy.stats import chi2

from ....._linalg import Array
from ....._threads import thread_imap
from ..._deviance import dispersion
from .._cross_spectra import Bands
from ._bundles import Bundle, bundles
from ._candidates import Candidates, Origin
from ._lasso import PairLasso, Solution
from ._multiplicity import separate_tests
from ._patterns import Patterns
from ._tempering import tempering, unit_rows

ENTRY = 0.1  # the pairs that chance may bring into the fit; the test of a link is stricter

_SLACK = 0.12
"""The share of the lag that two fields have with anything, which a pair of them must exceed. A
field that merely overlaps a strong coupling or an artefact picks up about that much."""

_DIFFUSE = 0.7
"""The share of the typical pair's lag that counts as noise. Lag that is spread over the whole head
has no few pairs to explain it (compare Devlin and Roeder 1999)."""

_N_TYPICAL = 300  # fields, whose pairs show what is typical
_RESAMPLE_ROUNDS = 2  # a resample starts from the whole recording's fit, and needs no more
_FAR_TAIL = 1000.0  # a deviance whose tail probability is about to underflow


class Coupling(NamedTuple):
    """Two places whose activity lags."""

    positions: Array  # (2, 3)
    fields: Array  # (2, sensors)
    size: float  # in the fit
    deviance: float
    log_expected: float  # how many as strong chance would give in the whole head
    rough: bool  # whether it shows in patterns that cannot have come through the skull
    hidden: bool = False  # whether it showed only once others had been taken out of the data


class PairFit:
    """The fit of all pairs of some candidates. Diffuse lag multiplies the noise by ``inflation``.

    With ``tempered``, the whitening is tempered in full, however little lags.
    """

    def __init__(
        self, bands: Bands, candidates: Candidates, max_rounds: int, tempered: bool = False
    ) -> None:
        self.bands = bands
        self.candidates = candidates
        self._n_sites = len(candidates.positions)
        self._tempering = tempering(bands, candidates.in_brain, tempered).astype(np.float32)
        self._untempering = np.linalg.inv(self._tempering)
        self._white = bands.standardised(bands.imaginary)
        self._fields = self._seen(candidates.fields)
        lagged = self._tempered(self._white)

        noise = ((self._fields @ self._tempering) ** 2).sum(axis=-1)
        with_anything = ((self._fields @ lagged) ** 2).sum(axis=-1)
        # Half as much again as its mean covers the noise's own spread.
        with_anything -= 1.5 * noise * (self._tempering**2).sum(axis=(1, 2))[:, None]
        slack = _SLACK / 2 * np.sqrt(np.maximum(with_anything, 0))
        chance = chdtri(len(bands), ENTRY / self._n_pairs) * noise.T @ noise / len(bands)
        self.inflation = 1 + _DIFFUSE * max(self._dispersion(self._white) - 1, 0)
        self._lasso = PairLasso(self._fields, slack, np.sqrt(self.inflation * chance))
        self.solution = self._lasso.solve(lagged, max_rounds)

    def couplings(self) -> list[Coupling]:
        """Return the couplings between the brain's fields, the largest first."""
        pairs, strengths = self._within_brain(self.solution)
        return [
            self._described(bundle, pairs[bundle.members], strengths[:, bundle.members])
            for bundle in self._bundles(self.solution)
        ]

    def resampled(self, differences: Sequence[Array], progress: Callable[[], None]) -> list[Array]:
        """Return the ends of the couplings, (couplings, 2, 3), in some `Bands.halves`."""
        lasso, start, numbers = self._lasso.near(self.solution)
        lasso.penalty *= np.sqrt(1 + 1 / self.inflation)  # chance has twice the variance in a half

        def found(difference: Array) -> Array:
            solution = lasso.improved(
                self._tempered(self._white + difference), _RESAMPLE_ROUNDS, start
            )
            solution = solution._replace(pairs=numbers[solution.pairs])
            return np.reshape([bundle.ends for bundle in self._bundles(solution)], (-1, 2, 3))

        resamples = []
        for ends in thread_imap(found, differences):
            resamples.append(ends)
            progress()
        return resamples

    def artefact_shares(self, couplings: list[Coupling]) -> dict[str, float]:
        """Return the share of the fitted lag that each kind of artefact took."""
        origins = self.candidates.origins[self.solution.pairs.max(axis=1)]
        sizes = self.solution.sizes
        taken = {origin: float(sizes[origins == origin].sum()) for origin in Origin}
        taken[Origin.SCALP] += sum(coupling.size for coupling in couplings if coupling.rough)
        del taken[Origin.BRAIN]
        return {origin.value: size / float(sizes.sum()) for origin, size in taken.items() if size}

    def strongest(self, white: Array) -> float:
        """Return the evidence for the strongest pair in some standardised imaginary part."""
        scores = self._lasso.entries(self._tempered(white))[: self._n_sites, : self._n_sites]
        first = np.argsort(-scores.max(axis=1))[: _N_TYPICAL // 10]
        second = scores[first].argmax(axis=1)
        return self._log_expected(self._best_deviance(np.column_stack([first, second]), white))

    def goodness(self) -> dict[str, float]:
        """Return how much lag the fit leaves: in all sensors, and between typical fields."""
        residual = self._untempered(self.solution.residual)
        n_bands, size = residual.shape[:2]
        total = float((residual.astype(float) ** 2).sum()) / 2
        dof = n_bands * size * (size - 1) / 2
        inflation = self._dispersion(residual)
        return {"misfit": total / dof, "pvalue": float(chdtrc(dof, total)), "dispersion": inflation}

    @property
    def _n_pairs(self) -> float:
        return self._n_sites * (self._n_sites - 1) / 2

    @cached_property
    def _n_tests(self) -> float:
        return separate_tests(self._filters(self._fields[:, : self._n_sites]), ENTRY)

    def _seen(self, fields: Array) -> Array:
        """Return rows of fields as the fit sees them in each band, at unit length."""
        return unit_rows(fields @ (self._tempering @ self.bands.whitener).mT).astype(np.float32)

    def _filters(self, seen: Array) -> Array:
        """Return the unit columns that read such fields off the whitened sensors."""
        return unit_rows(seen @ self._tempering).mT

    def _tempered(self, white: Array) -> Array:
        return self._tempering @ white @ self._tempering.mT

    def _untempered(self, lagged: Array) -> Array:
        return self._untempering @ lagged @ self._untempering.mT

    def _dispersion(self, white: Array) -> float:
        """Return the typical pair's deviance over what chance gives."""
        filters = self._filters(self._fields[:, : min(self._n_sites, _N_TYPICAL)])
        upper = np.triu_indices(filters.shape[-1], 1)
        lagged, alike = ((left @ filters)[:, *upper] for left in (filters.mT @ white, filters.mT))
        deviances = (lagged**2 / np.maximum(1 - alike**2, 1e-6)).sum(axis=0)
        return dispersion(deviances, np.full(1, len(white)))

    def _within_brain(self, solution: Solution) -> tuple[Array, Array]:
        inside = (solution.pairs < self._n_sites).all(axis=1)
        return solution.pairs[inside], solution.strengths[:, inside]

    def _bundles(self, solution: Solution) -> list[Bundle]:
        pairs, strengths = self._within_brain(solution)
        return bundles(self.candidates.positions[pairs], np.linalg.norm(strengths, axis=0))

    def _described(self, bundle: Bundle, pairs: Array, strengths: Array) -> Coupling:
        """Test a bundle by its best pair, on what the other bundles leave of the data."""
        white = self._untempered(self.solution.residual + self._lasso.model(pairs, strengths))
        deviance = self._best_deviance(pairs, white)

        # The members' fields are averaged as far as they are like the leading member's.
        ends = np.where(bundle.turned[:, None], pairs[:, ::-1], pairs)
        seen = self._fields[:, ends]
        likeness = np.vecdot(seen, seen[:, bundle.weights.argmax(), None]).mean(axis=0)
        weights = bundle.weights[:, None, None] * likeness[..., None] ** 3
        fields = unit_rows((weights * unit_rows(self.candidates.fields[ends])).sum(axis=0))
        patterns = Patterns.of(self.bands, white, self._filters(self._seen(fields)))
        rough = self.candidates.on_scalp and patterns.is_rough(self.candidates.in_brain)
        fields = patterns.corrected(fields)
        expected = self._log_expected(deviance)
        return Coupling(bundle.ends, fields, bundle.size, deviance, expected, rough)

    def _best_deviance(self, pairs: Array, white: Array) -> float:
        first, second = (self._filters(self._fields[:, end]) for end in pairs.T)
        return float(self.bands.deviances(first, second, white).max())

    def _log_expected(self, deviance: float) -> float:
        return log_expected(deviance, len(self.bands), self._n_tests)


def log_expected(deviance: float, n_bands: int, n_tests: float) -> float:
    """Return the logarithm of how many of some tests would reach a deviance by chance."""
    beyond = max(deviance - _FAR_TAIL - n_bands, 0)
    return float(np.log(n_tests) + chi2.logsf(deviance - beyond, n_bands) - beyond / 2)
