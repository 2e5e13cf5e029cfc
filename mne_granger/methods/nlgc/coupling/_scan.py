"""Scan the head for the pair of fields with the most lagged coupling, and say how rare that is."""

from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from ...._linalg import Array
from ...._threads import CACHE_BYTES, batches, thread_map
from ..sensors._bands import LEAST_DISTINCT, Bands

_N_COARSE = 400
"""The fields that are tried against each other: about one every 2 cm of cortex. The work grows with
their square."""

_N_STARTS = 12  # unlike pairs of the coarse scan that are refined, since the coarse order is rough

_N_PARTNERS = 4
"""The random fields in each reversal, whose best partners give the null for one end: about 100 in
all."""

_N_REFINEMENTS = 3
"""How often a pair's ends take turns to find their best partner: each once, and the first
again."""

_N_REVERSALS = 24  # enough for the centre and the spread of the null's maximum
_DRAWS_AT_ONCE = 6  # reversals that one thread scans together
_FAR_TAIL = 1000.0  # a deviance whose tail probability is about to underflow


def surprise(deviance: float | Array, dof: int) -> Array:
    """Return minus the logarithm of a chi-squared tail probability, however small."""
    beyond = np.maximum(deviance - _FAR_TAIL - dof, 0)
    return beyond / 2 - chi2.logsf(deviance - beyond, dof)


def pair_deviances(standardised: Array, first: Array, second: Array) -> Array:
    """Return the sum over bands of ``(a'Kb)² / (1 - (a'b)²)``, for whitened unit columns."""
    return _deviances(first.mT @ standardised, first, second)


def _deviances(lagged_rows: Array, first: Array, second: Array) -> Array:
    """Do the work of `pair_deviances`, given ``a'K``. Each row may have a ``K`` of its own."""
    rows = np.concatenate([lagged_rows, first.mT], axis=1)

    def of_columns(columns: slice) -> Array:
        # This is most of a scan's work, so it is done in place, on what fits the cache.
        total = np.zeros((first.shape[-1], columns.stop - columns.start), rows.dtype)
        for left, right in zip(rows, second[..., columns], strict=True):
            products = left @ right
            lagged, alike = np.square(products, out=products).reshape(2, *total.shape)
            distinct = np.maximum(np.subtract(1, alike, out=alike), LEAST_DISTINCT, out=alike)
            total += np.divide(lagged, distinct, out=lagged)
        return total

    n_columns = CACHE_BYTES // (rows.itemsize * rows.shape[1])
    return np.hstack(thread_map(of_columns, batches(second.shape[-1], n_columns)))


class Gumbel(NamedTuple):
    """The law of a scan's largest surprise where nothing lags."""

    centre: float
    scale: float

    @classmethod
    def of(cls, maxima: Array) -> "Gumbel":
        """Match the moments. The tail is never taken as lighter than that of a single test."""
        scale = max(float(maxima.std(ddof=1)) * np.sqrt(6) / np.pi, 1.0)
        return cls(float(maxima.mean()) - np.euler_gamma * scale, scale)

    def log_expected(self, value: float | Array) -> Array:
        """Return the logarithm of how many findings this surprising a scan makes by chance."""
        return np.asarray((self.centre - value) / self.scale)


class Scan:
    """All fields that a pair may have, with the null laws of looking for two of them or for one."""

    def __init__(self, bands: Bands, fields: Array, sites: Array) -> None:
        self.fields, self.sites = fields, sites
        self.bands = bands
        self.white = bands.unit(fields.T)
        self._coarse = _spread_out(self.white[len(bands) // 2])
        self._coarse_white = np.ascontiguousarray(self.white[..., self._coarse])
        distinct = 1 - (self._coarse_white.mT @ self._coarse_white) ** 2
        self._unlike = distinct[len(bands) // 2]
        self._coarse_weights = 1 / np.maximum(distinct, LEAST_DISTINCT)
        maxima = thread_map(self._null_maxima, batches(_N_REVERSALS, _DRAWS_AT_ONCE))
        pairs, partners = map(np.concatenate, zip(*maxima, strict=True))
        self.pair_null = Gumbel.of(surprise(pairs, len(bands)))
        self.partner_null = Gumbel.of(surprise(partners, len(bands)))

    def coarse_deviances(self, standardised: Array) -> Array:
        """Return the deviance of every two among some fields from all over the head."""
        lagged = self._coarse_white.mT @ standardised @ self._coarse_white
        return np.einsum("fij,fij,fij->ij", lagged, lagged, self._coarse_weights)

    def best_pair(self, standardised: Array, scrambled: bool = False) -> tuple[float, int, int]:
        """Return the largest deviance, and its two fields."""
        (deviances,), (first,), (second,) = self._pairs(standardised[None], scrambled)
        best = deviances.argmax()
        return float(deviances[best]), int(first[best]), int(second[best])

    def best_partners(
        self, standardised: Array, first: Array, among: Array, scrambled: bool = False
    ) -> tuple[Array, Array]:
        """Return each field's deviance with its best partner, and that partner's number."""
        deviances = pair_deviances(standardised, first, among)
        partners = deviances.argmax(axis=1)
        inflation = self.bands.overdispersion(first, among[..., partners], standardised, scrambled)
        return deviances.max(axis=1) / inflation, partners

    def _pairs(self, draws: Array, scrambled: bool) -> tuple[Array, Array, Array]:
        """Follow up some pairs in each of several standardised parts, by alternating between ends.

        Return their deviances and their two fields, each as (draws, pairs).
        """
        second = np.array([self._starts(standardised) for standardised in draws])
        for _ in range(_N_REFINEMENTS):
            first = second
            deviances, second = self._partners(draws, first)
        return deviances / self._inflation(draws, first, second, scrambled), first, second

    def _starts(self, standardised: Array) -> Array:
        """Return an end of each of several unlike pairs, since the largest may be an artefact."""
        coarse = self.coarse_deviances(standardised)
        starts = []
        strength = coarse.max(axis=1)
        partner = coarse.argmax(axis=1)
        for _ in range(_N_STARTS):
            # A pair is as strong from either end, and rounding must not choose between them.
            ends = sorted([strength.argmax(), partner[strength.argmax()]])
            starts.append(ends[0])
            strength = strength * self._unlike[ends].prod(axis=0)
        return self._coarse[starts]

    def _partners(self, draws: Array, fields: Array) -> tuple[Array, Array]:
        """Return the deviance and the number of each field's best partner, in its own draw."""
        white = self.white[..., fields]
        lagged = (white.transpose(2, 0, 3, 1) @ draws).swapaxes(0, 1)
        flat = white.reshape(*white.shape[:2], -1)
        deviances = _deviances(lagged.reshape(flat.mT.shape), flat, self.white)
        deviances = deviances.reshape(*fields.shape, -1)
        return deviances.max(axis=-1).astype(float), deviances.argmax(axis=-1)

    def _inflation(self, draws: Array, first: Array, second: Array, scrambled: bool) -> Array:
        by_draw = []
        for draw, first_fields, second_fields in zip(draws, first, second, strict=True):
            ends = self.white[..., first_fields], self.white[..., second_fields]
            by_draw.append(self.bands.overdispersion(*ends, draw, scrambled))
        return np.array(by_draw)

    def _null_maxima(self, numbers: slice) -> tuple[Array, Array]:
        """Return the largest deviance of a pair in each draw, and of some fields' partners."""
        draws, chosen_fields = [], []
        for number in range(numbers.start, numbers.stop):
            # Draws come in mirror images, so a recording has the same null as its own reversal.
            rng = np.random.default_rng(number // 2)
            draws.append(self.bands.reversed_at_random(rng, number % 2 == 1))
            chosen_fields.append(rng.choice(self.white.shape[-1], _N_PARTNERS))
        scrambled = np.array(draws)
        fields = np.array(chosen_fields)
        deviances, partners = self._partners(scrambled, fields)
        deviances /= self._inflation(scrambled, fields, partners, True)
        return self._pairs(scrambled, True)[0].max(axis=1), deviances.ravel()


def _spread_out(fields: Array) -> Array:
    """Choose unit columns, each as unlike the earlier ones as can be."""
    chosen = [0]
    likeness = np.abs(fields[:, 0] @ fields)
    while len(chosen) < min(_N_COARSE, fields.shape[1]):
        chosen.append(int(likeness.argmin()))
        likeness = np.maximum(likeness, np.abs(fields[:, chosen[-1]] @ fields))
    return np.array(chosen)
