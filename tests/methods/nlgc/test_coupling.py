"""The regression of the imaginary cross-spectrum on pairs, and the convex fit of all of them."""

import numpy as np
import pytest
from scipy import optimize, stats

from mne_granger.methods.nlgc.lagged._cross_spectra import cross_spectra
from mne_granger.methods.nlgc.lagged.coupling._bundles import bundles
from mne_granger.methods.nlgc.lagged.coupling._candidates import Candidates, Origin
from mne_granger.methods.nlgc.lagged.coupling._lasso import PairLasso
from mne_granger.methods.nlgc.lagged.coupling._multiplicity import separate_tests
from mne_granger.methods.nlgc.lagged.coupling._pair_fit import PairFit
from mne_granger.methods.nlgc.lagged.coupling._pairs import PairModel

FREQS = np.arange(2.0, 30)


def noise_bands(rng, size=8, added=0):
    shape = (len(FREQS), 120, size)
    white = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    return cross_spectra(white @ rng.standard_normal((size, size)) + added, FREQS, 1)


def residual_deviance(bands, topographies, pairs):
    """Regress the entries above the diagonal, band by band."""
    total, upper = 0, np.triu_indices(len(topographies), 1)
    for whitener, lagged, count in zip(
        bands.whitener, bands.imaginary, bands.n_samples, strict=True
    ):
        white = (whitener @ topographies).T
        outer = np.array([np.outer(white[a], white[b]) for a, b in pairs])
        design, observed = (outer - outer.mT)[:, *upper].T, (whitener @ lagged @ whitener.T)[upper]
        total += 2 * count * np.linalg.lstsq(design, observed)[1][0]
    return total


def test_deviances_are_those_of_a_brute_force_regression():
    rng = np.random.default_rng(0)
    bands, topographies = noise_bands(rng), rng.standard_normal((8, 4))
    pairs = [[0, 1], [2, 1], [2, 3]]
    model = PairModel(bands, topographies, np.array(pairs))
    whole = residual_deviance(bands, topographies, pairs)
    without = [residual_deviance(bands, topographies, pairs[:k] + pairs[k + 1 :]) for k in range(3)]
    np.testing.assert_allclose(model.deviances, np.array(without) - whole, rtol=1e-3)
    unit, alone = bands.unit(topographies), PairModel(bands, topographies, np.array(pairs[:1]))
    found = bands.deviances(unit[..., :1], unit[..., 1:2], bands.standardised(bands.imaginary))
    assert 0.7 * alone.deviances[0] < found[0] < 1.001 * alone.deviances[0]


def test_a_topographys_likelihood_peaks_at_the_true_one():
    rng = np.random.default_rng(1)
    true, driver = rng.standard_normal((8, 2)), 4 * rng.standard_normal((len(FREQS), 120, 1))
    bands = noise_bands(rng, added=driver * (true[:, 0] + 1j * true[:, 1]))
    start = true + [0.3, 0] * rng.standard_normal((8, 2))
    information, score = PairModel(bands, start, np.array([[0, 1]])).topography_likelihood(0)
    peak = np.linalg.lstsq(information, score, rcond=1e-5)[0]
    assert np.linalg.lstsq(true, peak / np.linalg.norm(peak))[1][0] < 0.005


def small_problem(seed):
    """Return six fields, of which two pairs lag in three bands, and the data."""
    rng = np.random.default_rng(seed)
    fields = rng.standard_normal((3, 6, 9))
    fields /= np.linalg.norm(fields, axis=-1, keepdims=True)
    half = rng.standard_normal((3, 9, 9)) / 2
    for first, second in ((0, 1), (2, 4)):
        half += rng.normal(0, 6, (3, 1, 1)) * fields[:, first, :, None] * fields[:, second, None]
    return PairLasso(fields, rng.uniform(0, 0.2, (3, 6)), np.full((6, 6), 1.5)), half - half.mT


def all_strengths(solution):
    strengths = np.zeros((3, 6, 6))
    strengths[:, *solution.pairs.T] = solution.strengths
    return strengths[:, *np.triu_indices(6, 1)]


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_of_all_pairs_is_the_minimum_that_a_general_optimiser_finds(seed):
    lasso, lagged = small_problem(seed)
    first, second = np.triu_indices(6, 1)
    a, b = lasso.fields[:, first].astype(float), lasso.fields[:, second].astype(float)
    atoms = a[..., None] * b[:, :, None] / np.sqrt(1 - np.vecdot(a, b) ** 2)[..., None, None]
    slack = lasso.slack[:, first] + lasso.slack[:, second]

    def objective(x):
        x = x.reshape(3, -1)
        misfit = ((lagged - np.einsum("fp,fpij->fij", x, atoms - atoms.mT)) ** 2).sum() / 4
        kinks = 1.5 * np.sqrt((x**2).sum(axis=0) + 1e-8).sum() + np.vdot(slack, np.hypot(x, 1e-4))
        return misfit + kinks + 0.5 * (x**2).sum() / 2

    solution = lasso.solve(lagged.astype(np.float32), 20)
    best = optimize.minimize(objective, np.zeros(45), method="BFGS").x.reshape(3, -1)
    assert solution.converged and 0 < len(solution.pairs) < 15
    np.testing.assert_allclose(all_strengths(solution), best, atol=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_the_fit_moves_no_more_than_the_data_do(seed):
    lasso, lagged = small_problem(seed)
    change = 0.1 * np.random.default_rng(seed).standard_normal(lagged.shape)
    change -= change.mT.copy()
    before, after = (lasso.solve((lagged + k * change).astype(np.float32), 20) for k in (0, 1))
    moved = np.linalg.norm(all_strengths(after) - all_strengths(before))
    assert 0 < moved < np.linalg.norm(change) / 2


def test_pairs_around_two_places_make_one_bundle_whichever_way_round():
    rng = np.random.default_rng(0)
    true = np.array([[[0, 0, 0], [0.08, 0, 0]], [[0, 0, 0], [0, 0.07, 0.02]]])
    ends = np.repeat(true, [12, 6], axis=0) + rng.normal(0, 0.004, (18, 2, 3))
    ends[::2] = ends[::2, ::-1].copy()
    found = bundles(ends, np.ones(18))
    assert [bundle.size for bundle in found] == [12, 6]
    for bundle, places in zip(found, true, strict=True):
        ordered = bundle.ends[np.argsort(np.linalg.norm(bundle.ends, axis=1))]
        np.testing.assert_allclose(ordered, places, atol=0.004)


def selection_among(fields, rng, added=0):
    origins = np.full(len(fields), Origin.BRAIN)
    positions = np.arange(len(fields))[:, None] * [0.05, 0, 0]
    candidates = Candidates(fields, origins, positions, False)
    return PairFit(noise_bands(rng, fields.shape[1], added), candidates, 20)


def test_like_fields_count_as_fewer_tests_and_chance_passes_no_more_often_than_that():
    rng = np.random.default_rng(0)
    separate = np.tile(np.eye(30), (6, 1, 1))
    assert separate_tests(separate, 0.01) == pytest.approx(435, rel=0.05)
    angles = np.linspace(0, 1, 30)
    fields = np.exp(-(((np.linspace(0, 1, 12)[:, None] - angles) / 0.12) ** 2))
    fields /= np.linalg.norm(fields, axis=0)
    count = separate_tests(np.tile(fields, (6, 1, 1)), 0.1)
    noise = np.triu(rng.standard_normal((2000, 6, 12, 12)), 1)
    lagged = fields.T @ (noise - noise.mT) @ fields
    deviances = (lagged**2).sum(axis=1) / np.maximum(1 - (fields.T @ fields) ** 2, 1e-9)
    passed = (deviances.max(axis=(1, 2)) > stats.chi2.isf(0.05 / count, 6)).mean()
    assert count < 435 / 2 and 0.02 < passed < 0.075


def test_chance_couplings_are_no_commoner_than_their_evidence_says():
    expected = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        selection = selection_among(rng.standard_normal((30, 12)), rng)
        expected.append(min((found.log_expected for found in selection.couplings()), default=9))
    assert (np.array(expected) < np.log(0.05)).sum() <= 6


def test_a_coupling_is_found_again_as_often_as_its_strength_warrants():
    shares = []
    for strength in (0.3, 0.45, 0.6, 2.0):
        rng = np.random.default_rng(0)
        fields = rng.standard_normal((30, 12))
        driver = strength * rng.standard_normal((len(FREQS), 120, 1))
        selection = selection_among(fields, rng, driver * (fields[3] + 1j * fields[17]) / 3)
        resamples = selection.resampled(selection.bands.halves(), lambda: None)
        shares.append(
            np.mean([[0.15, 0.85] in np.sort(k[..., 0]).round(2).tolist() for k in resamples])
        )
    assert shares == sorted(shares) and shares[0] < 0.5 and shares[-1] == 1
